"""Halts in memory, and how the time spent in some of them is taken out of the traversals."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel
from tbi_graph.matching.halts import LONGEST_TIMED_INTERVAL_S, TOWN_PACE_S_M
from tbi_graph.network.model import Network
from tbi_graph.traffic.fleets.traversals import Traversals


class Halts(NamedTuple):
    """One row for each halt of one day, in the order of the trips. `matching.halts.HALT` describes the columns."""

    trip: Ints
    from_s: Floats
    to_s: Floats
    edge: Ints
    offset_m: Floats
    stood_s: Floats
    dwell_s: Floats
    slowness: Floats
    queued_s: Floats
    interval_s: Floats
    ends_trip: Bools

    def take(self, rows: Bools | Ints) -> "Halts":
        """Return some of the rows."""
        return Halts._make(column[rows] for column in self)

    def is_timed(self) -> Bools:
        """Mark the halts whose fixes are close enough together to say how long they took."""
        return self.interval_s <= LONGEST_TIMED_INTERVAL_S


class Parkings(NamedTuple):
    """Stays that were so long that they were taken for parking. Their time is in no traversal."""

    day: Ints
    edge: Ints
    start_s: Floats
    end_s: Floats

    @classmethod
    def none(cls) -> "Parkings":
        """Return no stays, as a speed feed has."""
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))

    def take(self, rows: Bools | Ints) -> "Parkings":
        """Return some of the rows."""
        return Parkings._make(column[rows] for column in self)


def dwell_in(network: Network, traversals: Traversals, service_stops: Halts) -> Floats:
    """Return the time that each traversal spent at service stops, or NaN if it has one that cannot be timed.

    The traversals are of the same day as the halts, in the order of their trips.
    """
    dwell_s = np.zeros(len(traversals.edge), np.float32)
    if len(service_stops.trip):
        nominal_pace = np.maximum(1 / network.nominal_speed_mps, TOWN_PACE_S_M)
        first_row = np.searchsorted(traversals.trip, service_stops.trip)
        _share_out(traversals, nominal_pace, service_stops, first_row, dwell_s)
    return dwell_s


@kernel
def _share_out(traversals: Traversals, nominal_pace: Floats, halts: Halts, first_row: Ints, dwell_s: Floats) -> None:
    """Take each halt's dwell from the traversals around it, in proportion to the time that each lost meanwhile."""
    for halt, trip in enumerate(halts.trip):
        first = first_row[halt]
        rows = len(traversals.trip)
        while first < rows and traversals.trip[first] == trip and traversals.leave_s[first] <= halts.from_s[halt]:
            first += 1
        end = first
        while end < rows and traversals.trip[end] == trip and traversals.enter_s[end] < halts.to_s[halt]:
            end += 1
        if halts.interval_s[halt] > LONGEST_TIMED_INTERVAL_S:
            dwell_s[first:end] = np.nan
            continue
        lost_s = 1e-9
        for row in range(first, end):
            lost_s += _lost_during(traversals, nominal_pace, row, halts.from_s[halt], halts.to_s[halt])
        for row in range(first, end):
            share = _lost_during(traversals, nominal_pace, row, halts.from_s[halt], halts.to_s[halt]) / lost_s
            most_s = _lost_s(traversals, nominal_pace, row)
            dwell_s[row] += share * halts.dwell_s[halt]
            if dwell_s[row] > most_s:
                dwell_s[row] = most_s


@inner_kernel
def _lost_during(traversals: Traversals, nominal_pace: Floats, row: int, from_s: float, to_s: float) -> float:
    """Return the most time beyond the nominal that a traversal can have lost between two times."""
    overlap_s = min(traversals.leave_s[row], to_s) - max(traversals.enter_s[row], from_s)
    return float(min(_lost_s(traversals, nominal_pace, row), max(overlap_s, 0.0)))


@inner_kernel
def _lost_s(traversals: Traversals, nominal_pace: Floats, row: int) -> float:
    """Return the time that a traversal took beyond the nominal."""
    nominal_s = traversals.driven_m[row] * nominal_pace[traversals.edge[row]]
    return float(max(traversals.leave_s[row] - traversals.enter_s[row] - nominal_s, 0.0))
