"""Give each row one clean line in WGS84, drawn from its source to its target."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from tbi_graph.arrays import Bools, Floats, Texts
from tbi_graph.errors import InputError
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.notes import note

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def place_rows(rows: pd.DataFrame, nodes: pd.DataFrame | None, crs: Any) -> pd.DataFrame:
    """Draw the rows that have only nodes, reproject all, and leave out what cannot be placed."""
    geometry = np.array(rows["geometry"], dtype=object)
    undrawn = shapely.is_missing(geometry)
    if nodes is None and undrawn.all():
        raise InputError("its edges have no geometry. Pass the table of node positions with --nodes FILE.")
    if nodes is not None:
        places = np.stack([nodes.reindex(rows[end]).to_numpy() for end in ("source", "target")], axis=1)
        undrawn &= np.isfinite(places).all(axis=(1, 2))
        geometry[undrawn] = shapely.linestrings(places[undrawn]) if undrawn.any() else []
    rows = rows.assign(geometry=geometry)
    drawn = np.isin(shapely.get_type_id(geometry), _LINES) & ~shapely.is_empty(geometry)
    rows = keep(rows, drawn, "with no line, or with a node that is not in the node table")
    points, row = shapely.get_coordinates(rows["geometry"].to_numpy(), return_index=True)
    lon, lat = to_degrees(points[:, 0], points[:, 1], crs)
    if (np.abs(lat) > 90).mean() > 0.5 and (np.abs(lon) <= 90).mean() > 0.5:
        note("The roads have latitude and longitude swapped. Fixed.")
        lon, lat = lat, lon
    nowhere = ~((np.abs(lon) <= 180) & (np.abs(lat) <= 90))
    if np.median(np.abs(lon[~nowhere]) + np.abs(lat[~nowhere]) if not nowhere.all() else 0) > 5:
        nowhere |= (lon == 0) & (lat == 0)
    degrees = np.where(nowhere[:, None], 0, np.column_stack([lon, lat])).round(7)
    rows = rows.assign(geometry=shapely.set_coordinates(shapely.force_2d(rows["geometry"].to_numpy()), degrees))
    return keep(rows, np.bincount(row, nowhere, len(rows)) == 0, "with impossible coordinates")


def keep(rows: pd.DataFrame, wanted: Bools, others_are: str) -> pd.DataFrame:
    """The wanted rows. The others are counted aloud."""
    if not wanted.any():
        raise InputError(f"it has only rows {others_are}.")
    if not wanted.all():
        note(f"Left out {(~wanted).sum():,} row(s) {others_are}.")
    return rows[wanted].reset_index(drop=True)


def single_lines(rows: pd.DataFrame) -> pd.DataFrame:
    """Join the parts of each MultiLineString where they meet. Parts that do not become rows."""
    geometry = np.array(rows["geometry"])
    several = shapely.get_num_geometries(geometry) > 1
    merged = shapely.line_merge(geometry[several], directed=True)
    geometry[several] = np.where(shapely.is_empty(merged), geometry[several], merged)
    parts, row = shapely.get_parts(geometry, return_index=True)
    parts, row = parts[~shapely.is_empty(parts)], row[~shapely.is_empty(parts)]
    rows = rows.iloc[row].assign(geometry=shapely.remove_repeated_points(parts)).reset_index(drop=True)
    rows.loc[np.append(False, np.diff(row) == 0), "source"] = ""
    rows.loc[np.append(np.diff(row) == 0, False), "target"] = ""
    rows.loc[np.bincount(row)[row] > 1, "length"] = np.nan
    return rows


def ends(geometry: Texts) -> Floats:
    """The first and last point of each line, shaped (2, lines, 2)."""
    points, last = shapely.get_coordinates(geometry), np.cumsum(shapely.get_num_points(geometry)) - 1
    return np.stack([points[np.append(0, last[:-1] + 1)], points[last]])


def follow_nodes(rows: pd.DataFrame) -> pd.DataFrame:
    """Reverse the lines that are drawn from target to source.

    A node lies at the point that most of its rows have at one end or the other.
    """
    geometry = np.array(rows["geometry"])
    first, last = ends(geometry) @ np.array([1, 1j])
    votes = pd.DataFrame(
        {
            "node": np.concatenate([rows["source"], rows["target"]] * 2),
            "point": np.concatenate([first, last, last, first]),
            "weight": np.repeat([1.001, 1.001, 1, 1], len(rows)),
        }
    )
    votes["node"], votes["place"] = pd.factorize(votes["node"])[0], pd.factorize(votes["point"])[0]
    support = votes.groupby(["node", "place"])["weight"].transform("sum").to_numpy().reshape(4, -1)
    backwards = support[2] + support[3] > support[0] + support[1] + 0.5
    geometry[backwards] = shapely.reverse(geometry[backwards])
    return rows.assign(geometry=geometry)
