"""Turn a search into a ranking: select the bottlenecks, describe each, and say what to be wary of."""

import math
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.bootstrap import top_k_shares
from tbi_graph.analyses.bottlenecks.caveats import Caveats, caveats
from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking
from tbi_graph.analyses.bottlenecks.influence import unpack
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import build_problem, certify, greedy, select
from tbi_graph.analyses.bottlenecks.support import FEWEST_HELD_UP
from tbi_graph.arrays import Bools, Ints, ratio
from tbi_graph.runs.places import place_of
from tbi_graph.traffic.congestion import spells
from tbi_graph.traffic.periods import format_clock

_MOST_DIAGRAMS = 100


class RankingResult(NamedTuple):
    """The parts of a run."""

    parameters: dict[str, Any]
    findings: Ranking
    details: dict[str, Any]
    """For the graph, when each bottleneck influences each edge; for the report, the diagrams and each day's delay."""
    caveats: Caveats

    @property
    def notes(self) -> list[str]:
        """All its warnings, as a run lists them."""
        return self.caveats.on_list + self.caveats.on_period


def rank_bottlenecks(search: BottleneckSearch) -> RankingResult:
    """Select the bottlenecks of a search, and work out all that a run says of them."""
    options = search.options
    problem, forced = build_problem(search.network, search.cover, options)
    problem, held_back = _without_unsupported(search, problem, forced)
    selection = select(problem, forced, options)
    heads = selection.edges

    queues = search.congestion.queues(heads)
    repairs = search.repairs(queues)
    figures = search.figures(queues, repairs)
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
    daily_h = search.congestion.daily_delay_h(queues)
    details = {
        "influence": [_influence_spells(search, head) for head in heads.tolist()],
        "diagrams": [search.diagram(queue) for queue in queues[:_MOST_DIAGRAMS]],
        "daily_delay_h": daily_h[:_MOST_DIAGRAMS].round(3).tolist(),
        "day_shares": search.study.day_shares.round(2).tolist(),
    }
    warnings = caveats(search, findings, heads, daily_h, repairs, problem.k)
    return RankingResult(search.parameters() | {"samples": selection.samples}, findings, details, warnings)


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
    passages = search.study.fleet_traffic().passages
    return ratio(passages.ending_soon, passages.in_period) > 0.5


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
