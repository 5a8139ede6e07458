"""Trajectories that were matched elsewhere: tables of traversals, and FMM's output."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError
from tbi_graph.matching.timing import time_route
from tbi_graph.network.model import Network
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tables import Synonyms, Table, open_table
from tbi_loaders.files.times import Times
from tbi_loaders.files.values import numbers, texts
from tbi_loaders.gps.layout import GPS, IDENTITY, find_roles, require
from tbi_loaders.gps.raw import Reading, identity
from tbi_loaders.gps.screening import sift, with_instants
from tbi_loaders.gps.tabular import read_table, time_reader

MATCHED: Synonyms = {
    **IDENTITY,
    "edge": "edgeid linkid segmentid roadid edge link",
    "enter": "enter entertime entry entrytime enteredat timein start starttime",
    "leave": "leave leavetime exit exittime leftat timeout end endtime",
    "date": "date",
    "driven": "drivenm",
    "opath": "opath",
    "cpath": "cpath",
}
_LONGEST_TRAVERSAL_MS = 4 * 3_600_000

_Chunk = tuple[dict[str, pa.Array], Times, Floats]
"""Columns by role, the times of entry, and the durations."""


def read_matched(source: Input | Table, reading: Reading, timed_input: Input | None = None) -> Iterator[pa.Table]:
    """The usable traversals of a file or a DataFrame."""
    if isinstance(source, Input):
        with open_table(source, reading.options.encoding, MATCHED) as table:
            yield from read_matched(table, reading, timed_input)
        return
    roles = find_roles(source, MATCHED, reading.options.columns)
    if "cpath" not in roles:
        chunks = _traversal_rows(source, roles, reading)
    elif timed_input is None:
        raise InputError("it is FMM's output, which has no times. Pass the GPS file that FMM read, with --fixes FILE.")
    else:
        chunks = _fmm_rows(source, roles, _timed_points(timed_input, reading), reading)
    yield from with_instants((_screen(*chunk, reading) for chunk in chunks), reading)


def _traversal_rows(table: Table, roles: dict[str, int], reading: Reading) -> Iterator[_Chunk]:
    require(table, roles, ("edge", "enter", "leave"), "vehicle,edge,enter,leave")
    read_enter, read_leave = (time_reader(table, roles, role, reading) for role in ("enter", "leave"))
    for chunk in table.chunks(roles, reading.dropped):
        enter = read_enter(chunk)
        yield chunk, enter, read_leave(chunk).ms - enter.ms


def _screen(chunk: dict[str, pa.Array], enter: Times, duration_ms: Floats, reading: Reading) -> tuple[pa.Table, Bools]:
    vehicle, trip, occupied = identity(chunk, reading.stem)
    edge = texts(chunk["edge"])
    keep = sift(
        reading,
        vehicle,
        enter,
        bad_duration=~((duration_ms >= 0) & (duration_ms <= _LONGEST_TRAVERSAL_MS)),
        unknown_edge=~np.asarray(pc.is_in(edge, pa.array(reading.network.edge_id))),
    )
    driven_m = numbers(chunk["driven"]) if "driven" in chunk else np.full(len(keep), np.nan)
    columns = {
        "vehicle_id": pc.dictionary_encode(vehicle.filter(keep)),
        "time_ms": enter.ms[keep].astype(np.int64),
        "trip": trip[keep],
        "occupied": occupied[keep],
        "edge_id": pc.dictionary_encode(edge.filter(keep)),
        "leave_ms": (enter.ms + duration_ms)[keep].astype(np.int64),
        "driven_m": np.where(driven_m > 0, driven_m.clip(max=1e6), np.nan)[keep].astype(np.float32),
    }
    return pa.table(columns), enter.local[keep]


def _timed_points(file: Input, reading: Reading) -> dict[str, Floats]:
    """Each trajectory's rows of time, longitude, latitude and whether the time is local."""
    points = defaultdict(list)
    with errors_labelled(file.label), open_table(file, reading.options.encoding, GPS) as table:
        for raw in read_table(table, reading):
            rows = np.column_stack([raw.times.ms, *to_degrees(raw.x, raw.y, reading.options.crs), raw.times.local])
            for name, row in zip(raw.vehicle.to_pylist(), rows, strict=True):
                points[name].append(row)
    return {name: np.array(rows) for name, rows in points.items()}


def _fmm_rows(table: Table, roles: dict[str, int], points: dict[str, Floats], reading: Reading) -> Iterator[_Chunk]:
    """Time each complete path (cpath) by the fixes, which FMM placed on the edges of its opath."""
    require(table, roles, ("vehicle", "opath", "cpath"), "id,opath,cpath")
    network = reading.network
    for chunk in table.chunks(roles, reading.dropped):
        rows = []
        for name, opath, cpath in zip(
            *(texts(chunk[r]).to_pylist() for r in ("vehicle", "opath", "cpath")), strict=True
        ):
            placed, route = opath.split(","), cpath.split(",")
            if not set(route) <= network.rows.keys():
                reading.dropped["unknown_edge" if cpath else "no_route"] += 1
            elif (timed := _time_path(network, route, placed, points.get(name, np.empty((0, 4))))) is None:
                reading.dropped["not_in_fixes"] += 1
            else:
                crossed_s, driven_m = timed
                local = bool(points[name][0, 3])
                rows += [
                    (name, route[at], driven_m[at], crossed_s[at], crossed_s[at + 1], local)
                    for at in np.flatnonzero(driven_m)
                ]
        if rows:
            vehicle, edge, driven, enter_s, leave_s, is_local = zip(*rows, strict=True)
            enter_ms, leave_ms = np.rint(np.array([enter_s, leave_s]) * 1000)
            columns = {"vehicle": pa.array(vehicle), "edge": pa.array(edge), "driven": pa.array(driven)}
            yield columns, Times(enter_ms, np.array(is_local)), leave_ms - enter_ms


def _time_path(network: Network, route: list[str], placed: list[str], points: Floats) -> tuple[Floats, Floats] | None:
    if len(points) != len(placed) or not np.isfinite(points).all():
        return None
    steps = [0]
    for edge_id in placed:
        if edge_id not in route[steps[-1] :]:
            return None
        steps.append(route.index(edge_id, steps[-1]))
    edges = np.array([network.rows[edge_id] for edge_id in route], np.int32)
    length_m, on = network.length_m[edges], np.array(steps[1:])
    along = shapely.line_locate_point(network.geometry[edges[on]], shapely.points(points[:, 1:3]), normalized=True)
    position_m = (np.cumsum(length_m) - length_m)[on] + np.nan_to_num(along) * length_m[on]
    return time_route(edges, network.length_m, 1 / network.nominal_speed_ms, position_m, points[:, 0] / 1000)
