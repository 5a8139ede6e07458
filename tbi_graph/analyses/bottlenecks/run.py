"""Find the roads that cause the most congestion."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.bootstrap import top_k_shares
from tbi_graph.analyses.bottlenecks.figures import agency_figures
from tbi_graph.analyses.bottlenecks.influence import unpack
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.profile import speed_diagram
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import certify, pose, select
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import InputError
from tbi_graph.network.places import place_of
from tbi_graph.option_checks import build
from tbi_graph.progress import report_progress
from tbi_graph.runs.run import Run, record
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.congestion import spells
from tbi_graph.traffic.periods import format_clock, parse_hours

_THIN_OBSERVATIONS = 10
_DATA_EDGE_M = 400
_MOST_DIAGRAMS = 25


def find_bottlenecks(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Any,
) -> Run:
    """Rank the bottlenecks between two times of day, and store the result.

    With no times it takes the most congested hour. `days` is a date or a selector such as
    `workdays`. The other options are those of `tbi bottlenecks`, such as `k=6` or `model="spread"`.
    """
    chosen = build(BottleneckOptions, options)
    with open_graph(Workspace(workspace)) as (graph, state):
        return _search(graph, Study.of_days(state, days, holidays).between(start, end), chosen)


def monitor(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Any,
) -> list[Run]:
    """Step through the day hour by hour, and store a run for each hour that has traffic."""
    chosen, found = build(BottleneckOptions, options), []
    start_s, end_s = parse_hours(start or "00:00", end or "24:00")
    with open_graph(Workspace(workspace)) as (graph, state):
        whole_days, hours = Study.of_days(state, days, holidays), range(start_s, end_s, 3600)
        for done, hour_s in enumerate(hours):
            report_progress("Hour by hour", done, len(hours))
            study = Study(state, replace(whole_days.scope, start_s=hour_s, end_s=min(hour_s + 3600, end_s)))
            if ((study.traversals.enter_s >= 0) & (study.traversals.enter_s < study.period.duration_s)).any():
                found.append(_search(graph, study, chosen))
        report_progress("Hour by hour", len(hours), len(hours))
    if not found:
        raise InputError("No vehicle drove in these hours. Leave out --from and --to to step through the whole day.")
    return found


def _search(graph: Graph, study: Study, options: BottleneckOptions) -> Run:
    search, network = (
        BottleneckSearch(study, options, graph if options.engine == "cypher" else None),
        study.state.network,
    )
    problem, forced = pose(network, search.cover, options)
    selection = select(problem, forced, options)
    edges, congestion = selection.edges, search.congestion
    value, bound = search.cover.value(edges), certify(problem, forced, selection)
    gains, ending = search.cover.gains(edges), _ending_soon(study)
    figures, shares = agency_figures(congestion, edges, study.period), top_k_shares(search, problem, forced, edges)
    rows = [
        {
            "rank": at + 1,
            **place_of(network, edge),
            "gain": round(float(gains[at]), 3),
            **figures[at],
            "top_k_share": None if edge in forced else shares[at],
            "at_data_edge": bool(ending[edge] > 0.5),
            "influenced": network.edge_id[search.influence.of(edge).target].tolist(),
        }
        for at, edge in enumerate(edges.tolist())
    ]
    findings = {
        "coverage": round(value / (search.whole or 1), 4),
        "covered": round(value, 3),
        "upper_bound": max(math.ceil(bound * 1000) / 1000, round(value, 3)),
        "gap": round(1 - value / bound, 5) if bound else 0.0,
        "spent": None if options.budget is None else float(problem.cost[edges].sum()),
        "bottlenecks": rows,
    }
    worst = edges[:_MOST_DIAGRAMS]
    details = {
        "influence": [_spells(search, edge) for edge in edges.tolist()],
        "diagrams": [
            speed_diagram(congestion, search.flows, *pair) for pair in zip(worst, congestion.queues(worst), strict=True)
        ],
    }
    body = {"findings": findings, "details": details, "notes": _notes(search, rows, problem.k, findings["gap"])}
    parameters = search.parameters() | {"samples": selection.samples}
    return record(graph, study, "bottlenecks", parameters, body, window_s=options.step_s if search.graph else None)


def _ending_soon(study: Study) -> Floats:
    """For each edge, the share of its vehicles whose trajectories end just beyond it."""
    traversals, edges = study.traversals, len(study.state.network)
    inside = (traversals.leave_s >= 0) & (traversals.leave_s < study.period.duration_s)
    edge = traversals.edge[inside]
    return ratio(
        np.bincount(edge, traversals.remaining_m()[inside] < _DATA_EDGE_M, edges), np.bincount(edge, None, edges)
    )


def _spells(search: BottleneckSearch, edge: int) -> list[dict[str, Any]]:
    """When an edge influences each of the others."""

    def clocks(windows: Ints) -> list[str]:
        return [format_clock(search.study.period.start_s + w * search.options.step_s) for w in windows.tolist()]

    own, edge_ids = search.influence.of(edge), search.study.state.network.edge_id
    bounds = map(spells, unpack(own.windows, search.windows))
    return [
        {"edge_id": edge_ids[target], "starts": clocks(starts), "ends": clocks(ends)}
        for target, (starts, ends) in zip(own.target, bounds, strict=True)
    ]


def _notes(search: BottleneckSearch, rows: list[dict[str, Any]], k: int, gap: Any) -> list[str]:
    notes, options = [], search.options
    if not search.cover.items.size:
        notes.append(f"No bottlenecks: {search.why_empty()}")
    elif not rows:
        notes.append("No bottlenecks: every edge that adds anything is excluded, or costs more than the budget.")
    elif len(rows) < k and options.budget is None:
        within = " in the sample" if options.select == "sampling" else ""
        notes.append(f"Only {len(rows)} of the {k} asked for: no other edge adds anything{within}.")
    if options.costs and options.default_cost is None:
        notes.append("Only the edges that have a cost were considered. --default-cost prices the others.")
    if options.select == "exact" and gap > 1e-4:
        notes.append("The time limit ended the search before it proved the optimum. Raise --time-limit.")
    if ranks := [str(row["rank"]) for row in rows[:20] if row["at_data_edge"]]:
        notes.append(
            f"Rank {', '.join(ranks)}: most trajectories end just beyond it, so the true head may lie further on."
        )
    top = rows[:10]
    linked = [f"{a['rank']} into {b['rank']}" for a in top for b in top[a["rank"] :] if a["edge_id"] in b["influenced"]]
    if linked and options.model == "spillback":
        notes.append(f"At times one queue runs into the next, and both may have one cause: rank {', '.join(linked)}.")
    if thin := sum(row["observations"] < _THIN_OBSERVATIONS for row in rows):
        notes.append(f"{thin} of {len(rows)} rest on fewer than {_THIN_OBSERVATIONS} vehicles: the data is thin there.")
    return notes
