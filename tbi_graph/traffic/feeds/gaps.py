"""A missing reading is unknown, and not free flow. The readings that an edge does have stand in for it."""

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel, ranges, ratio
from tbi_graph.traffic.feeds.readings import Readings
from tbi_graph.traffic.periods import QUARTER_S

_AMPLE_DAYS = 5
_LEAST_SHARE_OF_DAYS = 0.2
_SLOTS_APART = 256
"""More quarter-hours than a period and its margins can span."""


def fewest_days(day_shares: Floats) -> float:
    """Return on how many of some days an edge needs readings, for those to stand in for the rest."""
    return min(_AMPLE_DAYS, _LEAST_SHARE_OF_DAYS * round(day_shares.sum()))


def days_read(edge: Ints, day: Ints, edges: int) -> Ints:
    """Count the days on which each edge has a reading. The readings are sorted by edge and day."""
    is_first = np.append(True, (edge[1:] != edge[:-1]) | (day[1:] != day[:-1]))[: len(edge)]
    return np.bincount(edge[is_first], minlength=edges)


def weigh_for_gaps(readings: Readings, day: Ints, is_weekend: Bools, day_shares: Floats, origin_s: int) -> None:
    """Scale up the volumes of a period's readings, so that each edge's delay is a mean over the time it was observed.

    An edge that has a quarter-hour on three of five workdays counts five thirds there. One that has it on none adds
    nothing, and one with too few days is left as it is. The readings are sorted by edge and day, and timed from
    `origin_s` after midnight. `day` is by reading, and `is_weekend` and `day_shares` are by day.
    """
    if not len(day):
        return
    first_s = (int(readings.start_s.min()) + origin_s) // QUARTER_S * QUARTER_S - origin_s
    slots = (int(readings.start_s.max()) + int(readings.duration_s.max()) - first_s) // QUARTER_S + 1
    feed_s = _seconds_covered(readings, first_s, slots)
    days_of_kind = np.maximum(np.bincount(is_weekend, day_shares, minlength=2), 1)
    has_enough_days = days_read(readings.edge, day, 0) >= fewest_days(day_shares)
    _weigh(readings, is_weekend.astype(np.int8)[day], has_enough_days, first_s, np.outer(days_of_kind, feed_s))


def gap_weights(observed_s: Ints, is_weekend: Bools, day_shares: Floats, feed_s: Floats) -> Floats:
    """Return the factors of `weigh_for_gaps` for a table, by edge, type of day and quarter-hour.

    `observed_s` is the time that has readings, by day, edge and quarter-hour. `feed_s` is how much of each quarter-hour
    any reading ever covers.
    """
    days_of_kind = np.maximum(np.bincount(is_weekend, day_shares, minlength=2), 1)
    of_kind_s = np.stack([observed_s[is_weekend == kind].sum(axis=0) for kind in (False, True)], axis=1)
    has_enough_days = np.count_nonzero(observed_s.max(axis=2), axis=0) >= fewest_days(day_shares)
    return np.where(has_enough_days[:, None, None], ratio(np.outer(days_of_kind, feed_s), of_kind_s), 1)


def is_seen_in(own: Readings, is_weekend: Bools, other: Readings, other_is_weekend: Bools, origin_s: int) -> Bools:
    """Mark the readings for whose edge, type of day and quarter-hour some other readings have one too.

    All are timed from `origin_s` after midnight.
    """

    def slots(readings: Readings, on_weekend: Bools) -> tuple[Ints, Ints]:
        """Return a number for each quarter-hour that each reading touches, and the row of that reading."""
        first = (readings.start_s + origin_s) // QUARTER_S
        sizes = (readings.start_s + readings.duration_s + origin_s - 1) // QUARTER_S - first + 1
        row = np.repeat(np.arange(len(first)), sizes)
        return (2 * readings.edge.astype(np.int64) + on_weekend)[row] * _SLOTS_APART + ranges(first, sizes), row

    own_slots, row = slots(own, is_weekend)
    return np.bincount(row, np.isin(own_slots, slots(other, other_is_weekend)[0]), len(own.edge)) > 0


@kernel
def _seconds_covered(readings: Readings, first_s: int, slots: int) -> Floats:
    """Return how much of each quarter-hour from `first_s` has any reading. The feed may begin or end within one."""
    change = np.zeros(slots * QUARTER_S + 1, np.int64)
    for row, start_s in enumerate(readings.start_s):
        change[start_s - first_s] += 1
        change[start_s - first_s + readings.duration_s[row]] -= 1
    covered_s = np.zeros(slots)
    under_way = 0
    for second in range(slots * QUARTER_S):
        under_way += change[second]
        covered_s[second // QUARTER_S] += under_way > 0
    return covered_s


@kernel
def _weigh(readings: Readings, kind: Ints, has_enough_days: Bools, first_s: int, expected_s: Floats) -> None:
    """Scale each volume by the time that is expected in its quarter-hours, over the time that its edge has there."""
    observed_s = np.zeros_like(expected_s)
    end = 0
    while end < len(kind):
        first = end
        observed_s[:] = 0
        while end < len(kind) and readings.edge[end] == readings.edge[first]:
            start_s = readings.start_s[end] - first_s
            for slot in _slots(start_s, readings.duration_s[end]):
                observed_s[kind[end], slot] += _overlap_s(start_s, readings.duration_s[end], slot)
            end += 1
        for row in range(first, end if has_enough_days[readings.edge[first]] else first):
            start_s = readings.start_s[row] - first_s
            stands_for_s = 0.0
            for slot in _slots(start_s, readings.duration_s[row]):
                times = expected_s[kind[row], slot] / observed_s[kind[row], slot]
                stands_for_s += times * _overlap_s(start_s, readings.duration_s[row], slot)
            readings.volume_vph[row] *= stands_for_s / readings.duration_s[row]


@inner_kernel
def _slots(start_s: int, duration_s: int) -> range:
    return range(start_s // QUARTER_S, (start_s + duration_s - 1) // QUARTER_S + 1)


@inner_kernel
def _overlap_s(start_s: int, duration_s: int, slot: int) -> int:
    return min(start_s + duration_s, (slot + 1) * QUARTER_S) - max(start_s, slot * QUARTER_S)
