"""The other days' speeds on one path, in the window that starts at a slot: their mean, and their slow tail."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.kde import BANDWIDTHS_KMH, BINS, PRECISION_KMH, bandwidth_kmh, quantile_kmh
from tbi_graph.analyses.cascades.norms import SLOT_MIN, SLOTS
from tbi_graph.analyses.cascades.options import WINDOW_MIN
from tbi_graph.arrays import Floats, Ints, SparseRows, inner_kernel, kernel_part

SLOWEST_KMH = 0.5
"""In a space-mean speed, a slower one counts as this."""
_FEWEST_IN_NORM = 20
_WIDENINGS = (0, 3, 6, 12, 24)  # slots added on each side, in turn, until the norm has enough
_WINDOW_SLOTS = WINDOW_MIN // SLOT_MIN
_HOURS_A_KM = 1 / np.maximum(np.arange(BINS), SLOWEST_KMH)
"""For each bin of speed."""


class Usual(NamedTuple):
    """The mean speed of the other days on one path, in the window that starts at one slot."""

    slot: int
    extra_slots: int
    mean_kmh: float
    """The space-mean speed. It is 0 if the history is too thin, and then nothing is anomalous."""


class WindowNorm(NamedTuple):
    """The speeds of the other days on one path, in the window that starts at one slot."""

    slot: int
    speeds: Floats
    counts: Floats
    """With `speeds`, the histogram."""
    extra_slots: int
    """How far it had to be widened on each side."""
    ceiling_kmh: float
    """The threshold of anomalous speeds is no higher than this."""


@inner_kernel
def nearest_slot(minute: int) -> int:
    """Return the slot whose start is nearest to a minute."""
    return (minute + SLOT_MIN // 2) // SLOT_MIN


@inner_kernel
def sum_history(path: Ints, history: SparseRows, before_slot: Floats) -> None:
    """Fill `before_slot` with the number of the other days' speeds on a path, and the sum of their hours a kilometre.

    Row s holds those of all the slots before s, so the last row has the whole day's.
    """
    before_slot[:] = 0
    for edge in path:
        for entry in range(history.start[edge], history.start[edge + 1]):
            slot, speed_bin = divmod(history.column[entry], BINS)
            before_slot[slot + 1, 0] += history.value[entry]
            before_slot[slot + 1, 1] += history.value[entry] * _HOURS_A_KM[speed_bin]
    for slot in range(SLOTS):
        before_slot[slot + 1, 0] += before_slot[slot, 0]
        before_slot[slot + 1, 1] += before_slot[slot, 1]


@inner_kernel
def usual_at(before_slot: Floats, slot: int) -> Usual:
    """Return the usual speed in the window that starts at a slot, widened until it has enough."""
    for extra_slots in _WIDENINGS:
        first, end = slot - extra_slots, slot + _WINDOW_SLOTS + extra_slots
        speeds = _between(before_slot, first, end, 0)
        if speeds >= _FEWEST_IN_NORM:
            return Usual(slot, extra_slots, speeds / _between(before_slot, first, end, 1))
    return Usual(slot, 0, 0.0)


@inner_kernel
def _between(before_slot: Floats, first: int, end: int, column: int) -> float:
    """Return one column's sum over some slots, which may run over midnight."""
    whole_day = before_slot[SLOTS, column]
    if first < 0:
        return float(before_slot[end, column] + whole_day - before_slot[first + SLOTS, column])
    if end > SLOTS:
        return float(before_slot[end - SLOTS, column] + whole_day - before_slot[first, column])
    return float(before_slot[end, column] - before_slot[first, column])


@kernel_part
def window_norm(path: Ints, history: SparseRows, usual: Usual, tail: float, histogram: Floats) -> WindowNorm:
    """Return the norm of the window that `usual` is of. Its arrays are views of the two rows of `histogram`."""
    speeds, counts = histogram[0], histogram[1]
    counts[:] = 0
    for edge in path:
        _count_speeds(edge, history, usual.slot, usual.extra_slots, counts)
    bins = 0
    for speed_bin in range(BINS):
        speeds[bins] = speed_bin
        counts[bins] = counts[speed_bin]
        bins += counts[bins] > 0  # an empty bin is overwritten, since a branch would often be mispredicted
    ceiling_kmh = _ceiling_kmh(speeds[:bins], counts[:bins], tail)
    return WindowNorm(usual.slot, speeds[:bins], counts[:bins], usual.extra_slots, ceiling_kmh)


@kernel_part
def anomalous_below_kmh(path: Ints, history: SparseRows, norm: WindowNorm, tail: float) -> float:
    """Return the speed under which a norm has its `tail`, smoothed by the widest bandwidth of the path's edges.

    On one edge each vehicle has one speed, so leaving a speed out there leaves out a whole vehicle.
    """
    widest_kmh = BANDWIDTHS_KMH[0]
    for edge in path:
        counts = np.zeros(BINS)
        _count_speeds(edge, history, norm.slot, norm.extra_slots, counts)
        bins = np.flatnonzero(counts)
        if counts.sum() >= _FEWEST_IN_NORM / len(path):
            widest_kmh = max(widest_kmh, bandwidth_kmh(bins.astype(np.float64), counts[bins]))
    return quantile_kmh(norm.speeds, norm.counts, widest_kmh, tail)


@inner_kernel
def _count_speeds(edge: int, history: SparseRows, slot: int, extra_slots: int, counts: Floats) -> None:
    """Add to `counts`, by bin, the other days' speeds on an edge in the widened window that starts at a slot."""
    first = (slot - extra_slots) % SLOTS
    end = first + _WINDOW_SLOTS + 2 * extra_slots
    _count_in_slots(edge, history, first, end, counts)
    if end > SLOTS:  # the window runs over midnight
        _count_in_slots(edge, history, 0, end - SLOTS, counts)


@inner_kernel
def _count_in_slots(edge: int, history: SparseRows, first: int, end: int, counts: Floats) -> None:
    offset = history.start[edge]
    columns = history.column[offset : history.start[edge + 1]]
    for position in range(np.searchsorted(columns, first * BINS), len(columns)):
        if columns[position] >= end * BINS:
            return
        counts[columns[position] % BINS] += history.value[offset + position]


@inner_kernel
def _ceiling_kmh(speeds: Floats, counts: Floats, tail: float) -> float:
    """Return a cheap upper bound on a histogram's threshold, which spares most fits.

    Half of each Gaussian lies below its centre, so the threshold is no higher than the quantile of twice the tail.
    """
    wanted = 2 * tail * counts.sum()
    so_far = 0.0
    for position, count in enumerate(counts):
        so_far += count
        if so_far >= wanted:
            return float(speeds[position]) + PRECISION_KMH
    return -np.inf
