"""What each road is like when it is quiet, and so what counts as slow on it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, ratio
from tbi_graph.matching.fixes import VACANT
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import DAY_S
from tbi_graph.traffic.traversals import Traversals

SLOT_S = 900
_SLOTS = DAY_S // SLOT_S
_FASTEST_PACE_S_M = 1 / 45
_BIN_WIDTH = 0.07  # in the logarithm of pace
_BINS = 72
_FREE_QUANTILE = 0.15
_QUIET_QUANTILE = 0.2
_FEWEST_FOR_FREE = 8
_FEWEST_FOR_SLOT = 4
_FEWEST_METRES = 20.0
_OVER_QUIET = 1.5
_RATIO_BY_FREE_KMH = ((40.0, 90.0), (3.0, 1.67))


class Baseline(NamedTuple):
    """Paces, in seconds a metre."""

    free_pace: Floats
    """Free flow: delay is counted from here."""
    quiet_pace: Floats
    """A typical vehicle at a quiet time of day, with its ordinary waits at signals."""

    def ordinary_pace(self) -> Floats:
        """The slowest pace that is still ordinary on each road."""
        return _OVER_QUIET * self.quiet_pace

    def slow_pace(self, congestion_ratio: float | None = None) -> Floats:
        """The pace beyond which a vehicle is held up.

        The default ratio is 3 on a street, where one red light doubles a short trip, and falls to
        1.67 on a freeway: 60% of the free-flow speed.
        """
        by_speed = np.interp(3.6 / self.free_pace, *_RATIO_BY_FREE_KMH)
        return np.asarray(np.maximum((congestion_ratio or by_speed) * self.free_pace, self.ordinary_pace()))


def tells_speed(network: Network, traversals: Traversals) -> Bools:
    """The rows whose pace says something about the road.

    A vacant cab cruises and waits by choice, and a few metres at the end of a trip are mostly noise.
    """
    enough_m = np.minimum(_FEWEST_METRES, 0.99 * network.length_m)[traversals.edge]
    return np.asarray((traversals.occupied != VACANT) & (traversals.driven_m >= enough_m))


def measure_baseline(network: Network, parts: Iterable[Traversals]) -> Baseline:
    """Learn the baseline from traversals timed by the local clock."""
    histogram = np.zeros((len(network), _BINS), np.int32)
    slot_bins, slot_count = (
        np.zeros((len(network), _SLOTS), np.int64),
        np.zeros((len(network), _SLOTS), np.int32),
    )
    for part in parts:
        _add(part, tells_speed(network, part), histogram, slot_bins, slot_count)
    seen = np.flatnonzero(histogram.sum(axis=1) >= _FEWEST_FOR_FREE)
    free_pace = 1 / network.nominal_speed_ms
    free_pace[seen] = _pace(_quantile_bin(histogram[seen], _FREE_QUANTILE))
    enough = slot_count[seen] >= _FEWEST_FOR_SLOT
    means = np.sort(np.where(enough, ratio(slot_bins[seen], slot_count[seen]) + 0.5, np.inf), axis=1)
    quiet_bin = means[np.arange(len(seen)), (_QUIET_QUANTILE * (enough.sum(axis=1) - 1)).astype(int)]
    quiet_pace = free_pace.copy()
    # With few slots on record, the quietest of them may itself be congested.
    known = enough.sum(axis=1) >= 4
    quiet_pace[seen[known]] = _pace(quiet_bin[known])
    return Baseline(free_pace, np.maximum(quiet_pace, free_pace))


def worst_hour_s(
    network: Network, baseline: Baseline, parts: Iterable[Traversals], within: range = range(DAY_S)
) -> int | None:
    """The start of the hour in which held-up vehicles lost most time. It begins on a quarter `within` some times."""
    lost, seen, slow_pace = np.zeros(_SLOTS), np.zeros(_SLOTS), baseline.slow_pace()
    for whole in parts:
        part = whole.take(tells_speed(network, whole))
        seconds = part.leave_s - part.enter_s
        slot = ((part.enter_s + seconds / 2) % DAY_S // SLOT_S).astype(np.int64)
        held_up = seconds > slow_pace[part.edge] * part.driven_m
        lost += np.bincount(slot, held_up * (seconds - baseline.free_pace[part.edge] * part.driven_m), _SLOTS)
        seen += np.bincount((whole.enter_s % DAY_S // SLOT_S).astype(np.int64), minlength=_SLOTS)
    hourly = np.sum([np.roll(lost + 1e-9 * seen, -quarter) for quarter in range(4)], axis=0)
    # An hour that starts before the traffic does would put the early morning's on the day before.
    starts = [slot for slot in range(_SLOTS) if seen[slot] and slot * SLOT_S in within]
    return max(starts, key=lambda slot: hourly[slot]) * SLOT_S if starts else None


def _pace(bins: Floats) -> Floats:
    return np.asarray(_FASTEST_PACE_S_M * np.exp(bins * _BIN_WIDTH))


def _quantile_bin(histogram: Ints, quantile: float) -> Floats:
    below = np.cumsum(histogram, axis=1)
    wanted, rows = quantile * below[:, -1], np.arange(len(histogram))
    at = np.argmax(below >= wanted[:, None], axis=1)
    return np.asarray(at + 1 - (below[rows, at] - wanted) / histogram[rows, at])


@inner_kernel
def _add(traversals: Traversals, usable: Bools, histogram: Ints, slot_bins: Ints, slot_count: Ints) -> None:
    for row, edge in enumerate(traversals.edge):
        if usable[row]:
            pace = (traversals.leave_s[row] - traversals.enter_s[row]) / traversals.driven_m[row]
            at = min(int(np.log(max(pace / _FASTEST_PACE_S_M, 1.0)) / _BIN_WIDTH), _BINS - 1)
            slot = int(traversals.enter_s[row] // SLOT_S) % _SLOTS
            histogram[edge, at] += 1
            slot_bins[edge, slot] += at
            slot_count[edge, slot] += 1
