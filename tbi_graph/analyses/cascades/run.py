"""Find what went wrong on a day."""

import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from typing import Any

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades import clustering
from tbi_graph.analyses.cascades.events import Cascade, TargetDay
from tbi_graph.analyses.cascades.graph import ASPECTS, attributes, connections
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import FEWEST_OTHER_DAYS, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments, congested_segments, driven_paths
from tbi_graph.analyses.cascades.summary import Incident, extended_precision, overlaps, table_iv
from tbi_graph.atomic import replacing
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.network.places import place_of
from tbi_graph.option_checks import build
from tbi_graph.progress import report_progress
from tbi_graph.runs.run import Run, record
from tbi_graph.runs.study import Study, baseline_of, cache_file, last_full_day, traffic_hours
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import DAY_S, Scope, day_type, parse_date, parse_hours, parse_moment

_WORTH_SAYING = 0.005


def find_cascades(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    incidents: Iterable[Mapping[str, Any]] | None = None,
    **options: Any,
) -> Run:
    """Rank the events in which a day, by default the last full one, was far slower than others of its type.

    `incidents` is a log to score them against: mappings with `edge_ids` and a `time`.
    """
    chosen, (start_s, end_s) = build(CascadeOptions, options), parse_hours(start or "00:00", end or "24:00")
    if end_s > DAY_S:
        raise InputError("Cascades are found within one date, so --to must be after --from.")
    with open_graph(Workspace(workspace)) as (graph, state):
        study = Study.of_days(state, parse_date(date) if date else last_full_day(state), holidays)
        [today] = study.period.dates
        log = None if incidents is None else _incidents(state, incidents, today)
        day, others = _compare_with_history(study, range(start_s // 60, end_s // 60), chosen)
        weights = connections(day.segments)
        cascades, ordinary = day.cascades(_cluster(day, weights, chosen), chosen)
        summaries = [table_iv(state.network, day.segments, weights, cascade) for cascade in cascades]
        worth = [
            s["density_score"] if chosen.order == "density" else c.excess_s.sum()
            for c, s in zip(cascades, summaries, strict=True)
        ]
        ranking = np.argsort(-np.array(worth), kind="stable")[: chosen.k].tolist()
        findings: dict[str, Any] = {
            "cascades": [_row(study, rank, cascades[at], chosen) | summaries[at] for rank, at in enumerate(ranking, 1)],
            "edges": [
                row for rank, at in enumerate(ranking, 1) for row in _edge_rows(study, rank, cascades[at], chosen)
            ],
            "congested_segments": len(day.segments.minute),
        }
        if log is not None:
            overlap = overlaps(state.network.length_m, [cascades[at] for at in ranking], log)
            findings["extended_precision"] = extended_precision(overlap)
            findings |= {"incidents": len(log), "incidents_found": int(overlap.any(axis=0).sum())}
        hours = Study(state, Scope(today, start_s, end_s, study.scope.holidays))
        parameters = asdict(chosen) | hours.parameters() | {"date": today, "history": others}
        notes = _notes(day.segments, len(cascades), ordinary, chosen) + (
            [f"The incident log has nothing on {today}."] if log == [] else []
        )
        if not ((day.today.minute >= start_s // 60) & (day.today.minute < end_s // 60)).any():
            notes = [f"No vehicle measured a speed in these hours. {traffic_hours(state, today)}"]
        return record(graph, study, "cascades", parameters, {"findings": findings, "details": {}, "notes": notes})


def _compare_with_history(study: Study, minutes: range, options: CascadeOptions) -> tuple[TargetDay, list[str]]:
    state, [date], holidays = study.state, study.period.dates, study.scope.holidays
    kind = day_type(date, holidays)
    alike = [other for other in state.dates if day_type(other, holidays) == kind]
    if kind == "holidays" and len(alike) <= FEWEST_OTHER_DAYS:
        kind, alike = (
            "holidays or weekends",
            [other for other in state.dates if day_type(other, holidays) != "workdays"],
        )
    if len(others := [other for other in alike if other != date]) < FEWEST_OTHER_DAYS:
        raise TooLittleDataError(
            f"To know what is normal on {date}, cascades need at least {FEWEST_OTHER_DAYS} other {kind}, and there "
            f"are {len(others)}. Load {FEWEST_OTHER_DAYS - len(others)} more; two weeks give a sound norm."
        )
    today = observe(state.network, study.traversals)
    norms = norms_of(state, kind, alike).plus(Norms.of(today), -1)
    segments = congested_segments(driven_paths(study.traversals, options.path_edges), today, norms, minutes, options)
    return TargetDay(state.network, today, segments, norms, len(others), baseline_of(state, others)), others


def norms_of(state: WorkspaceState, kind: str, dates: list[str]) -> Norms:
    """The norms of some days. They are kept, and only days that are new since are added."""
    path, studies = cache_file(state, "norms", [], kind), [Study(state, Scope(date)) for date in dates]
    wanted, norms, held = {study.fingerprint: study.scope for study in studies}, None, set()
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as kept:
        if set(kept["days"].tolist()) <= wanted.keys():
            norms, held = Norms.from_arrays(kept), set(kept["days"].tolist())
    missing = [scope for fingerprint, scope in wanted.items() if fingerprint not in held]
    for done, scope in enumerate(missing, 1):
        more = Norms.of(observe(state.network, Study(state, scope).traversals))
        norms = norms.plus(more) if norms else more
        report_progress("Learning what is normal", done, len(missing))
    assert norms is not None
    if missing:
        with suppress(OSError), replacing(path) as scratch:
            np.savez(scratch, allow_pickle=False, days=list(wanted), **norms.to_arrays())
    return norms


def _cluster(day: TargetDay, weights: sparse.csr_array, options: CascadeOptions) -> list[clustering.Group]:
    if options.method == "conn" or not len(day.segments.minute):
        return clustering.by_connection(weights)
    values, rng = attributes(day.network, day.segments), np.random.default_rng(options.seed)
    if options.method == "dens":
        return clustering.by_attributes(values, ASPECTS, options.clusters, rng)
    return clustering.by_both(values, ASPECTS, weights, options, rng)


def _incidents(state: WorkspaceState, log: Iterable[Mapping[str, Any]], date: str) -> list[Incident]:
    found = []
    for entry in log:
        when, clock_s = parse_moment(entry["time"], date, state.manifest.timezone)
        if when == date:
            found.append(
                Incident(np.array([state.network.row_of(edge_id) for edge_id in entry["edge_ids"]]), clock_s / 60)
            )
    return found


def _hours(seconds: float, options: CascadeOptions) -> float:
    return round(float(seconds) / 3600 / (options.probe_share or 1), 3)


def _row(study: Study, rank: int, cascade: Cascade, options: CascadeOptions) -> dict[str, Any]:
    network, [date], delay_h = study.state.network, study.period.dates, _hours(cascade.excess_s.sum(), options)
    place = place_of(network, cascade.head)
    return {
        "rank": rank,
        "start": study.period.iso(date, cascade.start_min * 60),
        "end": study.period.iso(date, cascade.end_min * 60),
        "head_edge_id": place.pop("edge_id"),
        **place,
        "duration_min": cascade.end_min - cascade.start_min,
        "reach_m": round(cascade.reach_m),
        "excess_delay_h": delay_h,
        "delay_cost": options.value_of_time and round(delay_h * options.value_of_time, 2),
        "times_usual": round(cascade.times_usual, 1),
        "vehicles": cascade.vehicles,
        "edge_ids": network.edge_id[cascade.edges].tolist(),
    }


def _edge_rows(study: Study, rank: int, cascade: Cascade, options: CascadeOptions) -> list[dict[str, Any]]:
    network, [date] = study.state.network, study.period.dates
    return [
        {
            "rank": rank,
            "edge_id": network.edge_id[cascade.edges[at]],
            "name": network.name[cascade.edges[at]],
            "onset": study.period.iso(date, cascade.onset_min[at] * 60),
            "clearing": study.period.iso(date, cascade.clearing_min[at] * 60),
            "excess_delay_h": _hours(cascade.excess_s[at], options),
        }
        for at in np.argsort(cascade.onset_min, kind="stable")
    ]


def _notes(segments: Segments, found: int, ordinary: int, options: CascadeOptions) -> list[str]:
    notes = []
    if not found:
        notes.append(
            f"No cascade: nothing held up {options.min_vehicles} vehicles with {options.min_factor:g} times the usual "
            "delay. To see lesser events, lower --min-vehicles or --min-factor."
        )
    elif found > options.k:
        notes.append(f"{found - options.k} lesser cascade(s) are not listed. Raise -k to see them.")
    if ordinary:
        notes.append(
            f"Left out {ordinary} slow spell(s) with under {options.min_factor:g} times the usual delay, "
            "such as a daily queue running long."
        )
    if len(segments.widened) and segments.widened.mean() >= _WORTH_SAYING:
        notes.append(
            f"History is thin for {segments.widened.mean():.0%} of the congested segments, "
            "so their norms pool up to two hours on either side."
        )
    return notes
