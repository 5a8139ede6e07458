"""Traversals in memory: what every analysis reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints


class Traversals(NamedTuple):
    """One row for each passage of a vehicle over an edge. A trip's rows are together and in order."""

    day: Ints
    """The number of the row's date within its period."""
    trip: Ints
    edge: Ints
    enter_s: Floats
    leave_s: Floats
    driven_m: Floats
    """Less than the edge's length where a trip begins or ends."""
    occupied: Ints
    """1 with a fare, 0 without, -1 if the fleet does not say."""
    dwell_s: Floats
    """The part of its time that was spent at service stops, or NaN if that cannot be told."""

    @classmethod
    def empty(cls) -> "Traversals":
        """Return no rows, with the types that stored ones have."""
        types = (np.int32, np.int32, np.int32, np.float64, np.float64, np.float32, np.int8, np.float32)
        return cls._make(np.empty(0, dtype) for dtype in types)

    def take(self, rows: Ints | Bools) -> "Traversals":
        """Return the rows that some row numbers, or a mask, select."""
        return Traversals._make(column[rows] for column in self)

    def next_edge(self) -> Ints:
        """Return the edge that each row's vehicle drove onto, or -1 where its trip ends."""
        next_edge = np.full_like(self.edge, -1)
        trip_goes_on = (self.trip[1:] == self.trip[:-1]) & (self.day[1:] == self.day[:-1])
        next_edge[:-1] = np.where(trip_goes_on, self.edge[1:], -1)
        return next_edge

    def remaining_m(self) -> Floats:
        """Return how far each row's vehicle drives after it, before its trip ends."""
        ends_trip = self.next_edge() < 0
        trips_before: Ints = np.cumsum(ends_trip) - ends_trip  # the ends so far, less the row's own
        odometer_m = np.cumsum(self.driven_m, dtype=np.float64)
        odometer_at_trip_end_m = odometer_m[ends_trip]
        return odometer_at_trip_end_m[trips_before] - odometer_m


def concatenate(parts: Sequence[Traversals]) -> Traversals:
    """Join tables end to end."""
    return Traversals._make(np.concatenate(columns) for columns in zip(*parts, strict=True))
