"""Give each row one clean line in WGS84, drawn from its source to its target."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Floats, Ints, Texts
from tbi_graph.errors import InputError
from tbi_loaders.files.coordinates import on_earth, to_degrees
from tbi_loaders.notes import note
from tbi_loaders.roads.rows import keep_rows

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_DEGREE_DECIMALS = 7  # about a centimetre
_FAR_FROM_ORIGIN_DEGREES = 5
_AS_DRAWN_VOTE = 1.001
_REVERSED_VOTE = 1.0
_LEAST_LEAD_VOTES = 0.5


def place_rows(rows: pd.DataFrame, node_positions: pd.DataFrame | None, crs: Any) -> pd.DataFrame:
    """Return the rows with lines in WGS84. Those that have only nodes are drawn, and the unplaceable left out."""
    geometry = _draw_missing_lines(rows, node_positions)
    is_line = np.isin(shapely.get_type_id(geometry), _LINE_TYPES) & ~shapely.is_empty(geometry)
    rows = rows.assign(geometry=geometry)
    rows = keep_rows(rows, is_line, "with no line, or with a node that is not in the node table")
    return _reproject(rows, crs)


def single_lines(rows: pd.DataFrame) -> pd.DataFrame:
    """Return rows of one LineString each. A MultiLineString's parts join where they meet, and else become rows."""
    geometry = np.array(rows["geometry"])
    has_parts = shapely.get_num_geometries(geometry) > 1
    merged = shapely.line_merge(geometry[has_parts], directed=True)
    geometry[has_parts] = np.where(shapely.is_empty(merged), geometry[has_parts], merged)
    parts, row_of_part = shapely.get_parts(geometry, return_index=True)
    not_empty = ~shapely.is_empty(parts)
    row_of_part = row_of_part[not_empty]
    lines = shapely.remove_repeated_points(parts[not_empty])
    rows = rows.iloc[row_of_part].assign(geometry=lines).reset_index(drop=True)

    # Only a row's first part starts at its source, only the last ends at its target, and none has its whole length.
    is_first, is_last = run_ends(row_of_part)
    rows.loc[~is_first, "source"] = ""
    rows.loc[~is_last, "target"] = ""
    rows.loc[~(is_first & is_last), "length"] = np.nan
    return rows


def follow_nodes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with each line that was drawn from target to source reversed.

    A node lies at the point that most of its rows have at one end or the other. So each row casts four votes: for its
    source and its target lying as drawn, and for the two lying the other way round. As drawn wins a tie.
    """
    geometry = np.array(rows["geometry"])
    first, last = as_complex(line_ends(geometry))
    nodes = np.concatenate([rows["source"], rows["target"], rows["source"], rows["target"]])
    points = np.concatenate([first, last, last, first])
    weights = np.repeat([_AS_DRAWN_VOTE, _AS_DRAWN_VOTE, _REVERSED_VOTE, _REVERSED_VOTE], len(rows))
    votes = pd.DataFrame({"node": pd.factorize(nodes)[0], "point": pd.factorize(points)[0], "weight": weights})
    support = votes.groupby(["node", "point"])["weight"].transform("sum").to_numpy()
    source_at_first, target_at_last, source_at_last, target_at_first = support.reshape(4, -1)
    backwards = source_at_last + target_at_first > source_at_first + target_at_last + _LEAST_LEAD_VOTES
    geometry[backwards] = shapely.reverse(geometry[backwards])
    return rows.assign(geometry=geometry)


def line_ends(geometry: Texts) -> Floats:
    """Return the first and last point of each line, shaped (2, lines, 2)."""
    points = shapely.get_coordinates(geometry)
    last = np.cumsum(shapely.get_num_points(geometry)) - 1
    first = np.append(0, last[:-1] + 1)
    return np.stack([points[first], points[last]])


def run_ends(groups: Ints) -> tuple[Bools, Bools]:
    """Return which items are the first, and which the last, of a run of equal values."""
    changes = np.diff(groups) != 0
    return np.append(True, changes), np.append(changes, True)


def as_complex(points: Floats) -> NDArray[np.complex128]:
    """Return points shaped (..., 2) as x + iy, so that each is one value to sort, group or subtract."""
    return np.asarray(points @ np.array([1, 1j]))


def _draw_missing_lines(rows: pd.DataFrame, node_positions: pd.DataFrame | None) -> Texts:
    """Return each row's geometry. One that has none gets a straight line, if both of its nodes have a position."""
    geometry = np.array(rows["geometry"], dtype=object)
    undrawn = shapely.is_missing(geometry)
    if node_positions is None:
        if undrawn.all():
            raise InputError("its edges have no geometry. Pass the table of node positions with --nodes FILE.")
        return geometry
    source_xy = node_positions.reindex(rows["source"]).to_numpy()
    target_xy = node_positions.reindex(rows["target"]).to_numpy()
    ends_xy = np.stack([source_xy, target_xy], axis=1)  # (rows, 2 ends, x and y)
    drawable = undrawn & np.isfinite(ends_xy).all(axis=(1, 2))
    if drawable.any():
        geometry[drawable] = shapely.linestrings(ends_xy[drawable])
    return geometry


def _reproject(rows: pd.DataFrame, crs: Any) -> pd.DataFrame:
    """Return the rows in two dimensions of WGS84, without those that have an impossible point."""
    geometry = rows["geometry"].to_numpy()
    points, row_of_point = shapely.get_coordinates(geometry, return_index=True)
    lon, lat = to_degrees(points[:, 0], points[:, 1], crs)
    if (np.abs(lat) > 90).mean() > 0.5 and (np.abs(lon) <= 90).mean() > 0.5:
        note("The roads have latitude and longitude swapped. Fixed.")
        lon, lat = lat, lon
    impossible = _impossible_points(lon, lat)
    degrees = np.where(impossible[:, None], 0, np.column_stack([lon, lat])).round(_DEGREE_DECIMALS)
    rows = rows.assign(geometry=shapely.set_coordinates(shapely.force_2d(geometry), degrees))
    impossible_per_row = np.bincount(row_of_point, weights=impossible, minlength=len(rows))
    return keep_rows(rows, impossible_per_row == 0, "with impossible coordinates")


def _impossible_points(lon: Floats, lat: Floats) -> Bools:
    """Return which points are off the globe, or lie at (0, 0) while the rest are far from there."""
    possible = on_earth(lon, lat)
    from_origin_degrees = np.abs(lon[possible]) + np.abs(lat[possible])
    if possible.any() and np.median(from_origin_degrees) > _FAR_FROM_ORIGIN_DEGREES:
        at_origin = (lon == 0) & (lat == 0)
        possible &= ~at_origin
    return ~possible
