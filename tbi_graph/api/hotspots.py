"""Predict where it will be busy: at one instant, through a stored range, or from a live stream."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date as Date  # noqa: N812
from datetime import datetime
from typing import Any

import numpy as np

from tbi_graph.api.forecasts import Forecaster, History, stored_steps
from tbi_graph.api.quality import counted
from tbi_graph.api.results import Run, record, unsaved
from tbi_graph.api.study import Study, last_full_day, traffic_hours
from tbi_graph.api.sync import open_graph
from tbi_graph.errors import DatabaseError, InputError, TooLittleDataError, WorkspaceError
from tbi_graph.hotspots.clock import Fix, believable, steps
from tbi_graph.hotspots.fleet import Vehicles
from tbi_graph.hotspots.flow import Flow
from tbi_graph.hotspots.ops import Ops
from tbi_graph.hotspots.options import HotspotOptions
from tbi_graph.hotspots.tables import heaviest
from tbi_graph.progress import advance, log
from tbi_graph.settings import build
from tbi_graph.store import runs
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Snapshot, Workspace
from tbi_graph.traffic.periods import Scope, format_clock, instant_ms, parse_date, parse_moment

Record = tuple[str, float, float, float]
"""A vehicle, seconds since the epoch, longitude and latitude."""
_STORE_EVERY_S = 2.0
_RETRY_AFTER_S = 60.0
_SURROUNDINGS_DEGREES = 0.05
_EVALUATED_NODES = 20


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
    study = _range(store.read(), date, start, end)
    first_s, last_s = (ms / 1000 for ms in study.period.bounds_ms(study.period.dates[0]))
    return _retained(
        store, _predictions(study.state, chosen, stored_steps(study.state, first_s, last_s, chosen), first_s), keep
    )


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
    log.info("Records: %s", counted(+counts))
    if 2 * counts["used"] < counts.total() - counts["repeated"]:
        log.warning("Most records were of no use. Check the stream's columns, and that it is of this city.")


def evaluate_hotspots(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    **options: Any,
) -> Run:
    """Score both predictors and two baselines by the vehicles that really passed their top nodes. Not stored."""
    chosen, state = build(HotspotOptions, options), Workspace(workspace).read()
    study, network, horizon_s, k = (
        _range(state, date, start, end),
        state.network,
        chosen.horizon_s,
        chosen.k or _EVALUATED_NODES,
    )
    first_s, last_s = (ms / 1000 for ms in study.period.bounds_ms(study.period.dates[0]))
    history = History(state, horizon_s)
    if not history.dates(first_s):
        raise TooLittleDataError(
            f"An evaluation needs at least one day before {study.scope.days}, for the historical mean."
        )
    passed = study.traversals.take(study.traversals.next_edge() >= 0)
    order = np.argsort(passed.leave_s)
    passed_s, passed_node = passed.leave_s[order] + first_s, network.nodes.head[passed.edge[order]]

    def passes(from_s: float, to_s: float) -> np.ndarray:
        return np.bincount(
            passed_node[slice(*np.searchsorted(passed_s, [from_s, to_s], side="right"))], minlength=len(network.nodes.x)
        )

    ops, flow, scores = Ops(network, chosen), Flow(network, history.habits, horizon_s), []
    for now_s, vehicles in stored_steps(state, first_s, last_s - horizon_s, chosen):
        by_ops = ops.step(now_s, vehicles).weight
        if now_s >= first_s and len(vehicles.serial) and now_s + horizon_s <= passed_s.max(initial=0):
            truth, usual = passes(now_s, now_s + horizon_s), history.habits(now_s).passes_per_s
            guesses = flow.step(now_s, vehicles).weight, by_ops, passes(now_s - horizon_s, now_s), usual, truth
            scores.append([truth[heaviest(guess, k)].sum() for guess in guesses])
            advance("Evaluating", round(now_s - first_s), round(last_s - first_s))
    advance("Evaluating", 1, 1)
    if not scores:
        raise InputError("No vehicle was on the road in this range. Try other --from and --to.")
    names, means = ("flow", "ops", "last interval", "historical mean", "hindsight"), np.mean(scores, axis=0)
    rows = [
        {"predictor": name, "passes": round(mean, 2), "share_of_best": round(mean / max(means[-1], 1e-9), 4)}
        for name, mean in zip(names, means.tolist(), strict=True)
    ]
    parameters = study.parameters() | {
        "k": k,
        "horizon_s": horizon_s,
        "step_s": chosen.step_s,
        "history": list(history.dates(first_s)),
    }
    return unsaved(study, "hotspot-evaluation", parameters, {"steps": len(scores), "predictors": rows}, [])


def _range(state: Snapshot, date: str | Date | None, start: str | None, end: str | None) -> Study:
    day = Study.of_days(state, parse_date(date) if date else last_full_day(state))
    return day.between(start, end) if start or end else day


def _on_plane(state: Snapshot, records: Iterable[Record | None], counts: Counter[str]) -> Iterator[Fix]:
    west, south, east, north = np.add(state.network.bounds, np.array([-1, -1, 1, 1]) * _SURROUNDINGS_DEGREES).tolist()
    for entry in records:
        if entry is None or not 0 < entry[1] < 5e9:
            counts["malformed"] += 1
        elif not (west <= entry[2] <= east and south <= entry[3] <= north):
            counts["off_network"] += 1
        else:
            yield Fix(entry[0], entry[1], state.network.plane.place(entry[2], entry[3]))


def _predictions(
    state: Snapshot,
    options: HotspotOptions,
    moments: Iterable[tuple[float, Vehicles]],
    from_s: float,
    counts: Counter[str] | None = None,
) -> Iterator[Run]:
    forecaster = Forecaster(state, options)
    for now_s, vehicles in moments:
        findings: dict[str, Any] = forecaster.step(now_s, vehicles) | (
            {} if counts is None else {"records": dict(+counts)}
        )
        if now_s >= from_s:
            date, clock = findings["time"][:10], findings["time"][11:19]
            parameters = forecaster.parameters() | {"days": date, "from": clock}
            yield unsaved(Study(state, Scope(date)), "hotspots", parameters, findings, _notes(state, findings))


def _notes(state: Snapshot, findings: dict[str, Any]) -> list[str]:
    if not findings["vehicles"]:
        return [f"No vehicle was reporting then. {traffic_hours(state, findings['time'][:10])}".strip()]
    return (
        []
        if findings["nodes"]
        else ["No node stands out. List the heaviest with -k, or lower --sigmas or --min-vehicles."]
    )


def _store(store: Workspace, run: Run, keep: int | None = None) -> Run:
    """Store a prediction. With `keep` it is a stream's, and the stream's oldest go."""
    with open_graph(store) as (graph, state):
        body = {"findings": run.findings, "details": {}, "notes": run.notes}
        stored = record(
            graph,
            Study(state, Scope(run.parameters["days"])),
            "hotspots",
            run.parameters | {"streamed": bool(keep)},
            body,
        )
        for header in (
            [header for header in runs.headers(store) if header.parameters.get("streamed")][:-keep] if keep else []
        ):
            runs.delete_run(store, header.id)
            graph.write(("runs/delete", {"run": header.id}))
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
