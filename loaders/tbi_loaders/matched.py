"""Trajectories that were matched elsewhere: tables of traversals, and FMM's output."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.matching.timing import course_of, time_course
from tbi_graph.network.model import Network
from tbi_loaders.files.columns.times import Times
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.columns.zones import in_stated_zone
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.tables import Chunk, Roles, Synonyms, Table, open_table, recognise_roles, simplify
from tbi_loaders.gps.layout import GPS_SYNONYMS, IDENTITY_SYNONYMS, find_trip_roles, require_roles
from tbi_loaders.gps.raw import Reading, read_identity
from tbi_loaders.gps.screening import Screened, to_utc, usable_rows
from tbi_loaders.gps.tabular import read_table, time_reader
from tbi_loaders.gps.trip_names import read_trip_names

MATCHED_SYNONYMS: Synonyms = {
    **IDENTITY_SYNONYMS,
    "edge": "edgeid linkid segmentid roadid edge link",
    "enter": "enter entertime entry entrytime enteredat timein start starttime",
    "leave": "leave leavetime exit exittime leftat timeout end endtime",
    "date": "date",
    "driven": "drivenm",
    "opath": "opath",
    "cpath": "cpath",
}
_LONGEST_TRAVERSAL_MS = 4 * 3_600_000
_LONGEST_DRIVEN_M = 1e6


class _RawTraversals(NamedTuple):
    """Traversals as read, before any is checked."""

    chunk: Chunk
    enter: Times
    duration_ms: Floats


class _Track(NamedTuple):
    """The fixes of one trajectory in the file that FMM read."""

    time_ms: Floats
    lon_lat: Floats
    """Shaped (fixes, 2)."""
    local: bool
    """Whether the times are local, going by the first."""


class _Traversal(NamedTuple):
    """One edge of a route that FMM found, with its times."""

    vehicle: str
    edge_id: str
    driven_m: float
    enter_s: float
    leave_s: float
    local: bool


def read_matched(source: Input | Table, reading: Reading, fixes_file: Input | None = None) -> Iterator[pa.Table]:
    """Yield the usable traversals of a file or a DataFrame. FMM's output needs the `fixes_file` that FMM read."""
    if isinstance(source, Input):
        with open_table(source, reading.options.encoding, MATCHED_SYNONYMS) as table:
            yield from read_matched(table, reading, fixes_file)
        return
    roles = find_trip_roles(source, MATCHED_SYNONYMS, reading.options.columns)
    if "cpath" not in roles:
        chunks = _read_traversal_table(source, roles, reading)
    elif fixes_file is None:
        raise InputError("it is FMM's output, which has no times. Pass the GPS file that FMM read, with --fixes FILE.")
    else:
        tracks = _read_tracks(fixes_file, reading)
        chunks = _read_fmm_table(source, roles, tracks, reading)
    screened = (_screen_chunk(raw, reading) for raw in chunks)
    yield from to_utc(screened, reading)


def _read_traversal_table(table: Table, roles: Roles, reading: Reading) -> Iterator[_RawTraversals]:
    """Yield the traversals of a table that has one to a row."""
    require_roles(table, roles, ("edge", "enter", "leave"), example="vehicle,edge,enter,leave")
    read_enter = time_reader(table, roles, "enter", reading)
    read_leave = time_reader(table, roles, "leave", reading)
    for chunk in table.chunks(roles, reading.dropped):
        enter = read_enter(chunk)
        leave = read_leave(chunk)
        yield _RawTraversals(chunk, enter, duration_ms=leave.ms - enter.ms)


def _screen_chunk(raw: _RawTraversals, reading: Reading) -> Screened:
    """Return the usable traversals of one chunk, and which of them are in local time."""
    chunk, enter, duration_ms = raw
    vehicle, trip, occupied = read_identity(chunk, reading.default_vehicle)
    edge_id = texts(chunk["edge"])
    sane_duration = (duration_ms >= 0) & (duration_ms <= _LONGEST_TRAVERSAL_MS)
    known_edge = np.asarray(pc.is_in(edge_id, pa.array(reading.network.edge_id)))
    usable = usable_rows(reading, vehicle, enter, bad_duration=~sane_duration, unknown_edge=~known_edge)
    stated_m = numbers(chunk["driven"]) if "driven" in chunk else np.full(len(usable), np.nan)
    driven_m = np.where(stated_m > 0, stated_m.clip(max=_LONGEST_DRIVEN_M), np.nan)
    columns = {
        "vehicle_id": pc.dictionary_encode(vehicle.filter(usable)),
        "time_ms": enter.ms[usable].astype(np.int64),
        "trip": trip[usable],
        "occupied": occupied[usable],
        "edge_id": pc.dictionary_encode(edge_id.filter(usable)),
        "leave_ms": (enter.ms + duration_ms)[usable].astype(np.int64),
        "driven_m": driven_m[usable].astype(np.float32),
    }
    columns |= {name: values.filter(usable) for name, values in read_trip_names(chunk, {}).items()}
    return pa.table(columns), enter.local[usable]


