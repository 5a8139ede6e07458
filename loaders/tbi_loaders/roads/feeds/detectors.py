"""Roads from any list of detectors: each stands for the road from halfway to the one before to halfway to the next."""

import logging

import numpy as np
import pandas as pd
import shapely

from tbi_graph.arrays import Texts
from tbi_graph.network.plane import Plane
from tbi_loaders.files.columns.roles import note_roles
from tbi_loaders.files.coordinates import on_earth, to_degrees
from tbi_loaders.files.tabular.tables import Roles, Table
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes.lengths import length_unit_in
from tbi_loaders.roads.attributes.limits import stated_unit
from tbi_loaders.roads.build import plane_around
from tbi_loaders.roads.feeds.detector_links import (
    Places,
    headings_of,
    links_along_roads,
    links_in_columns,
    stated_links,
)
from tbi_loaders.roads.feeds.detector_tables import DETECTOR_SYNONYMS, LINK_SYNONYMS
from tbi_loaders.roads.junctions import joined_nodes
from tbi_loaders.roads.rows import keep_rows, text_frame

Tables = list[tuple[Table, Roles]]

_OFF_MAINLINE = r"or|fr|ff|hv|hov|.*ramp.*"
"""PeMS's types of ramp and carpool lane, and their names."""
_ALONE_M = 800.0
_SHORTEST_M = 1.0
_DEGREE_DECIMALS = 7


def detector_edges(detectors: Tables, link_tables: Tables, crs: str | None, columns: str | None) -> pd.DataFrame:
    """Return an edge for each detector, in the columns of `Network`. Its limit is a `maxspeed` and a `speed_unit`."""
    rows = pd.concat([_positions(table, roles, crs, columns) for table, roles in detectors], ignore_index=True)
    rows = _usable(rows)
    plane = plane_around(shapely.points(rows["lon"], rows["lat"]))
    x, y = plane.project(rows["lon"].to_numpy(), rows["lat"].to_numpy())
    place = x + 1j * y

    written = pd.concat([links_in_columns(rows), *(_links(*own) for own in link_tables)], ignore_index=True)
    links = stated_links(written, rows["id"], place) if len(written) else links_along_roads(rows, place)
    led_on = links["from"].nunique()
    note(f"{led_on:,} of {len(rows):,} detectors lead to another. A queue cannot be traced past the rest.")
    source, target = joined_nodes(links[["from", "to"]].to_numpy(np.int64), len(rows))
    lines, length_m = _stretches(place, links, headings_of(rows["direction"]))
    return pd.DataFrame(
        {
            "edge_id": rows["id"],
            "source_id": source.astype(str),
            "target_id": target.astype(str),
            "name": (rows["road"] + " " + rows["direction"]).str.strip().where(rows["road"] != "", rows["name"]),
            "road_class": "",
            "length_m": length_m,
            "geometry": _in_degrees(lines, plane),
            "landmark": rows["name"].where(rows["name"] != "", "Detector " + rows["id"]),
            "aadt": np.nan,
            "timezone": rows["timezone"],
            "maxspeed": rows["maxspeed"],
            "speed_unit": rows["speed_unit"],
        }
    )


def _positions(table: Table, roles: Roles, crs: str | None, columns: str | None) -> pd.DataFrame:
    """Return a table's detectors, with `lon` and `lat` in WGS84."""
    note_roles(table, roles)
    rows = text_frame(table, DETECTOR_SYNONYMS, ("lon", "lat"), roles)
    x, y = rows["lon"].to_numpy(), rows["lat"].to_numpy()
    if "geometry" in roles:
        x, y, _, _ = shapely.bounds(rows["geometry"].to_numpy()).T
    lon, lat = to_degrees(x, y, crs or table.crs)
    if (np.abs(lat) > 90).mean() > 0.5:
        note("The detectors have latitude and longitude swapped. Fixed.")
        lon, lat = lat, lon
    heading = table.header[roles["maxspeed"]] if table.header and "maxspeed" in roles else ""
    return rows.assign(lon=lon, lat=lat, speed_unit=stated_unit(heading, columns))


def _usable(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each detector that has a place on a main carriageway. Its other rows add their links."""
    rows = keep_rows(rows, (rows["id"] != "").to_numpy(), "with no id")
    lon, lat = rows["lon"].to_numpy(), rows["lat"].to_numpy()
    rows = keep_rows(rows, on_earth(lon, lat) & ((lon != 0) | (lat != 0)), "with no position")
    is_off_mainline = rows["type"].str.lower().str.fullmatch(_OFF_MAINLINE).to_numpy(np.bool_)
    rows = keep_rows(rows, ~is_off_mainline, "on ramps or carpool lanes")
    if not rows["id"].is_unique:
        rows[["next", "previous"]] = rows.groupby("id")[["next", "previous"]].transform(";".join)
    return keep_rows(rows, ~rows["id"].duplicated().to_numpy(), "that repeat a detector")


def _links(table: Table, roles: Roles) -> pd.DataFrame:
    """Return a table's links, with the metres in the unit that its header states, or NaN."""
    note_roles(table, roles)
    heading = table.header[roles["distance"]] if table.header and "distance" in roles else ""
    return text_frame(table, LINK_SYNONYMS, ("distance",), roles).assign(unit_m=length_unit_in(heading))


def _stretches(place: Places, links: pd.DataFrame, headings: Places) -> tuple[Places, np.ndarray]:
    """Return three points on the plane for each detector, shaped (detectors, 3), and the metres that it stands for.

    It reaches halfway to its nearest neighbour on each side. With one on one side only, it reaches as far on the other.
    """
    links = links.assign(step=place[links["to"]] - place[links["from"]]).sort_values("length_m", kind="stable")
    # Two detectors at one place would give each other no direction.
    links = links[np.abs(links["step"]) > 0]
    before, after = (links.drop_duplicates(end).set_index(end).reindex(range(len(place))) for end in ("to", "from"))
    is_alone = before["step"].isna() & after["step"].isna()
    if is_alone.any():
        note(
            f"{is_alone.sum():,} detector(s) have no neighbour, and stand for {_ALONE_M:g} m each. "
            "Those with no `direction` are drawn northwards.",
            logging.WARNING,
        )
    alone = pd.DataFrame({"step": _ALONE_M * np.where(headings == 0, 1j, headings), "length_m": _ALONE_M})
    arriving = before[list(alone)].fillna(after).fillna(alone)
    leaving = after[list(alone)].fillna(before).fillna(alone)
    points = np.column_stack([place - arriving["step"] / 2, place, place + leaving["step"] / 2])
    length_m = (arriving["length_m"] + leaving["length_m"]) / 2
    return points, length_m.clip(lower=_SHORTEST_M).round(2).to_numpy()


def _in_degrees(points: Places, plane: Plane) -> Texts:
    """Return a line in WGS84 through each row of points on the plane."""
    lonlat = np.stack(plane.unproject(points.real, points.imag), axis=-1)
    return np.asarray(shapely.linestrings(lonlat.round(_DEGREE_DECIMALS)))
