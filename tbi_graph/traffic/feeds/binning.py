"""From the rows of a feed, as its files gave them, to one reading for each edge and interval."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, kernel, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.counts.capacity import MOST_VPH, OUTAGE_S, capacity_vph, empty_spells, look_like_rates
from tbi_graph.traffic.feeds.readings import SHORTEST_READING_S, BinnedDay, EdgeTotals, Readings
from tbi_graph.traffic.feeds.revisions import (
    WHOLE,
    Stamps,
    any_overlap,
    group_numbers,
    has_any,
    settle,
    taken,
)
from tbi_graph.traffic.feeds.stamps import HOUR_S, OF_READINGS
from tbi_graph.traffic.periods import DAY_S


class Reported(NamedTuple):
    """The rows of a feed, sorted by edge and time. A value that a row lacks is NaN."""

    stamps: Stamps
    """Their series is the edge."""
    speed_kmh: Floats
    reference_kmh: Floats
    """The free-flow speed that the vendor states."""
    volume: Floats
    is_hourly: Ints
    """1 if its file says that the volume is a rate for an hour."""

    def take(self, rows: Ints | Bools | slice) -> "Reported":
        """Return some of the rows."""
        return Reported(self.stamps.take(rows), *(taken(column, rows) for column in self[1:]))


class VolumeHeadings(NamedTuple):
    """The headings of the volumes that do not say whether they are counts or rates. Those of one heading are alike."""

    of_source: Sequence[str]
    """It is empty for a source that does say."""
    of_rates: Collection[str]


class _Measured(NamedTuple):
    """Rows that stand, each with its interval."""

    edge: Ints
    start_s: Ints
    duration_s: Ints
    speed_kmh: Floats
    volume_vph: Floats
    reference_kmh: Floats

    def take(self, rows: Bools) -> "_Measured":
        return self if rows.all() else _Measured._make(column[rows] for column in self)


def bin_day(rows: Reported, network: Network, headings: VolumeHeadings) -> BinnedDay:
    """Return one day's readings. Each row gives one, or is counted under its fate."""
    standing, start_s, duration_s, row_s, fates = settle(rows.stamps, [rows.speed_kmh, rows.volume], OF_READINGS)
    rows = rows.take(standing)
    edge = rows.stamps.series
    volume_vph = rows.volume
    like_rates: list[str] = []
    overfull = 0
    if not np.isnan(rows.volume).all():
        most_vph = capacity_vph(network, edge, rows.stamps.lane != WHOLE)
        like_rates = _headings_like_rates(rows, row_s, most_vph, headings.of_source)
        volume_vph = _volume_vph(rows, row_s, headings)
        overfull = int(np.count_nonzero(volume_vph > most_vph))
        volume_vph[volume_vph > MOST_VPH] = np.nan

    measured = _Measured(edge, start_s, duration_s, rows.speed_kmh, volume_vph, rows.reference_kmh)
    has_speed = measured.speed_kmh > 0
    fates["volume_only"] = len(has_speed) - int(np.count_nonzero(has_speed))
    if any_overlap(edge, start_s, duration_s) or duration_s.min(initial=HOUR_S) < SHORTEST_READING_S:
        measured = _merged(measured, rows.stamps, fates)
    measured = _without_outages(measured.take(measured.speed_kmh > 0), fates)

    totals = EdgeTotals.empty(len(network))
    _add_up(measured, totals)
    readings = Readings(**{name: getattr(measured, name) for name in Readings._fields})
    return BinnedDay(readings, totals, _working_lanes(rows, len(network)), dict(+fates), like_rates, overfull)


def _working_lanes(rows: Reported, edges: int) -> Ints:
    """Count the lanes of each edge that had any vehicle."""
    if not has_any(rows.stamps.lane):
        return np.zeros(edges, np.int64)
    counted = rows.stamps.take((rows.stamps.lane != WHOLE) & (rows.volume > 0))
    one_of_each = np.unique(group_numbers(counted.series, counted.lane), return_index=True)[1]
    return np.bincount(counted.series[one_of_each], minlength=edges)


def _headings_like_rates(rows: Reported, duration_s: Ints, most_vph: Floats, of_source: Sequence[str]) -> list[str]:
    """Return the headings whose volumes, on this day, look like rates by the hour."""
    found = []
    is_unsaid = (rows.is_hourly == 0) & ~np.isnan(rows.volume) & (duration_s < HOUR_S)
    for heading in sorted(set(of_source) - {""}):
        own = is_unsaid & (np.array(of_source) == heading)[rows.stamps.source]
        if look_like_rates(rows.stamps.series[own], rows.volume[own], duration_s[own], most_vph[own]):
            found.append(heading)
    return found


