"""Speed samples: all that the data says about how fast each road ran, whatever measured it.

Baselines, speed cells and norms are made from samples, and never from trips. So they serve a speed feed too.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, kernel, ranges, starts_of
from tbi_graph.matching.fixes import VACANT
from tbi_graph.network.model import Network
from tbi_graph.sorting import sort_in_place
from tbi_graph.traffic.fleets.traversals import Traversals

_SHORTEST_SAMPLE_M = 20.0


class SpeedSamples(NamedTuple):
    """One row for each measurement of speed on an edge."""

    day: Ints
    """The number of the row's date within its period."""
    edge: Ints
    start_s: Floats
    end_s: Floats
    """With `start_s`, the span of time that the sample describes."""
    seconds: Floats
    metres: Floats
    """A vehicle took `seconds` to drive `metres` of the edge."""
    trip: Ints
    """Samples that share it add up to a journey's time: those of one vehicle, or a feed's for one interval."""
    next_edge: Ints
    """The edge that the vehicle drove onto, or -1 if that is not known."""
    vehicles: Floats
    """How many vehicles its delay counts for: 1 for a probe, and for a feed's reading the traffic of its interval."""

    def take(self, rows: Bools | Ints) -> "SpeedSamples":
        """Return some of the rows."""
        return SpeedSamples._make(column[rows] for column in self)

    def sorted_by_edge(self) -> "SpeedSamples":
        """Return the rows in order of edge, then day, then time."""
        order = order_by_edge(self.edge)
        _sort_each_edge(self.day, self.start_s, starts_of(self.edge, 0), order)
        return self.take(order)

    def rows_on(self, edges: Ints) -> Ints:
        """Return the numbers of the rows on some edges. The samples must be sorted by edge."""
        edges = edges.astype(self.edge.dtype)
        first = np.searchsorted(self.edge, edges, side="left")
        end = np.searchsorted(self.edge, edges, side="right")
        return ranges(first, end - first)

    def known_at(self, now_s: float) -> "SpeedSamples":
        """Return the samples that have begun by some time, without the turns that their vehicles make later."""
        begun = self.take(self.start_s < now_s)
        return begun._replace(next_edge=np.where(begun.end_s < now_s, begun.next_edge, -1))

    def within(self, duration_s: float) -> Bools:
        """Mark the rows that touch a period which starts at 0. The others only help to smooth its ends."""
        return (self.end_s >= 0) & (self.start_s < duration_s)


def samples_of(network: Network, traversals: Traversals) -> SpeedSamples:
    """Return a sample for each traversal whose pace says something about the road.

    A vacant cab cruises and waits by choice, and a few metres at the end of a trip are mostly noise. Time at
    service stops is taken out, and so is a whole traversal if that time is not known.
    """
    shortest_m = np.minimum(_SHORTEST_SAMPLE_M, 0.99 * network.length_m)
    usable = (traversals.occupied != VACANT) & (traversals.driven_m >= shortest_m[traversals.edge])
    rows = np.flatnonzero(usable & ~np.isnan(traversals.dwell_s))
    enter_s = traversals.enter_s[rows]
    leave_s = traversals.leave_s[rows]
    return SpeedSamples(
        day=traversals.day[rows],
        edge=traversals.edge[rows],
        start_s=enter_s,
        end_s=leave_s,
        seconds=leave_s - enter_s - traversals.dwell_s[rows],
        metres=traversals.driven_m[rows],
        trip=traversals.trip[rows],
        next_edge=traversals.next_edge()[rows],
        vehicles=np.ones(len(rows), np.float32),
    )


class SampleCollector:
    """Gathers the samples of one day after another, so that they are never in memory twice."""

    def __init__(self) -> None:
        self._columns = [bytearray() for _ in SpeedSamples._fields]
        self._types: list[np.dtype] = []

    def add(self, day: SpeedSamples) -> None:
        """Add the next day's samples, which are sorted by edge."""
        self._types = [values.dtype for values in day]
        for column, values in zip(self._columns, day, strict=True):
            column.extend(values.data)

    def merged(self) -> SpeedSamples:
        """Return all the samples in order of edge and day, and let go of them."""
        columns = [np.frombuffer(self._columns.pop(0), dtype) for dtype in self._types]
        edge = SpeedSamples._make(columns).edge
        rows = _rows_by_edge(edge, starts_of(edge, 0))
        del edge
        for number in range(len(columns)):
            merged = np.empty_like(columns[number])
            merged[rows] = columns[number]
            columns[number] = merged
        return SpeedSamples._make(columns)


def order_by_edge(edge: Ints) -> Ints:
    """Return the order that sorts some rows by their edges. Those of one edge keep their order."""
    order = np.empty(len(edge), np.int64)
    order[_rows_by_edge(edge, starts_of(edge, 0))] = np.arange(len(edge))
    return order


@kernel
def _rows_by_edge(edge: Ints, next_row: Ints) -> Ints:
    """Return the row that each sample gets when they are sorted by edge. Those of one edge keep their order.

    `next_row` says where each edge begins, and is used up.
    """
    rows = np.empty(len(edge), np.int64)
    for sample, own in enumerate(edge):
        rows[sample] = next_row[own]
        next_row[own] += 1
    return rows


@kernel
def _sort_each_edge(day: Ints, start_s: Floats, start: Ints, order: Ints) -> None:
    """Put each edge's part of `order` in order of day and time. Ties keep their order."""
    scratch = np.empty_like(order)
    for edge in range(len(start) - 1):
        sort_in_place(order[start[edge] : start[edge + 1]], day, start_s, scratch)
