"""Read the best route out of a lattice, and place on it the fixes that had no say in it."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel_part
from tbi_graph.matching.candidates import CANDIDATE, MOST_CANDIDATES
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex
from tbi_graph.network.grid import nearest_on

_PULL = 0.1
"""Where a route passes a fix twice, each metre from its place at a steady speed counts as this much of distance."""


class Lattice(NamedTuple):
    """The candidates of the fixes that choose a trip's route. Row r has `width[r]` of them."""

    candidates: np.ndarray
    """`CANDIDATE` records, of shape (rows, `MOST_CANDIDATES`)."""
    width: Ints
    place: Ints
    """The place of each row's fix in the list of fixes to match."""


class Route(NamedTuple):
    """The edges of a trip, and where along them each of its fixes lies."""

    edges: Ints
    fix: Ints
    position_m: Floats
    """For each fix, the distance from the start of the first edge."""


def new_lattice(longest_track: int) -> Lattice:
    """Return scratch space for one thread, for tracks of up to `longest_track` fixes."""
    return Lattice(
        candidates=np.empty((longest_track, MOST_CANDIDATES), CANDIDATE),
        width=np.empty(longest_track, np.int32),
        place=np.empty(longest_track, np.int64),
    )


@kernel_part
def best_route(roads: RoadIndex, lattice: Lattice, rows: int, path_pool: Ints, fixes: Fixes, todo: Ints) -> Route:
    """Return the cheapest route through the first `rows` rows of the lattice. It is empty if there are none."""
    chosen = np.zeros(rows, np.int32)
    edges = np.empty(_choose_candidates(lattice, chosen), np.int32)
    room = lattice.place[rows - 1] + 1 if rows else 0
    fix = np.empty(room, np.int64)
    position_m = np.empty(room)
    count = 0
    last = 0  # the place in the route of the edge that the vehicle is on
    edge_start_m = 0.0
    for row in range(rows):
        candidate = lattice.candidates[row, chosen[row]]
        if row == 0:
            edges[0] = candidate["edge"]
        first = last
        first_start_m = edge_start_m
        for index in range(candidate["path_end"] - 1, candidate["path_start"] - 1, -1):
            edge_start_m += roads.length_m[edges[last]]
            last += 1
            edges[last] = path_pool[index]
        own_fix = todo[lattice.place[row]]
        own_m = edge_start_m + candidate["offset_m"]

        if row:
            from_s = fixes.time_s[fix[count - 1]]
            from_m = position_m[count - 1]
            speed_mps = (own_m - from_m) / (fixes.time_s[own_fix] - from_s)
            for between in todo[lattice.place[row - 1] + 1 : lattice.place[row]]:
                steady_m = from_m + speed_mps * (fixes.time_s[between] - from_s) - first_start_m
                along_m = _place_on(roads, edges[first : last + 1], fixes.x[between], fixes.y[between], steady_m)
                if along_m >= 0:
                    fixes.fate[between] = Fate.MATCHED
                    fix[count] = between
                    position_m[count] = first_start_m + along_m
                    count += 1
        fixes.fate[own_fix] = Fate.MATCHED
        fix[count] = own_fix
        position_m[count] = own_m
        count += 1
    return Route(edges, fix[:count], position_m[:count])


@inner_kernel
def _place_on(roads: RoadIndex, edges: Ints, x: float, y: float, steady_m: float) -> float:
    """Return how far along some consecutive edges a point lies, or -1 if it is beyond the reach of them all."""
    best_m = -1.0
    least_cost_m = np.inf
    edge_start_m = 0.0
    for edge in edges:
        for number in range(roads.piece_start[edge], roads.piece_start[edge + 1]):
            distance_m, offset_m = nearest_on(roads.grid.pieces[number], x, y)
            cost_m = distance_m + _PULL * abs(edge_start_m + offset_m - steady_m)
            if distance_m <= SEARCH_RADIUS_M and cost_m < least_cost_m:
                least_cost_m = cost_m
                best_m = edge_start_m + offset_m
        edge_start_m += roads.length_m[edge]
    return best_m


@inner_kernel
def _choose_candidates(lattice: Lattice, chosen: Ints) -> int:
    """Fill `chosen` with each row's candidate on the cheapest route, and return the number of edges on that route."""
    if len(chosen) == 0:
        return 0
    last_row = len(chosen) - 1
    slot = 0
    for other in range(lattice.width[last_row]):
        if lattice.candidates[last_row, other]["cost"] < lattice.candidates[last_row, slot]["cost"]:
            slot = other

    edge_count = 1  # the edge on which the trip begins
    for row in range(last_row, -1, -1):
        chosen[row] = slot
        candidate = lattice.candidates[row, slot]
        edge_count += candidate["path_end"] - candidate["path_start"]
        slot = candidate["parent"]
    return edge_count