def _volume_vph(rows: Reported, duration_s: Ints, headings: VolumeHeadings) -> Floats:
    has_rates = np.array([heading in headings.of_rates for heading in headings.of_source])
    is_rate = (rows.is_hourly == 1) | has_rates[rows.stamps.source]
    return np.where(is_rate, rows.volume, rows.volume * (HOUR_S / duration_s)).astype(np.float32)


def _merged(rows: _Measured, stamps: Stamps, fates: Counter[str]) -> _Measured:
    """Return one row for each edge and interval of at least a minute, and count the others in `fates`.

    The volumes of lanes and classes add up. Paces are averaged, by volume where there is one, which keeps the delay.
    """
    is_brief = rows.duration_s < SHORTEST_READING_S
    start_s = np.where(is_brief, rows.start_s - rows.start_s % SHORTEST_READING_S, rows.start_s)
    reading = group_numbers(rows.edge, start_s)
    part = group_numbers(reading, stamps.lane, stamps.vehicle_class)
    first = np.unique(reading, return_index=True)[1]
    has_speed = rows.speed_kmh > 0
    has_volume = ~np.isnan(rows.volume_vph)

    def mean(values: Floats, weights: Floats | Bools) -> Floats:
        total = np.bincount(reading, np.where(weights > 0, values * weights, 0))
        return ratio(total, np.bincount(reading, weights), np.nan)

    share_vph = np.where(has_volume, ratio(rows.volume_vph, np.bincount(part, has_volume)[part]), 0)
    volume_vph = np.where(np.bincount(reading, has_volume) > 0, np.bincount(reading, share_vph), np.nan)
    if has_any(stamps.lane):
        volume_vph[_lacks_a_lane(reading, rows.edge[first], stamps.lane, has_volume)] = np.nan
    pace = ratio(np.ones(len(reading)), rows.speed_kmh)
    by_volume = mean(pace, has_speed * share_vph)
    speed_kmh = 1 / np.where(np.isnan(by_volume), mean(pace, has_speed), by_volume)

    instants = len(np.unique(group_numbers(part, stamps.clock_s)[has_speed]))
    fates["same_instant"] = int(np.count_nonzero(has_speed)) - instants
    fates["merged"] = instants - int(np.count_nonzero(speed_kmh > 0))

    edge, start_s = rows.edge[first], start_s[first]
    until_next_s = np.append(np.where(np.diff(edge) == 0, np.diff(start_s), DAY_S), DAY_S)
    duration_s = np.minimum(np.maximum(rows.duration_s[first], SHORTEST_READING_S), until_next_s).astype(np.int32)
    values = (speed_kmh, volume_vph, mean(rows.reference_kmh, rows.reference_kmh > 0))
    return _Measured(edge, start_s, duration_s, *(column.astype(np.float32) for column in values))


def _lacks_a_lane(reading: Ints, edge_of_reading: Ints, lane: Ints, has_volume: Bools) -> Bools:
    """Mark the readings that have the volumes of some lanes, but fewer than their edge has at other times."""
    counted = np.flatnonzero(has_volume & (lane != WHOLE))
    one_of_each = counted[np.unique(group_numbers(reading, lane)[counted], return_index=True)[1]]
    lanes = np.bincount(reading[one_of_each], minlength=len(edge_of_reading))
    most_lanes = np.zeros(edge_of_reading.max() + 1, np.int64)
    np.maximum.at(most_lanes, edge_of_reading, lanes)
    return np.asarray((lanes > 0) & (lanes < most_lanes[edge_of_reading]))


def _without_outages(rows: _Measured, fates: Counter[str]) -> _Measured:
    """Return readings without the long spells in which an edge counted nothing.

    If its speed kept changing, only the volumes are at fault, and become unknown. A speed that did not is a default.
    """
    if not (rows.volume_vph == 0).any():
        return rows
    spell = empty_spells(rows.edge, rows.duration_s, rows.volume_vph, OUTAGE_S)
    changes = (spell[1:] == spell[:-1]) & (np.diff(rows.speed_kmh) != 0)
    is_outage = (spell >= 0) & ~np.isin(spell, spell[1:][changes])
    fates["outage"] = int(np.count_nonzero(is_outage))
    return rows._replace(volume_vph=np.where(spell >= 0, np.float32("nan"), rows.volume_vph)).take(~is_outage)


@kernel
def _add_up(rows: _Measured, totals: EdgeTotals) -> None:
    for row, edge in enumerate(rows.edge):
        totals.readings[edge] += 1
        if rows.reference_kmh[row] > 0:
            totals.reference_kmh[edge] += rows.reference_kmh[row]
            totals.with_reference[edge] += 1
        if rows.volume_vph[row] >= 0:
            totals.volume_vph[edge] += rows.volume_vph[row]
            totals.with_volume[edge] += 1
