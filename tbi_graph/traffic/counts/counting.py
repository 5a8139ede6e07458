"""From rows of counts, as their files gave them, to each edge's vehicles by hour and type of day."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.counts.capacity import MOST_VPH, capacity_vph, empty_spells, look_like_rates
from tbi_graph.traffic.counts.volumes import ANY_DAY, TYPICAL_HOUR, WEEKDAY_FACTORS, WEEKEND, WHOLE_DAY, WORKDAY, Counts
from tbi_graph.traffic.feeds.faults import sound_rows
from tbi_graph.traffic.feeds.revisions import WHOLE, Stamps, group_numbers, settle
from tbi_graph.traffic.feeds.stamps import END_STAMP_S, HOUR_S, OF_COUNTS
from tbi_graph.traffic.periods import DAY_S

IN_INTERVAL, BY_THE_HOUR, BY_THE_DAY = range(3)
"""What a row's vehicles are counted over."""
NO_TIME, TIME_OF_DAY, DATED = range(3)
"""What a row says of when."""

_SATURDAY = 5
_OUTAGE_S = 12 * HOUR_S
"""A quiet road may count nothing all night, but not for longer."""


class CountRows(NamedTuple):
    """Counts as they were written, placed on today's roads and on the dataset's clock."""

    edge: Ints
    when: Ints
    """`NO_TIME`, `TIME_OF_DAY` or `DATED`."""
    clock_s: Ints
    """The local time, in seconds since 1970."""
    is_end: Ints
    stated_s: Ints
    source: Ints
    lane: Ints
    vehicle_class: Ints
    """These five are as in `Stamps`."""
    over: Ints
    """`IN_INTERVAL`, `BY_THE_HOUR` or `BY_THE_DAY`."""
    vehicles: Floats

    def take(self, rows: Ints | Bools | slice) -> "CountRows":
        """Return some of the rows."""
        return CountRows._make(column[rows] for column in self)


class Counted(NamedTuple):
    """What some rows of counts come to."""

    counts: Counts
    fates: Counter[str]
    """The rows that were left out, by the reason."""
    intervals_s: list[int]
    """The different durations of the rows that are counts."""
    rate_headings: list[str]
    """The headings whose values were taken for rates by the hour, though they do not say so."""
    overfull: int
    """The rows that count more than their road can carry."""


