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

    def take(self, rows: Ints | Bools) -> "Traversals":
        """Some of the rows."""
        return Traversals._make(column[rows] for column in self)

    def next_edge(self) -> Ints:
        """The edge that each row's vehicle drove onto, or -1 where its trip ends."""
        following = np.full_like(self.edge, -1)
        goes_on = (self.trip[1:] == self.trip[:-1]) & (self.day[1:] == self.day[:-1])
        following[:-1] = np.where(goes_on, self.edge[1:], -1)
        return following

    def remaining_m(self) -> Floats:
        """How far each row's vehicle drives after it, before its trip ends."""
        ends, driven_m = self.next_edge() < 0, np.cumsum(self.driven_m, dtype=np.float64)
        return driven_m[ends][np.cumsum(ends) - ends] - driven_m


def concatenate(parts: Sequence[Traversals]) -> Traversals:
    """Join tables end to end."""
    return Traversals._make(np.concatenate(columns) for columns in zip(*parts, strict=True))
