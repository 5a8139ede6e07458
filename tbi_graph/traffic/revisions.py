"""Which rows stand, where several speak of one road at one time.

A later source revises an earlier one. A total stands for its lanes and its classes of vehicle.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel
from tbi_graph.traffic.periods import DAY_S, QUARTER_S
from tbi_graph.traffic.stamps import HOUR_S, Cadence, durations_s, starts_s

WHOLE = 0
"""The lane, or the class, of a row that is for all of them."""
STANDS, REPEATED, REVISED, IN_TOTAL = range(4)
FATE_NAMES = {REPEATED: "repeated", REVISED: "revised", IN_TOTAL: "in_total"}

_NEARLY_ALL = 0.9
_SAME_VALUE = 1e-5


class Stamps(NamedTuple):
    """Where and when some rows say that they were measured, and who says so. They are sorted by series and time."""

    series: Ints
    """One number for each edge and day."""
    clock_s: Ints
    """The local time, in seconds after midnight. A stamp that is a little early for it is negative."""
    is_end: Ints
    """1 if the stamp ends its interval. `clock_s` is then that interval's last second."""
    stated_s: Ints
    """The duration that the row states, or 0."""
    source: Ints
    """A later one has a higher number."""
    lane: Ints
    vehicle_class: Ints
    """With `lane`, any number for each, or `WHOLE`."""

    def take(self, rows: Ints | Bools | slice) -> "Stamps":
        """Return some of the rows."""
        return Stamps._make(taken(column, rows) for column in self)


class Intervals(NamedTuple):
    """The time that each of some rows stands for, and what became of it."""

    start_s: Ints
    duration_s: Ints
    fate: Ints


def same_for_all(value: int, size: int) -> Ints:
    """Return a column that has one value, and takes no memory."""
    return np.broadcast_to(np.int8(value), size)


def taken(column: NDArray[Any], rows: Ints | Bools | slice) -> NDArray[Any]:
    """Return some rows of a column. One from `same_for_all` still takes no memory."""
    if column.strides != (0,) or isinstance(rows, slice) or not len(column):
        return column[rows]
    return np.broadcast_to(column[0], int(np.count_nonzero(rows)) if rows.dtype == np.bool_ else len(rows))


def has_any(column: NDArray[Any]) -> bool:
    """Say whether a column has any value but 0. It is quick for one from `same_for_all`."""
    return bool(column[:1].any() if column.strides == (0,) else column.any())


def settle(stamps: Stamps, values: list[Floats], cadence: Cadence) -> Intervals:
    """Return each row's interval and fate. `values` are the columns by which a revision differs from a repeat."""
    start_s, duration_s = _intervals(stamps, cadence)
    fate = np.zeros(len(start_s), np.int8)
    if not any_overlap(stamps.series, start_s, duration_s):
        return Intervals(start_s, duration_s, fate)

    if stamps.source.min() < stamps.source.max():
        _restore_longer_intervals(stamps, cadence, start_s, duration_s)
        stream = group_numbers(stamps.series, stamps.lane, stamps.vehicle_class)
        _mark_same_start(stream, start_s, stamps.source, values, fate)
        fate[_overlapped(stream, start_s, duration_s, stamps.source, fate == STANDS)] = REVISED
    for part, other in ((stamps.vehicle_class, stamps.lane), (stamps.lane, same_for_all(WHOLE, len(fate)))):
        if has_any(part):
            is_total = part == WHOLE
            under_total = _overlapped(
                group_numbers(stamps.series, other), start_s, duration_s, is_total, fate == STANDS
            )
            fate[under_total] = IN_TOTAL
    return Intervals(start_s, duration_s, fate)


