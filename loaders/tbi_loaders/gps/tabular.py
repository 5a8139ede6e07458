"""GPS in tables: a fix to a row, or a trip to a row as in the Porto taxi data."""

import logging
import re
from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Floats, ranges
from tbi_graph.errors import InputError
from tbi_graph.matching.fixes import VACANT
from tbi_loaders.files.columns.angles import coordinate
from tbi_loaders.files.columns.fitting import FULL_TIME, most_match, sample_values
from tbi_loaders.files.columns.times import (
    Times,
    find_date_order,
    join_date_and_time,
    parse_times,
    since_start,
)
from tbi_loaders.files.columns.values import geometries, numbers, stated_srid, texts
from tbi_loaders.files.columns.zones import in_stated_zone, stated_zone, zone_name
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.tables import Chunk, Roles, Table, open_table
from tbi_loaders.gps.checks import check_one_vehicle, note_speed_unit
from tbi_loaders.gps.doubts import warn_of_doubts
from tbi_loaders.gps.layout import GPS_SYNONYMS, find_trip_roles, require_roles
from tbi_loaders.gps.operators import warn_of_shared_ids, with_operators
from tbi_loaders.gps.quality import accuracy_unit_m, read_quality
from tbi_loaders.gps.raw import RawChunks, RawFixes, Reading, read_identity
from tbi_loaders.gps.trip_names import read_trip_names
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder

POLYLINE_INTERVAL_MS = 15_000

_POSITION_ROLES = (("lon", "lat"), ("polyline",), ("point",))
"""The ways in which a table may give positions, best first."""
_LEAST_ROWS_TO_WARN_OF_VACANCY = 1000
_ALL_VACANT = (
    "The occupancy is 0 throughout. That means vacant cabs, which do not measure speed. "
    "If these are no cabs, load again with --columns occupied= to ignore it."
)


def read_table_file(file: Input, reading: Reading) -> RawChunks:
    """Yield the fixes of a file that is a table."""
    with open_table(file, reading.options.encoding, GPS_SYNONYMS) as table:
        yield from read_table(table, reading)


def read_table(table: Table, reading: Reading) -> RawChunks:
    """Yield the fixes of a table, a chunk at a time."""
    roles = _gps_roles(table, reading.options.columns)
    warn_of_doubts(table, roles)
    crs = table.crs or _crs_in_header(table, roles)
    if not reading.options.start_time:
        reading.named_zone = zone_name(stated_zone(table, roles))
    read_times = time_reader(table, roles, "time", reading)
    unit_m = accuracy_unit_m(table.header[roles["accuracy"]] if table.header and "accuracy" in roles else "")
    for number, chunk in enumerate(table.chunks(roles, reading.dropped)):
        vehicle, trip, occupied = read_identity(chunk, reading.default_vehicle)
        if "operator" in chunk:
            vehicle = with_operators(vehicle, chunk["operator"])
        times = read_times(chunk)
        x, y = _coordinates(chunk)
        if "point" in chunk and crs is None:
            crs = stated_srid(chunk["point"])
        names = read_trip_names(chunk, reading.trip_list)
        raw = RawFixes(vehicle, times, x, y, trip, occupied, crs, read_quality(chunk, unit_m), names)
        if "polyline" in chunk:
            raw = _unroll_polylines(raw, chunk, reading)
        elif number == 0:
            _check_first_chunk(raw, chunk, table, roles, reading)
        yield raw


def time_reader(table: Table, roles: Roles, role: str, reading: Reading) -> Callable[[Chunk], Times]:
    """Return a function that reads one role's times from a chunk, with what the whole table says of them."""
    heading = table.header[roles[role]] if table.header else ""
    # Fixes in a named zone stay local until `to_utc`, which tells the two passes of a repeated hour apart.
    zone = "" if reading.named_zone else stated_zone(table, roles, role)

    def time_column(chunk: Chunk) -> pa.Array:
        return join_date_and_time(chunk["date"], chunk[role]) if "date" in chunk else chunk[role]

    @cache
    def date_order() -> DateOrder:
        return find_date_order(map(time_column, table.chunks(roles)))

    def read(chunk: Chunk) -> Times:
        column = time_column(chunk)
        if not reading.first_time:
            reading.first_time = texts(column[:1])[0].as_py()
        if reading.options.start_time:
            return since_start(column, reading.options.start_time, heading)
        return in_stated_zone(parse_times(column, date_order, reading.options.date_order), zone)

    return read


