"""Turn a search into a ranking: select the bottlenecks, describe each, and say what to be wary of."""

import math
from typing import Any, NamedTuple

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Figures, Ranking
from tbi_graph.analyses.bottlenecks.figures.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.figures.diagram import speed_diagram
from tbi_graph.analyses.bottlenecks.figures.firmness import firmness
from tbi_graph.analyses.bottlenecks.figures.groups import groups_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.ranking.doubts import doubts_about
from tbi_graph.analyses.bottlenecks.ranking.notes import notes_on_list, notes_on_period
from tbi_graph.analyses.bottlenecks.ranking.resampling import resampled_choices, top_k_shares
from tbi_graph.analyses.bottlenecks.selection.choice import certify, select
from tbi_graph.arrays import Ints
from tbi_graph.queues.influence import runs_of, unpack
from tbi_graph.runs.junctions import diagnose_heads
from tbi_graph.runs.notes import Note
from tbi_graph.runs.wording.places import place_of
from tbi_graph.traffic.periods import format_clock

_MOST_DIAGRAMS = 100


class RankingResult(NamedTuple):
    """The parts of a run."""

    parameters: dict[str, Any]
    findings: Ranking
    details: dict[str, Any]
    """For the graph, when each bottleneck influences each edge; for the report, the diagrams and each day's delay."""
    doubts: dict[str, list[Note]]
    """What may be wrong with single rows, by edge id."""
    on_list: list[Note]
    """The notes on this list's length and its ranks, which mean nothing beside another list."""
    on_period: list[Note]
    """The notes that hold for any list of the period's queues."""

    @property
    def notes(self) -> list[Note]:
        """All its warnings, as a run lists them."""
        return self.on_list + self.on_period


def rank_bottlenecks(search: Search) -> RankingResult:
    """Select the bottlenecks of a search, and work out all that a run says of them."""
    options = search.options
    choices = search.while_expanding(resampled_choices)
    problem, forced = search.problem()
    problem, held_back = search.without_unsupported(problem, forced)
    selection = select(problem, forced, options)
    heads = selection.edges

    queues = search.model.queues(heads)
    shares = top_k_shares(search.network, choices, heads)
    figures = search.figures(queues)
    doubts = doubts_about(search, queues, figures)
    daily_h = search.model.daily_delay_h(queues)
    rows = _rows(search, heads, figures, [None if head in forced else shares[at] for at, head in enumerate(heads)])
    if options.model == "spillback":
        for row, own_doubts, own_h, group in zip(rows, doubts, daily_h, groups_of(rows), strict=True):
            codes = {doubt.details["code"] for doubt in own_doubts} - {"began_earlier"}  # that leaves its head sure
            has_doubt = bool(codes) or search.study.baseline.is_assumed
            row["evidence"] = firmness(row, bad_day(search.by_date(own_h)), has_doubt=has_doubt)
            row["group"] = group
        diagnoses = diagnose_heads(search.study, search.model, [row["edge_id"] for row in rows])
        for row, diagnosis in zip(rows, diagnoses, strict=True):
            row["diagnosis"] = diagnosis
    doubts_by_edge = dict(zip(search.network.edge_id[heads], doubts, strict=True))

    covered = search.cover.value(heads)
    bound = certify(problem, forced, selection)
    findings: Ranking = {
        "coverage": round(covered / (search.coverable or 1), 4),
        "covered": round(covered, 3),
        "upper_bound": max(math.ceil(bound * 1000) / 1000, round(covered, 3)),
        "gap": round(1 - covered / bound, 5) if bound else 0.0,
        "spent": None if options.budget is None else float(problem.cost[heads].sum()),
        "held_back": held_back,
        **search.network_delay(queues),
        "bottlenecks": rows,
    }
    details = {
        "influence": [_influence_spells(search, head) for head in heads.tolist()],
        "diagrams": [speed_diagram(search.model, queue) for queue in queues[:_MOST_DIAGRAMS]],
        "daily_delay_h": daily_h[:_MOST_DIAGRAMS].round(3).tolist(),
        "day_shares": search.study.day_shares.round(2).tolist(),
    }
    return RankingResult(
        parameters=search.parameters() | {"samples": selection.samples},
        findings=findings,
        details=details,
        doubts=doubts_by_edge,
        on_list=notes_on_list(search, findings, doubts_by_edge, problem.k),
        on_period=notes_on_period(search, rows, heads),
    )


def _rows(search: Search, heads: Ints, figures: list[Figures], top_shares: list[float | None]) -> list[BottleneckRow]:
    """Return a row for each of some heads, without its diagnosis, its group or its verdict yet."""
    gains = search.cover.gains(heads)
    at_data_edge = search.study.source.at_data_edge()
    return [
        {
            "rank": position + 1,
            **place_of(search.network, head),
            "gain": round(float(gains[position]), 3),
            **figures[position],
            "diagnosis": None,
            "top_k_share": top_shares[position],
            "at_data_edge": bool(at_data_edge[head]),
            "influenced": search.network.edge_id[search.influence.of(head).target].tolist(),
            "group": None,
            "evidence": None,
        }
        for position, head in enumerate(heads.tolist())
    ]


def _influence_spells(search: Search, head: int) -> list[dict[str, Any]]:
    """Return each edge that a head influences, with the times at which that starts and ends."""

    def clocks(windows: Ints) -> list[str]:
        start_s = search.study.period.start_s
        return [format_clock(start_s + window * search.options.step_s) for window in windows.tolist()]

    own = search.influence.of(head)
    links = []
    for target, influenced in zip(own.target, unpack(own.windows, search.windows), strict=True):
        starts, ends = runs_of(influenced)
        links.append({"edge_id": search.network.edge_id[target], "starts": clocks(starts), "ends": clocks(ends)})
    return links
