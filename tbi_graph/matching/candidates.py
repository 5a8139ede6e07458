"""The hidden states of the model: the places on the network where a fix may have been taken."""

import numpy as np

from tbi_graph.arrays import inner_kernel
from tbi_graph.matching.roads import SEARCH_RADIUS_M
from tbi_graph.network.grid import Grid, cell_at, nearest_on

MOST_CANDIDATES = 10
GPS_ERROR_M = 10.0
"""The standard error of a fix's position."""

CANDIDATE = np.dtype(
    [
        ("edge", "i4"),
        ("parent", "i4"),  # the candidate of the fix before, on the best route here
        ("path_start", "i4"),  # the edges entered since then, as a slice of the trip's pool of paths
        ("path_end", "i4"),
        ("offset_m", "f8"),  # from the start of the edge
        ("misfit", "f8"),  # the emission cost: a negative log-likelihood
        ("cost", "f8"),  # of the best route here, all emissions and transitions together
    ],
    align=True,
)


@inner_kernel
def find_candidates(grid: Grid, x: float, y: float, candidates: np.ndarray) -> int:
    """Fill `candidates` with the nearest point of each of the edges nearest to a fix, and return their number.

    `candidates` has room for `MOST_CANDIDATES` records. Only their `edge`, `offset_m` and `misfit` are set.
    """
    cell = cell_at(grid, x, y)
    if cell < 0:
        return 0
    count = 0
    for member in range(grid.start[cell], grid.start[cell + 1]):
        piece = grid.pieces[grid.members[member]]
        distance_m, offset_m = nearest_on(piece, x, y)
        if distance_m > SEARCH_RADIUS_M:
            continue
        slot = _slot_for(candidates, count, piece["edge"])
        misfit = _misfit(distance_m)
        if slot == count or misfit < candidates[slot]["misfit"]:
            candidate = candidates[slot]
            candidate["edge"] = piece["edge"]
            candidate["offset_m"] = offset_m
            candidate["misfit"] = misfit
            count = max(count, slot + 1)
    return count


@inner_kernel
def _slot_for(candidates: np.ndarray, count: int, edge: int) -> int:
    """Return the slot that an edge competes for: its own, else a free one, else that of the worst candidate."""
    worst = 0
    for slot in range(count):
        if candidates[slot]["edge"] == edge:
            return slot
        if candidates[slot]["misfit"] > candidates[worst]["misfit"]:
            worst = slot
    return count if count < MOST_CANDIDATES else worst


@inner_kernel
def _misfit(distance_m: float) -> float:
    """Return the emission cost of a candidate at some distance from its fix.

    The error is Gaussian up to two standard errors and exponential beyond, as among tall buildings.
    The two parts meet with the same value and slope.
    """
    standard_errors = distance_m / GPS_ERROR_M
    if standard_errors < 2:
        return standard_errors * standard_errors / 2
    return 2 * standard_errors - 2
