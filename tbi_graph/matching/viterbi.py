"""Find the likeliest route through a run of fixes, in a hidden Markov model."""

import numpy as np

from tbi_graph.arrays import Ints, grown, inner_kernel, kernel_part
from tbi_graph.matching.candidates import find_candidates
from tbi_graph.matching.cleaning import TRIP_BREAK
from tbi_graph.matching.evidence import ends_silence, sighting_of, step_between
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.roads import RoadIndex
from tbi_graph.matching.routes import Lattice, Route, best_route
from tbi_graph.matching.search import BEAM_M, REACHED_BY_SEARCH, SETTLED_COUNT, Search, connect

_DENSE_S = 10.0
"""One fix in this time is enough to choose the route. More would only repeat its error."""
_MOST_FAILURES = 3  # in a row; one more ends the trip
_MOST_ROWS_UNDONE = 2
_FIRST_POOL_EDGES = 1024


@kernel_part
def match_trip(
    roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, todo: Ints, use_heading: bool
) -> tuple[Route, int]:
    """Match the fixes listed in `todo` until the trip breaks off. Return its route, and how many of `todo` it used.

    Fixes that failed just before a `TRIP_BREAK` are used up with it. Any others that failed at the trip's end are not
    counted as used, so that the next trip can begin with them.
    """
    path_pool = np.empty(_FIRST_POOL_EDGES, np.int32)
    pool_size = 0
    rows = 0
    used = 0
    failures = 0
    tried_s = -np.inf
    for index, fix in enumerate(todo):
        if fix <= TRIP_BREAK:  # unlike `==`, this tells the compiler that no index below is negative
            used = index + 1
            break
        fixes.fate[fix] = Fate.NO_ROUTE  # until it is placed on the route
        has_next = index + 1 < len(todo) and todo[index + 1] != TRIP_BREAK
        if rows and has_next and fixes.time_s[todo[index + 1]] - tried_s <= _DENSE_S:
            continue
        tried_s = fixes.time_s[fix]

        last_fix = todo[lattice.place[rows - 1]] if rows else fix
        sighting = sighting_of(fixes, last_fix, fix, not has_next, use_heading)
        width = find_candidates(roads, sighting, lattice.candidates[rows])
        if width == 0:
            fixes.fate[fix] = Fate.OFF_NETWORK
        # After a failure, it may be the last rows that went astray.
        most_undone = min(_MOST_ROWS_UNDONE, rows - 1) if failures else 0
        row = _cost_row(roads, search, lattice, fixes, todo, index, rows, width, most_undone) if width else -1
        if row >= 0:
            # No candidate's path has more edges than the search settled, and its own.
            room_needed = pool_size + width * (search.counters[SETTLED_COUNT] + 1)
            if room_needed > len(path_pool):
                path_pool = grown(path_pool, room_needed)
            pool_size = _keep_paths(search, lattice.candidates[row, :width], path_pool, pool_size)
            rows = row + 1
            used = index + 1
            failures = 0
        elif rows == 0:
            used = index + 1
        elif failures == _MOST_FAILURES:
            break
        else:
            failures += 1
    return best_route(roads, lattice, rows, path_pool, fixes, todo), used


@inner_kernel
def _cost_row(
    roads: RoadIndex,
    search: Search,
    lattice: Lattice,
    fixes: Fixes,
    todo: Ints,
    index: int,
    rows: int,
    width: int,
    most_undone: int,
) -> int:
    """Cost the candidates of `todo[index]`, which lie in the first free row, and give up those outside the beam.

    If none can be reached from the last row, some rows may be undone. Return the row that they end up in, or -1.
    """
    new = lattice.candidates[rows, :width]
    row = rows
    if rows == 0:
        for candidate in new:
            candidate["cost"] = candidate["misfit"]
            candidate["parent"] = 0
    else:
        may_be_underground = roads.has_tunnels and ends_silence(fixes, todo, index)
        while True:
            step = step_between(fixes, todo[lattice.place[row - 1]], todo[index], may_be_underground)
            best_cost = connect(roads, search, step, lattice.candidates[row - 1, : lattice.width[row - 1]], new)
            if best_cost < np.inf:
                break
            if rows - row == most_undone:
                return -1
            row -= 1
        for slot, candidate in enumerate(new):
            if candidate["cost"] > best_cost + BEAM_M / step.metres_per_cost:
                candidate["cost"] = np.inf
            if row < rows:
                lattice.candidates[row, slot] = candidate
    lattice.width[row] = width
    lattice.place[row] = index
    return row


@inner_kernel
def _keep_paths(search: Search, candidates: np.ndarray, path_pool: Ints, pool_size: int) -> int:
    """Save the paths to some candidates before the next search overwrites them, and return the pool's new size.

    Each path goes into the pool backwards.
    """
    for candidate in candidates:
        candidate["path_start"] = pool_size
        if candidate["cost"] < np.inf and candidate["parent"] == REACHED_BY_SEARCH:
            edge = candidate["edge"]
            while edge >= 0:
                path_pool[pool_size] = edge
                pool_size += 1
                edge = search.labels[edge]["before"]
            candidate["parent"] = -1 - edge  # a path's first label names the old candidate c as `-1 - c`
        candidate["path_end"] = pool_size
    return pool_size