def hourly_counts(rows: CountRows, network: Network, heading_of_source: Sequence[str]) -> Counted:
    """Return the mean of each edge's counts by hour and type of day. Its lanes, or classes of vehicle, are added up.

    `heading_of_source` has the `volume_heading` of each source.
    """
    rows, stamps = _in_series(_with_daily_totals_marked(rows))
    standing, start_s, duration_s, row_s, fates = settle(stamps, [rows.vehicles], OF_COUNTS)
    start_s = start_s + (rows.clock_s - stamps.clock_s)[standing]
    rows = rows.take(standing)
    is_timed = (rows.when != NO_TIME) & (rows.over != BY_THE_DAY)

    most_vph = capacity_vph(network, rows.edge, rows.lane != WHOLE)
    is_count = is_timed & (rows.over == IN_INTERVAL)
    rate_headings = []
    for heading in sorted(set(heading_of_source) - {""}):
        own = is_count & (np.array(heading_of_source) == heading)[rows.source]
        judged = own & (row_s < HOUR_S)
        if look_like_rates(rows.edge[judged], rows.vehicles[judged], row_s[judged], most_vph[judged]):
            rate_headings.append(heading)
            is_count &= ~own
    vehicles = np.where(is_count, rows.vehicles * HOUR_S / row_s, rows.vehicles)
    vph = np.where(rows.over == BY_THE_DAY, vehicles / 24, vehicles)

    faults = {"impossible_count": vph > MOST_VPH, "outage": _in_outage(rows, is_timed, start_s, duration_s)}
    stands = sound_rows(len(vph), faults, fates)

    weekday = _weekday(start_s)
    day_type = np.where(is_timed & (rows.when == DATED), np.where(weekday >= _SATURDAY, WEEKEND, WORKDAY), ANY_DAY)
    hour = np.select([rows.over == BY_THE_DAY, is_timed], [WHOLE_DAY, start_s // HOUR_S % 24], TYPICAL_HOUR)
    by_row = Counts(rows.edge[stands], day_type[stands], hour[stands], vehicles[stands])
    counts = _means(by_row, rows.lane[stands], rows.vehicle_class[stands], duration_s[stands])
    intervals_s = np.unique(row_s[stands & is_count]).tolist()
    return Counted(counts, +fates, intervals_s, rate_headings, int(np.count_nonzero(stands & (vph > most_vph))))


def _weekday(clock_s: Ints) -> Ints:
    return (clock_s // DAY_S + 3) % 7  # 1970 began on a Thursday


def _with_daily_totals_marked(rows: CountRows) -> CountRows:
    """Mark as `BY_THE_DAY` the counts that a file stamps only at midnight, where it has several days of them.

    The count of a whole date becomes that of an average day, by its weekday's factor.
    """
    is_unsaid = (rows.over == IN_INTERVAL) & (rows.when == DATED) & (rows.stated_s == 0)
    of_edge = group_numbers(rows.source, rows.edge)
    is_at_midnight = is_unsaid & (np.bincount(of_edge, rows.clock_s % DAY_S)[of_edge] == 0)
    has_other_times = np.bincount(rows.source, ~is_at_midnight)[rows.source] > 0
    of_file = group_numbers(rows.source, np.where(has_other_times, rows.edge, -1))
    days = np.bincount(of_file[np.unique(group_numbers(of_file, rows.clock_s), return_index=True)[1]])
    is_daily = (is_at_midnight & (days[of_file] > 1)) | (rows.stated_s == DAY_S)
    over = np.where(is_daily, BY_THE_DAY, rows.over)
    is_of_a_date = (over == BY_THE_DAY) & (rows.when == DATED)
    factor = np.where(is_of_a_date, WEEKDAY_FACTORS[_weekday(rows.clock_s - rows.is_end)], 1)
    return rows._replace(over=over, vehicles=rows.vehicles / factor)


def _in_series(rows: CountRows) -> tuple[CountRows, Stamps]:
    """Sort some rows, and return their stamps. Only rows of one edge, day and kind can revise each other."""
    day = (rows.clock_s + np.where(rows.is_end, 0, END_STAMP_S - 1)) // DAY_S
    is_daily = rows.over == BY_THE_DAY
    series = group_numbers(rows.edge, rows.when, is_daily, day).astype(np.int32)
    order = np.lexsort((rows.clock_s, series))
    rows = rows.take(order)
    clock_s = (rows.clock_s - day[order] * DAY_S).astype(np.int32)
    return rows, Stamps(series[order], clock_s, rows.is_end, rows.stated_s, rows.source, rows.lane, rows.vehicle_class)


def _in_outage(rows: CountRows, among: Bools, start_s: Ints, duration_s: Ints) -> Bools:
    """Mark the rows of the long spells in which an edge, or one of its lanes, counted nothing."""
    chosen = np.flatnonzero(among)
    counter = group_numbers(rows.edge, rows.lane)
    instant = group_numbers(counter[chosen], start_s[chosen])
    first = chosen[np.unique(instant, return_index=True)[1]]
    total = np.bincount(instant, rows.vehicles[chosen]).astype(np.float64)
    is_empty = empty_spells(counter[first], duration_s[first], total, _OUTAGE_S) >= 0
    marks: Bools = (
        (rows.over == BY_THE_DAY) & (rows.when == DATED) & (rows.vehicles == 0) & (rows.vehicle_class == WHOLE)
    )
    marks[chosen] = is_empty[instant]
    return marks


def _means(by_row: Counts, lane: Ints, vehicle_class: Ints, duration_s: Ints) -> Counts:
    """Return one row for each edge, type of day and hour: the sum of its parts' means over time.

    An hour that was counted whole on some days and in parts on others has the mean of both ways.
    """
    key = group_numbers(by_row.edge, by_row.day_type, by_row.hour)
    way = group_numbers(key, lane == WHOLE, vehicle_class == WHOLE)
    part = group_numbers(way, lane, vehicle_class)
    part_s = np.bincount(part, duration_s)
    way_of_part = way[np.unique(part, return_index=True)[1]]
    of_way = np.bincount(way_of_part, np.bincount(part, by_row.vehicles * duration_s) / part_s)
    way_s = np.bincount(way_of_part, part_s) / np.bincount(way_of_part)
    key_of_way = key[np.unique(way, return_index=True)[1]]
    vehicles = np.bincount(key_of_way, of_way * way_s) / np.bincount(key_of_way, way_s)
    first = np.unique(key, return_index=True)[1]
    return Counts(by_row.edge[first], by_row.day_type[first], by_row.hour[first], vehicles.round(6))
