"""Which rows stand, where several speak of one road at one time.

A later source revises an earlier one. A total stands for its lanes and its classes of vehicle.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Floats, Ints, kernel, ranges
from tbi_graph.traffic.feeds.stamps import HOUR_S, Cadence, durations_s, starts_s
from tbi_graph.traffic.periods import DAY_S, QUARTER_S

WHOLE = 0
"""The lane, or the class, of a row that is for all of them."""

_STANDS, _REPEATED, _REVISED, _OTHER_INTERVAL, _IN_TOTAL, _IN_EARLIER_TOTAL = range(6)
_FATE_NAMES = ("", "repeated", "revised", "other_interval", "in_total", "in_earlier_total")
_FEWEST_ROWS = 4
"""A source with fewer is taken for corrections to the others, and goes by them."""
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


class Settled(NamedTuple):
    """What stands of some rows: each as a whole, or in pieces where another row overlaps a part of it."""

    row: Ints | slice
    """The row of each piece."""
    start_s: Ints
    duration_s: Ints
    row_s: Ints
    """How long the piece's whole row lasts."""
    fates: Counter[str]
    """The rows of which nothing stands, by the reason."""


def taken(column: NDArray[Any], rows: Ints | Bools | slice) -> NDArray[Any]:
    """Return some rows of a column. One value that is broadcast to all of them still takes no memory."""
    if column.strides != (0,) or isinstance(rows, slice) or not len(column):
        return column[rows]
    return np.broadcast_to(column[0], int(np.count_nonzero(rows)) if rows.dtype == np.bool_ else len(rows))


def has_any(column: NDArray[Any]) -> bool:
    """Say whether a column has any value but 0. It is quick for one value that is broadcast."""
    return bool(column[:1].any() if column.strides == (0,) else column.any())


def settle(stamps: Stamps, values: list[Floats], cadence: Cadence) -> Settled:
    """Return what stands of some rows, in order. `values` are the columns by which a revision differs from a repeat."""
    start_s, row_s = _intervals(stamps, cadence)
    if not any_overlap(stamps.series, start_s, row_s):
        return Settled(slice(None), start_s, row_s, row_s, Counter())

    has_several_sources = stamps.source.min() < stamps.source.max()
    if has_several_sources:
        _restore_longer_intervals(stamps, values, cadence, start_s, row_s)
    row, start_s, duration_s = _cut_where_overlapped(stamps.series, start_s, row_s)
    pieces = stamps.take(row)
    slot = group_numbers(pieces.series, start_s)
    fate: Ints = np.zeros(len(row), np.int8)
    if has_several_sources:
        stream = group_numbers(slot, pieces.lane, pieces.vehicle_class)
        fate = _fate_by_source(stream, pieces.source, row_s[row], [column[row] for column in values])
    if has_any(pieces.vehicle_class):
        _mark_parts_of_totals(group_numbers(slot, pieces.lane), pieces.vehicle_class, pieces.source, fate)
    if has_any(pieces.lane):
        _mark_parts_of_totals(slot, pieces.lane, pieces.source, fate)

    fate_of_row = np.full(len(row_s), len(_FATE_NAMES), np.int8)
    np.minimum.at(fate_of_row, row, fate)
    fates = Counter(dict(zip(_FATE_NAMES[1:], np.bincount(fate_of_row).tolist()[1:], strict=False)))
    standing = np.flatnonzero(fate == _STANDS)
    standing = standing[np.argsort(slot[standing], kind="stable")]
    return Settled(row[standing], start_s[standing], duration_s[standing], row_s[row[standing]], fates)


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


@kernel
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
    start_s, duration_s = _begun_at(stamps.series, clock_s, stamps.stated_s, cadence)
    if has_ends:  # such rows are read in the same way, but backwards in time
        mirrored_s, backwards_s = _begun_at(stamps.series[::-1].copy(), -clock_s[::-1], stamps.stated_s[::-1], cadence)
        duration_s = np.where(stamps.is_end, backwards_s[::-1], duration_s)
        start_s = np.where(stamps.is_end, -mirrored_s[::-1] - duration_s, start_s)
    if start_s.min(initial=0) < 0 or start_s.max(initial=0) >= DAY_S:  # an uneven stamp stays within its day
        start_s = np.where(start_s < DAY_S, start_s, start_s - duration_s).clip(0)
    return start_s, duration_s


def _begun_at(series: Ints, clock_s: Ints, stated_s: Ints, cadence: Cadence) -> tuple[Ints, Ints]:
    """Return the start and the duration of rows that are stamped when they begin."""
    duration_s = mark_s = durations_s(series, clock_s, cadence)
    if has_any(stated_s):
        duration_s = np.where(stated_s > 0, stated_s, duration_s).astype(np.int32)
        mark_s = np.where(duration_s > HOUR_S, QUARTER_S, duration_s)  # a long one, such as a peak, may begin anywhere
    return starts_s(series, clock_s, mark_s), duration_s


