"""GPS in tables: a fix to a row, or a trip to a row as in the Porto taxi data."""

import logging
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Floats, ranges
from tbi_graph.matching.fixes import VACANT
from tbi_loaders.files.tables import Table
from tbi_loaders.files.times import Times, find_date_order, join_date_and_time, parse_times
from tbi_loaders.files.values import geometries, numbers, texts
from tbi_loaders.gps.checks import check_one_vehicle, check_speed_unit
from tbi_loaders.gps.layout import GPS, find_roles, require
from tbi_loaders.gps.raw import RawFixes, Reading, identity
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder

POLYLINE_INTERVAL_MS = 15_000
_MANY_ROWS = 1000
_ALL_VACANT = (
    "The occupancy is 0 throughout. That means vacant cabs, which do not measure speed. "
    "If these are no cabs, load again with --columns occupied= to ignore it."
)


def read_table(table: Table, reading: Reading) -> Iterator[RawFixes]:
    """The fixes of a table."""
    roles = find_roles(table, GPS, reading.options.columns)
    place = ("lon", "lat")
    if not {"lon", "lat"} <= roles.keys():
        place = next(((role,) for role in ("polyline", "point") if role in roles), place)  # type: ignore[assignment]
    unused = {"lon", "lat", "point", "polyline"} - set(place)
    roles = {role: at for role, at in roles.items() if role not in unused}
    require(table, roles, ("time", *place), "vehicle,time,lon,lat")
    read_times = time_reader(table, roles, "time", reading)
    for number, chunk in enumerate(table.chunks(roles, reading.dropped)):
        vehicle, trip, occupied = identity(chunk, reading.stem)
        raw = RawFixes(vehicle, read_times(chunk), *_places(chunk), trip, occupied, table.crs)
        if "polyline" in chunk:
            raw = _unroll(raw, chunk, reading)
        elif number == 0:
            if len(occupied) >= _MANY_ROWS and (occupied == VACANT).all():
                note(_ALL_VACANT, logging.WARNING)
            if "vehicle" not in chunk and table.width > len(roles):
                check_one_vehicle(raw)
            if "speed" in chunk and table.header and not (reading.options.crs or table.crs):
                check_speed_unit(raw, numbers(chunk["speed"]), table.header[roles["speed"]], reading.network)
        yield raw


def time_reader(
    table: Table, roles: dict[str, int], role: str, reading: Reading
) -> Callable[[dict[str, pa.Array]], Times]:
    """A function that reads one role's times from a chunk, with what the whole table says of them."""

    def written(chunk: dict[str, pa.Array]) -> pa.Array:
        return join_date_and_time(chunk["date"], chunk[role]) if "date" in chunk else chunk[role]

    @cache
    def date_order() -> DateOrder:
        return reading.options.date_order or find_date_order(map(written, table.chunks(roles)))

    def read(chunk: dict[str, pa.Array]) -> Times:
        column = written(chunk)
        reading.first_time = reading.first_time or texts(column[:1])[0].as_py()
        times = parse_times(column, date_order)
        named_utc = table.header is not None and "utc" in table.header[roles[role]].lower()
        return times._replace(local=times.local & (not named_utc))

    return read


def _places(chunk: dict[str, pa.Array]) -> tuple[Floats, Floats]:
    if "lon" in chunk:
        return numbers(chunk["lon"]), numbers(chunk["lat"])
    if "point" in chunk:
        points = geometries(chunk["point"])
        points[shapely.is_empty(points)] = None
        return shapely.get_x(points), shapely.get_y(points)
    return np.empty(0), np.empty(0)


def _unroll(trips: RawFixes, chunk: dict[str, pa.Array], reading: Reading) -> RawFixes:
    """One fix for each point of each trip's POLYLINE."""
    flat = pc.replace_substring_regex(texts(chunk["polyline"]), r"[\[\]\s]", "")
    cells = pc.split_pattern(flat, ",")
    lengths = pc.list_value_length(cells).to_numpy().astype(np.int64)
    sizes = np.where(lengths % 2, 0, lengths // 2)
    reading.dropped["no_position"] += int((sizes == 0).sum())
    if "incomplete" in chunk:  # fixes are missing somewhere in the trip, so the times of the rest are unknown
        incomplete = np.asarray(pc.equal(pc.utf8_lower(texts(chunk["incomplete"])), "true"))
        reading.dropped["no_time"] += int(sizes[incomplete].sum())
        sizes[incomplete] = 0
    trip, step = np.repeat(np.arange(len(sizes)), sizes), ranges(np.zeros_like(sizes), sizes)
    values, at = numbers(cells.flatten()), (np.cumsum(lengths) - lengths)[trip] + 2 * step
    times = Times(trips.times.ms[trip] + step * POLYLINE_INTERVAL_MS, trips.times.local[trip])
    return RawFixes(trips.vehicle.take(trip), times, values[at], values[at + 1], trips.trip[trip], trips.occupied[trip])
