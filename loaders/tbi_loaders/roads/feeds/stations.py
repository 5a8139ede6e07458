"""Roads from the station metadata of Caltrans's PeMS: each mainline detector stands for the freeway around it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.coordinates import on_earth
from tbi_loaders.files.tabular.tables import Synonyms, Table, recognise_roles
from tbi_loaders.files.units import MILE_M
from tbi_loaders.notes import note
from tbi_loaders.roads.rows import keep_rows, text_frame

STATION_SYNONYMS: Synonyms = {
    "id": "id vds",
    "freeway": "fwy",
    "direction": "dir",
    "postmile": "abspm",
    "lat": "latitude",
    "lon": "longitude",
    "miles": "length",
    "type": "type",
    "name": "name",
}
_TIMEZONE = "America/Los_Angeles"
_FALLING_ROUTES = ("71", "153", "282", "580", "780")
"""The routes whose postmiles fall northbound or eastbound."""
_FURTHEST_NEIGHBOUR_MILES = 5.0
_USUAL_MILES = 0.5
_MILE_DEGREES = 1 / 69  # of latitude
_HEADINGS = {"N": 1j, "E": 1, "S": -1j, "W": -1}


def holds_stations(table: Table) -> bool:
    """Return whether a table is PeMS's station metadata."""
    return {"freeway", "direction", "postmile"} <= recognise_roles(table.header or [], STATION_SYNONYMS).keys()


def station_edges(tables: list[Table]) -> pd.DataFrame:
    """Return an edge for each mainline station, in the columns of `Network`.

    It runs from halfway to the station before to halfway to the next. Stations that share a postmile lie side by side.
    """
    rows = pd.concat([text_frame(table, STATION_SYNONYMS, ("postmile", "lat", "lon", "miles")) for table in tables])
    rows = rows.drop_duplicates("id", keep="last").assign(direction=lambda own: own["direction"].str.upper().str[:1])
    rows = keep_rows(rows, rows["type"].str.upper().isin(["ML", ""]).to_numpy(), "that are not mainline stations")
    is_placed = (rows["id"] != "") & rows["postmile"].between(0, 2000) & rows["direction"].isin(list(_HEADINGS))
    rows = keep_rows(rows, is_placed.to_numpy(), "with no id, postmile or direction")
    edges = [
        edge
        for (freeway, direction), stations in rows.groupby(["freeway", "direction"])
        for edge in _corridor_edges(stations, freeway, direction)
    ]
    if not edges:
        raise InputError("none of its stations has a latitude and a longitude.")
    if len(edges) < len(rows):
        note(f"Left out {len(rows) - len(edges):,} station(s) of freeways with no coordinates.")
    return pd.DataFrame(edges)


def _corridor_edges(stations: pd.DataFrame, freeway: str, direction: str) -> Iterator[dict[str, Any]]:
    """Yield the edges of one direction of one freeway."""
    sign = 1 if (direction in "NE") != (freeway in _FALLING_ROUTES) else -1
    stations = stations.assign(along=sign * stations["postmile"])
    placed = stations[on_earth(stations["lon"].to_numpy(), stations["lat"].to_numpy()) & (stations["lat"] != 0)]
    if placed.empty:
        return
    line = placed.groupby("along")[["lon", "lat"]].mean()
    along = np.unique(stations["along"])
    gaps = np.diff(along, prepend=-np.inf, append=np.inf)
    for station in stations.itertuples():
        number = int(np.searchsorted(along, station.along))
        is_joined = gaps[number : number + 2] <= _FURTHEST_NEIGHBOUR_MILES
        alone_miles = station.miles if 0 < station.miles < _FURTHEST_NEIGHBOUR_MILES else _USUAL_MILES
        before, after = np.where(is_joined, gaps[number : number + 2], alone_miles) / 2
        ends = (station.along - before, station.along + after)
        yield {
            "edge_id": station.id,
            "source_id": f"{freeway}{direction} {sign * ends[0]:.4f}",
            "target_id": f"{freeway}{direction} {sign * ends[1]:.4f}",
            "name": f"Route {freeway} {direction}B",
            "road_class": "motorway",
            "length_m": round((before + after) * MILE_M, 2),
            "geometry": shapely.LineString(
                [_point_at(line, at, direction) for at in (ends[0], station.along, ends[1])]
            ),
            "landmark": f"{station.name} (PM {station.postmile:.2f})" if station.name else f"PM {station.postmile:.2f}",
            "aadt": np.nan,
            "timezone": _TIMEZONE,
        }


def _point_at(line: pd.DataFrame, along: float, direction: str) -> tuple[float, float]:
    """Return the point at a postmile of a line through the stations. Beyond either end, the line goes straight on."""
    known = line.index.to_numpy()
    points = (line["lon"] + 1j * line["lat"]).to_numpy()
    first = int(np.clip(np.searchsorted(known, along) - 1, 0, max(len(known) - 2, 0)))
    step = _HEADINGS[direction] * _MILE_DEGREES
    if len(known) > 1 and points[first + 1] != points[first]:
        step = (points[first + 1] - points[first]) / (known[first + 1] - known[first])
    point = points[first] + step * (along - known[first])
    return round(point.real, 7), round(point.imag, 7)
