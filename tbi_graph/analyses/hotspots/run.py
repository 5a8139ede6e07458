"""Predict where it will be busy: at one instant, through a stored range, or from a live stream."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date as Date  # noqa: N812
from datetime import datetime
from typing import Any

import numpy as np

from tbi_graph.analyses.hotspots.clock import Fix, believable, steps
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.forecaster import Forecaster, stored_range, stored_steps
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.errors import DatabaseError, WorkspaceError
from tbi_graph.option_checks import build
from tbi_graph.progress import log
from tbi_graph.runs.run import Run, record, unsaved
from tbi_graph.runs.study import Study, last_full_day, traffic_hours
from tbi_graph.store import runs
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import Scope, format_clock, instant_ms, parse_date, parse_moment

Record = tuple[str, float, float, float]
"""A vehicle, seconds since the epoch, longitude and latitude."""
_STORE_EVERY_S = 2.0
_RETRY_AFTER_S = 60.0
_SURROUNDINGS_DEGREES = 0.05


def find_hotspots(at: str | datetime | None = None, *, workspace: WorkspacePath = None, **options: Any) -> Run:
    """Predict from the stored fixes up to a moment, and store the result.

    A time of day is on the last full day. With no moment, it is the middle of that day's worst hour.
    """
    chosen, store = build(HotspotOptions, options), Workspace(workspace)
    state = store.read()
    last_day = Study.of_days(state, last_full_day(state))
    date, clock_s = parse_moment(
        at or format_clock(last_day.between(None, None).scope.start_s + 1800),
        last_day.scope.days,
        state.manifest.timezone,
    )
    now_s = instant_ms(parse_date(date), clock_s, state.manifest.timezone) / 1000
    *_, run = _predictions(state, chosen, stored_steps(state, now_s, now_s, chosen), now_s)
    return _store(store, run)


def replay_hotspots(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    keep: int = 20,
    **options: Any,
) -> Iterator[Run]:
    """Yield a prediction for every step of a stored range: by default, the whole of the last day."""
    chosen, store = build(HotspotOptions, options), Workspace(workspace)
    study, first_s, last_s = stored_range(store.read(), date, start, end)
    moments = stored_steps(study.state, first_s, last_s, chosen)
    return _retained(store, _predictions(study.state, chosen, moments, first_s), keep)


def stream_hotspots(
    records: Iterable[Record | None], *, workspace: WorkspacePath = None, keep: int = 20, **options: Any
) -> Iterator[Run]:
    """Yield a prediction for every step of a live stream. None stands for a record that could not be read.

    Each prediction's `records` counts those used and dropped so far. Only the last `keep` stay stored.
    """
    chosen, store, counts = build(HotspotOptions, options), Workspace(workspace), Counter[str]()
    state = store.read()
    fixes = believable(_on_plane(state, records, counts), counts)
    yield from _retained(store, _predictions(state, chosen, steps(fixes, chosen.step_s, counts), 0, counts), keep)
    log.info("Records: %s", describe_counts(+counts))
    if 2 * counts["used"] < counts.total() - counts["repeated"]:
        log.warning("Most records were of no use. Check the stream's columns, and that it is of this city.")


def _on_plane(state: WorkspaceState, records: Iterable[Record | None], counts: Counter[str]) -> Iterator[Fix]:
    west, south, east, north = np.add(state.network.bounds, np.array([-1, -1, 1, 1]) * _SURROUNDINGS_DEGREES).tolist()
    for entry in records:
        if entry is None or not 0 < entry[1] < 5e9:
            counts["malformed"] += 1
        elif not (west <= entry[2] <= east and south <= entry[3] <= north):
            counts["off_network"] += 1
        else:
            yield Fix(entry[0], entry[1], state.network.plane.place(entry[2], entry[3]))


def _predictions(
    state: WorkspaceState,
    options: HotspotOptions,
    moments: Iterable[tuple[float, Vehicles]],
    from_s: float,
    counts: Counter[str] | None = None,
) -> Iterator[Run]:
    forecaster = Forecaster(state, options)
    for now_s, vehicles in moments:
        findings = forecaster.step(now_s, vehicles)
        if counts is not None:
            findings["records"] = dict(+counts)
        if now_s >= from_s:
            date, clock = findings["time"][:10], findings["time"][11:19]
            parameters = forecaster.parameters() | {"days": date, "from": clock}
            yield unsaved(Study(state, Scope(date)), "hotspots", parameters, findings, _notes(state, findings))


def _notes(state: WorkspaceState, findings: dict[str, Any]) -> list[str]:
    if not findings["vehicles"]:
        return [f"No vehicle was reporting then. {traffic_hours(state, findings['time'][:10])}".strip()]
    if not findings["nodes"]:
        return ["No node stands out. List the heaviest with -k, or lower --sigmas or --min-vehicles."]
    return []


def _store(store: Workspace, run: Run, keep: int | None = None) -> Run:
    """Store a prediction. With `keep` it is a stream's, and the stream's oldest go."""
    body = {"findings": run.findings, "details": {}, "notes": run.notes}
    with open_graph(store) as (graph, state):
        study = Study(state, Scope(run.parameters["days"]))
        stored = record(graph, study, "hotspots", run.parameters | {"streamed": bool(keep)}, body)
        if keep:
            streamed = [header.id for header in runs.headers(store) if header.parameters.get("streamed")]
            for run_id in streamed[:-keep]:
                runs.delete_run(store, run_id)
                graph.write(("runs/delete", {"run": run_id}))
    return stored


def _retained(store: Workspace, predictions: Iterator[Run], keep: int) -> Iterator[Run]:
    """Store steps as they pass, at most one every two seconds, and the last. A failure stops nothing."""
    due, unstored = 0.0, None
    for run in predictions:
        unstored = run if run.findings["vehicles"] else unstored
        if keep and unstored is run and time.monotonic() >= due:
            stored, unstored = _try_to_store(store, run, keep), None
            due = time.monotonic() + (_STORE_EVERY_S if stored.id else _RETRY_AFTER_S)
            yield stored
        else:
            yield run
    if keep and unstored:
        _try_to_store(store, unstored, keep)


def _try_to_store(store: Workspace, run: Run, keep: int) -> Run:
    try:
        return _store(store, run, keep)
    except (DatabaseError, WorkspaceError) as error:
        log.warning("This step was not stored: %s", error)
        return run
