"""Find the junctions of lines that come with no node ids, and cut the lines there.

Lines join where they share a vertex, or where one ends on another. Lines that merely cross do not:
one of them is a bridge.
"""

import numpy as np
import pandas as pd
import shapely

from tbi_graph.arrays import Floats, Ints, Texts, ranges
from tbi_loaders.roads.geometry import ends

_TOUCH_DEGREES = 3e-6  # about 0.3 m


def node_lines(rows: pd.DataFrame) -> pd.DataFrame:
    """Cut the rows at their junctions, and name each node after its position."""
    level = _levels(rows)
    points, row = _with_touches(rows["geometry"].to_numpy(), level)
    _, vertex = np.unique(points @ np.array([1, 1j]), return_inverse=True)
    is_first, is_last = np.append(True, np.diff(row) != 0), np.append(np.diff(row) != 0, True)
    is_end = np.zeros(vertex.max() + 1, np.bool_)
    is_end[vertex[is_first | is_last]] = True
    # A vertex with over two neighbours on its level is a junction. Two lines drawn over each other,
    # one for each direction, have the same neighbours and so make none.
    spot = vertex * (level.max() + 1) + level[row]
    step = np.flatnonzero(~is_last)
    pairs = np.unique(
        np.column_stack([np.append(spot[step], spot[step + 1]), np.append(vertex[step + 1], vertex[step])]),
        axis=0,
    )
    spots, neighbours = np.unique(pairs[:, 0], return_counts=True)
    cuts = np.flatnonzero(is_end[vertex] | np.isin(spot, spots[neighbours > 2]))
    first, last = cuts[:-1][~is_last[cuts[:-1]]], cuts[1:][~is_last[cuts[:-1]]]
    sizes = last - first + 1
    lines = shapely.linestrings(points[ranges(first, sizes)], indices=np.repeat(np.arange(len(first)), sizes))
    pieces = rows.iloc[row[first]].reset_index(drop=True)
    pieces.loc[~(is_first[first] & is_last[last]), "length"] = np.nan
    return pieces.assign(geometry=lines, source=_names(points[first]), target=_names(points[last]))


def name_missing_nodes(rows: pd.DataFrame) -> pd.DataFrame:
    """Give an end with no node id that of another end at the same point, or else its position."""
    place = pd.Series(_names(ends(rows["geometry"].to_numpy()).reshape(-1, 2)))
    given = pd.Series(np.concatenate([rows["source"], rows["target"]])).replace("", None)
    named = given.fillna(given.groupby(place).transform("first")).fillna(place).to_numpy(dtype=object)
    return rows.assign(source=named[: len(rows)], target=named[len(rows) :])


def _names(points: Floats) -> Texts:
    return np.array([f"{lon:.7f},{lat:.7f}" for lon, lat in points.tolist()], dtype=object)


def _levels(rows: pd.DataFrame) -> Ints:
    """A number for each height above or below the ground."""
    bridge, tunnel = (
        ~rows[tag].str.lower().isin(["", "no", "f", "false", "0"]).to_numpy() for tag in ("bridge", "tunnel")
    )
    layer = pd.to_numeric(rows["level"], errors="coerce").fillna(0).to_numpy()
    return np.unique(np.where(layer == 0, bridge.astype(int) - tunnel, layer), return_inverse=True)[1]


def _with_touches(lines: Texts, level: Ints) -> tuple[Floats, Ints]:
    """The vertices of all lines and the row of each, with a vertex added where one line ends on another."""
    points, row = shapely.get_coordinates(lines, return_index=True)
    last = np.flatnonzero(np.append(np.diff(row) != 0, True))
    tips = np.concatenate([np.append(0, last[:-1] + 1), last])
    # Ends that miss each other by a rounding error are moved together.
    dots = shapely.points(points[tips])
    tip, other = shapely.STRtree(dots).query(dots, "dwithin", _TOUCH_DEGREES)
    leader = np.arange(len(tips))
    np.minimum.at(leader, tip, other)
    points[tips] = points[tips[leader]]
    step = np.delete(np.arange(len(points)), last)
    pieces = shapely.linestrings(np.stack([points[step], points[step + 1]], axis=1))
    tip, piece = shapely.STRtree(pieces).query(shapely.points(points[tips]), "dwithin", _TOUCH_DEGREES)
    tip, at = tips[tip], step[piece]
    before, after = (np.hypot(*(points[at + side] - points[tip]).T) for side in (0, 1))
    touches = (row[tip] != row[at]) & (level[row[tip]] == level[row[at]]) & (before > 0) & (after > 0)
    position = np.concatenate([np.arange(len(points)), (at + before / np.maximum(before + after, 1e-12))[touches]])
    _, order = np.unique(position, return_index=True)
    return np.concatenate([points, points[tip[touches]]])[order], np.concatenate([row, row[at[touches]]])[order]
