"""Which edges are congested in which windows, and how much time is lost there."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel
from tbi_graph.network.model import Network
from tbi_graph.traffic.passages import Passages

LONGEST_REACH_S = 900
"""How far before and after a window its evidence may lie."""
_SHORT_EDGE_M = 30.0
_WIDEST_GAP = 2
UNOBSERVED, FLOWING, CONGESTED = 0, 1, 2
_ENTERED, _LEFT, _SLOW_ENTERED, _SLOW_LEFT, _SECONDS, _METRES = range(6)


class Windows(NamedTuple):
    """How a period is cut up and smoothed."""

    total: int
    window_s: float
    smoothing_s: float = 300.0
    min_observations: int = 3


def judge(passages: Passages, slow_pace: Floats, windows: Windows) -> Ints:
    """The state of every edge (rows) in every window (columns).

    An edge is congested when its traffic's mean pace is slow, and at least half of its vehicles
    are: one parked car cannot make a jam. The evidence is smoothed over `smoothing_s`, or longer
    until it holds `min_observations` vehicles. If it never does, the edge is unobserved.
    """
    state = np.zeros((len(slow_pace), windows.total), np.int8)
    _judge(passages, slow_pace, windows, state)
    return state


def close_gaps(network: Network, state: Ints, feeder: Ints, fed: Ints) -> Bools:
    """The congested cells, with the short or unobserved ones that lie between two of them."""
    congested = state == CONGESTED
    near = np.zeros(len(network), np.bool_)
    near[congested.any(axis=1)] = True
    for _ in range(_WIDEST_GAP):
        near[fed[near[feeder]]] = True
    rows = np.flatnonzero(near)
    links = sparse.csr_array((np.ones(len(fed), np.bool_), (feeder, fed)), shape=(len(network),) * 2)[rows][:, rows]
    doubtful = (state[rows] == UNOBSERVED) | (network.length_m[rows] < _SHORT_EDGE_M)[:, None]
    before = after = congested[rows]
    for _ in range(_WIDEST_GAP):
        before, after = before | (doubtful & (links @ before)), after | (doubtful & (links.T @ after))
    congested[rows] = before & after
    return np.asarray(congested)


@kernel
def cell_totals(passages: Passages, edges: Ints, windows: Windows) -> Floats:
    """Seconds spent, metres driven and seconds lost, for some edges in every window."""
    totals = np.zeros((3, len(edges), windows.total))
    for at, edge in enumerate(edges):
        for row in range(passages.start[edge], passages.start[edge + 1]):
            enter_s, leave_s = passages.enter_s[row], passages.leave_s[row]
            seconds = leave_s - enter_s
            for window in windows_touched(enter_s, leave_s, windows):
                share = share_in(enter_s, leave_s, window, windows.window_s)
                totals[0, at, window] += share * seconds
                totals[1, at, window] += share * passages.driven_m[row]
                totals[2, at, window] += share * max(seconds - passages.free_s[row], 0.0)
    return totals


@kernel
def vehicles_in_cells(passages: Passages, edges: Ints, windows: Windows) -> Ints:
    """The vehicles on some edges in every window."""
    vehicles = np.zeros((len(edges), windows.total), np.int32)
    for at, edge in enumerate(edges):
        for row in range(passages.start[edge], passages.start[edge + 1]):
            for window in windows_touched(passages.enter_s[row], passages.leave_s[row], windows):
                vehicles[at, window] += 1
    return vehicles


@kernel
def _judge(passages: Passages, slow_pace: Floats, windows: Windows, state: Ints) -> None:
    widest = max(int(LONGEST_REACH_S / windows.window_s), 1)
    narrowest = min(int(windows.smoothing_s / windows.window_s / 2), widest)
    padded = windows.total + 2 * widest
    sums = np.empty((padded + 1, 6))
    for edge in range(len(state)):
        if passages.start[edge + 1] - passages.start[edge] < windows.min_observations:
            continue
        _accumulate(passages, edge, slow_pace[edge], widest * windows.window_s, windows.window_s, sums)
        for window in range(windows.total):
            for reach in range(narrowest, widest + 1):
                first, end = sums[widest + window - reach], sums[widest + window + reach + 1]
                vehicles = end[_ENTERED] - first[_LEFT]
                if vehicles >= windows.min_observations:
                    most = 2 * (end[_SLOW_ENTERED] - first[_SLOW_LEFT]) >= vehicles
                    slow = end[_SECONDS] - first[_SECONDS] > slow_pace[edge] * (end[_METRES] - first[_METRES])
                    state[edge, window] = CONGESTED if most and slow else FLOWING
                    break


@inner_kernel
def _accumulate(passages: Passages, edge: int, slow_pace: float, pad_s: float, window_s: float, sums: Floats) -> None:
    """Make `sums[w]` the totals of one edge over all windows before w."""
    total = len(sums) - 1
    sums[:] = 0
    for row in range(passages.start[edge], passages.start[edge + 1]):
        enter_s, leave_s = passages.enter_s[row] + pad_s, passages.leave_s[row] + pad_s
        if leave_s < 0 or enter_s >= total * window_s:
            continue
        first, last = max(int(enter_s // window_s), 0), min(int(leave_s // window_s), total - 1)
        slow = leave_s - enter_s > slow_pace * passages.driven_m[row]
        sums[first + 1, _ENTERED] += 1
        sums[last + 1, _LEFT] += 1
        sums[first + 1, _SLOW_ENTERED] += slow
        sums[last + 1, _SLOW_LEFT] += slow
        for window in range(first, last + 1):
            share = share_in(enter_s, leave_s, window, window_s)
            sums[window + 1, _SECONDS] += share * (leave_s - enter_s)
            sums[window + 1, _METRES] += share * passages.driven_m[row]
    for window in range(total):
        for column in range(6):
            sums[window + 1, column] += sums[window, column]


@inner_kernel
def windows_touched(enter_s: float, leave_s: float, windows: Windows) -> range:
    """The windows in which a passage spends time."""
    return range(max(int(enter_s // windows.window_s), 0), min(int(leave_s // windows.window_s) + 1, windows.total))


@inner_kernel
def share_in(enter_s: float, leave_s: float, window: int, window_s: float) -> float:
    """The share of a passage that falls in a window that it touches."""
    if leave_s == enter_s:
        return 1.0
    return (min(leave_s, (window + 1) * window_s) - max(enter_s, window * window_s)) / (leave_s - enter_s)


def spells(flags: Bools) -> tuple[Ints, Ints]:
    """The first window of each unbroken run, and the window after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]
