"""Roads from the shapes of a GTFS feed: the lines that its bus routes follow, and the stops that they serve."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.errors import InputError
from tbi_graph.network.model import ROUTE_CLASS
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.records import record_table
from tbi_loaders.files.tabular.tables import Synonyms, open_table, recognise_roles, to_arrow
from tbi_loaders.files.text import Opening
from tbi_loaders.notes import note
from tbi_loaders.roads.raw import RawRoads, RoadReading

_SHAPES: Synonyms = {"shape": "shapeid", "lon": "shapeptlon", "lat": "shapeptlat", "sequence": "shapeptsequence"}
_TRIPS: Synonyms = {"route": "routeid", "shape": "shapeid", "trip": "tripid"}
_STOP_TIMES: Synonyms = {"trip": "tripid", "stop": "stopid"}
_ROUTES: Synonyms = {"route": "routeid", "type": "routetype", "short": "routeshortname", "long": "routelongname"}
_ROAD_ROUTE_TYPES = r"3|11|2\d\d|7\d\d|8\d\d|15\d\d|"
"""Buses and trolleybuses; in the extended types also coaches and taxis; or no type at all."""


def is_shapes(opening: Opening) -> bool:
    """Return whether a file has the header of a GTFS shapes.txt."""
    return "shape_pt_lat" in opening.text.lower()


def read_shapes(file: Input, reading: RoadReading) -> RawRoads:
    """Return a one-way line for each shape. If the feed's routes lie beside it, name each, and leave out rail."""
    written = _read_columns(file, _SHAPES, reading.encoding)
    if written.columns.size < len(_SHAPES):
        raise InputError("GTFS shapes need the columns shape_id, shape_pt_lat, shape_pt_lon and shape_pt_sequence.")
    points = written[["shape"]].assign(
        **{role: numbers(to_arrow(written[role])) for role in ("lon", "lat", "sequence")}
    )
    readable = points.dropna()
    if len(readable) < len(points):
        note(f"Left out {len(points) - len(readable):,} point(s) of the shapes that could not be read.")

    routes = _routes_by_shape(file.path.parent, reading.encoding)
    records = []
    off_road = 0
    for shape_id, own in readable.sort_values(["shape", "sequence"], kind="stable").groupby("shape"):
        name, on_road = routes.get(shape_id, (f"Shape {shape_id}", True))
        off_road += not on_road
        if on_road and len(own) > 1:
            line = shapely.linestrings(np.column_stack([own["lon"], own["lat"]]))
            records.append({"id": shape_id, "name": name, "highway": ROUTE_CLASS, "oneway": "yes", "geometry": line})
    if off_road:
        note(f"Left out {off_road:,} shape(s) of rail, ferry or cable routes.")
    if not records:
        raise InputError("it has no shape of a bus route with two points or more.")
    return RawRoads(record_table(records))


class Calls(NamedTuple):
    """What a feed's schedule says of its stops, by their ids."""

    off_road: set[str]
    """Those that only rail, ferry or cable routes serve."""
    routes: dict[str, set[str]]
    """The ids of the routes that call at each."""


def scheduled_calls(folder: Path, encoding: str | None) -> Calls | None:
    """Return what serves each stop, or None if a folder cannot tell which stops are those of buses."""
    trips = _trips_with_routes(folder, encoding)
    if trips is None:
        return None
    served = _stops_of_routes(folder / "stop_times.txt", trips, encoding)
    if served is None:
        return Calls(set(), {}) if trips["on_road"].all() else None
    on_road = served["route"].isin(trips["route"][trips["on_road"]])
    off_road = set(served["stop"][~on_road]) - set(served["stop"][on_road])
    return Calls(off_road, {stop: set(routes) for stop, routes in served.groupby("stop")["route"]})


def _stops_of_routes(path: Path, trips: pd.DataFrame, encoding: str | None) -> pd.DataFrame | None:
    """Return each different `route` and `stop` of a stop_times.txt, or None if there is none to read."""
    if not path.is_file():
        return None
    trip_ids, route_ids = (pa.array(trips[role].tolist(), pa.string()) for role in ("trip", "route"))
    parts = [pa.table({"route": route_ids[:0], "stop": route_ids[:0]})]
    with errors_labelled(path.name), open_table(Input(str(path), path), encoding, _STOP_TIMES) as table:
        roles = recognise_roles(table.header or [], _STOP_TIMES)
        if roles.keys() != _STOP_TIMES.keys():
            return None
        for chunk in table.chunks(roles):
            route = route_ids.take(pc.index_in(texts(chunk["trip"]), trip_ids))
            pairs = pa.table({"route": route, "stop": texts(chunk["stop"])}, parts[0].schema)
            parts.append(pairs.drop_null().group_by(pairs.column_names).aggregate([]))
    return pa.concat_tables(parts).to_pandas().drop_duplicates()


def _routes_by_shape(folder: Path, encoding: str | None) -> dict[str, tuple[str, bool]]:
    """Return the name of each shape's route, and whether it runs on roads, if the folder has trips and routes."""
    trips = _trips_with_routes(folder, encoding)
    if trips is None:
        return {}
    shapes = trips.drop_duplicates("shape")
    return {row.shape: (f"Route {row.short or row.long or row.route}", row.on_road) for row in shapes.itertuples()}


def _trips_with_routes(folder: Path, encoding: str | None) -> pd.DataFrame | None:
    """Return each trip with its route's columns and whether it is `on_road`, or None if a folder lacks either file."""
    paths = [folder / "trips.txt", folder / "routes.txt"]
    if not all(path.is_file() for path in paths):
        return None
    trips, routes = (
        _read_columns(Input(str(path), path), synonyms, encoding).reindex(columns=list(synonyms), fill_value="")
        for path, synonyms in zip(paths, (_TRIPS, _ROUTES), strict=True)
    )
    routes["on_road"] = routes["type"].str.fullmatch(_ROAD_ROUTE_TYPES)
    return trips.merge(routes, on="route")


def _read_columns(file: Input, synonyms: Synonyms, encoding: str | None) -> pd.DataFrame:
    """Return, as text, those of some columns that a table has."""
    with open_table(file, encoding, synonyms) as table:
        roles = recognise_roles(table.header or [], synonyms)
        malformed: Counter[str] = Counter()
        chunks = list(table.chunks(roles, malformed)) if roles else []
    if malformed:
        note(f"Left out {malformed.total():,} malformed row(s) of {file.name}.")
    return pd.DataFrame(
        {role: [text for chunk in chunks for text in texts(chunk[role]).to_pylist()] for role in roles}, dtype=str
    )
