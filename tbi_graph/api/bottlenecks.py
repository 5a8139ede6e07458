"""Find the roads that cause the most congestion."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from typing import Any

import numpy as np

from tbi_graph.api.results import Run, record
from tbi_graph.api.search import Search
from tbi_graph.api.study import Study
from tbi_graph.api.sync import open_graph
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.bottlenecks.influence import unpack
from tbi_graph.bottlenecks.options import BottleneckOptions
from tbi_graph.bottlenecks.selection import select
from tbi_graph.network.places import place_of
from tbi_graph.settings import build
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.congestion import UNOBSERVED, spells
from tbi_graph.traffic.periods import format_clock

_THIN_OBSERVATIONS = 10
_DATA_EDGE_M = 400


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


def _search(graph: Graph, study: Study, options: BottleneckOptions) -> Run:
    search = Search(study, options, graph if options.engine == "cypher" else None)
    selection = select(search.cover, options)
    rows = _rows(search, selection.edges)
    findings = {
        "coverage": round(search.cover.value(selection.edges) / (search.whole or 1), 4),
        "bottlenecks": rows,
    }
    parameters = asdict(options) | study.parameters()
    parameters |= {
        "k": options.count(len(study.state.network)),
        "window_s": options.step_s,
        "samples": selection.samples,
    }
    if options.model == "spread":
        parameters["theta"] = search.theta
    details = {"influence": [_spells(search, edge) for edge in selection.edges.tolist()]}
    body = {"findings": findings, "details": details, "notes": _notes(search, rows, parameters["k"])}
    return record(graph, study, "bottlenecks", parameters, body, window_s=options.step_s if search.graph else None)


def _rows(search: Search, edges: Ints) -> list[dict[str, Any]]:
    study = search.study
    network, passages = study.state.network, study.passages
    inside = (passages.leave_s >= 0) & (passages.enter_s < study.period.duration_s)
    observations = np.bincount(passages.edge[inside], minlength=len(network))
    ending = _ending_soon(study)
    gains, hour_s = search.cover.gains(edges), 3600 * (search.options.probe_share or 1)
    return [
        {
            "rank": at + 1,
            **place_of(network, edge),
            "gain": round(float(gains[at]), 3),
            "delay_h": round(queue.delay_s / hour_s, 3),
            "delay_h_per_day": round(queue.delay_s / hour_s / len(study.period.dates), 3),
            "queue_m": round(float(queue.length_m.max()), 1),
            "observations": int(observations[edge]),
            "at_data_edge": bool(ending[edge] > 0.5),
            "influenced": network.edge_id[search.influence.of(edge).target].tolist(),
        }
        for at, (edge, queue) in enumerate(zip(edges.tolist(), search.congestion.queues(edges), strict=True))
    ]


def _ending_soon(study: Study) -> Floats:
    """For each edge, the share of its vehicles whose trajectories end just beyond it."""
    traversals, edges = study.traversals, len(study.state.network)
    inside = (traversals.leave_s >= 0) & (traversals.leave_s < study.period.duration_s)
    edge = traversals.edge[inside]
    return ratio(
        np.bincount(edge, traversals.remaining_m()[inside] < _DATA_EDGE_M, edges), np.bincount(edge, None, edges)
    )


def _spells(search: Search, edge: int) -> list[dict[str, Any]]:
    """When an edge influences each of the others."""

    def clocks(windows: Ints) -> list[str]:
        return [format_clock(search.study.period.start_s + w * search.options.step_s) for w in windows.tolist()]

    own, edge_ids = search.influence.of(edge), search.study.state.network.edge_id
    bounds = map(spells, unpack(own.windows, search.windows))
    return [
        {"edge_id": edge_ids[target], "starts": clocks(starts), "ends": clocks(ends)}
        for target, (starts, ends) in zip(own.target, bounds, strict=True)
    ]


def _notes(search: Search, rows: list[dict[str, Any]], k: int) -> list[str]:
    notes = []
    if not rows:
        notes.append(f"No bottlenecks: {_why_empty(search)}")
    elif len(rows) < k:
        notes.append(f"Only {len(rows)} of the {k} asked for: no other edge adds anything.")
    if ranks := [str(row["rank"]) for row in rows[:20] if row["at_data_edge"]]:
        notes.append(
            f"Rank {', '.join(ranks)}: most trajectories end just beyond it, so the true head may lie further on."
        )
    if thin := sum(row["observations"] < _THIN_OBSERVATIONS for row in rows):
        notes.append(f"{thin} of {len(rows)} rest on fewer than {_THIN_OBSERVATIONS} vehicles: the data is thin there.")
    return notes


def _why_empty(search: Search) -> str:
    options, driven = search.options, int(np.count_nonzero(search.flows.vehicles))
    if not driven:
        return (
            f"no vehicle drove in these hours ({search.study.period.timezone} time). Leave out --from and --to "
            "to take the most congested hour, or check the --tz that the GPS was loaded with."
        )
    if len(search.by_window.source):
        return f"no influence lasted {options.tau} windows. Try a lower --tau, or a longer period."
    if options.model == "spread":
        return f"no congested edge reaches another at θ = {search.theta:.3g}. Try a lower --theta."
    observed = int((search.congestion.state != UNOBSERVED).any(axis=1).sum())
    if observed < driven / 2:
        return (
            f"the data is too thin. Of {driven:,} edges driven, {observed:,} had {options.min_observations} vehicles "
            "within half an hour. Pool more --days, or lower --min-observations."
        )
    return f"traffic flowed on all {observed:,} observed edges. Try other hours, or a lower --congestion-ratio."