def _read_tracks(file: Input, reading: Reading) -> dict[str, _Track]:
    """Return the fixes of each trajectory in the file that FMM read, by id, in the order of the file.

    A trajectory in which a fix lacks a time or a position is left out whole, since FMM's opath counts every fix.
    """
    rows_by_vehicle = defaultdict(list)
    with errors_labelled(file.label), open_table(file, reading.options.encoding, GPS_SYNONYMS) as table:
        columns = _shared_columns(reading.options.columns, table)
        own_reading = replace(reading, options=replace(reading.options, columns=columns))
        for raw in read_table(table, own_reading):
            times = in_stated_zone(raw.times, own_reading.named_zone)
            lon, lat = to_degrees(raw.x, raw.y, reading.options.crs)
            rows = np.column_stack([times.ms, lon, lat, times.local])
            for vehicle, row in zip(raw.vehicle.to_pylist(), rows, strict=True):
                rows_by_vehicle[vehicle].append(row)
    reading.first_time = own_reading.first_time
    tracks = {}
    for vehicle, own_rows in rows_by_vehicle.items():
        rows = np.array(own_rows)
        if np.isfinite(rows).all():
            tracks[vehicle] = _Track(time_ms=rows[:, 0], lon_lat=rows[:, 1:3], local=bool(rows[0, 3]))
    return tracks


def _shared_columns(columns: str | None, fixes: Table) -> str | None:
    """Return the part of `--columns` that also holds for FMM's fixes: the id, if they have a column of that name."""
    headings = {simplify(name) for name in fixes.header or []}
    shared = []
    for pair in (columns or "").split(","):
        role, _, name = pair.partition("=")
        if name and simplify(name) in headings and recognise_roles([role], IDENTITY_SYNONYMS):
            shared.append(pair)
    return ",".join([*shared, "operator="])  # FMM's output has the bare ids


def _read_fmm_table(
    table: Table, roles: Roles, tracks: dict[str, _Track], reading: Reading
) -> Iterator[_RawTraversals]:
    """Yield the traversals in FMM's output, which has a trajectory to a row."""
    require_roles(table, roles, ("vehicle", "opath", "cpath"), example="id,opath,cpath")
    for chunk in table.chunks(roles, reading.dropped):
        vehicles = texts(chunk["vehicle"]).to_pylist()
        opaths = texts(chunk["opath"]).to_pylist()
        cpaths = texts(chunk["cpath"]).to_pylist()
        traversals = []
        for vehicle, opath, cpath in zip(vehicles, opaths, cpaths, strict=True):
            traversals += _fmm_traversals(vehicle, opath, cpath, tracks.get(vehicle), reading)
        if traversals:
            yield _as_columns(traversals)


def _fmm_traversals(vehicle: str, opath: str, cpath: str, track: _Track | None, reading: Reading) -> list[_Traversal]:
    """Return the traversals of one trajectory. If it cannot be timed, count it as dropped and return none.

    The complete path (cpath) is timed by the fixes, which FMM placed on the edges of its opath.
    """
    route = cpath.split(",")
    if not set(route) <= reading.network.rows.keys():
        reading.dropped["unknown_edge" if cpath else "no_route"] += 1
        return []
    step_of_fix = _steps_along(route, opath.split(","))
    if track is None or step_of_fix is None or len(track.time_ms) != len(step_of_fix):
        reading.dropped["not_in_fixes"] += 1
        return []
    crossed_s, driven_m = _time_path(reading.network, route, step_of_fix, track)
    return [
        _Traversal(vehicle, route[step], driven_m[step], crossed_s[step], crossed_s[step + 1], track.local)
        for step in np.flatnonzero(driven_m)
    ]


def _steps_along(route: list[str], edge_of_fix: list[str]) -> Ints | None:
    """Return the place in the route of each fix's edge, or None if those edges do not follow the route."""
    steps = []
    step = 0
    for edge_id in edge_of_fix:
        if edge_id not in route[step:]:
            return None
        step = route.index(edge_id, step)
        steps.append(step)
    return np.array(steps)


def _time_path(network: Network, route: list[str], step_of_fix: Ints, track: _Track) -> tuple[Floats, Floats]:
    """Return the times in seconds at the bounds of a route's edges, and the metres driven on each."""
    edges = np.array([network.rows[edge_id] for edge_id in route], np.int32)
    length_m = network.length_m[edges]
    edge_start_m = np.cumsum(length_m) - length_m
    line_of_fix = network.geometry[edges[step_of_fix]]
    share_along = shapely.line_locate_point(line_of_fix, shapely.points(track.lon_lat), normalized=True)
    position_m = edge_start_m[step_of_fix] + np.nan_to_num(share_along) * length_m[step_of_fix]
    pace_s_m = 1 / network.nominal_speed_mps
    return time_course(course_of(edges, network.length_m, pace_s_m, position_m, track.time_ms / 1000))


def _as_columns(traversals: list[_Traversal]) -> _RawTraversals:
    vehicle, edge_id, driven_m, enter_s, leave_s, local = zip(*traversals, strict=True)
    enter_ms = np.rint(np.array(enter_s) * 1000)
    leave_ms = np.rint(np.array(leave_s) * 1000)
    chunk = {"vehicle": pa.array(vehicle), "edge": pa.array(edge_id), "driven": pa.array(driven_m)}
    return _RawTraversals(chunk, Times(enter_ms, np.array(local)), duration_ms=leave_ms - enter_ms)