def group_numbers(*columns: NDArray[Any]) -> Ints:
    """Return a number for each different combination of some columns' values. They count from 0, in sorted order."""
    varied = [column for column in columns if column.strides != (0,)]
    if not varied:
        return np.zeros(len(columns[0]), np.int64)
    order = np.lexsort(varied[::-1])
    is_new = np.zeros(len(order), np.bool_)
    for column in varied:
        in_order = column[order]
        is_new[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


@inner_kernel
def any_overlap(series: Ints, start_s: Ints, duration_s: Ints) -> bool:
    """Say whether any row begins before the one above it in its series has ended."""
    for row in range(1, len(series)):
        if series[row] == series[row - 1] and start_s[row] < start_s[row - 1] + duration_s[row - 1]:
            return True
    return False


def _intervals(stamps: Stamps, cadence: Cadence) -> tuple[Ints, Ints]:
    """Return the start and the duration of each row."""
    has_ends = has_any(stamps.is_end)
    clock_s = stamps.clock_s + stamps.is_end if has_ends else stamps.clock_s
    duration_s = durations_s(stamps.series, clock_s, cadence)
    if has_ends:  # such a row lasts for the gap before it
        backwards_s = durations_s(stamps.series[::-1].copy(), -clock_s[::-1], cadence)
        duration_s = np.where(stamps.is_end, backwards_s[::-1], duration_s)
    mark_s = duration_s
    if has_any(stamps.stated_s):
        duration_s = np.where(stamps.stated_s > 0, stamps.stated_s, duration_s).astype(np.int32)
        mark_s = np.where(duration_s > HOUR_S, QUARTER_S, duration_s)  # a long one, such as a peak, may begin anywhere
    start_s = starts_s(stamps.series, clock_s, mark_s)
    if has_ends:
        start_s -= stamps.is_end * duration_s
    if start_s.min(initial=0) < 0 or start_s.max(initial=0) >= DAY_S:  # an uneven stamp stays within its day
        start_s = np.where(start_s < DAY_S, start_s, start_s - duration_s).clip(0)
    return start_s, duration_s


def _restore_longer_intervals(stamps: Stamps, cadence: Cadence, start_s: Ints, duration_s: Ints) -> None:
    """Where one source gives by the quarter-hour what another gives by five minutes, let each keep its own interval.

    A few corrections, or every other row of one feed, are no such source: they go by the rows around them.
    """
    instant = group_numbers(stamps.series, (stamps.clock_s + stamps.is_end + 30) // 60)
    of_source = group_numbers(instant, stamps.source)
    _, first_of_source = np.unique(of_source, return_index=True)
    is_shared = np.bincount(instant[first_of_source])[instant] > 1

    by_source = np.argsort(stamps.source, kind="stable")
    for rows in np.split(by_source, np.flatnonzero(np.diff(stamps.source[by_source])) + 1):
        if np.count_nonzero(is_shared[rows]) < 2:
            continue
        own_start_s, own_s = _intervals(stamps.take(rows), cadence)
        is_longer = own_s > duration_s[rows]
        is_on_mark = (start_s[rows] + stamps.is_end[rows] * duration_s[rows]) % own_s == 0
        if is_longer.sum() >= cadence.fewest_rows and is_on_mark[is_longer].mean() >= _NEARLY_ALL:
            start_s[rows[is_longer]] = own_start_s[is_longer]
            duration_s[rows[is_longer]] = own_s[is_longer]


def _mark_same_start(stream: Ints, start_s: Ints, source: Ints, values: list[Floats], fate: Ints) -> None:
    """Mark the rows for whose interval a later source has one: revised if the next such differs, or else repeated."""
    version = group_numbers(stream, start_s, source)
    _, first_row = np.unique(version, return_index=True)
    is_followed = np.append((np.diff(stream[first_row]) == 0) & (np.diff(start_s[first_row]) == 0), False)
    older = np.flatnonzero(is_followed[version])

    def mean_of(column: Floats) -> Floats:
        return np.bincount(version, np.nan_to_num(column, nan=-1)) / np.bincount(version)

    is_same = [np.isclose(mean[version[older]], mean[version[older] + 1], _SAME_VALUE) for mean in map(mean_of, values)]
    fate[older] = np.where(np.all(is_same, axis=0), REPEATED, REVISED)


def _overlapped(stream: Ints, start_s: Ints, duration_s: Ints, rank: Ints | Bools, among: Bools) -> Ints:
    """Return those of some rows that share any time with one of their stream that has a higher rank."""
    rows = np.flatnonzero(among)
    group = group_numbers(stream[rows], start_s[rows], rank[rows])
    heads = rows[np.unique(group, return_index=True)[1]]
    head_rank = rank[heads].astype(np.int64)
    is_beaten = np.zeros(len(heads), np.bool_)
    earlier = np.arange(len(heads))
    for step in range(1, len(heads)):
        earlier = earlier[earlier + step < len(heads)]
        first, second = heads[earlier], heads[earlier + step]
        earlier = earlier[(stream[first] == stream[second]) & (start_s[second] < start_s[first] + duration_s[first])]
        if not len(earlier):
            break
        lead = head_rank[earlier + step] - head_rank[earlier]
        is_beaten[earlier[lead > 0]] = True
        is_beaten[earlier[lead < 0] + step] = True
    return np.asarray(rows[is_beaten[group]])
