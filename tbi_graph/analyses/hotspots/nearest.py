"""The nodes nearest to a place, from a grid of cells. It is several times faster than scipy's k-d tree here."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, starts_of

_NODES_A_CELL = 1


class Grid(NamedTuple):
    """Cell c holds the rows `start[c]` up to `start[c + 1]` of `node`, `x` and `y`. Cells run west to east."""

    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    start: Ints
    node: Ints
    x: Floats
    y: Floats


def grid_of(x: Floats, y: Floats) -> Grid:
    """Index the nodes at these places."""
    width, height = float(np.ptp(x)) + 1, float(np.ptp(y)) + 1
    cell_m = (width * height * _NODES_A_CELL / len(x)) ** 0.5
    columns, rows = int(width / cell_m) + 1, int(height / cell_m) + 1
    cell = ((y - y.min()) / cell_m).astype(np.int64) * columns + ((x - x.min()) / cell_m).astype(np.int64)
    node = np.argsort(cell, kind="stable")
    return Grid(x.min(), y.min(), cell_m, columns, rows, starts_of(cell, columns * rows), node, x[node], y[node])


@kernel
def nearest(grid: Grid, places: np.ndarray, count: int) -> Ints:
    """For each place, as x + iy, the `count` nearest nodes in order."""
    found, squares = np.zeros((len(places), count), np.int64), np.empty(count)
    for row, place in enumerate(places):
        _search(grid, place.real, place.imag, found[row], squares)
    return found


@inner_kernel
def _search(grid: Grid, x: float, y: float, found: Ints, squares: Floats) -> None:
    """Look through ever larger blocks of cells, until nothing outside the block can be nearer."""
    east, north = (x - grid.west) / grid.cell_m, (y - grid.south) / grid.cell_m
    column, row = int(min(max(east, 0), grid.columns - 1)), int(min(max(north, 0), grid.rows - 1))
    outside = max(-east, east - grid.columns, 0) ** 2 + max(-north, north - grid.rows, 0) ** 2
    reach = 1
    while True:
        squares[:] = np.inf
        first, end = max(column - reach, 0), min(column + reach + 1, grid.columns)
        for line in range(max(row - reach, 0), min(row + reach + 1, grid.rows)):
            for at in range(grid.start[line * grid.columns + first], grid.start[line * grid.columns + end]):
                _keep_if_nearer(found, squares, grid.node[at], (grid.x[at] - x) ** 2 + (grid.y[at] - y) ** 2)
        if squares[-1] <= (outside + reach**2) * grid.cell_m**2 or reach >= max(grid.columns, grid.rows):
            return
        reach *= 2


@inner_kernel
def _keep_if_nearer(found: Ints, squares: Floats, node: int, square: float) -> None:
    at = len(found) - 1
    if square < squares[at]:
        while at and square < squares[at - 1]:
            found[at], squares[at] = found[at - 1], squares[at - 1]
            at -= 1
        found[at], squares[at] = node, square
