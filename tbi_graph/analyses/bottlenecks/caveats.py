"""What a ranking says to be wary of. The whole day tells the notes on single rows by their first words."""

from itertools import combinations

from tbi_graph.analyses.bottlenecks.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking
from tbi_graph.analyses.bottlenecks.savings import Repair
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.arrays import Floats, Ints
from tbi_graph.runs.scale import borrowing_notes
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.traffic.periods import day_type

GRIDLOCK_DOUBT = "Few probes get through one, so the true head may lie further on, and the saving may be far larger."
_THIN_OBSERVATIONS = 10
_MOST_RANKS_NAMED = 20


def caveats(
    search: BottleneckSearch, findings: Ranking, heads: Ints, daily_h: Floats, repairs: list[Repair], k: int
) -> list[str]:
    """Return the notes of a ranking, whose rows are of some heads. `daily_h` is each row's delay on each day."""
    rows = findings["bottlenecks"]
    return [
        *_selection_notes(search, findings, k),
        *_place_notes(search, rows, heads),
        *_bad_day_notes(search, daily_h),
        *_gridlock_notes(search, repairs),
        *_row_notes(search, rows),
        *search.study.notes_on_days(),
        *_mixed_day_notes(search, rows),
        *search.scale.notes,
        *_volume_notes(search, heads),
    ]


def _bad_day_notes(search: BottleneckSearch, daily_h: Floats) -> list[str]:
    if search.options.model == "spread":
        return []
    ranks = [rank for rank, own_h in enumerate(daily_h, 1) if bad_day(search.by_date(own_h))]
    if not ranks:
        return []
    return [f"{_ranks_named(ranks)}: one day holds much of the delay, so the figures overstate an ordinary day."]


def _gridlock_notes(search: BottleneckSearch, repairs: list[Repair]) -> list[str]:
    ranks = [rank for rank, repair in enumerate(repairs, 1) if repair.saving.rests_on_gridlock()]
    if not ranks or search.options.model == "spread":
        return []
    return [f"{_ranks_named(ranks)}: most of the saving is time stood in a gridlock. {GRIDLOCK_DOUBT}"]


def _mixed_day_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    is_mixed = len(set(map(day_type, search.study.period.dates))) > 1 and search.study.scope.days == "all"
    return ["Weekends are averaged in. For a working day's figures, pass --days workdays."] if rows and is_mixed else []


def _place_notes(search: BottleneckSearch, rows: list[BottleneckRow], heads: Ints) -> list[str]:
    """Name the rows that lie where the data ends or has gaps, or at a stop that the user has kept as delay."""
    study = search.study
    ranks_by_remark = {}
    if study.is_feed:
        at_data_edge = "the road beyond it has no readings"
        gappy = "it has readings on under half of the days, and the others add no delay. Check its detector"
        ranks_by_remark[gappy] = [row["rank"] for row in rows if 2 * row["days_observed"] < study.full_days]
    else:
        at_data_edge = "most trajectories end just beyond it"
        stops = ServiceStops.of(study.state)
        is_kept = stops.edges_near(stops.kept_places())[heads]
        kept = "vehicles stop there on purpose, which counts because you kept it as delay"
        ranks_by_remark[kept] = [row["rank"] for row, at_stop in zip(rows, is_kept, strict=True) if at_stop]
    ranks = [row["rank"] for row in rows if row["at_data_edge"]]
    ranks_by_remark[f"{at_data_edge}, so the true head may lie further on"] = ranks
    return [f"{_ranks_named(ranks)}: {remark}." for remark, ranks in ranks_by_remark.items() if ranks]


def _ranks_named(ranks: list[int]) -> str:
    """Return words such as "Rank 2" or "Ranks 1, 3 and 4". A long list ends with a count of the rest."""
    names = [str(rank) for rank in ranks[:_MOST_RANKS_NAMED]]
    if len(ranks) > len(names):
        names.append(f"{len(ranks) - len(names)} more")
    *earlier, last = names
    return f"Ranks {', '.join(earlier)} and {last}" if earlier else f"Rank {last}"


def _selection_notes(search: BottleneckSearch, findings: Ranking, k: int) -> list[str]:
    """Say why the choice is short, restricted or unproven."""
    options = search.options
    found = len(findings["bottlenecks"])
    notes = []
    held_back = findings["held_back"]
    if not search.cover.sizes().any() or (held_back and not found):
        notes.append(f"No bottlenecks: {search.why_empty()}")
    elif not found:
        notes.append("No bottlenecks: every edge that adds anything is excluded, or costs more than the budget.")
    elif found < k and options.budget is None and not held_back:
        within = " in the sample" if options.select == "sampling" else ""
        notes.append(f"Only {found} of the {k} asked for: no other edge adds anything{within}.")
    if held_back:
        reasons = ", ".join(f"{count} {reason}" for reason, count in held_back.items())
        notes.append(f"Held back {sum(held_back.values())} row(s) that the data does not support: {reasons}.")
    if options.costs and options.default_cost is None:
        notes.append("Only the edges that have a cost were considered. --default-cost prices the others.")
    if options.select == "exact" and findings["gap"] > 1e-4:
        notes.append("The time limit ended the search before it proved the optimum. Raise --time-limit.")
    return notes


def _volume_notes(search: BottleneckSearch, heads: Ints) -> list[str]:
    """Say how much of a feed's delay rests on volumes that were counted somewhere else."""
    if not (search.study.is_feed and search.scale.is_all_traffic and len(heads)):
        return []
    delay_h = search.cover.weight * search.cover.covered_by(heads)
    return borrowing_notes(search.study, search.item_edge, delay_h)


def _saving_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    """Say which savings may not come, which are not measured, and whether they are corrected for chance."""
    network = search.network
    rank_of = {row["edge_id"]: row["rank"] for row in rows}
    notes = []
    for row in rows[:_MOST_RANKS_NAMED]:
        if edge_id := row["next_bottleneck"]:
            road = network.name[network.rows[edge_id]] or "an unnamed road"
            ahead = f"rank {rank_of[edge_id]}" if edge_id in rank_of else f"{road} ({edge_id})"
            notes.append(
                f"Rank {row['rank']}: most of its traffic goes on into the queue of {ahead}, "
                "so a repair may only move its delay there."
            )
        if row["days_active"] and not row["queue_m"]:
            notes.append(
                f"Rank {row['rank']}: it queues on {row['days_active']} day(s), but not with the days pooled, "
                "so it shows no delay. Pick a day with --date."
            )
    if rows and search.days_to_correct_by is not None:
        notes.append("Savings are adjusted for how many probes happened to meet each queue. Delay is as measured.")
    return notes


def _row_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    """Say which rows may not be what they seem."""
    notes = []
    linked = ", ".join(
        f"{higher['rank']} into {lower['rank']}"
        for higher, lower in combinations(rows[:10], 2)
        if higher["edge_id"] in lower["influenced"]
    )
    if linked and search.options.model == "spillback":
        notes.append(f"At times one queue runs into the next, and both may have one cause: rank {linked}.")
    if search.options.model == "spillback":
        notes += _saving_notes(search, rows)
    by_luck = sum(row["top_k_share"] is not None and row["top_k_share"] < 0.5 for row in rows)
    if 2 * by_luck > len(rows):
        notes.append(f"{by_luck} of {len(rows)} drop out in most resamples of the days: the order is uncertain.")
    thin = sum(row["observations"] < _THIN_OBSERVATIONS for row in rows)
    if thin and not search.study.is_feed:
        notes.append(f"{thin} of {len(rows)} rest on fewer than {_THIN_OBSERVATIONS} vehicles: the data is thin there.")
    return notes
