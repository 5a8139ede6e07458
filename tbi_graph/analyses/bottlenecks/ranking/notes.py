"""What a ranking says to be wary of."""

from collections.abc import Iterator

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking, is_measured
from tbi_graph.analyses.bottlenecks.figures.firmness import THIN_OBSERVATIONS
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.ranking.doubts import MOST_RANKS_NAMED, next_queue_doubt, notes_by_rank, ranks_named
from tbi_graph.arrays import Ints
from tbi_graph.runs.notes import Note
from tbi_graph.runs.scale import borrowing_notes
from tbi_graph.runs.wording.display import daily_unit
from tbi_graph.traffic.periods import day_type


def notes_on_list(search: Search, findings: Ranking, doubts: dict[str, list[Note]], k: int) -> list[Note]:
    """Return the notes on a ranking's length and its rows. `doubts` are by edge id."""
    rows = findings["bottlenecks"]
    rank_of = {row["edge_id"]: row["rank"] for row in rows}
    in_order = [(row["edge_id"], list(doubts[row["edge_id"]])) for row in rows]
    for row, (_, own) in zip(rows[:MOST_RANKS_NAMED], in_order, strict=False):
        if row["next_bottleneck"] and search.options.model == "spillback":
            own.append(next_queue_doubt(search.network, row["next_bottleneck"], rank_of, search.study.is_feed))
    unit = daily_unit(search.parameters())
    return [*_selection_notes(search, findings, k), *notes_by_rank(in_order), *_group_notes(rows, unit)]


def notes_on_period(search: Search, rows: list[BottleneckRow], heads: Ints) -> list[Note]:
    """Return the notes that hold for any list of a period's queues."""
    study = search.study
    notes = [*study.notes_on_baseline(), *_sample_notes(search, rows), *study.notes_on_days()]
    if rows and study.scope.days == "all" and len(set(map(day_type, study.period.dates))) > 1:
        advice = "For a working day's figures, pass --days workdays."
        notes.append(Note("mixed_days", "Weekends are averaged in.", advice))
    notes += search.scale.notes
    if rows and study.is_feed and search.scale.is_all_traffic:
        notes += borrowing_notes(study, search.item_edge, search.cover.weight * search.cover.covered_by(heads))
    return notes


def _selection_notes(search: Search, findings: Ranking, k: int) -> Iterator[Note]:
    """Say why the choice is short, restricted or unproven."""
    options = search.options
    found = len(findings["bottlenecks"])
    held_back = findings["held_back"]
    if not search.cover.sizes().any() or (held_back and not found):
        yield search.why_empty("No bottlenecks:")
    elif not found:
        wording = "No bottlenecks: every edge that adds anything is excluded, or costs more than the budget."
        yield Note("all_ruled_out", wording)
    elif found < k and options.budget is None and not held_back:
        within = " in the sample." if options.select == "sampling" else "."
        yield Note(
            "fewer_rows", "Only {found} of the {k} asked for: no other edge adds anything" + within, found=found, k=k
        )
    if held_back:
        yield _held_back_note(search, held_back)
    if options.costs and options.default_cost is None:
        wording = "Only the edges that have a cost were considered."
        yield Note("only_costed", wording, "--default-cost prices the others.")
    if options.select == "exact" and findings["gap"] > 1e-4:
        wording = "The time limit ended the search before it proved the optimum."
        yield Note("time_limit", wording, "Raise --time-limit.")


def _held_back_note(search: Search, held_back: dict[str, int]) -> Note:
    wording = "Held back {rows} row(s) that the data does not support: {reasons}."
    reasons = ", ".join(f"{count} {reason}" for reason, count in held_back.items())
    if search.options.model != "spillback":
        return Note("held_back", wording, rows=sum(held_back.values()), reasons=reasons)
    unsupported = search.network.edge_id[search.evidence.heads[~search.evidence.is_supported]]
    worst = next(edge_id for edge_id in unsupported if edge_id not in search.options.include)
    wording += " The worst is at edge {worst}."
    return Note("held_back", wording, "", [worst], rows=sum(held_back.values()), reasons=reasons, worst=worst)


def _group_notes(rows: list[BottleneckRow], unit: str) -> Iterator[Note]:
    """Name the rows of each group, and give their delay together."""
    for first in rows[:MOST_RANKS_NAMED]:
        own = [row for row in rows if row["group"] == first["rank"]]
        if own:
            yield Note(
                "group",
                "{ranks} flow into each other, so study them together. They lose {delay_h_per_day} {unit}.",
                unit=unit,
                edge_ids=[row["edge_id"] for row in own],
                ranks=ranks_named([row["rank"] for row in own]),
                delay_h_per_day=round(sum(row["delay_h_per_day"] for row in own), 3),
            )


def _sample_notes(search: Search, rows: list[BottleneckRow]) -> Iterator[Note]:
    """Say how far the rows rest on chance."""
    by_luck = sum(row["top_k_share"] is not None and row["top_k_share"] < 0.5 for row in rows)
    if 2 * by_luck > len(rows):
        wording = "{count} of {rows} drop out in most resamples of the days: the order is uncertain."
        yield Note("uncertain_order", wording, count=by_luck, rows=len(rows))
    thin = sum(row["observations"] < THIN_OBSERVATIONS and is_measured(row) for row in rows)
    if thin and not search.study.is_feed:
        wording = "{count} of {rows} rest on fewer than {fewest} vehicles: the data is thin there."
        yield Note("thin_rows", wording, count=thin, rows=len(rows), fewest=THIN_OBSERVATIONS)
