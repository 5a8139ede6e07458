"""Find the likeliest route through a run of fixes, in a hidden Markov model."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, grown, inner_kernel, kernel
from tbi_graph.matching.candidates import CANDIDATE, MOST_CANDIDATES, find_candidates
from tbi_graph.matching.cleaning import TOP_SPEED_MPS, TRIP_BREAK, distance_m
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex
from tbi_graph.matching.search import BEAM, REACHED_BY_SEARCH, SETTLED_COUNT, Search, Step, connect

_MOST_SKIPPED_FIXES = 2  # in a row; one more ends the trip
_FIRST_POOL_EDGES = 1024

# A route between two fixes may be a multiple of the straight distance, plus a fixed length, plus more each second.
_DETOUR_FACTOR = 2
_DETOUR_M = 200
_DETOUR_M_PER_S = 8
# But it is no longer than the top speed allows, give or take the error of the fixes.
_POSITION_SLACK_M = 4 * SEARCH_RADIUS_M
# `Step.metres_per_cost` starts at this, and gains a metre for every few seconds between the fixes.
_LEAST_METRES_PER_COST = 15
_SECONDS_PER_EXTRA_METRE = 3


class Lattice(NamedTuple):
    """The candidates of a trip's matched fixes. Row r holds the `width[r]` candidates of fix `fix[r]`."""

    candidates: np.ndarray
    """`CANDIDATE` records, of shape (rows, `MOST_CANDIDATES`)."""
    width: Ints
    fix: Ints


class Route(NamedTuple):
    """The edges of a trip, and where along them each of its fixes lies."""

    edges: Ints
    fix: Ints
    """A view of the lattice, so it holds only until the next trip is matched."""
    position_m: Floats
    """For each fix, the distance from the start of the first edge."""


def new_lattice(longest_track: int) -> Lattice:
    """Return scratch space for one thread, for tracks of up to `longest_track` fixes."""
    return Lattice(
        candidates=np.empty((longest_track, MOST_CANDIDATES), CANDIDATE),
        width=np.empty(longest_track, np.int32),
        fix=np.empty(longest_track, np.int64),
    )


@kernel
def match_trip(roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, todo: Ints) -> tuple[Route, int]:
    """Match the fixes listed in `todo` until the trip breaks off. Return its route, and how many of `todo` it used.

    The fixes that failed at the trip's end are not counted as used, so that the next trip can begin with them.
    """
    path_pool = np.empty(_FIRST_POOL_EDGES, np.int32)
    pool_size = 0
    rows = 0
    used = 0
    for index, fix in enumerate(todo):
        if fix <= TRIP_BREAK:  # unlike `==`, this tells the compiler that no index below is negative
            used = index + 1
            break
        width = find_candidates(roads.grid, fixes.x[fix], fixes.y[fix], lattice.candidates[rows])
        best_cost = _cost_row(roads, search, lattice, fixes, rows, fix, width)
        if best_cost < np.inf:
            fixes.fate[fix] = Fate.MATCHED
            # No candidate's path has more edges than the search settled.
            room_needed = pool_size + MOST_CANDIDATES * search.counters[SETTLED_COUNT]
            if room_needed > len(path_pool):
                path_pool = grown(path_pool, room_needed)
            pool_size = _keep_paths(search, lattice, rows, best_cost, path_pool, pool_size)
            rows += 1
            used = index + 1
        else:
            fixes.fate[fix] = Fate.NO_ROUTE if width else Fate.OFF_NETWORK
            if rows == 0:
                used = index + 1
            elif index - used >= _MOST_SKIPPED_FIXES:
                break
    return _best_route(roads, lattice, rows, path_pool), used


@inner_kernel
def _cost_row(
    roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, row: int, fix: int, width: int
) -> float:
    """Cost the `width` candidates of a new row, and return the best cost: infinite if none can be reached."""
    lattice.width[row] = width
    lattice.fix[row] = fix
    if width == 0:
        return np.inf
    new = lattice.candidates[row, :width]
    if row == 0:
        best_cost = np.inf
        for candidate in new:
            candidate["cost"] = candidate["misfit"]
            candidate["parent"] = 0
            best_cost = min(best_cost, candidate["cost"])
        return best_cost
    old = lattice.candidates[row - 1, : lattice.width[row - 1]]
    step = _step_between(fixes, lattice.fix[row - 1], fix)
    return connect(roads, search, step, old, new)


@inner_kernel
def _step_between(fixes: Fixes, previous_fix: int, fix: int) -> Step:
    """Return the limit and the scale of cost for a route between two fixes.

    The longer the silence, the more a route may wind, and the less its length tells.
    """
    elapsed_s = fixes.time_s[fix] - fixes.time_s[previous_fix]
    straight_m = distance_m(fixes, previous_fix, fix)
    longest_detour_m = _DETOUR_FACTOR * straight_m + _DETOUR_M + _DETOUR_M_PER_S * elapsed_s
    at_top_speed_m = TOP_SPEED_MPS * elapsed_s + _POSITION_SLACK_M
    return Step(
        x=fixes.x[fix],
        y=fixes.y[fix],
        metres_per_cost=_LEAST_METRES_PER_COST + elapsed_s / _SECONDS_PER_EXTRA_METRE,
        longest_m=min(longest_detour_m, at_top_speed_m),
    )


@inner_kernel
def _keep_paths(search: Search, lattice: Lattice, row: int, best_cost: float, path_pool: Ints, pool_size: int) -> int:
    """Save the paths to a row's candidates before the next search overwrites them, and return the pool's new size.

    Each path goes into the pool backwards. A candidate outside the beam is given up instead.
    """
    for candidate in lattice.candidates[row, : lattice.width[row]]:
        candidate["path_start"] = pool_size
        if candidate["cost"] > best_cost + BEAM:
            candidate["cost"] = np.inf
        elif candidate["parent"] == REACHED_BY_SEARCH:
            edge = candidate["edge"]
            while edge >= 0:
                path_pool[pool_size] = edge
                pool_size += 1
                edge = search.labels[edge]["before"]
            candidate["parent"] = -1 - edge  # a path's first label names the old candidate c as `-1 - c`
        candidate["path_end"] = pool_size
    return pool_size


@kernel
def _best_route(roads: RoadIndex, lattice: Lattice, rows: int, path_pool: Ints) -> Route:
    """Return the cheapest route through the first `rows` rows of the lattice. It is empty if there are none."""
    chosen = np.zeros(rows, np.int32)
    edge_count = _choose_candidates(lattice, chosen)
    route = Route(edges=np.empty(edge_count, np.int32), fix=lattice.fix[:rows], position_m=np.empty(rows))
    last = 0  # the place in the route of the edge that the vehicle is on
    edge_start_m = 0.0
    for row in range(rows):
        candidate = lattice.candidates[row, chosen[row]]
        if row == 0:
            route.edges[0] = candidate["edge"]
        for index in range(candidate["path_end"] - 1, candidate["path_start"] - 1, -1):
            edge_start_m += roads.length_m[route.edges[last]]
            last += 1
            route.edges[last] = path_pool[index]
        route.position_m[row] = edge_start_m + candidate["offset_m"]
    return route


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
