"""Trips with their fixes, laid end to end on one line, so that one search finds any vehicle at any place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.matching.timing import never_backwards
from tbi_graph.network.model import Network
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.samples import SpeedSamples

_BETWEEN_TRIPS_M = 1000.0
_FURTHEST_FIX_M = 50.0
_CLEAR_M = 20.0
"""A fix must lie so far beyond a line to show that the vehicle has crossed it, and is not standing there."""
_STANDING_MPS = 1.5
_TRIP_SPAN_S = 1e6
"""Longer than any period with its margins, so that a trip's number and a time make one key."""


class Sightings(NamedTuple):
    """Fixes, each with the row of the traversal during which it was taken, in the order of those rows and of time."""

    row: Ints
    time_s: Floats
    along_m: Floats
    """How far along the row's edge it lies."""

    @classmethod
    def of(
        cls, network: Network, traversals: Traversals, row: Ints, time_s: Floats, lon: Floats, lat: Floats
    ) -> "Sightings":
        """Place each fix on its row's edge. One that lies far from it is dropped."""
        edges, position = np.unique(traversals.edge[row], return_inverse=True)
        lines = shapely.transform(network.geometry[edges], network.plane.project, interleaved=False)[position]
        x, y = network.plane.project(lon, lat)
        share = shapely.line_locate_point(lines, shapely.points(x, y), normalized=True)
        along_m = np.nan_to_num(share) * network.length_m[edges][position]
        on_road, _ = network.points_along(edges[position], along_m)
        kept = np.flatnonzero(np.abs(on_road - (x + 1j * y)) <= _FURTHEST_FIX_M)
        kept = kept[np.lexsort((time_s[kept], row[kept]))]
        return cls(row[kept], time_s[kept], along_m[kept])


@dataclass
class Courses:
    """The trips of a period. A place is a reading of one odometer that runs through them all. A row is a traversal."""

    network: Network
    baseline: Baseline
    traversals: Traversals
    sightings: Sightings
    samples: SpeedSamples
    """Those that the account of delay is made of."""

    @unlocked_property
    def trip(self) -> Ints:
        """For each row, the number of its trip, in order."""
        ends_trip = self.traversals.next_edge() < 0
        return np.asarray(np.cumsum(ends_trip) - ends_trip)

    @unlocked_property
    def end_m(self) -> Floats:
        """The place at which each row's edge ends."""
        return np.asarray(np.cumsum(self.network.length_m[self.traversals.edge]) + _BETWEEN_TRIPS_M * self.trip)

    @unlocked_property
    def start_m(self) -> Floats:
        """The place at which each row's edge begins."""
        return np.asarray(self.end_m - self.network.length_m[self.traversals.edge])

    @unlocked_property
    def lost_s(self) -> Floats:
        """The time that each row lost, as the account of delay counts it, or NaN if that leaves the row out."""
        samples, traversals = self.samples, self.traversals
        order = np.argsort(traversals.trip, kind="stable")
        keys = (traversals.trip * _TRIP_SPAN_S + traversals.enter_s)[order]
        row = order[np.searchsorted(keys, samples.trip * _TRIP_SPAN_S + samples.start_s, side="right") - 1]
        lost_s = np.full(len(keys), np.nan)
        lost_s[row] = np.maximum(samples.seconds - self.baseline.free_s(samples), 0)
        return lost_s

    @unlocked_property
    def fix_m(self) -> Floats:
        """The place of each fix. It never decreases."""
        return never_backwards(self.start_m[self.sightings.row] + self.sightings.along_m)

    @unlocked_property
    def interval_s(self) -> float | None:
        """The usual time between a trip's fixes, or None if there are none."""
        gaps_s = np.diff(self.sightings.time_s)[np.diff(self._trip_of_fix) == 0]
        return float(np.median(gaps_s)) if len(gaps_s) else None

    def crossing_s(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return the earliest and the latest time at which each row's vehicle can have left its edge, or NaN.

        It was no quicker than free flow from the fix before, or to the fix after.
        """
        line_m = self.end_m[rows]
        after, is_seen = self._first_fix_from(rows, line_m + _CLEAR_M)
        time_s = self.sightings.time_s
        at_line_s = self._quickest_s(line_m)
        earliest_s = time_s[after - 1] + at_line_s - self._quickest_s(self.fix_m[after - 1])
        latest_s = time_s[after] + at_line_s - self._quickest_s(self.fix_m[after])
        middle_s = np.where(is_seen, (earliest_s + latest_s) / 2, np.nan)
        return np.minimum(earliest_s, middle_s), np.maximum(latest_s, middle_s)

    def time_between_s(self, rows: Ints, from_m: Floats, to_m: Floats) -> Floats:
        """Return the time beyond free flow that each row's vehicle spent between two places, by its fixes, or NaN.

        Each fix there counts until the next. One vehicle's figure is coarse, but a mean puts no wait in a wrong place.
        """
        first, is_seen = self._first_fix_from(rows, from_m)
        end, is_seen_again = self._first_fix_from(rows, to_m)
        free_s = self._quickest_s(to_m) - self._quickest_s(from_m)
        time_s = self.sightings.time_s
        return np.where(is_seen & is_seen_again, time_s[end] - time_s[first] - free_s, np.nan)

    def first_stand_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """Return the first place between each two at which the vehicle stood from one fix to the next, or NaN."""
        stands_m = self._stands_m
        stand_m = stands_m[np.searchsorted(stands_m, from_m)]
        return np.where(stand_m <= to_m, stand_m, np.nan)

    def fixes_around(self, row: int, before_m: float, beyond_m: float) -> Ints:
        """Return a trip's fixes within some metres of the end of a row's edge, and one more on each side."""
        first, end = np.searchsorted(self.fix_m, self.end_m[row] + np.array([-before_m, beyond_m]))
        fixes = np.arange(max(first - 1, 0), min(end + 1, len(self.fix_m)))
        return np.asarray(fixes[self._trip_of_fix[fixes] == self.trip[row]])

    def _first_fix_from(self, rows: Ints, place_m: Floats) -> tuple[Ints, Bools]:
        """Return the first fix at or beyond each place, and whether it and the one before are of the row's trip."""
        fix = np.searchsorted(self.fix_m, place_m)
        inside = fix.clip(1, len(self.fix_m) - 1)
        trip = self._trip_of_fix
        return inside, (fix == inside) & (trip[inside] == self.trip[rows]) & (trip[inside - 1] == self.trip[rows])

    def _quickest_s(self, place_m: Floats) -> Floats:
        """Return the time that it takes to reach each place from the very first, at the limit or in free flow."""
        row = np.searchsorted(self.end_m, place_m).clip(max=len(self.end_m) - 1)
        pace = self._quickest_pace[self.traversals.edge[row]]
        return np.asarray(self._quickest_end_s[row] - (self.end_m[row] - place_m) * pace)

    @unlocked_property
    def _quickest_pace(self) -> Floats:
        return np.fmin(self.baseline.free_pace, 1 / self.network.nominal_speed_mps)

    @unlocked_property
    def _quickest_end_s(self) -> Floats:
        return np.cumsum((self._quickest_pace * self.network.length_m)[self.traversals.edge])

    @unlocked_property
    def _trip_of_fix(self) -> Ints:
        return self.trip[self.sightings.row]

    @unlocked_property
    def _stands_m(self) -> Floats:
        """The places at which a vehicle stood, and after them infinity."""
        stands = np.diff(self.fix_m) < _STANDING_MPS * np.diff(self.sightings.time_s)
        return np.append(self.fix_m[:-1][stands & (np.diff(self._trip_of_fix) == 0)], np.inf)
