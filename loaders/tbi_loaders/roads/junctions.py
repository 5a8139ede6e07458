"""Find the junctions of lines that come with no node ids, and cut the lines there.

Lines join where they share a vertex, or where one ends on another. Lines that merely cross do not:
one of them is a bridge.

Throughout, `points` holds the points of all lines, one line after another, shaped (points, 2). `row_of_point` says
which line each belongs to. A vertex is a position, which several points may share.
"""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.arrays import Bools, Floats, Ints, Texts, ranges
from tbi_loaders.roads.geometry import as_complex, line_ends, run_ends

_TOUCH_DEGREES = 3e-6  # about 0.3 m
_TINY_DEGREES = 1e-12  # keeps a divisor above zero
_NO_WORDS = ["", "no", "n", "f", "false", "0", "0.0"]


def cut_at_junctions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows cut at their junctions, with each node named after its position."""
    level_of_row = _levels(rows)
    points, row_of_point = _points_with_touches(rows["geometry"].to_numpy(), level_of_row)
    is_first, is_last = run_ends(row_of_point)
    cuts = np.flatnonzero(_is_node(points, row_of_point, level_of_row))

    # A piece runs from each cut to the next, unless its line ends there.
    starts_piece = ~is_last[cuts[:-1]]
    first = cuts[:-1][starts_piece]
    last = cuts[1:][starts_piece]
    sizes = last - first + 1
    piece_of_point = np.repeat(np.arange(len(first)), sizes)
    lines = shapely.linestrings(points[ranges(first, sizes)], indices=piece_of_point)

    pieces = rows.iloc[row_of_point[first]].reset_index(drop=True)
    is_whole_line = is_first[first] & is_last[last]
    pieces.loc[~is_whole_line, "length"] = np.nan
    return pieces.assign(geometry=lines, source=_position_names(points[first]), target=_position_names(points[last]))


def name_missing_nodes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with an id at each end. One with none takes that of another end there, or else its position."""
    end_points = line_ends(rows["geometry"].to_numpy()).reshape(-1, 2)  # all sources, and then all targets
    position_name = pd.Series(_position_names(end_points))
    given_id = pd.Series(np.concatenate([rows["source"], rows["target"]])).replace("", None)
    id_at_same_point = given_id.groupby(position_name).transform("first")
    node_id = given_id.fillna(id_at_same_point).fillna(position_name).to_numpy(dtype=object)
    return rows.assign(source=node_id[: len(rows)], target=node_id[len(rows) :])


def joined_nodes(joins: Ints, size: int) -> tuple[Ints, Ints]:
    """Number the node at the start and at the end of each of `size` rows.

    `joins` is shaped (joins, 2), and has a row and one that it leads into.
    """
    leading, following = joins.T
    graph = sparse.coo_array((np.ones(len(joins)), (following, size + leading)), shape=(2 * size, 2 * size))
    _, node = connected_components(graph, directed=False)
    return node[:size], node[size:]


def _position_names(points: Floats) -> Texts:
    """Return a node id such as `10.0020000,50.0000000` for each point."""
    return np.array([f"{lon:.7f},{lat:.7f}" for lon, lat in points.tolist()], dtype=object)


def _levels(rows: pd.DataFrame) -> Ints:
    """Return a number from 0 for each row's height: its layer, else one up for a bridge and one down for a tunnel."""
    bridge_height = np.where(_is_set(rows["bridge"]), 1, 0)
    tunnel_depth = np.where(_is_set(rows["tunnel"]), 1, 0)
    layer = pd.to_numeric(rows["level"], errors="coerce").fillna(0).to_numpy()
    height = np.where(layer == 0, bridge_height - tunnel_depth, layer)
    _, level = np.unique(height, return_inverse=True)
    return level


def _is_set(tag: pd.Series) -> Bools:
    """Return where a tag says anything but no."""
    return np.asarray(~tag.str.lower().isin(_NO_WORDS))


def _is_node(points: Floats, row_of_point: Ints, level_of_row: Ints) -> Bools:
    """Return which points lie where some line ends, or at a junction.

    A vertex with over two neighbours on its level is a junction. Two lines drawn over each other,
    one for each direction, have the same neighbours and so make none.
    """
    _, vertex = np.unique(as_complex(points), return_inverse=True)
    is_first, is_last = run_ends(row_of_point)
    ends_a_line = np.zeros(vertex.max() + 1, np.bool_)
    ends_a_line[vertex[is_first | is_last]] = True

    vertex_on_level = vertex * (level_of_row.max() + 1) + level_of_row[row_of_point]
    segment_start = np.flatnonzero(~is_last)
    segment_end = segment_start + 1
    here = np.append(vertex_on_level[segment_start], vertex_on_level[segment_end])
    neighbour = np.append(vertex[segment_end], vertex[segment_start])
    distinct_pairs = np.unique(np.column_stack([here, neighbour]), axis=0)
    candidates, neighbour_counts = np.unique(distinct_pairs[:, 0], return_counts=True)
    junctions = candidates[neighbour_counts > 2]
    return np.asarray(ends_a_line[vertex] | np.isin(vertex_on_level, junctions))


def _points_with_touches(lines: Texts, level_of_row: Ints) -> tuple[Floats, Ints]:
    """Return `points` and `row_of_point`, with a point added to each line where another on its level ends on it."""
    points, row_of_point = shapely.get_coordinates(lines, return_index=True)
    is_first, is_last = run_ends(row_of_point)
    tips = np.concatenate([np.flatnonzero(is_first), np.flatnonzero(is_last)])
    points[tips] = _snap_together(points[tips])

    # One value for each pair of a line's tip and a segment near it. Both are indices into `points`.
    tip, start = _segments_near_tips(points, tips, segment_starts=np.flatnonzero(~is_last))
    to_start = np.hypot(*(points[start] - points[tip]).T)
    to_end = np.hypot(*(points[start + 1] - points[tip]).T)
    other_line = row_of_point[tip] != row_of_point[start]
    same_level = level_of_row[row_of_point[tip]] == level_of_row[row_of_point[start]]
    touches = other_line & same_level & (to_start > 0) & (to_end > 0)

    # A new point gets a fractional index, which sorts it between the two ends of its segment.
    fractional_index = start + to_start / np.maximum(to_start + to_end, _TINY_DEGREES)
    all_indices = np.concatenate([np.arange(len(points)), fractional_index[touches]])
    all_points = np.concatenate([points, points[tip[touches]]])
    all_rows = np.concatenate([row_of_point, row_of_point[start[touches]]])
    _, order = np.unique(all_indices, return_index=True)
    return all_points[order], all_rows[order]


def _snap_together(tip_points: Floats) -> Floats:
    """Return the ends of lines, with those that miss each other by a rounding error moved onto the first of them."""
    shapes = shapely.points(tip_points)
    tip, nearby_tip = shapely.STRtree(shapes).query(shapes, "dwithin", _TOUCH_DEGREES)
    first_nearby = np.arange(len(tip_points))
    np.minimum.at(first_nearby, tip, nearby_tip)
    return tip_points[first_nearby]


def _segments_near_tips(points: Floats, tips: Ints, segment_starts: Ints) -> tuple[Ints, Ints]:
    """Return each pair of a tip and a segment that it touches, as the indices of the tip and of the segment's start."""
    segments = shapely.linestrings(np.stack([points[segment_starts], points[segment_starts + 1]], axis=1))
    tip, segment = shapely.STRtree(segments).query(shapely.points(points[tips]), "dwithin", _TOUCH_DEGREES)
    return tips[tip], segment_starts[segment]
