"""Predict where it will be busy: at one instant, through a stored range, or from a live stream."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from datetime import datetime
from pathlib import Path
from typing import Unpack

from tbi_graph.analyses.hotspots.clock import Fix, steps, without_time_leaps
from tbi_graph.analyses.hotspots.fields import Hotspots, NodeRow, Record
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.forecaster import Forecaster
from tbi_graph.analyses.hotspots.history import (
    History,
    moment_with_traffic,
    open_fleet,
    stored_range,
    stored_steps,
    without_layovers,
)
from tbi_graph.analyses.hotspots.options import LONGEST_INTERVAL_S, HotspotKeywords, HotspotOptions
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.errors import DatabaseError, WorkspaceError
from tbi_graph.network.model import Network
from tbi_graph.option_checks import build_options
from tbi_graph.progress import log
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import HOUR_S, Study, last_full_day, traffic_hours
from tbi_graph.store.graph_runs import delete_graph_runs
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.run_files import delete_run, read_headers
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import Scope, format_clock, instant_ms, parse_date, parse_hours, parse_moment

HotspotRun = Run[Hotspots, NodeRow]

_STORE_EVERY_S = 2.0
_RETRY_AFTER_S = 60.0
_SURROUNDINGS_DEGREES = 0.05
_LATEST_EPOCH_S = 5e9
_NODES_BESIDE_RANKING = 20


def find_hotspots(
    at: str | datetime | None = None, *, workspace: WorkspacePath = None, **options: Unpack[HotspotKeywords]
) -> HotspotRun:
    """Predict the busiest junctions from the stored fixes up to a moment, and store the result.

    Parameters
    ----------
    at
        The moment, such as "2026-03-11 08:00". A time of day alone is on the last full day. By default, the middle
        of that day's most congested hour.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.
    k
        List the k heaviest nodes. By default, list the hot ones.
    horizon_s
        Seconds to look ahead (the paper's h). Default 120.
    predictor
        "flow" needs earlier days, and "ops" needs none. "auto" takes "flow" if it can. Default "auto".

    Other Parameters
    ----------------
    step_s
        Seconds between predictions. Default 15.
    revoke
        When OPS takes a weight back: "exact", as soon as its node is no longer predicted, or by the paper's
        "half-plane" rule. Default "exact".
    min_vehicles
        The vehicles that must contribute to a hot node (minMO). Default 3.
    sigmas
        How many standard deviations over the mean a hot node's weight is. Default 3.
    min_region_nodes
        The fewest hot nodes in a region. Default 2.
    pattern_steps
        How many steps back a region's pattern looks. Default 8.

    Returns
    -------
    Run
        Its tables are `nodes` and `regions`, each with the heaviest first.

    Examples
    --------
    >>> run = tbi_graph.find_hotspots("2026-03-06 08:00", k=5)
    >>> len(run.rows())
    5
    """
    checked = build_options(HotspotOptions, options)
    state = open_fleet(workspace)
    timezone = state.manifest.timezone
    last_day = Study.of_days(state, last_full_day(state))
    moment = at or format_clock(moment_with_traffic(last_day, last_day.between(None, None).scope.start_s + HOUR_S / 2))
    date, clock_s = parse_moment(moment, last_day.scope.days, timezone)
    now_s = instant_ms(parse_date(date), clock_s, timezone) / 1000
    *_, run = _predictions(state, checked, stored_steps(state, now_s, now_s, checked), from_s=now_s)
    return _store(state.workspace, run)


def replay_hotspots(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    keep: int = 20,
    **options: Unpack[HotspotKeywords],
) -> Iterator[HotspotRun]:
    """Yield a prediction for every step of a stored range of time.

    Parameters
    ----------
    date
        The day. By default, the last full one.
    start, end
        Local times of day. With only one of them the range is an hour, and with neither it is the whole day.
    keep
        How many steps stay stored. At most one is stored every two seconds, and 0 stores none. Default 20.
    workspace, **options
        As for `find_hotspots`.

    Examples
    --------
    >>> for run in tbi_graph.replay_hotspots("2026-03-06", start="08:00", end="08:02", step_s=60, keep=0):
    ...     print(run.findings["time"][11:19])
    08:00:00
    08:01:00
    08:02:00
    """
    checked = build_options(HotspotOptions, options)
    state = open_fleet(workspace)
    _, first_s, last_s = stored_range(state, date, start, end)
    predictions = _predictions(state, checked, stored_steps(state, first_s, last_s, checked), from_s=first_s)
    return _storing_some(state.workspace, predictions, keep)


def stream_hotspots(
    records: Iterable[Record | None],
    *,
    workspace: WorkspacePath = None,
    keep: int = 20,
    **options: Unpack[HotspotKeywords],
) -> Iterator[HotspotRun]:
    """Yield a prediction for every step of a live stream. Each one's `records` counts those used and dropped so far.

    Parameters
    ----------
    records
        Fixes, roughly in order of time: each is the vehicle, seconds since the epoch, longitude and latitude. None
        stands for a record that could not be read.
    keep
        As for `replay_hotspots`.
    workspace, **options
        As for `find_hotspots`.

    Examples
    --------
    >>> feed = [("bus 7", 1772784000 + 15 * step, -35.0 + step / 1000, 40.0) for step in range(4)]
    >>> runs = list(tbi_graph.stream_hotspots(feed, keep=0))
    >>> runs[-1].findings["records"]
    {'used': 4}
    """
    checked = build_options(HotspotOptions, options)
    state = open_fleet(workspace)
    counts: Counter[str] = Counter()
    fixes = without_time_leaps(_fixes_near(state.network, records, counts), counts)
    predictions = _predictions(state, checked, steps(fixes, checked.step_s, counts), from_s=0, counts=counts)
    yield from _storing_some(state.workspace, predictions, keep)
    log.info("Records: %s", describe_counts(+counts))
    if counts["used"] < (counts.total() - counts["repeated"]) / 2:
        log.warning("Most records were of no use. Check the stream's columns, and that it is of this city.")


def hotspots_beside(workspace: Path, ranking: Run) -> Run:
    """Predict from the middle of a ranking's hours, on its last full day."""
    given = ranking.parameters
    state = open_fleet(workspace)
    day = Study.of_days(state, last_full_day(state, given["dates"]))
    start_s, end_s = parse_hours(given["from"], given["to"])
    clock = format_clock(moment_with_traffic(day, (start_s + end_s) // 2))
    return find_hotspots(f"{day.scope.days} {clock}", workspace=workspace, k=_NODES_BESIDE_RANKING)


def _fixes_near(network: Network, records: Iterable[Record | None], counts: Counter[str]) -> Iterator[Fix]:
    """Yield the records that lie around the network, placed on its plane. Count the others."""
    west, south, east, north = network.bounds
    margin = _SURROUNDINGS_DEGREES
    for record in records:
        if record is None or not 0 < record[1] < _LATEST_EPOCH_S:
            counts["malformed"] += 1
            continue
        vehicle, time_s, lon, lat = record[:4]
        if west - margin <= lon <= east + margin and south - margin <= lat <= north + margin:
            yield Fix(vehicle, time_s, network.plane.place(lon, lat))
        else:
            counts["off_network"] += 1


def _predictions(
    state: WorkspaceState,
    options: HotspotOptions,
    moments: Iterable[tuple[float, Vehicles]],
    *,
    from_s: float,
    counts: Counter[str] | None = None,
) -> Iterator[HotspotRun]:
    """Step through some moments, and yield an unstored run for each from `from_s` on."""
    forecaster = Forecaster(state.network, History(state, options.horizon_s), state.manifest.timezone, options, from_s)
    for now_s, vehicles in without_layovers(state, moments):
        findings = forecaster.step(now_s, vehicles)
        if counts is not None:
            findings["records"] = dict(+counts)
        if now_s >= from_s:
            date = findings["time"][:10]
            parameters = forecaster.parameters() | {"days": date, "from": findings["time"][11:19]}
            notes = _notes(state, findings, options)
            if counts is None:  # the vehicles are the stored ones, and not a stream's
                notes += _interval_notes(state, date)
            yield new_run(Study(state, Scope(date)), "hotspots", parameters, findings, notes)


def _interval_notes(state: WorkspaceState, date: str) -> list[Note]:
    """Warn if a stored day's fixes are too far apart to predict from."""
    day = state.manifest.days.get(date)
    if day is None or day.interval_s is None or day.interval_s <= LONGEST_INTERVAL_S:
        return []
    wording = "A fix every {interval_s:g} s is too seldom to predict from, so do not rely on these figures."
    return [Note("seldom_fixes", wording, interval_s=day.interval_s)]


def _notes(state: WorkspaceState, findings: Hotspots, options: HotspotOptions) -> list[Note]:
    if not findings["vehicles"]:
        hours = traffic_hours(state, findings["time"][:10])
        return [Note("no_vehicles", "No vehicle was reporting then. {hours}", hours=hours)]
    if findings["vehicles"] < options.min_vehicles:
        wording = "Too few vehicles to tell: {count} reporting, and a hot node needs {fewest}."
        return [Note("too_thin", wording, count=findings["vehicles"], fewest=options.min_vehicles)]
    if not findings["nodes"]:
        advice = "List the heaviest with -k, or lower --sigmas or --min-vehicles."
        return [Note("no_hot_nodes", "No node stands out.", advice)]
    return []


def _storing_some(workspace: Workspace, predictions: Iterator[HotspotRun], keep: int) -> Iterator[HotspotRun]:
    """Pass predictions on. Store those that have vehicles: at most one every two seconds, and the last."""
    due = 0.0
    unstored = None
    for run in predictions:
        if not keep or not run.findings["vehicles"]:
            yield run
        elif time.monotonic() < due:
            unstored = run
            yield run
        else:
            unstored = None
            stored = _try_to_store(workspace, run, keep)
            due = time.monotonic() + (_STORE_EVERY_S if stored.id else _RETRY_AFTER_S)
            yield stored
    if unstored:
        _try_to_store(workspace, unstored, keep)


def _try_to_store(workspace: Workspace, run: HotspotRun, keep: int) -> HotspotRun:
    """Store a step, or return it as it is. A failure must not end a stream."""
    try:
        return _store(workspace, run, keep)
    except (DatabaseError, WorkspaceError) as error:
        log.warning("This step was not stored: %s", error)
        return run


def _store(workspace: Workspace, run: HotspotRun, keep: int | None = None) -> HotspotRun:
    """Store a prediction. With `keep` it is one step of many, and all but the last so many steps are deleted."""
    marked = replace(run, parameters=run.parameters | {"streamed": bool(keep)})
    with open_graph(workspace) as (graph, state):
        stored = store_run(graph, Study(state.using("gps"), Scope(run.parameters["days"])), marked)
        if keep:
            streamed = [header.id for header in read_headers(workspace) if header.parameters.get("streamed")]
            for run_id in streamed[:-keep]:
                delete_run(workspace, run_id)
            delete_graph_runs(graph, streamed[:-keep])
    return stored
