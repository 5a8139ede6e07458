"""Signs that a feed's detector is not to be trusted."""

from itertools import combinations

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.samples import SpeedSamples

_CONTRADICTING_RATIO = 2.0
_FEWEST_CONTRADICTIONS = 3
_STUCK_S = 3 * 3600


def contradicting_twins(network: Network, account: DelayAccount) -> Ints:
    """Return, as rows, the pairs of detectors that measure one stretch of road and disagree, the slower first.

    They disagree if, in most of the windows in which either is slow, one is twice as fast as the other.
    """
    pairs = [pair for twins in _twins(network, account) for pair in combinations(twins, 2)]
    found = []
    for pair in pairs:
        cells = [account.cells.on(np.array([edge]))[1] for edge in pair]
        cells = [own[own["metres"] > 0] for own in cells]
        keys = [own["day"].astype(np.int64) * account.cells.windows.total + own["window"] for own in cells]
        _, *rows = np.intersect1d(keys[0], keys[1], return_indices=True)
        one, other = (own[row] for own, row in zip(cells, rows, strict=True))
        is_slow = one["slow_samples"] + other["slow_samples"] > 0
        slower = np.log(one["seconds"] / one["metres"] * other["metres"] / other["seconds"])[is_slow]
        contradictions = np.count_nonzero(np.abs(slower) >= np.log(_CONTRADICTING_RATIO))
        if contradictions >= max(_FEWEST_CONTRADICTIONS, len(slower) / 2):
            found.append(pair if slower.mean() > 0 else pair[::-1])
    return np.array(found, np.int64).reshape(-1, 2)


def stuck_edges(samples: SpeedSamples) -> Ints:
    """Return the edges that gave one speed for three hours on end, and for most of their time in a day's readings.

    The readings are sorted by edge and time. Many feeds repeat their free-flow speed all night, which is no fault.
    """
    if not len(samples.edge):
        return np.empty(0, np.int64)
    pace = samples.seconds / samples.metres
    begins_run = np.append(True, (np.diff(samples.edge) != 0) | ~np.isclose(pace[1:], pace[:-1], rtol=1e-5, atol=0))
    duration_s = samples.end_s - samples.start_s
    run_s = np.bincount(np.cumsum(begins_run) - 1, duration_s)
    edge = samples.edge[begins_run]
    return np.unique(edge[run_s >= np.maximum(_STUCK_S, np.bincount(samples.edge, duration_s)[edge] / 2)])


def _twins(network: Network, account: DelayAccount) -> list[list[int]]:
    """Return the sets of a feed's edges that have the same ends and the same length."""
    if not account.is_of_readings:
        return []
    keys = np.column_stack([network.nodes.tail, network.nodes.head, network.length_m.round()])
    _, group, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return [np.flatnonzero(group == number).tolist() for number in np.flatnonzero(sizes > 1)]
