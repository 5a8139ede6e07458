"""What may be wrong with single bottlenecks. A doubt names no rank, so any list that holds the row can tell it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, is_measured
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.savings import Repair
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.traffic.gaps import fewest_days
from tbi_graph.traffic.periods import format_clock

GRIDLOCK_DOUBT = "Few probes get through one, so the true head may lie further on, and the saving may be far larger"
MOST_RANKS_NAMED = 20


def doubts_by_edge(
    search: BottleneckSearch, rows: list[BottleneckRow], heads: Ints, repairs: list[Repair]
) -> dict[str, list[str]]:
    """Return the doubts about each row, by its edge's id. Each is worded to follow "Rank 2: "."""
    doubts = {}
    at_stop = _at_kept_stop(search, heads)
    data_end = _end_of_data(search)
    for position, row in enumerate(rows):
        own = list(_about_place(search, row, at_stop[position]))
        if search.options.model == "spillback":
            own += _about_queue(search, row, int(heads[position]), data_end)
            if repairs[position].saving.rests_on_gridlock():
                own.append(f"most of the saving is time stood in a gridlock. {GRIDLOCK_DOUBT}")
        doubts[row["edge_id"]] = own
    return doubts


def true_head(search: BottleneckSearch, edge: int) -> int:
    """Return the highest-ranked head whose queue holds over half of the delay behind an edge, or else the edge."""
    cover = search.cover
    edges = len(search.network)
    behind_edge = cover._replace(weight=cover.weight * cover.covered_by(np.array([edge])))
    for head in greedy(Problem(cover, np.ones(edges), edges, np.inf)).tolist():
        if behind_edge.value(np.array([head])) > behind_edge.weight.sum() / 2:
            return int(head)
    return edge


def next_queue_doubt(network: Network, next_head: str, rank_of: Mapping[str, int], is_feed: bool) -> str:
    """Say which queue a row's traffic goes on into: by its rank if it has one, or else by its road."""
    road = network.name[network.rows[next_head]] or "an unnamed road"
    ahead = f"rank {rank_of[next_head]}" if next_head in rank_of else f"{road} ({next_head})"
    goes = "probably goes" if is_feed else "goes"
    return f"most of its traffic {goes} on into the queue of {ahead}, so a repair may only move its delay there"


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


def _at_kept_stop(search: BottleneckSearch, heads: Ints) -> list[bool]:
    """Mark the heads at a service stop that the user has kept as delay."""
    if search.study.is_feed:
        return [False] * len(heads)
    stops = ServiceStops.of(search.study.state)
    return list(stops.edges_near(stops.kept_places())[heads])


def _end_of_data(search: BottleneckSearch) -> str | None:
    """Return the time after which nothing was seen on any road, if that is before the period ends."""
    congestion = search.congestion
    windows = np.arange(congestion.windows.total)
    within_data = windows[~congestion.pooled.beyond_data(windows)]
    if not len(within_data) or within_data[-1] == windows[-1]:
        return None
    return format_clock(search.study.period.start_s + (within_data[-1] + 1) * congestion.windows.window_s)


def _about_place(search: BottleneckSearch, row: BottleneckRow, is_at_kept_stop: bool) -> Iterator[str]:
    study = search.study
    if not is_measured(row):
        yield "nothing measured it in these hours, so whether it queues is not known"
        return
    if study.is_feed and row["days_observed"] < fewest_days(study.day_shares):
        yield "it has readings on too few days to stand in for the others, so its delay is far too low"
    elif study.is_feed and 2 * row["days_observed"] < study.full_days:
        yield "it has readings on under half of the days, and those stand in for the others. Check its detector"
    if is_at_kept_stop:
        yield "vehicles stop there on purpose, which counts because you kept it as delay"
    if row["at_data_edge"]:
        reason = "the road beyond it has no readings" if study.is_feed else "most trajectories end just beyond it"
        yield f"{reason}, so the true head may lie further on"


def _about_queue(search: BottleneckSearch, row: BottleneckRow, edge: int, data_end: str | None) -> Iterator[str]:
    if row["edge_id"] in search.options.include and (head := true_head(search, edge)) != edge:
        yield f"most of its queue is part of a longer one, whose head is {search.network.edge_id[head]}"
    if data_end and row["clearing"] == data_end:
        yield f"its queue still stood when the data ended at {data_end}, so it may cost more"
    if row["days_active"] and not row["queue_m"]:
        yield (
            f"it queues on {row['days_active']} day(s), but not with the days pooled, so it shows no delay. "
            "Pick a day with --date"
        )
