"""A spatial index: for each square of a grid, the straight pieces of road within reach of it."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, starts_of
from tbi_graph.network.model import Network

_SMALLEST_CELL_M = 50.0
_MOST_CELLS = 4_000_000
_HALF_DIAGONAL_CELLS = 0.71  # from a cell's centre to its corner, rounded up
_SHORTEST_PIECE_M = 1e-3
_MOST_SLACK_M = 300.0
_ROUNDING_FACTOR = 1.005  # a stated length up to this many times the drawn one is put down to rounding

PIECE = np.dtype(
    [
        ("x", "f8"),  # where the piece begins
        ("y", "f8"),
        ("dx", "f4"),  # from there to its end
        ("dy", "f4"),
        ("inverse_square", "f4"),  # 1 / (dx² + dy²)
        ("offset_m", "f4"),  # from the start of its edge; this and `length_m` are scaled to the edge's stated length
        ("length_m", "f4"),
        ("slack_m", "f4"),  # how far the road may bow away from the middle of the piece
        ("edge", "i4"),
    ],
    align=True,
)
"""The straight line between two consecutive vertices of an edge."""


class Grid(NamedTuple):
    """Square cells on the network's plane, numbered row by row from the south-west corner.

    Cell c lists `pieces[members[start[c]:start[c + 1]]]`, in the order of their edges.
    """

    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    start: Ints
    members: Ints
    pieces: np.ndarray


def build_grid(network: Network, reach_m: float) -> Grid:
    """Index a network, so that one cell holds every piece within `reach_m` of any point in it."""
    shapes = network.shapes
    margin_m = reach_m + _MOST_SLACK_M
    width_m = np.ptp(shapes.x) + 2 * margin_m
    height_m = np.ptp(shapes.y) + 2 * margin_m
    cell_m = max(_SMALLEST_CELL_M, float(np.sqrt(width_m * height_m / _MOST_CELLS)))
    empty_grid = Grid(
        west=float(shapes.x.min() - margin_m),
        south=float(shapes.y.min() - margin_m),
        cell_m=cell_m,
        columns=int(width_m / cell_m) + 1,
        rows=int(height_m / cell_m) + 1,
        start=np.zeros(0, np.int64),
        members=np.zeros(0, np.int32),
        pieces=_split_into_pieces(network),
    )
    cells, members = _pair_cells_with_pieces(empty_grid, reach_m)
    start = starts_of(cells, empty_grid.columns * empty_grid.rows)
    by_cell = np.argsort(cells, kind="stable")
    return empty_grid._replace(start=start, members=members[by_cell])


@inner_kernel
def cell_at(grid: Grid, x: float, y: float) -> int:
    """Return the cell that holds a point, or -1 if the point lies outside the grid."""
    column = (x - grid.west) / grid.cell_m
    row = (y - grid.south) / grid.cell_m
    if 0 <= column < grid.columns and 0 <= row < grid.rows:
        return int(row) * grid.columns + int(column)
    return -1


@inner_kernel
def nearest_on(piece: np.void, x: float, y: float) -> tuple[float, float]:
    """Return the distance from a point to a piece, and how far along its edge the nearest point lies, in metres.

    Where the road is longer than it is drawn, it may lie up to `slack_m` from its drawing.
    """
    east_m = x - piece["x"]
    north_m = y - piece["y"]
    projection = (east_m * piece["dx"] + north_m * piece["dy"]) * piece["inverse_square"]
    along = min(max(projection, 0.0), 1.0)  # 0 at the piece's start, and 1 at its end
    distance_m = np.sqrt((east_m - along * piece["dx"]) ** 2 + (north_m - along * piece["dy"]) ** 2)
    bow_m = 4 * along * (1 - along) * piece["slack_m"]  # a parabola, with all of the slack in the middle
    offset_m = piece["offset_m"] + along * piece["length_m"]
    return max(distance_m - bow_m, 0.0), offset_m


def _split_into_pieces(network: Network) -> np.ndarray:
    """Return the `PIECE` records of every edge, in order."""
    vertex_start, x, y = network.shapes
    edges = np.arange(len(network))

    # One value for each piece. Every vertex but the last of its edge begins one.
    piece_counts = np.diff(vertex_start) - 1
    edge = np.repeat(edges, piece_counts)
    vertex = np.delete(np.arange(len(x)), vertex_start[1:] - 1)
    dx = x[vertex + 1] - x[vertex]
    dy = y[vertex + 1] - y[vertex]
    piece_m = np.maximum(np.hypot(dx, dy), _SHORTEST_PIECE_M)

    # One value for each edge. Only an edge that is drawn as a single straight line gets slack.
    first_piece = vertex_start[:-1] - edges
    drawn_m = np.add.reduceat(piece_m, first_piece)
    stretch = network.length_m / drawn_m
    slack_m = np.where(piece_counts == 1, _sagitta_m(drawn_m, network.length_m), 0)

    # With all edges laid end to end, this is where each piece and each edge would begin.
    piece_begins_m = np.cumsum(piece_m) - piece_m
    edge_begins_m = np.cumsum(drawn_m) - drawn_m

    pieces = np.zeros(len(vertex), PIECE)
    pieces["x"] = x[vertex]
    pieces["y"] = y[vertex]
    pieces["dx"] = dx
    pieces["dy"] = dy
    pieces["inverse_square"] = piece_m**-2
    pieces["offset_m"] = (piece_begins_m - edge_begins_m[edge]) * stretch[edge]
    pieces["length_m"] = piece_m * stretch[edge]
    pieces["slack_m"] = slack_m[edge]
    pieces["edge"] = edge
    return pieces


def _sagitta_m(chord_m: Floats, arc_m: Floats) -> Floats:
    """Return how far an arc bows from its chord, up to `_MOST_SLACK_M`.

    A shallow arc with sagitta s is longer than its chord c by 8s² / 3c.
    """
    excess_m = np.maximum(arc_m - _ROUNDING_FACTOR * chord_m, 0)
    sagitta_m = np.sqrt(3 / 8 * chord_m * excess_m)
    return np.asarray(np.minimum(sagitta_m, _MOST_SLACK_M))


@kernel
def _pair_cells_with_pieces(grid: Grid, reach_m: float) -> tuple[Ints, Ints]:
    """Return the cell and the piece of every pair that may lie within `reach_m` of each other, in order of piece."""
    cells = []
    members = []
    reach_from_centre_m = reach_m + _HALF_DIAGONAL_CELLS * grid.cell_m
    for number, piece in enumerate(grid.pieces):
        margin_m = reach_m + piece["slack_m"]
        east_m = piece["x"] - grid.west
        north_m = piece["y"] - grid.south
        for row in _cells_along_axis(north_m, piece["dy"], margin_m, grid.cell_m):
            for column in _cells_along_axis(east_m, piece["dx"], margin_m, grid.cell_m):
                centre_x = grid.west + (column + 0.5) * grid.cell_m
                centre_y = grid.south + (row + 0.5) * grid.cell_m
                distance_m, _ = nearest_on(piece, centre_x, centre_y)
                if distance_m <= reach_from_centre_m:
                    cells.append(row * grid.columns + column)
                    members.append(number)
    return np.array(cells), np.array(members).astype(np.int32)


@inner_kernel
def _cells_along_axis(start_m: float, step_m: float, margin_m: float, cell_m: float) -> range:
    """Return the rows, or the columns, that lie within `margin_m` of a piece's extent along that axis."""
    low_m = min(start_m, start_m + step_m) - margin_m
    high_m = max(start_m, start_m + step_m) + margin_m
    first = max(int(low_m / cell_m), 0)
    last = int(high_m / cell_m)
    return range(first, last + 1)
