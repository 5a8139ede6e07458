"""Readings: a feed's speed for one edge in one interval of time."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, Network
from tbi_graph.traffic.samples import SpeedSamples

USUAL_INTERVAL_S = 300
"""Taken for a day on which no edge has two readings."""
_MINUTE_S = 60
_HOUR_S = 3600
_FREQUENT_SHARE = 0.2
"""A gap between readings is frequent if it comes this share as often as the commonest."""
_GAP_SHARE = 0.5
_MOST_GAP_EDGES = 2
_SLOWEST_KMH = 1.0
_JUST_BEFORE_S = 0.001


class Reported(NamedTuple):
    """The rows of a feed, as it gave them. A value that a row lacks is NaN."""

    edge: Ints
    clock_s: Ints
    """The local time, in seconds from a midnight."""
    speed_kmh: Floats
    reference_kmh: Floats
    """The free-flow speed that the vendor states."""
    volume: Floats
    is_hourly: Ints
    """1 if the volume is a rate for an hour, and 0 if it counts the row's own interval."""

    def take(self, rows: Ints | slice) -> "Reported":
        """Return some of the rows."""
        return Reported._make(column[rows] for column in self)


class Readings(NamedTuple):
    """One day's readings, in order of edge and time. No edge has two for one interval."""

    edge: Ints
    start_s: Ints
    """When the interval begins, on the local clock."""
    speed_kmh: Floats
    volume_vph: Floats
    """The feed's own count of vehicles an hour, or NaN."""

    @classmethod
    def empty(cls, size: int = 0) -> "Readings":
        """Return room for some readings."""
        return cls._make(np.empty(size, kind) for kind in (np.int32, np.int32, np.float32, np.float32))

    def take(self, rows: Bools | slice) -> "Readings":
        """Return some of the rows."""
        return Readings._make(column[rows] for column in self)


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


class BinnedDay(NamedTuple):
    """What one day's rows come to."""

    readings: Readings
    totals: EdgeTotals
    interval_s: int


def bin_day(rows: Reported, edges: int) -> BinnedDay:
    """Find the interval of one day's rows, which are sorted by edge and time. Rows that share one are averaged."""
    step_s = _reporting_step_s(_count_gaps(rows))
    interval_s = max(step_s, _MINUTE_S)
    readings = Readings.empty(len(rows.edge))
    totals = EdgeTotals.empty(edges)
    size = _average(rows, interval_s, _HOUR_S / step_s, readings, totals)
    return BinnedDay(readings.take(slice(size)), totals, interval_s)


def samples_of_readings(network: Network, readings: Readings, day: Ints, interval_s: Ints) -> SpeedSamples:
    """Return a sample for each reading: the time that its edge takes at that speed. The arrays are by reading."""
    start_s = readings.start_s.astype(np.float64)
    metres = network.length_m.astype(np.float32)[readings.edge]
    speed_mps = np.maximum(readings.speed_kmh, _SLOWEST_KMH) / 3.6
    minutes_apart = 1 << 12  # more than a period and its margins hold
    return SpeedSamples(
        day=day,
        edge=readings.edge,
        start_s=start_s,
        end_s=start_s + interval_s - _JUST_BEFORE_S,
        seconds=np.divide(metres, speed_mps, dtype=np.float64),
        metres=metres,
        trip=day * np.int32(minutes_apart) + readings.start_s // _MINUTE_S % minutes_apart,
        next_edge=np.full(len(start_s), -1, np.int32),
        vehicles=np.multiply(readings.volume_vph, interval_s, dtype=np.float32) / _HOUR_S,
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
        own[:] = own[np.argsort(within[own])]
    return order, start


def _reporting_step_s(gap_counts: Ints) -> int:
    """Return how often a feed reports: the shortest frequent gap. `gap_counts` is by the second."""
    seconds = np.arange(len(gap_counts))
    rounded_s = np.where(seconds < 45, np.maximum(np.rint(seconds / 10), 1) * 10, np.rint(seconds / 60) * 60)
    counts = np.bincount(rounded_s.astype(np.int64)[1:], gap_counts[1:])
    if not counts.any():
        return USUAL_INTERVAL_S
    step_s = int(np.argmax(counts >= _FREQUENT_SHARE * counts.max()))
    return step_s if step_s <= _HOUR_S / 2 else math.gcd(step_s, _HOUR_S)


@kernel
def _count_gaps(rows: Reported) -> Ints:
    """Count the gaps between an edge's rows, by the second. Those of over an hour count as an hour."""
    counts = np.zeros(_HOUR_S + 1, np.int64)
    for row in range(1, len(rows.edge)):
        if rows.edge[row] == rows.edge[row - 1]:
            counts[min(rows.clock_s[row] - rows.clock_s[row - 1], _HOUR_S)] += 1
    return counts


@inner_kernel
def _average(rows: Reported, interval_s: int, steps_an_hour: float, readings: Readings, totals: EdgeTotals) -> int:
    """Write a reading for each edge and interval that has a speed, add it to the totals, and return how many."""
    size = 0
    row = 0
    while row < len(rows.edge):
        edge = rows.edge[row]
        start_s = rows.clock_s[row] - rows.clock_s[row] % interval_s
        speed_sum = volume_sum = 0.0
        speeds = volumes = 0
        while row < len(rows.edge) and rows.edge[row] == edge and rows.clock_s[row] < start_s + interval_s:
            if rows.speed_kmh[row] > 0:
                speed_sum += rows.speed_kmh[row]
                speeds += 1
            if rows.volume[row] >= 0:
                volume_sum += rows.volume[row] * (1 if rows.is_hourly[row] else steps_an_hour)
                volumes += 1
            if rows.reference_kmh[row] > 0:
                totals.reference_kmh[edge] += rows.reference_kmh[row]
                totals.with_reference[edge] += 1
            row += 1
        if not speeds:
            continue
        readings.edge[size] = edge
        readings.start_s[size] = start_s
        readings.speed_kmh[size] = speed_sum / speeds
        readings.volume_vph[size] = volume_sum / volumes if volumes else np.nan
        totals.readings[edge] += 1
        if volumes:
            totals.volume_vph[edge] += readings.volume_vph[size]
            totals.with_volume[edge] += 1
        size += 1
    return size
