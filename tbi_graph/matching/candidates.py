"""The hidden states of the model: the places on the network where a fix may have been taken."""

import numpy as np

from tbi_graph.arrays import inner_kernel
from tbi_graph.matching.roads import SEARCH_RADIUS_M
from tbi_graph.network.grid import Grid, cell_at, nearest_on

MOST_CANDIDATES = 10
GPS_ERROR_M = 10.0

CANDIDATE = np.dtype(
    [
        ("edge", "i4"),
        ("parent", "i4"),  # the candidate of the fix before, on the best route here
        ("path_start", "i4"),  # the edges entered since then, as a slice of the pool
        ("path_end", "i4"),
        ("offset_m", "f8"),
        ("misfit", "f8"),  # the emission cost: a negative log-likelihood
        ("cost", "f8"),  # of the best route here, all emissions and transitions together
    ],
    align=True,
)


@inner_kernel
def find_candidates(grid: Grid, x: float, y: float, found: np.ndarray) -> int:
    """Fill `found` with the nearest point of each of the nearest edges, and count them."""
    cell = cell_at(grid, x, y)
    if cell < 0:
        return 0
    count = 0
    for member in range(grid.start[cell], grid.start[cell + 1]):
        piece = grid.pieces[grid.members[member]]
        distance, offset = nearest_on(piece, x, y)
        if distance > SEARCH_RADIUS_M:
            continue
        slot = _slot_for(found, count, piece["edge"])
        misfit = _misfit(distance)
        if slot == count or misfit < found[slot]["misfit"]:
            place = found[slot]
            place["edge"], place["offset_m"], place["misfit"] = piece["edge"], offset, misfit
            count = max(count, slot + 1)
    return count


@inner_kernel
def _slot_for(found: np.ndarray, count: int, edge: int) -> int:
    """The edge's own slot, else a free one, else that of the worst candidate."""
    worst = 0
    for slot in range(count):
        if found[slot]["edge"] == edge:
            return slot
        if found[slot]["misfit"] > found[worst]["misfit"]:
            worst = slot
    return count if count < MOST_CANDIDATES else worst


@inner_kernel
def _misfit(distance_m: float) -> float:
    """Gaussian up to two standard errors and exponential beyond, as among tall buildings."""
    errors = distance_m / GPS_ERROR_M
    return errors * errors / 2 if errors < 2 else 2 * errors - 2
