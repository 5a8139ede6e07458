"""What may be wrong with single bottlenecks. A doubt names no rank, so any list that holds the row can tell it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow
from tbi_graph.analyses.bottlenecks.savings import Repair
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.runs.study import Study

GRIDLOCK_DOUBT = "Few probes get through one, so the true head may lie further on, and the saving may be far larger"
MOST_RANKS_NAMED = 20


def doubts_by_edge(
    search: BottleneckSearch, rows: list[BottleneckRow], heads: Ints, repairs: list[Repair]
) -> dict[str, list[str]]:
    """Return the doubts about each row, by its edge's id. Each is worded to follow "Rank 2: "."""
    doubts = {}
    for row, is_at_stop, repair in zip(rows, _at_kept_stop(search.study, heads), repairs, strict=True):
        doubts[row["edge_id"]] = list(_about_place(search.study, row, is_at_stop))
        if search.options.model == "spillback":
            doubts[row["edge_id"]] += _about_saving(row, repair, _is_forced_behind(search, row, rows))
    return doubts


def next_queue_doubt(network: Network, next_head: str, rank_of: Mapping[str, int]) -> str:
    """Say which queue a row's traffic goes on into: by its rank if it has one, or else by its road."""
    road = network.name[network.rows[next_head]] or "an unnamed road"
    ahead = f"rank {rank_of[next_head]}" if next_head in rank_of else f"{road} ({next_head})"
    return f"most of its traffic goes on into the queue of {ahead}, so a repair may only move its delay there"


def notes_by_rank(doubts_in_order: list[list[str]]) -> list[str]:
    """Return one note for each distinct doubt, with the ranks that have it. The first list is that of rank 1."""
    ranks_by_doubt = defaultdict(list)
    for rank, doubts in enumerate(doubts_in_order, 1):
        for doubt in doubts:
            ranks_by_doubt[doubt].append(rank)
    return [f"{ranks_named(ranks)}: {doubt}." for doubt, ranks in ranks_by_doubt.items()]


def ranks_named(ranks: list[int]) -> str:
    """Return words such as "Rank 2" or "Ranks 1, 3 and 4". A long list ends with a count of the rest."""
    names = [str(rank) for rank in ranks[:MOST_RANKS_NAMED]]
    if len(ranks) > len(names):
        names.append(f"{len(ranks) - len(names)} more")
    *earlier, last = names
    return f"Ranks {', '.join(earlier)} and {last}" if earlier else f"Rank {last}"


def _at_kept_stop(study: Study, heads: Ints) -> list[bool]:
    """Mark the heads at a service stop that the user has kept as delay."""
    if study.is_feed:
        return [False] * len(heads)
    stops = ServiceStops.of(study.state)
    return list(stops.edges_near(stops.kept_places())[heads])


def _is_forced_behind(search: BottleneckSearch, row: BottleneckRow, rows: list[BottleneckRow]) -> bool:
    """Say whether the user included a row that lies in the queue of one above it."""
    edge_id = row["edge_id"]
    higher_rows = rows[: row["rank"] - 1]
    return edge_id in search.options.include and any(edge_id in higher["influenced"] for higher in higher_rows)


def _about_place(study: Study, row: BottleneckRow, is_at_kept_stop: bool) -> Iterator[str]:
    if not row["observations"] and not row["queue_m"]:
        yield "nothing measured it in these hours, so whether it queues is not known"
        return
    if study.is_feed and 2 * row["days_observed"] < study.full_days:
        yield "it has readings on under half of the days, and the others add no delay. Check its detector"
    if is_at_kept_stop:
        yield "vehicles stop there on purpose, which counts because you kept it as delay"
    if row["at_data_edge"]:
        reason = "the road beyond it has no readings" if study.is_feed else "most trajectories end just beyond it"
        yield f"{reason}, so the true head may lie further on"


def _about_saving(row: BottleneckRow, repair: Repair, is_forced_behind: bool) -> Iterator[str]:
    if repair.saving.rests_on_gridlock():
        yield f"most of the saving is time stood in a gridlock. {GRIDLOCK_DOUBT}"
    if is_forced_behind:
        yield "it lies in the queue of a higher row, and the delay that they share counts there"
    if row["days_active"] and not row["queue_m"]:
        yield (
            f"it queues on {row['days_active']} day(s), but not with the days pooled, so it shows no delay. "
            "Pick a day with --date"
        )
