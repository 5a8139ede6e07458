"""Find the likeliest route through a run of fixes, in a hidden Markov model."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, grown, inner_kernel, kernel
from tbi_graph.matching.candidates import CANDIDATE, MOST_CANDIDATES, find_candidates
from tbi_graph.matching.cleaning import TOP_SPEED_MS, distance_m
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex
from tbi_graph.matching.search import BEAM, SETTLED, Search, Step, connect

_MOST_SKIPPED = 2


class Lattice(NamedTuple):
    """Row r holds the `width[r]` candidates of fix `fix[r]`."""

    candidates: np.ndarray
    width: Ints
    fix: Ints


class Route(NamedTuple):
    """The edges of a trip, and where along them each of its fixes lies."""

    edges: Ints
    fix: Ints
    position_m: Floats


def new_lattice(longest_track: int) -> Lattice:
    """Scratch space for one thread."""
    candidates = np.empty((longest_track, MOST_CANDIDATES), CANDIDATE)
    return Lattice(candidates, np.empty(longest_track, np.int32), np.empty(longest_track, np.int64))


@kernel
def match_trip(roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, todo: Ints) -> tuple[Route, int]:
    """Match the fixes in `todo` until the trip breaks off. Return its route, and how many were used."""
    pool = np.empty(1024, np.int32)
    rows = used = pooled = 0
    for at, fix in enumerate(todo):
        if fix < 0:
            used = at + 1
            break
        width = find_candidates(roads.grid, fixes.x[fix], fixes.y[fix], lattice.candidates[rows])
        best = _extend(roads, search, lattice, fixes, rows, fix, width)
        if best < np.inf:
            fixes.fate[fix] = Fate.MATCHED
            if len(pool) - pooled < MOST_CANDIDATES * search.counters[SETTLED]:
                pool = grown(pool, pooled + MOST_CANDIDATES * search.counters[SETTLED])
            pooled = _keep_paths(search, lattice, rows, best, pool, pooled)
            rows, used = rows + 1, at + 1
        else:
            fixes.fate[fix] = Fate.NO_ROUTE if width else Fate.OFF_NETWORK
            if rows == 0:
                used = at + 1
            elif at - used >= _MOST_SKIPPED:
                break
    return _trace(roads, lattice, rows, pool), used


@inner_kernel
def _extend(roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, row: int, fix: int, width: int) -> float:
    """Cost the candidates of a new row, and return the best cost: infinite if none can be reached."""
    new = lattice.candidates[row, :width]
    lattice.width[row], lattice.fix[row] = width, fix
    if width == 0:
        return np.inf
    if row == 0:
        best = np.inf
        for place in new:
            place["cost"], place["parent"] = place["misfit"], 0
            best = min(best, place["cost"])
        return best
    before = lattice.fix[row - 1]
    elapsed_s = fixes.time_s[fix] - fixes.time_s[before]
    # The longer the silence, the more a route may wind, and the less its length tells.
    detour_m = 2 * distance_m(fixes, before, fix) + 200 + 8 * elapsed_s
    longest_m = min(detour_m, TOP_SPEED_MS * elapsed_s + 4 * SEARCH_RADIUS_M)
    step = Step(fixes.x[fix], fixes.y[fix], 15 + elapsed_s / 3, longest_m)
    return connect(roads, search, step, lattice.candidates[row - 1, : lattice.width[row - 1]], new)


@inner_kernel
def _keep_paths(search: Search, lattice: Lattice, row: int, best: float, pool: Ints, end: int) -> int:
    """Copy each live candidate's path, backwards, into the pool, and return its new end."""
    for place in lattice.candidates[row, : lattice.width[row]]:
        place["path_start"] = end
        if place["cost"] > best + BEAM:
            place["cost"] = np.inf
        elif place["parent"] < 0:
            edge = place["edge"]
            while edge >= 0:
                pool[end] = edge
                end, edge = end + 1, search.labels[edge]["before"]
            place["parent"] = -1 - edge
        place["path_end"] = end
    return end


@kernel
def _trace(roads: RoadIndex, lattice: Lattice, rows: int, pool: Ints) -> Route:
    """Follow the parents back from the best last candidate."""
    chosen = np.zeros(rows, np.int32)
    edge_count = min(rows, 1)
    for row in range(rows - 1, -1, -1):
        if row == rows - 1:
            for slot in range(lattice.width[row]):
                if lattice.candidates[row, slot]["cost"] < lattice.candidates[row, chosen[row]]["cost"]:
                    chosen[row] = slot
        else:
            chosen[row] = lattice.candidates[row + 1, chosen[row + 1]]["parent"]
        place = lattice.candidates[row, chosen[row]]
        edge_count += place["path_end"] - place["path_start"]
    route = Route(np.empty(edge_count, np.int32), lattice.fix[:rows], np.empty(rows))
    last, behind_m = 0, 0.0
    for row in range(rows):
        place = lattice.candidates[row, chosen[row]]
        if row == 0:
            route.edges[0] = place["edge"]
        for at in range(place["path_end"] - 1, place["path_start"] - 1, -1):
            behind_m += roads.length_m[route.edges[last]]
            last += 1
            route.edges[last] = pool[at]
        route.position_m[row] = behind_m + place["offset_m"]
    return route
