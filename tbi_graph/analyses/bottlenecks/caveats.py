"""What a ranking says to be wary of."""

from itertools import combinations
from typing import NamedTuple

from tbi_graph.analyses.bottlenecks.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.doubts import (
    MOST_RANKS_NAMED,
    doubts_by_edge,
    next_queue_doubt,
    notes_by_rank,
    ranks_named,
)
from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking, is_measured
from tbi_graph.analyses.bottlenecks.savings import Repair
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.arrays import Floats, Ints
from tbi_graph.runs.scale import borrowing_notes
from tbi_graph.traffic.periods import day_type

_THIN_OBSERVATIONS = 10


class Caveats(NamedTuple):
    """A ranking's warnings, kept apart by what they are about."""

    on_list: list[str]
    """The notes on this list's length and its ranks, which mean nothing beside another list."""
    on_period: list[str]
    """The notes that hold for any list of the period's queues."""
    doubts: dict[str, list[str]]
    """What `on_list` says of single rows, without their ranks, by edge id."""


def caveats(
    search: BottleneckSearch, findings: Ranking, heads: Ints, daily_h: Floats, repairs: list[Repair], k: int
) -> Caveats:
    """Return the warnings of a ranking, whose rows are of some heads. `daily_h` is each row's delay on each day."""
    rows = findings["bottlenecks"]
    doubts = doubts_by_edge(search, rows, heads, repairs)
    on_list = [*_selection_notes(search, findings, k), *notes_by_rank(list(doubts.values()))]
    if search.options.model == "spillback":
        on_list += [*_bad_day_notes(search, daily_h), *_linked_notes(rows), *_next_queue_notes(search, rows)]
    on_period = [
        *_sample_notes(search, rows),
        *search.study.notes_on_days(),
        *_mixed_day_notes(search, rows),
        *search.scale.notes,
        *_volume_notes(search, heads),
    ]
    return Caveats(on_list, on_period, doubts)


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
        note = f"Held back {sum(held_back.values())} row(s) that the data does not support: {reasons}."
        if options.model == "spillback":
            note += f" The worst is at edge {search.network.edge_id[search.support.worst_held_back()]}."
        notes.append(note)
    if options.costs and options.default_cost is None:
        notes.append("Only the edges that have a cost were considered. --default-cost prices the others.")
    if options.select == "exact" and findings["gap"] > 1e-4:
        notes.append("The time limit ended the search before it proved the optimum. Raise --time-limit.")
    return notes


def _bad_day_notes(search: BottleneckSearch, daily_h: Floats) -> list[str]:
    ranks = [rank for rank, own_h in enumerate(daily_h, 1) if bad_day(search.by_date(own_h))]
    if not ranks:
        return []
    return [f"{ranks_named(ranks)}: one day holds much of the delay, so the figures overstate an ordinary day."]


def _linked_notes(rows: list[BottleneckRow]) -> list[str]:
    linked = ", ".join(
        f"{higher['rank']} into {lower['rank']}"
        for higher, lower in combinations(rows[:10], 2)
        if higher["edge_id"] in lower["influenced"]
    )
    return [f"At times one queue runs into the next, and both may have one cause: rank {linked}."] if linked else []


def _next_queue_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    rank_of = {row["edge_id"]: row["rank"] for row in rows}
    is_feed = search.study.is_feed
    return [
        f"Rank {row['rank']}: {next_queue_doubt(search.network, row['next_bottleneck'], rank_of, is_feed)}."
        for row in rows[:MOST_RANKS_NAMED]
        if row["next_bottleneck"]
    ]


def _sample_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    """Say how far the rows rest on chance, and whether their savings are corrected for it."""
    notes = []
    if rows and search.options.model == "spillback" and search.days_to_correct_by is not None:
        notes.append("Savings are adjusted for how many probes happened to meet each queue. Delay is as measured.")
    by_luck = sum(row["top_k_share"] is not None and row["top_k_share"] < 0.5 for row in rows)
    if 2 * by_luck > len(rows):
        notes.append(f"{by_luck} of {len(rows)} drop out in most resamples of the days: the order is uncertain.")
    thin = sum(row["observations"] < _THIN_OBSERVATIONS and is_measured(row) for row in rows)
    if thin and not search.study.is_feed:
        notes.append(f"{thin} of {len(rows)} rest on fewer than {_THIN_OBSERVATIONS} vehicles: the data is thin there.")
    return notes


def _mixed_day_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    is_mixed = len(set(map(day_type, search.study.period.dates))) > 1 and search.study.scope.days == "all"
    return ["Weekends are averaged in. For a working day's figures, pass --days workdays."] if rows and is_mixed else []


def _volume_notes(search: BottleneckSearch, heads: Ints) -> list[str]:
    """Say how much of a feed's delay rests on volumes that were counted somewhere else."""
    if not (search.study.is_feed and search.scale.is_all_traffic and len(heads)):
        return []
    delay_h = search.cover.weight * search.cover.covered_by(heads)
    return borrowing_notes(search.study, search.item_edge, delay_h)
