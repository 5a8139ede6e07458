"""Turn a search into a ranking: select the bottlenecks, describe each, and say what to be wary of."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.bootstrap import top_k_shares
from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking
from tbi_graph.analyses.bottlenecks.influence import unpack
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import build_problem, certify, greedy, select
from tbi_graph.analyses.bottlenecks.support import FEWEST_HELD_UP
from tbi_graph.arrays import Bools, Ints, ratio
from tbi_graph.runs.places import place_of
from tbi_graph.runs.scale import borrowing_notes
from tbi_graph.traffic.congestion import spells
from tbi_graph.traffic.periods import format_clock

_THIN_OBSERVATIONS = 10
_DATA_EDGE_M = 400
_MOST_DIAGRAMS = 25


class RankingResult(NamedTuple):
    """The parts of a run."""

    parameters: dict[str, Any]
    findings: Ranking
    details: dict[str, Any]
    """For the graph, when each bottleneck influences each edge; for the report, the diagrams."""
    notes: list[str]


def rank_bottlenecks(search: BottleneckSearch) -> RankingResult:
    """Select the bottlenecks of a search, and work out all that a run says of them."""
    options = search.options
    problem, forced = build_problem(search.network, search.cover, options)
    problem, held_back = _without_unsupported(search, problem, forced)
    selection = select(problem, forced, options)
    heads = selection.edges

    queues = search.congestion.queues(heads)
    figures = search.figures(queues)
    gains = search.cover.gains(heads)
    shares = top_k_shares(search, problem, forced, heads)
    at_data_edge = _at_data_edge(search)
    rows: list[BottleneckRow] = [
        {
            "rank": position + 1,
            **place_of(search.network, head),
            "gain": round(float(gains[position]), 3),
            **figures[position],
            "top_k_share": None if head in forced else shares[position],
            "at_data_edge": bool(at_data_edge[head]),
            "influenced": search.network.edge_id[search.influence.of(head).target].tolist(),
        }
        for position, head in enumerate(heads.tolist())
    ]

    covered = search.cover.value(heads)
    bound = certify(problem, forced, selection)
    findings: Ranking = {
        "coverage": round(covered / (search.coverable or 1), 4),
        "covered": round(covered, 3),
        "upper_bound": max(math.ceil(bound * 1000) / 1000, round(covered, 3)),
        "gap": round(1 - covered / bound, 5) if bound else 0.0,
        "spent": None if options.budget is None else float(problem.cost[heads].sum()),
        "held_back": held_back,
        "bottlenecks": rows,
    }
    details = {
        "influence": [_influence_spells(search, head) for head in heads.tolist()],
        "diagrams": [search.diagram(queue) for queue in queues[:_MOST_DIAGRAMS]],
    }
    notes = _selection_notes(search, findings, problem.k) + _row_notes(search, rows) + search.study.notes_on_days()
    notes += [*search.scale.notes, *_volume_notes(search, heads)]
    return RankingResult(search.parameters() | {"samples": selection.samples}, findings, details, notes)


def _without_unsupported(search: BottleneckSearch, problem: Problem, forced: Ints) -> tuple[Problem, dict[str, int]]:
    """Return the problem with only what the evidence supports, and how many rows that holds back for each reason."""
    if search.options.model == "spillback":
        return problem, search.support.held_back(problem.k)
    is_thin = search.diffusion.vehicles < FEWEST_HELD_UP
    is_thin[forced] = False
    thin_rows = int(is_thin[greedy(problem)].sum())
    held_back = {f"had fewer than {FEWEST_HELD_UP} vehicles": thin_rows} if thin_rows else {}
    return problem._replace(cost=np.where(is_thin, np.inf, problem.cost)), held_back


def _at_data_edge(search: BottleneckSearch) -> Bools:
    """Mark the edges just beyond which most vehicles' trajectories end, or a feed has no readings."""
    if search.study.is_feed:
        return np.asarray(search.network.onward @ search.study.observations == 0)
    traversals = search.study.traversals
    in_period = (traversals.leave_s >= 0) & (traversals.leave_s < search.study.period.duration_s)
    ends_soon = traversals.remaining_m() < _DATA_EDGE_M
    vehicles = np.bincount(traversals.edge[in_period], minlength=len(search.network))
    ending = np.bincount(traversals.edge[in_period & ends_soon], minlength=len(search.network))
    return ratio(ending, vehicles) > 0.5


def _influence_spells(search: BottleneckSearch, head: int) -> list[dict[str, Any]]:
    """Return each edge that a head influences, with the times at which that starts and ends."""

    def clocks(windows: Ints) -> list[str]:
        start_s = search.study.period.start_s
        return [format_clock(start_s + window * search.options.step_s) for window in windows.tolist()]

    own = search.influence.of(head)
    links = []
    for target, influenced in zip(own.target, unpack(own.windows, search.windows), strict=True):
        starts, ends = spells(influenced)
        links.append({"edge_id": search.network.edge_id[target], "starts": clocks(starts), "ends": clocks(ends)})
    return links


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


def _row_notes(search: BottleneckSearch, rows: list[BottleneckRow]) -> list[str]:
    """Say which rows may not be what they seem."""
    notes = []
    at_data_edge = ", ".join(str(row["rank"]) for row in rows[:20] if row["at_data_edge"])
    if at_data_edge:
        why = "the road beyond it has no readings" if search.study.is_feed else "most trajectories end just beyond it"
        notes.append(f"Rank {at_data_edge}: {why}, so the true head may lie further on.")
    linked = ", ".join(
        f"{higher['rank']} into {lower['rank']}"
        for higher, lower in combinations(rows[:10], 2)
        if higher["edge_id"] in lower["influenced"]
    )
    if linked and search.options.model == "spillback":
        notes.append(f"At times one queue runs into the next, and both may have one cause: rank {linked}.")
    by_luck = sum(row["top_k_share"] is not None and row["top_k_share"] < 0.5 for row in rows)
    if 2 * by_luck > len(rows):
        notes.append(f"{by_luck} of {len(rows)} drop out in most resamples of the days: the order is uncertain.")
    thin = sum(row["observations"] < _THIN_OBSERVATIONS for row in rows)
    if thin and not search.study.is_feed:
        notes.append(f"{thin} of {len(rows)} rest on fewer than {_THIN_OBSERVATIONS} vehicles: the data is thin there.")
    return notes
