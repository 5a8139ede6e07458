"""The hidden states of the model: the places on the network where a fix may have been taken."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import inner_kernel
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex
from tbi_graph.network.grid import Grid, cell_at, nearest_on

MOST_CANDIDATES = 10
GPS_ERROR_M = 10.0
"""The standard error of a fix's position, unless it states a larger one."""

_CROSSWISE_MISFIT = 1.5
"""The cost of a heading at a right angle to the road. One against the road costs twice as much."""
_UNDERGROUND_MISFIT = 0.5
_PORTAL_M = 40.0
"""Receivers seldom get a fix further than this inside a tunnel."""

CANDIDATE = np.dtype(
    [
        ("edge", "i4"),
        ("piece", "i4"),  # the nearest of its edge
        ("parent", "i4"),  # the candidate of the fix before, on the best route here
        ("path_start", "i4"),  # the edges entered since then, as a slice of the trip's pool of paths
        ("path_end", "i4"),
        ("distance_m", "f4"),  # from the fix
        ("offset_m", "f8"),  # from the start of the edge
        ("misfit", "f8"),  # the emission cost: a negative log-likelihood
        ("cost", "f8"),  # of the best route here, all emissions and transitions together
    ],
    align=True,
)


class Sighting(NamedTuple):
    """What one fix says."""

    x: float
    y: float
    error_m: float
    heading_east: float
    heading_north: float
    """With `heading_east`, a unit vector, or zero if the heading is not known."""
    weight: float
    """What its misfit is multiplied by. Fixes that are close in time share their error, and so count for less."""


@inner_kernel
def find_candidates(roads: RoadIndex, sighting: Sighting, candidates: np.ndarray) -> int:
    """Fill `candidates` with the nearest point of each of the edges nearest to a fix, and return their number.

    `candidates` has room for `MOST_CANDIDATES` records. Their routes and costs are not set.
    """
    count = _find_nearest(roads.grid, sighting.x, sighting.y, candidates)
    for candidate in candidates[:count]:
        candidate["misfit"] = sighting.weight * _misfit(roads, sighting, candidate)
    return count


@inner_kernel
def _find_nearest(grid: Grid, x: float, y: float, candidates: np.ndarray) -> int:
    cell = cell_at(grid, x, y)
    if cell < 0:
        return 0
    count = 0
    slot = 0
    for number in grid.members[grid.start[cell] : grid.start[cell + 1]]:
        piece = grid.pieces[number]
        distance_m, offset_m = nearest_on(piece, x, y)
        if distance_m > SEARCH_RADIUS_M:
            continue
        # An edge's pieces come together, so it competes for the slot last written, a free one, or the furthest's.
        if count == 0 or candidates[slot]["edge"] != piece["edge"]:
            slot = count if count < MOST_CANDIDATES else _furthest(candidates)
        if slot == count or distance_m < candidates[slot]["distance_m"]:
            candidate = candidates[slot]
            candidate["edge"] = piece["edge"]
            candidate["piece"] = number
            candidate["offset_m"] = offset_m
            candidate["distance_m"] = distance_m
            count = max(count, slot + 1)
    return count


@inner_kernel
def _furthest(candidates: np.ndarray) -> int:
    furthest = 0
    for slot in range(1, MOST_CANDIDATES):
        if candidates[slot]["distance_m"] > candidates[furthest]["distance_m"]:
            furthest = slot
    return furthest


@inner_kernel
def _misfit(roads: RoadIndex, sighting: Sighting, candidate: np.void) -> float:
    """Return the emission cost of a candidate.

    The error is Gaussian up to two standard errors and exponential beyond, as among tall buildings.
    The two parts meet with the same value and slope.
    """
    road = roads.edges[candidate["edge"]]
    standard_errors = max(candidate["distance_m"] - road["half_width_m"], 0.0) / sighting.error_m
    misfit = standard_errors * standard_errors / 2 if standard_errors < 2 else 2 * standard_errors - 2
    if road["is_tunnel"] and _PORTAL_M < candidate["offset_m"] < road["length_m"] - _PORTAL_M:
        misfit += _UNDERGROUND_MISFIT
    if sighting.heading_east or sighting.heading_north:
        piece = roads.grid.pieces[candidate["piece"]]
        along_m = sighting.heading_east * piece["dx"] + sighting.heading_north * piece["dy"]
        misfit += _CROSSWISE_MISFIT * (1 - along_m * np.sqrt(piece["inverse_square"]))
    return float(misfit)
