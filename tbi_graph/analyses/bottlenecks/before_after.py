"""Look closer at one bottleneck, and see what became of bottlenecks after a change."""

from collections.abc import Iterable
from datetime import date as Date  # noqa: N812
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.change import Census, at_site, judge_change, take_census
from tbi_graph.analyses.bottlenecks.figures import agency_figures
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.profile import speed_diagram
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.errors import InputError
from tbi_graph.network.places import place_of
from tbi_graph.option_checks import build
from tbi_graph.runs.run import Run, unsaved
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import Scope, format_clock

_FLEET_CHANGE = 0.1


def explain(
    edge_id: str,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Any,
) -> Run:
    """The queue behind an edge, window by window. The result is not stored."""
    state = Workspace(workspace).read()
    network, edge = state.network, state.network.row_of(edge_id)
    study = Study.of_days(state, days, holidays).between(start, end)
    search = BottleneckSearch(study, build(BottleneckOptions, options | {"model": "spillback", "engine": "local"}))
    congestion, heads = search.congestion, np.array([edge])
    [queue], [figures] = congestion.queues(heads), agency_figures(congestion, heads, study.period)
    diagram = speed_diagram(congestion, search.flows, edge, queue)
    lost_s = congestion.delay_s[np.searchsorted(congestion.jammed, queue.members)] * queue.queued
    timeline = [
        {
            "time": format_clock(study.period.start_s + window * search.options.step_s),
            "queue_m": diagram["queue_m"][window],
            "speed_kmh": diagram["speed_kmh"][diagram["head"]][window],
            "delay_h": round(float(delay_h), 4),
            "edge_ids": network.edge_id[queue.members[queue.queued[:, window]]].tolist(),
        }
        for window, delay_h in enumerate(congestion.hours(lost_s.sum(axis=0)))
    ]
    findings = {"bottleneck": place_of(network, edge) | figures, "timeline": timeline, "diagram": diagram}
    return unsaved(study, "explain", search.parameters(), findings, _explain_notes(search, edge, figures))


def _explain_notes(search: BottleneckSearch, edge: int, figures: dict[str, Any]) -> list[str]:
    if not figures["queue_m"]:
        if figures["days_active"]:
            return [
                f"It queues on {figures['days_active']} day(s), but not with the days pooled. Pick one with --date."
            ]
        return [f"No queue stands on this edge in these hours; {figures['observations']} vehicles measured it."]
    cover, edge_ids = search.cover, search.study.state.network.edge_id
    own = cover._replace(weight=cover.weight * cover.covered_by(np.array([edge])))
    for head in greedy(Problem(cover, np.ones(len(edge_ids)), len(edge_ids), np.inf)).tolist():
        if own.value(np.array([head])) > own.weight.sum() / 2:
            return [] if head == edge else [f"Most of this is part of a longer queue, whose head is {edge_ids[head]}."]
    return []


def before_after(
    before: str | Date,
    after: str | Date,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    edge_ids: Iterable[str] = (),
    radius_m: float = 1000,
    **options: Any,
) -> Run:
    """Say whether each bottleneck was fixed, eased or only moved. The result is not stored.

    Without `edge_ids` it looks at the top K of before, and at any of after's that are new.
    """
    state, chosen = (
        Workspace(workspace).read(),
        build(BottleneckOptions, options | {"model": "spillback", "engine": "local"}),
    )
    first = Study.of_days(state, before, holidays).between(start, end)
    later = Study.of_days(state, after, holidays).scope
    second = Study(state, Scope(later.days, first.scope.start_s, first.scope.end_s, later.holidays))
    if shared := set(first.period.dates) & set(second.period.dates):
        raise InputError(f"--before and --after both include {min(shared)}.")
    searches, network = [BottleneckSearch(study, chosen) for study in (first, second)], state.network
    was_km, now_km = (float(search.flows.volume @ network.length_m) for search in searches)
    if not was_km or not now_km:
        raise InputError(
            f"No vehicle drove in these hours {'after' if was_km else 'before'}. Try other --from and --to."
        )
    scale = was_km / now_km if abs(now_km / was_km - 1) > _FLEET_CHANGE else 1.0
    was, now = (
        take_census(search.congestion, len(search.study.period.dates), search.flows.vehicles, factor)
        for search, factor in zip(searches, (1.0, scale), strict=True)
    )
    named = [edge_ids] if isinstance(edge_ids, str) else edge_ids
    sites = [network.row_of(edge_id) for edge_id in named] or _sites(searches[0], was, now)
    rows = [place_of(network, edge) | judge_change(network, was, now, edge, radius_m) for edge in sites]
    notes = [] if rows else ["There is no queue before or after."]
    if scale != 1:
        notes.append(f"The fleet drove {now_km / was_km:.2f} times as far after, so delay after is divided by that.")
    if min(len(first.period.dates), len(second.period.dates)) < 2:
        notes.append("With a single day on one side, chance cannot be told from change.")
    parameters = searches[0].parameters() | {"after": second.parameters(), "radius_m": radius_m}
    totals = {
        name: round(float(census.daily_h.sum(axis=0).mean()), 3)
        for name, census in (("before_h_per_day", was), ("after_h_per_day", now))
    }
    return unsaved(first, "before-after", parameters, {**totals, "changes": rows}, notes)


def _sites(search: BottleneckSearch, before: Census, after: Census) -> list[int]:
    """The worst K heads of before, and the other heads of after that would have ranked among them."""
    network = search.study.state.network
    k = search.options.count(len(network))
    sites: list[int] = before.heads[:k].tolist()
    floor_h = before.daily_h[:k].mean(axis=1).min() if sites else 0
    known = np.any([np.zeros(len(after.heads), np.bool_), *(at_site(network, after, edge) for edge in sites)], axis=0)
    return [*sites, *after.heads[~known & (after.daily_h.mean(axis=1) > floor_h)][:k].tolist()]