def _restore_longer_intervals(
    stamps: Stamps, values: list[Floats], cadence: Cadence, start_s: Ints, duration_s: Ints
) -> None:
    """Where one source gives by the quarter-hour what another gives by five minutes, let each keep its own interval.

    A few corrections, some rows that are sent again, or every other row of one feed, go by the rows around them.
    """
    instant = group_numbers(stamps.series, start_s)
    stream = group_numbers(instant, stamps.lane, stamps.vehicle_class)
    first_of_source = np.unique(group_numbers(instant, stamps.source), return_index=True)[1]
    is_shared = np.bincount(instant[first_of_source])[instant] > 1
    same_values = group_numbers(stream, *(np.nan_to_num(column, nan=-1) for column in values))
    is_sent_again = stamps.source > least_by_group(same_values, stamps.source)

    by_source = np.argsort(stamps.source, kind="stable")
    for rows in np.split(by_source, np.flatnonzero(np.diff(stamps.source[by_source])) + 1):
        if np.count_nonzero(is_shared[rows]) < 2 or is_sent_again[rows].all():
            continue
        own_start_s, own_s = _intervals(stamps.take(rows), cadence)
        is_longer = own_s > duration_s[rows]
        is_on_mark = (start_s[rows] + stamps.is_end[rows] * duration_s[rows]) % own_s == 0
        if is_longer.sum() >= _FEWEST_ROWS and is_on_mark[is_longer].mean() >= _NEARLY_ALL:
            start_s[rows[is_longer]] = own_start_s[is_longer]
            duration_s[rows[is_longer]] = own_s[is_longer]


def _cut_where_overlapped(series: Ints, start_s: Ints, duration_s: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the row, the start and the duration of pieces that share either all of their time or none of it."""
    if duration_s.min() == duration_s.max() <= HOUR_S:
        return np.arange(len(series)), start_s, duration_s
    unit_of_series = np.zeros(series.max() + 1, np.int32)
    np.gcd.at(unit_of_series, series, np.gcd(start_s, duration_s))
    sizes = duration_s // unit_of_series[series]
    row = np.repeat(np.arange(len(series)), sizes)
    unit_s = unit_of_series[series][row]
    piece_s = (start_s[row] + unit_s * ranges(np.zeros_like(sizes), sizes)).astype(np.int32)

    slot = group_numbers(series[row], piece_s)
    span = group_numbers(start_s, duration_s)[row]
    is_disputed = np.bincount(slot, span != least_by_group(slot, span))[slot] > 0
    is_cut = np.bincount(row, is_disputed)[row] > 0
    kept = is_cut | (piece_s == start_s[row])
    return row[kept], piece_s[kept], np.where(is_cut, unit_s, duration_s[row])[kept]


def _fate_by_source(stream: Ints, source: Ints, row_s: Ints, values: list[Floats]) -> Ints:
    """Judge each piece by that of the next source in its stream, which is one part of an edge at one time."""
    version = group_numbers(stream, source)
    first = np.unique(version, return_index=True)[1]
    means = [np.bincount(version, np.nan_to_num(column, nan=-1)) / np.bincount(version) for column in values]
    is_last = np.diff(stream[first]) != 0
    has_other_interval = np.diff(row_s[first]) != 0
    is_same = np.all([np.isclose(mean[:-1], mean[1:], _SAME_VALUE) for mean in means], axis=0)
    fate = np.select([is_last, has_other_interval, is_same], [_STANDS, _OTHER_INTERVAL, _REPEATED], _REVISED)
    return np.append(fate, _STANDS).astype(np.int8)[version]


def _mark_parts_of_totals(slot: Ints, part: Ints, source: Ints, fate: Ints) -> None:
    """Give their fate to the standing pieces of a lane or a class, in whose slot a total stands too."""
    is_total = (part == WHOLE) & (fate == _STANDS)
    source_of_total = np.full(slot.max() + 1, -1)
    source_of_total[slot[is_total]] = source[is_total]
    is_in_total = (part != WHOLE) & (fate == _STANDS) & (source_of_total[slot] >= 0)
    fate[is_in_total] = np.where(source > source_of_total[slot], _IN_EARLIER_TOTAL, _IN_TOTAL)[is_in_total]


def least_by_group(group: Ints, values: Ints) -> Ints:
    """Return, for each row, the least of the values in its group."""
    least = np.full(group.max() + 1, values.max())
    np.minimum.at(least, group, values)
    return least[group]
