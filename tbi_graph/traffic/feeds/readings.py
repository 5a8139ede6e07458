"""Readings: a feed's speed for one edge in one interval of time."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, kernel, ratio
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, Network
from tbi_graph.sorting import sort_in_place
from tbi_graph.traffic.feeds.stamps import HOUR_S, OF_READINGS
from tbi_graph.traffic.periods import QUARTER_S
from tbi_graph.traffic.samples import SpeedSamples

SHORTEST_READING_S = 60
FASTEST_KMH = 250.0

_TIMING_ERROR_S = 2.0
"""A passage is timed to the second at each end, which is much of the time that a short segment takes."""
_HOURS = 24
_GAP_SHARE = 0.5
_MOST_GAP_EDGES = 2
_SLOWEST_KMH = 1.0
_JUST_BEFORE_S = 0.001


class Readings(NamedTuple):
    """One day's readings, in order of edge and time. Those of one edge do not overlap."""

    edge: Ints
    start_s: Ints
    """When the interval begins, on the local clock."""
    duration_s: Ints
    speed_kmh: Floats
    volume_vph: Floats
    """The feed's own count of vehicles an hour, or NaN."""

    @classmethod
    def empty(cls, size: int = 0) -> "Readings":
        """Return room for some readings."""
        return cls._make(np.empty(size, kind) for kind in (np.int32, np.int32, np.int32, np.float32, np.float32))

    def take(self, rows: Bools | slice) -> "Readings":
        """Return some of the rows."""
        return Readings._make(column[rows] for column in self)

    def usual_interval_s(self) -> int:
        """Return the duration of the readings that cover most time. It is the shorter in a tie."""
        counts = np.bincount(self.duration_s)
        return int(np.argmax(counts * np.arange(len(counts)))) if len(counts) else OF_READINGS.usual_s

    def minutes_by_quarter(self) -> Ints:
        """Return the minutes of readings in each quarter-hour of the day, up to the last that has any."""
        end_s = self.start_s + self.duration_s
        size = -(-int(end_s.max(initial=1)) // QUARTER_S) * QUARTER_S
        under_way = np.cumsum(np.bincount(self.start_s, minlength=size + 1) - np.bincount(end_s, minlength=size + 1))
        return np.asarray(-(-under_way[:size].reshape(-1, QUARTER_S).sum(axis=1) // 60))


class EdgeTotals(NamedTuple):
    """Sums with a value for each edge. They add up over days."""

    readings: Floats
    reference_kmh: Floats
    with_reference: Floats
    volume_vph: Floats
    with_volume: Floats

    @classmethod
    def empty(cls, edges: int) -> "EdgeTotals":
        """Return the totals of no readings."""
        return cls._make(np.zeros(edges) for _ in cls._fields)


class DayVolumes(NamedTuple):
    """The volumes of one day's readings, for each edge that has any."""

    edge: Ints
    lanes: Ints
    """As in `BinnedDay`."""
    volume_vph: Floats
    """The mean in each hour (columns), or NaN."""

    @classmethod
    def of(cls, day: "BinnedDay") -> "DayVolumes":
        """Return those of a day."""
        edge = np.flatnonzero(day.totals.with_volume)
        counted = day.readings.take(~np.isnan(day.readings.volume_vph) if len(edge) else slice(0))
        cell = np.searchsorted(edge, counted.edge) * _HOURS + counted.start_s // HOUR_S
        vehicles = np.bincount(cell, counted.volume_vph * counted.duration_s, len(edge) * _HOURS)
        volume_vph = ratio(vehicles, np.bincount(cell, counted.duration_s, len(edge) * _HOURS), np.nan)
        return cls(edge.astype(np.int32), day.lanes[edge], volume_vph.reshape(-1, _HOURS).astype(np.float32))


class BinnedDay(NamedTuple):
    """What one day's rows come to."""

    readings: Readings
    totals: EdgeTotals
    lanes: Ints
    """For each edge, the lanes whose volumes its readings add up. It is 0 if they are not by lane."""
    fates: dict[str, int]
    """The rows that gave no reading of their own, by the reason."""
    like_rates: list[str]
    """The headings whose volumes look like rates by the hour on this day."""
    overfull: int
    """The rows whose volume is more than their road can carry."""


def is_too_fast(speed_kmh: Floats, travel_time_s: Floats) -> Bools:
    """Mark the speeds that no vehicle drives. One that follows from a travel time is allowed the error of that."""
    allowed = ratio(travel_time_s + _TIMING_ERROR_S, travel_time_s, 1)
    return speed_kmh > FASTEST_KMH * allowed


def samples_of_readings(network: Network, readings: Readings, day: Ints) -> SpeedSamples:
    """Return a sample for each reading: the time that its edge takes at that speed. `day` is by reading."""
    start_s = readings.start_s.astype(np.float64)
    metres = network.length_m.astype(np.float32)[readings.edge]
    speed_mps = np.maximum(readings.speed_kmh, _SLOWEST_KMH) / 3.6
    minutes_apart = 1 << 12  # more than a period and its margins hold
    return SpeedSamples(
        day=day,
        edge=readings.edge,
        start_s=start_s,
        end_s=start_s + readings.duration_s - _JUST_BEFORE_S,
        seconds=np.divide(metres, speed_mps, dtype=np.float64),
        metres=metres,
        trip=day * np.int32(minutes_apart) + readings.start_s // SHORTEST_READING_S % minutes_apart,
        next_edge=np.full(len(start_s), -1, np.int32),
        vehicles=np.multiply(readings.volume_vph, readings.duration_s, dtype=np.float32) / HOUR_S,
    )


def onward_over_gaps(network: Network, readings: Floats) -> sparse.csr_array:
    """Return `Network.onward`, with links added that pass straight over a few edges which seldom have a reading.

    `readings` is each edge's number of them. So a dead detector does not cut a congested area in two.
    """
    is_gap = readings < _GAP_SHARE * np.median(readings[readings > 0])
    turns = network.turns
    is_straight = abs(turns.angle) < STRAIGHT_ON_DEGREES

    def links(chosen: Bools) -> sparse.csr_array:
        places = (turns.source[chosen], turns.target[chosen])
        return sparse.csr_array((np.ones(chosen.sum(), np.float32), places), network.onward.shape)

    reached = links(is_straight & is_gap[turns.target])
    out_of_gap = links(is_straight & is_gap[turns.source])
    onward = network.onward
    for _ in range(_MOST_GAP_EDGES):
        reached = reached @ out_of_gap
        onward = onward + reached
    return onward.sign()


@kernel
def sort_into_groups(group: Ints, within: Ints, groups: int) -> tuple[Ints, Ints]:
    """Return the order that sorts rows by `group` and then by `within`, and where each group starts in it.

    It is quick if each group's rows are in order already.
    """
    end = np.zeros(groups + 1, np.int64)
    for number in group:
        end[number + 1] += 1
    start = np.cumsum(end)
    end = start.copy()
    order = np.empty(len(group), np.int64)
    latest = np.full(groups, np.iinfo(np.int64).min)
    is_unsorted = np.zeros(groups, np.bool_)
    for row, number in enumerate(group):
        order[end[number]] = row
        end[number] += 1
        is_unsorted[number] |= within[row] < latest[number]
        latest[number] = within[row]
    for number in np.flatnonzero(is_unsorted):
        own = order[start[number] : end[number]]
        sort_in_place(own, within, within, np.empty_like(own))
    return order, start