def _gps_roles(table: Table, columns: str | None) -> Roles:
    """Return a table's roles, with only the best of its ways to give positions. Refuse it if it lacks one."""
    roles = find_trip_roles(table, GPS_SYNONYMS, columns)
    complete = [way for way in _POSITION_ROLES if all(role in roles for role in way)]
    position_roles = complete[0] if complete else _POSITION_ROLES[0]
    unused = {role for way in _POSITION_ROLES if way != position_roles for role in way}
    roles = {role: column for role, column in roles.items() if role not in unused}
    if table.header and {"date", "time"} <= roles.keys():
        if most_match(FULL_TIME, sample_values(table, [roles["time"]])[roles["time"]]):
            del roles["date"]
        else:
            _check_one_clock(table.header[roles["date"]], table.header[roles["time"]])
    require_roles(table, roles, ("time", *position_roles), example="vehicle,time,lon,lat")
    return roles


def _check_one_clock(date_heading: str, time_heading: str) -> None:
    """Refuse to join a local date to a time in UTC, or the other way round."""
    both = f"{date_heading} {time_heading}".lower()
    if "local" in both and "utc" in both:
        raise InputError(
            f"its {date_heading!r} and its {time_heading!r} are by different clocks. "
            "Name a pair, as in --columns date=NAME,time=NAME."
        )


def _crs_in_header(table: Table, roles: Roles) -> str | None:
    """Return the CRS that a header such as `x (EPSG:32610)` states."""
    code = re.search(r"(?i)epsg[: ]*(\d+)", table.header[roles["lon"]]) if table.header and "lon" in roles else None
    return f"EPSG:{code[1]}" if code else None


def _coordinates(chunk: Chunk) -> tuple[Floats, Floats]:
    """Return the x and y of each row. Both are empty for polylines, which are unrolled afterwards."""
    if "lon" in chunk:
        return coordinate(chunk["lon"], chunk.get("lon_side")), coordinate(chunk["lat"], chunk.get("lat_side"))
    if "point" in chunk:
        points = geometries(chunk["point"])
        points[shapely.is_empty(points)] = None
        return shapely.get_x(points), shapely.get_y(points)
    return np.empty(0), np.empty(0)


def _check_first_chunk(raw: RawFixes, chunk: Chunk, table: Table, roles: Roles, reading: Reading) -> None:
    """Look for signs that the occupancy, the vehicle or the speed is not what it seems."""
    if len(raw.occupied) >= _LEAST_ROWS_TO_WARN_OF_VACANCY and (raw.occupied == VACANT).all():
        note(_ALL_VACANT, logging.WARNING)
    has_unknown_columns = table.width > len(roles)
    if "vehicle" not in chunk and has_unknown_columns:
        check_one_vehicle(raw)
    elif "vehicle" in chunk:
        warn_of_shared_ids(raw, table, roles)
    has_crs = reading.options.crs or raw.crs
    if "speed" in chunk and table.header and not has_crs:
        note_speed_unit(raw, numbers(chunk["speed"]), table.header[roles["speed"]], reading.network)


def _unroll_polylines(trips: RawFixes, chunk: Chunk, reading: Reading) -> RawFixes:
    """Return one fix for each point of each trip's POLYLINE, which is text such as `[[x, y], [x, y]]`."""
    bare = pc.replace_substring_regex(texts(chunk["polyline"]), r"[\[\]\s]", "")
    cells = pc.split_pattern(bare, ",")
    cell_counts = pc.list_value_length(cells).to_numpy().astype(np.int64)
    point_counts = np.where(cell_counts % 2 == 0, cell_counts // 2, 0)
    reading.dropped["no_position"] += int((point_counts == 0).sum())
    if "incomplete" in chunk:  # fixes are missing somewhere in the trip, so the times of the rest are unknown
        incomplete = np.asarray(pc.equal(pc.utf8_lower(texts(chunk["incomplete"])), "true"))
        reading.dropped["no_time"] += int(point_counts[incomplete].sum())
        point_counts[incomplete] = 0

    # From here on, each array but `first_cell` and `coordinates` has one value for each fix.
    row = np.repeat(np.arange(len(point_counts)), point_counts)
    step_in_trip = ranges(np.zeros_like(point_counts), point_counts)
    first_cell = np.cumsum(cell_counts) - cell_counts
    x_cell = first_cell[row] + 2 * step_in_trip
    coordinates = numbers(cells.flatten())
    return RawFixes(
        vehicle=trips.vehicle.take(row),
        times=Times(trips.times.ms[row] + step_in_trip * POLYLINE_INTERVAL_MS, trips.times.local[row]),
        x=coordinates[x_cell],
        y=coordinates[x_cell + 1],
        trip=trips.trip[row],
        occupied=trips.occupied[row],
        names={name: values.take(row) for name, values in (trips.names or {}).items()},
    )
