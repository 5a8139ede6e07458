"""Read a list of stops: a GTFS feed, its stops.txt, or any table or layer of points."""

import logging
from collections import Counter
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import shapely

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.store.manifest import StopPoint
from tbi_loaders.files.columns.values import geometries, numbers, texts
from tbi_loaders.files.coordinates import on_earth, to_degrees
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.points import read_point_table
from tbi_loaders.files.tabular.tables import (
    Chunk,
    Synonyms,
    Table,
    chunk_length,
    describe_header,
    frame_table,
    recognise_roles,
)
from tbi_loaders.notes import note
from tbi_loaders.roads.folders import road_files
from tbi_loaders.roads.readers.gtfs import Calls, scheduled_calls
from tbi_loaders.sources import is_path

_SYNONYMS: Synonyms = {
    "lon": "stoplon lon longitude lng long x xcoord easting",
    "lat": "stoplat lat latitude y ycoord northing",
    "point": "geometry geom point wkt",
    "name": "stopname name label title stopid id",
    "location_type": "locationtype",
    "set_aside": "setaside",
    "kind": "kind",
}
_NOT_BOARDING_PLACES = ["2", "3", "4"]
"""GTFS's entrances, path nodes and boarding areas, at which no vehicle stops."""
_STATION = "1"
"""GTFS's type for a whole building. Its platforms or bays have rows of their own."""
_FALSE_WORDS = ["false", "f", "no", "n", "0"]
_TRUE_WORDS = ["true", "t", "yes", "y", "1", ""]
_FOUND_KINDS = ["layover", "long stop", "dwell"]
_NEAR_DEGREES = 0.01


class StopList(NamedTuple):
    """The points of one input."""

    listed: list[StopPoint]
    kept: list[StopPoint]
    """Those whose `set_aside` is false."""
    set_aside: list[StopPoint]
    """Those whose `set_aside` is true, which undoes an earlier false."""
    of_route: dict[str, list[int]]
    """The positions in `listed` of the stops of each route, if the input is a whole GTFS feed."""
    rows_read: int


def read_stops(source: Any, network: Network, crs: str | None, encoding: str | None) -> StopList:
    """Return the stops in a file, folder, archive or DataFrame that lie around a network."""
    if not is_path(source):
        with errors_labelled("The DataFrame"):
            return _stops_in(frame_table(source), network, crs, None)
    with ExitStack() as stack:
        file = _choose_file(road_files(source, stack), str(source))
        with errors_labelled(file.label):
            table = read_point_table(file, encoding, _SYNONYMS, stack)
            is_of_a_feed = file.name.stem.lower() == "stops"
            calls = scheduled_calls(file.path.parent, encoding) if is_of_a_feed else None
            return _stops_in(table, network, crs, calls)


def _choose_file(files: list[Input], label: str) -> Input:
    """Return the only file, or the stops.txt of a GTFS feed."""
    candidates = files if len(files) == 1 else [file for file in files if file.name.stem.lower() == "stops"]
    if len(candidates) != 1:
        raise InputError(f"{label}: it holds {len(files)} files, and not one stops.txt. Name the file of the stops.")
    return candidates[0]


