"""Which edges are congested in which windows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel
from tbi_graph.network.model import Network
from tbi_graph.traffic.cells import SpeedCells, Windows

UNOBSERVED, FLOWING, CONGESTED = 0, 1, 2

_SHORT_EDGE_M = 30.0
_WIDEST_GAP_EDGES = 2

_RUNNING_TOTALS = np.dtype(
    [
        ("seconds", "f8"),
        ("metres", "f8"),
        ("new_samples", "i8"),
        ("new_slow_samples", "i8"),
        ("carried", "i8"),
        ("slow_carried", "i8"),
    ]
)
"""Row w holds one edge's totals over the windows before w. The last two count the samples that carry on into w."""


class Smoothing(NamedTuple):
    """Evidence is gathered over `span_s` around a window, or over longer until it holds `min_observations`."""

    span_s: float = 300.0
    min_observations: int = 3

    def reach(self, windows: Windows) -> int:
        """Return the number of windows on each side that the shortest span takes in."""
        return int(self.span_s / windows.window_s / 2)


def judge(cells: SpeedCells, slow_pace: Floats, smoothing: Smoothing, day_weights: Ints) -> Ints:
    """Return the state of every edge (rows) in every window (columns), with the days pooled.

    An edge is congested when its traffic's mean pace is slow, and at least half of its samples are: one parked car
    cannot make a jam. If the widest span has too few samples, the edge is unobserved. `day_weights` says how often
    to count each day.
    """
    state = np.full((len(slow_pace), cells.windows.total), UNOBSERVED, np.int8)
    least_reach = min(smoothing.reach(cells.windows), cells.windows.margin)
    _judge(cells, slow_pace, least_reach, smoothing.min_observations, day_weights, state)
    return state


def close_gaps(network: Network, state: Ints, feeder: Ints, fed: Ints) -> Bools:
    """Return the congested cells, together with the short or unobserved ones that lie between two of them.

    Edge `feeder[i]` leads into edge `fed[i]`. `state` and the result are by edge and window.
    """
    congested = state == CONGESTED
    near_congestion = congested.any(axis=1)
    for _ in range(_WIDEST_GAP_EDGES):
        near_congestion[fed[near_congestion[feeder]]] = True
    edges = np.flatnonzero(near_congestion)

    all_links = sparse.csr_array((np.ones(len(fed), np.bool_), (feeder, fed)), shape=(len(network), len(network)))
    links = all_links[edges][:, edges]
    is_short = network.length_m[edges] < _SHORT_EDGE_M
    doubtful = (state[edges] == UNOBSERVED) | is_short[:, None]
    leads_to_congestion = congested[edges]
    follows_congestion = congested[edges]
    for _ in range(_WIDEST_GAP_EDGES):
        leads_to_congestion = leads_to_congestion | (doubtful & (links @ leads_to_congestion))
        follows_congestion = follows_congestion | (doubtful & (links.T @ follows_congestion))
    congested[edges] = leads_to_congestion & follows_congestion
    return np.asarray(congested)


def spells(flags: Bools) -> tuple[Ints, Ints]:
    """Return the first window of each unbroken run of true flags, and the window after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


@kernel
def _judge(
    cells: SpeedCells, slow_pace: Floats, least_reach: int, min_observations: int, day_weights: Ints, state: Ints
) -> None:
    windows = cells.windows
    totals = np.empty(windows.total + 2 * windows.margin + 1, _RUNNING_TOTALS)
    for edge in range(len(state)):
        own = cells.rows[cells.start[edge] : cells.start[edge + 1]]
        if _count_samples(own, day_weights) < min_observations:
            continue
        _accumulate(own, windows.margin, day_weights, totals)
        for window in range(windows.total):
            for reach in range(least_reach, windows.margin + 1):
                first = totals[windows.margin + window - reach]
                end = totals[windows.margin + window + reach + 1]
                samples = first["carried"] + end["new_samples"] - first["new_samples"]
                if samples < min_observations:
                    continue
                slow_samples = first["slow_carried"] + end["new_slow_samples"] - first["new_slow_samples"]
                seconds = end["seconds"] - first["seconds"]
                metres = end["metres"] - first["metres"]
                is_congested = 2 * slow_samples >= samples and seconds > slow_pace[edge] * metres
                state[edge, window] = CONGESTED if is_congested else FLOWING
                break


@inner_kernel
def _count_samples(cells: np.ndarray, day_weights: Ints) -> int:
    samples = 0
    for cell in cells:
        samples += day_weights[cell["day"]] * cell["new_samples"]
    return samples


@inner_kernel
def _accumulate(cells: np.ndarray, margin: int, day_weights: Ints, totals: np.ndarray) -> None:
    """Fill `totals` from the cells of one edge. Its first row is for the first window of the margin."""
    for row in totals:
        row["seconds"] = row["metres"] = 0.0
        row["new_samples"] = row["new_slow_samples"] = row["carried"] = row["slow_carried"] = 0
    for cell in cells:
        weight = day_weights[cell["day"]]
        own = totals[margin + cell["window"]]
        own["carried"] += weight * (cell["samples"] - cell["new_samples"])
        own["slow_carried"] += weight * (cell["slow_samples"] - cell["new_slow_samples"])
        following = totals[margin + cell["window"] + 1]
        following["seconds"] += weight * cell["seconds"]
        following["metres"] += weight * cell["metres"]
        following["new_samples"] += weight * cell["new_samples"]
        following["new_slow_samples"] += weight * cell["new_slow_samples"]
    for window in range(1, len(totals)):
        row = totals[window]
        earlier = totals[window - 1]
        row["seconds"] += earlier["seconds"]
        row["metres"] += earlier["metres"]
        row["new_samples"] += earlier["new_samples"]
        row["new_slow_samples"] += earlier["new_slow_samples"]
