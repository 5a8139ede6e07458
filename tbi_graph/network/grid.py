"""A spatial index: for each square of a grid, the straight pieces of road within reach of it."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, starts_of
from tbi_graph.network.model import Network

_CELL_M = 50.0
_MOST_CELLS = 4_000_000
_MOST_SLACK_M = 300.0

PIECE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("dx", "f4"),
        ("dy", "f4"),
        ("inverse_square", "f4"),
        ("offset_m", "f4"),
        ("length_m", "f4"),
        ("slack_m", "f4"),
        ("edge", "i4"),
    ],
    align=True,
)


class Grid(NamedTuple):
    """Cell c lists `pieces[members[start[c]:start[c + 1]]]`, in the order of their edges."""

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
    pieces = _pieces(network)
    _, x, y = network.shapes
    margin = reach_m + _MOST_SLACK_M
    width, height = np.ptp(x) + 2 * margin, np.ptp(y) + 2 * margin
    cell_m = max(_CELL_M, float(np.sqrt(width * height / _MOST_CELLS)))
    empty = Grid(
        float(x.min() - margin),
        float(y.min() - margin),
        cell_m,
        int(width / cell_m) + 1,
        int(height / cell_m) + 1,
        np.zeros(0, np.int64),
        np.zeros(0, np.int32),
        pieces,
    )
    cells, members = _cover(empty, reach_m)
    start = starts_of(cells, empty.columns * empty.rows)
    return empty._replace(start=start, members=members[np.argsort(cells, kind="stable")])


@inner_kernel
def cell_at(grid: Grid, x: float, y: float) -> int:
    """The cell that holds a point, or -1."""
    column, row = (x - grid.west) / grid.cell_m, (y - grid.south) / grid.cell_m
    if 0 <= column < grid.columns and 0 <= row < grid.rows:
        return int(row) * grid.columns + int(column)
    return -1


@inner_kernel
def nearest_on(piece: np.void, x: float, y: float) -> tuple[float, float]:
    """The distance from a point to a piece, and how far along its edge the nearest point lies.

    Where the road is longer than it is drawn, it may lie up to `slack_m` from its drawing.
    """
    east, north = x - piece["x"], y - piece["y"]
    along = min(max((east * piece["dx"] + north * piece["dy"]) * piece["inverse_square"], 0.0), 1.0)
    distance = np.sqrt((east - along * piece["dx"]) ** 2 + (north - along * piece["dy"]) ** 2)
    bow = 4 * along * (1 - along) * piece["slack_m"]
    return max(distance - bow, 0.0), piece["offset_m"] + along * piece["length_m"]


def _pieces(network: Network) -> np.ndarray:
    start, x, y = network.shapes
    first = np.delete(np.arange(len(x)), start[1:] - 1)
    edge = np.repeat(np.arange(len(network)), np.diff(start) - 1)
    dx, dy = x[first + 1] - x[first], y[first + 1] - y[first]
    piece_m = np.maximum(np.hypot(dx, dy), 1e-3)
    drawn_m = np.add.reduceat(piece_m, start[:-1] - np.arange(len(network)))
    stretch = (network.length_m / drawn_m)[edge]
    before_m = np.cumsum(piece_m) - piece_m - (np.cumsum(drawn_m) - drawn_m)[edge]
    pieces = np.zeros(len(first), PIECE)
    pieces["x"], pieces["y"], pieces["dx"], pieces["dy"], pieces["edge"] = x[first], y[first], dx, dy, edge
    pieces["inverse_square"] = piece_m**-2
    pieces["offset_m"], pieces["length_m"] = before_m * stretch, piece_m * stretch
    pieces["slack_m"] = np.where(np.diff(start) == 2, _sagitta(drawn_m, network.length_m), 0)[edge]
    return pieces


def _sagitta(chord_m: Floats, arc_m: Floats) -> Floats:
    """How far an arc bows from its chord. The first half percent is put down to rounding."""
    return np.asarray(np.minimum(np.sqrt(3 / 8 * chord_m * np.maximum(arc_m - 1.005 * chord_m, 0)), _MOST_SLACK_M))


@kernel
def _cover(grid: Grid, reach_m: float) -> tuple[Ints, Ints]:
    cells, members = [], []
    for number, piece in enumerate(grid.pieces):
        reach = reach_m + piece["slack_m"]
        x, y = piece["x"] - grid.west, piece["y"] - grid.south
        for row in _span(y, piece["dy"], reach, grid.cell_m):
            for column in _span(x, piece["dx"], reach, grid.cell_m):
                centre_x = grid.west + (column + 0.5) * grid.cell_m
                centre_y = grid.south + (row + 0.5) * grid.cell_m
                if nearest_on(piece, centre_x, centre_y)[0] <= reach_m + 0.71 * grid.cell_m:
                    cells.append(row * grid.columns + column)
                    members.append(number)
    return np.array(cells), np.array(members).astype(np.int32)


@inner_kernel
def _span(start: float, step: float, reach: float, cell_m: float) -> range:
    low, high = min(start, start + step) - reach, max(start, start + step) + reach
    return range(max(int(low / cell_m), 0), int(high / cell_m) + 1)