def _stops_in(table: Table, network: Network, crs: str | None, calls: Calls | None) -> StopList:
    """Return a table's stops. `calls` is None if it is not known what serves them."""
    off_road, routes = calls or Calls(set(), {})
    roles = recognise_roles(table.header or [], _SYNONYMS) | recognise_roles(table.header or [], {"id": "stopid"})
    if "point" not in roles and not {"lon", "lat"} <= roles.keys():
        raise InputError(
            f"it needs the columns stop_lat and stop_lon, lat and lon, or a geometry. It has: "
            f"{describe_header(table.header)}."
        )
    stops = StopList([], [], [], {}, 0)
    dropped: Counter[str] = Counter()
    unedited = 0
    for chunk in table.chunks(roles, dropped):
        lon, lat = to_degrees(*_positions(chunk), crs or table.crs)
        usable = _usable(chunk, lon, lat, network, off_road, dropped)
        names = _words(chunk, "name")
        ids = _words(chunk, "id")
        is_kept = _is_kept(chunk)
        # An export's own rows come back as they were. The data still shows those stops, so they need no listing.
        is_unedited = ~is_kept & np.isin(_words(chunk, "kind"), _FOUND_KINDS) & ("set_aside" in chunk)
        unedited += int((usable & is_unedited).sum())
        for row in np.flatnonzero(usable):
            point = StopPoint(round(float(lon[row]), 7), round(float(lat[row]), 7), str(names[row]))
            if is_kept[row]:
                stops.kept.append(point)
                continue
            if "set_aside" in chunk:
                stops.set_aside.append(point)
            if not is_unedited[row]:
                for route in sorted(routes.get(ids[row], ())):
                    stops.of_route.setdefault(route, []).append(len(stops.listed))
                stops.listed.append(point)

    usable_rows = len(stops.listed) + len(stops.kept) + unedited
    _report_dropped(dropped, usable_rows, knows_routes=calls is not None)
    return stops._replace(rows_read=usable_rows + dropped.total())


def _report_dropped(dropped: Counter[str], usable_rows: int, *, knows_routes: bool) -> None:
    """Warn of the rows that were left out, and refuse a table that has no others."""
    reasons = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in (+dropped).items())
    if dropped["far from the roads"] and not usable_rows:
        raise InputError("none of its stops lies near the roads. Check its city, its --crs, and which column is lat.")
    if not usable_rows:
        raise InputError(f"it has no stops ({reasons or 'no rows'}).")
    if reasons:
        note(f"Left out of the stops: {reasons}.", logging.WARNING)
    if dropped["stations"] and not knows_routes:
        note(
            "It has stations, whose platforms may be for trains. "
            "To leave those out, load the whole GTFS feed, with its routes, trips and stop times.",
            logging.WARNING,
        )


def _is_kept(chunk: Chunk) -> Bools:
    """Mark the rows whose `set_aside` is false."""
    words = np.char.lower(_words(chunk, "set_aside"))
    unclear = np.setdiff1d(words, _FALSE_WORDS + _TRUE_WORDS)
    if len(unclear):
        raise InputError(f"set_aside must be true or false, not {str(unclear[0])!r}.")
    return np.isin(words, _FALSE_WORDS)


def _positions(chunk: Chunk) -> tuple[Floats, Floats]:
    """Return x and y, from the geometry if the rows have points, and else from their columns."""
    if "point" in chunk:
        shapes = geometries(chunk["point"])
        is_point = np.isin(shapely.get_type_id(shapes), (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT))
        shapes[~is_point | shapely.is_empty(shapes)] = None
        points = shapely.get_geometry(shapes, 0)
        if is_point.any() or not {"lon", "lat"} <= chunk.keys():
            return shapely.get_x(points), shapely.get_y(points)
    return numbers(chunk["lon"]), numbers(chunk["lat"])


def _usable(
    chunk: Chunk, lon: Floats, lat: Floats, network: Network, off_road: set[str], dropped: Counter[str]
) -> Bools:
    """Mark the rows that are stops around the network, and count the others by their reason."""
    west, south, east, north = np.array(network.bounds) + _NEAR_DEGREES * np.array([-1, -1, 1, 1])
    tests = {
        "entrances or walkways": ~np.isin(_words(chunk, "location_type"), _NOT_BOARDING_PLACES),
        "stations": _words(chunk, "location_type") != _STATION,
        "served only by rail or ferry": ~np.isin(_words(chunk, "id"), list(off_road)),
        "with no point": on_earth(lon, lat),
        "far from the roads": (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north),
    }
    usable = np.ones(len(lon), np.bool_)
    for reason, passes in tests.items():
        dropped[reason] += int((usable & ~passes).sum())
        usable &= passes
    return usable


def _words(chunk: Chunk, role: str) -> np.ndarray:
    """Return a column as text, which is empty if the table lacks it."""
    return np.array(texts(chunk[role]).to_pylist() if role in chunk else [""] * chunk_length(chunk), str)
