"""The nodes nearest to a place, from a grid of cells. It is several times faster than scipy's k-d tree here."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, starts_of

_NODES_PER_CELL = 1


class NodeGrid(NamedTuple):
    """The nodes, sorted into square cells. Cells run west to east, and their rows south to north.

    Cell c holds the entries `start[c]` up to `start[c + 1]` of `node`, `x` and `y`.
    """

    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    start: Ints
    node: Ints
    x: Floats
    y: Floats


def build_node_grid(x: Floats, y: Floats) -> NodeGrid:
    """Return the grid of the nodes at some places."""
    west = x.min()
    south = y.min()
    width_m = float(np.ptp(x)) + 1
    height_m = float(np.ptp(y)) + 1
    cell_m = (width_m * height_m * _NODES_PER_CELL / len(x)) ** 0.5
    columns = int(width_m / cell_m) + 1
    rows = int(height_m / cell_m) + 1

    column = ((x - west) / cell_m).astype(np.int64)
    row = ((y - south) / cell_m).astype(np.int64)
    cell = row * columns + column
    node = np.argsort(cell, kind="stable")
    return NodeGrid(west, south, cell_m, columns, rows, starts_of(cell, columns * rows), node, x[node], y[node])


@kernel
def nearest(grid: NodeGrid, places: np.ndarray, count: int) -> Ints:
    """Return a row for each place, given as x + iy, with its `count` nearest nodes, the nearest first."""
    found = np.zeros((len(places), count), np.int64)
    squares_m2 = np.empty(count)
    for row, place in enumerate(places):
        _search(grid, place.real, place.imag, found[row], squares_m2)
    return found


@inner_kernel
def _search(grid: NodeGrid, x: float, y: float, found: Ints, squares_m2: Floats) -> None:
    """Fill `found` with the nodes nearest to one place, and `squares_m2` with their squared distances.

    It looks through ever larger blocks of cells, until nothing outside the block can be nearer.
    """
    # These are all in cells.
    east = (x - grid.west) / grid.cell_m
    north = (y - grid.south) / grid.cell_m
    own_column = int(min(max(east, 0), grid.columns - 1))
    own_row = int(min(max(north, 0), grid.rows - 1))
    square_to_grid = max(-east, east - grid.columns, 0) ** 2 + max(-north, north - grid.rows, 0) ** 2
    radius = 1
    while True:
        squares_m2[:] = np.inf
        first_column = max(own_column - radius, 0)
        end_column = min(own_column + radius + 1, grid.columns)
        for row in range(max(own_row - radius, 0), min(own_row + radius + 1, grid.rows)):
            first_entry = grid.start[row * grid.columns + first_column]
            end_entry = grid.start[row * grid.columns + end_column]
            for entry in range(first_entry, end_entry):
                square_m2 = (grid.x[entry] - x) ** 2 + (grid.y[entry] - y) ** 2
                _keep_if_nearer(found, squares_m2, grid.node[entry], square_m2)
        least_outside_m2 = (square_to_grid + radius**2) * grid.cell_m**2
        if squares_m2[-1] <= least_outside_m2 or radius >= max(grid.columns, grid.rows):
            return
        radius *= 2


@inner_kernel
def _keep_if_nearer(found: Ints, squares_m2: Floats, node: int, square_m2: float) -> None:
    """Insert a node among those found, in order of distance, if it is nearer than the last of them."""
    rank = len(found) - 1
    if square_m2 < squares_m2[rank]:
        while rank and square_m2 < squares_m2[rank - 1]:
            found[rank] = found[rank - 1]
            squares_m2[rank] = squares_m2[rank - 1]
            rank -= 1
        found[rank] = node
        squares_m2[rank] = square_m2
