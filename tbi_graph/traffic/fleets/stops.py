"""Tell service stops from queues, by where and how the vehicles of all days halted.

At a service stop, vehicles stand at one spot, arrive and leave at speed, and often begin or end a trip. In a queue they
stand all along the road, and creep. docs/stops.md gives the rules and their reasons.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import quarter_of
from tbi_graph.traffic.fleets.halts import Halts
from tbi_graph.traffic.periods import wall_clock_s

SPOT_M = 10
"""Halts are counted by spots: stretches of an edge of this length."""
NOWHERE = -1
_SPOTS_PER_EDGE = 1 << 20

_LONG_STAND_S = 100.0
"""Longer than a red light."""
_AT_SPEED = 2.5
"""The most slowness at which a vehicle is not in a queue."""
_FEWEST_HALTS = 5
_STOP_RADIUS_M = 25.0
LAYOVER_RADIUS_M = 50.0
_PEAK_RADIUS_M = 15.0
_PEAK_RATIO = 2.0
"""How many times as many halts a stop has as the road just before it, and just after it."""
_APPROACH_M = 150.0
_SAME_DIRECTION_COSINE = 0.5
_AT_ONE_SPOT = 0.6
"""The share of an approach's halts that must be at one spot."""
_FREE_ROAD_SHARE = 0.5
"""The share of a place's long stands that must have had free road on both sides."""
_STANDING_SHARE = 0.03
_CALLING_SHARE = 0.2
"""The share of the passing vehicles that must stop at a place. The lower is for long stands at any hour."""
_FEWEST_HOURS = 4
_BEFORE_JUNCTION_M = 50.0
_AFTER_JUNCTION_M = 20.0
_DRIVEN_M_PER_CALL = 5000.0
_DRIVEN_M_PER_LONG_CALL = 100_000.0
"""A fleet that dwells, or stands long, between junctions more often than this is one that serves stops."""

_LONE_STAND_S = 240.0
_COMPANY_S = 600.0
_FEWEST_RECURRING_STANDS = 3


TRAITS = np.dtype(
    [
        ("key", "i8"),  # of its spot
        ("seconds", "f4"),  # the time that it took, as far as that is known
        ("quarter", "u1"),  # of the local day
        ("is_evident", "?"),  # it was timed, or the vehicle was seen to stand
        ("at_trip_end", "?"),
        ("in_queue", "?"),
        ("is_lone", "?"),
    ]
)
"""What a halt's own day shows of it. No other day changes that."""


class StopKind(IntEnum):
    """Why vehicles stop at a place."""

    LAYOVER = 0
    LONG_STOP = 1
    DWELL = 2
    LISTED = 3


class SpotCounts(NamedTuple):
    """The halts at each spot that has any, in the order of the spots' keys."""

    key: Ints
    halts: Ints
    """The timed halts within a trip."""
    long_stands: Ints
    free_stands: Ints
    """The long stands that had free road on both sides."""
    layovers: Ints
    """Those of them with which a trip begins or ends."""
    dwells: Ints
    """The timed halts within a trip that had free road on both sides."""
    hours: Ints
    """A bit for each hour of the day in which it had a free stand."""


class StopPlaces(NamedTuple):
    """The places at which vehicles stop on purpose."""

    kind: Ints
    centre_key: Ints
    """For each place, its `StopKind` and its busiest spot."""
    spot_key: Ints
    spot_place: Ints
    """The spots that belong to a place, sorted, and that place's number."""
    queue_key: Ints
    """The spots around which long stands recur, but only at the peak."""

    def place_of(self, key: Ints) -> Ints:
        """Return the number of the place that each spot belongs to, or `NOWHERE`."""
        if not len(self.spot_key):
            return np.full(len(key), NOWHERE)
        found = np.searchsorted(self.spot_key, key).clip(max=len(self.spot_key) - 1)
        return np.where(self.spot_key[found] == key, self.spot_place[found], NOWHERE)


def spot_keys(halts: Halts) -> Ints:
    """Return a number for the spot of each halt."""
    number = (halts.offset_m.clip(0) // SPOT_M).astype(np.int64)
    return np.asarray(halts.edge.astype(np.int64) * _SPOTS_PER_EDGE + number)


def spot_positions(key: Ints) -> tuple[Ints, Floats]:
    """Return the edge of each spot, and how far along it the spot's middle lies."""
    edge, number = np.divmod(key, _SPOTS_PER_EDGE)
    return edge, (number + 0.5) * SPOT_M


def count_halts(days: Iterable[Halts], earlier: SpotCounts | None = None) -> SpotCounts:
    """Count the halts of some days by spot, on top of any earlier counts."""
    keys, *columns, hours = earlier or np.empty((len(SpotCounts._fields), 0), np.int64)
    counts = np.column_stack(columns)
    for halts in days:
        is_long = halts.stood_s >= _LONG_STAND_S
        is_free_stand = is_long & _on_free_road(halts)
        is_layover = is_free_stand & halts.ends_trip
        is_dwell = halts.is_timed() & _on_free_road(halts) & ~halts.ends_trip
        is_call = halts.is_timed() & ~halts.ends_trip
        flags = np.vstack([counts, np.column_stack([is_call, is_long, is_free_stand, is_layover, is_dwell])])
        hour = (halts.from_s // 3600 % 24).astype(np.int64)
        hour_bits = np.append(hours, is_free_stand.astype(np.int64) << hour)

        keys, spot = np.unique(np.append(keys, spot_keys(halts)), return_inverse=True)
        counts = np.column_stack([np.bincount(spot, column, len(keys)) for column in flags.T]).astype(np.int64)
        hours = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(hours, spot, hour_bits)
    calls, long_stands, free_stands, layovers, dwells = counts.T
    return SpotCounts(keys, calls, long_stands, free_stands, layovers, dwells, hours)


def find_stop_places(network: Network, counts: SpotCounts, vehicles: Ints, listed: np.ndarray) -> StopPlaces:
    """Return the places at which vehicles stop on purpose.

    `vehicles` is how many drove each edge. `listed` holds the stops that the user named, on the plane as x + iy.
    """
    spots = _Spots(network, counts.key)
    passing = vehicles[spots.edge]
    long_stands = spots.sum_around(counts.long_stands, LAYOVER_RADIUS_M, any_direction=True)
    free_stands = spots.sum_around(counts.free_stands, LAYOVER_RADIUS_M, any_direction=True)
    layovers = spots.sum_around(counts.layovers, LAYOVER_RADIUS_M, any_direction=True)
    no_queue = free_stands >= _FREE_ROAD_SHARE * long_stands
    # A gridlock also makes a few vehicles stand for long, but only at the peak.
    at_any_hour = spots.bits_around(counts.hours, LAYOVER_RADIUS_M) >= _FEWEST_HOURS
    fewest_stands = np.asarray(np.where(at_any_hour, _STANDING_SHARE, _CALLING_SHARE) * passing, np.float64)
    is_layover = no_queue & (layovers >= np.maximum(fewest_stands, _FEWEST_HALTS))
    is_long_stop = no_queue & spots.gathered(counts.free_stands, fewest_stands)

    before_junction = network.to_junction_m[spots.edge] - spots.offset_m <= _BEFORE_JUNCTION_M
    at_junction = before_junction | (spots.offset_m <= _AFTER_JUNCTION_M)
    is_free_dwell = spots.gathered(counts.dwells, _CALLING_SHARE * passing)
    is_peak = ~at_junction & spots.peaks(counts.halts, _CALLING_SHARE * passing, ignored_behind=at_junction)
    calls = counts.halts[(is_free_dwell | is_peak) & ~at_junction].sum()
    long_calls = counts.free_stands[(is_layover | is_long_stop) & ~at_junction].sum()
    driven_m = vehicles @ network.length_m
    serves_stops = calls * _DRIVEN_M_PER_CALL >= driven_m or long_calls * _DRIVEN_M_PER_LONG_CALL >= driven_m
    # A wait at a signal looks like a dwell, and a map may not show the signal. So a dwell, or a long stand at a
    # junction, is taken for a stop only in a fleet that often stops between junctions.
    may_be_stop = ~at_junction | serves_stops
    is_dwell = (is_free_dwell | is_peak) & serves_stops

    spots.claim(StopKind.LAYOVER, is_layover, counts.layovers, LAYOVER_RADIUS_M, any_direction=True)
    spots.claim(StopKind.LONG_STOP, is_long_stop & may_be_stop, counts.free_stands, _STOP_RADIUS_M)
    spots.claim(StopKind.DWELL, is_dwell, counts.halts, _STOP_RADIUS_M)
    spots.claim_listed(listed)
    recurs = spots.sum_around(counts.long_stands, _APPROACH_M) >= _FEWEST_RECURRING_STANDS
    return spots.places(queue_key=counts.key[recurs & ~at_any_hour])


def traits_of(network: Network, halts: Halts, timezone: str) -> np.ndarray:
    """Return the `TRAITS` of one day's halts."""
    timed = halts.is_timed()
    seen_standing = halts.stood_s > 0
    traits = np.empty(len(halts.edge), TRAITS)
    traits["key"] = spot_keys(halts)
    # Between fixes that are minutes apart, only the time in which a vehicle was seen to stand is known.
    traits["seconds"] = np.where(timed, halts.dwell_s, halts.stood_s)
    traits["quarter"] = quarter_of(wall_clock_s(halts.from_s, timezone))
    traits["is_evident"] = timed | seen_standing
    traits["at_trip_end"] = halts.ends_trip & (seen_standing | ~timed) & _on_free_road(halts)
    traits["in_queue"] = timed & (halts.queued_s >= _LONG_STAND_S)
    traits["is_lone"] = _lone_stands(network, halts)
    return traits


def service_stops(traits: np.ndarray, places: StopPlaces, place: Ints) -> Bools:
    """Mark the halts of one day that were made on purpose. `place` is where each was made."""
    kind = np.append(places.kind, NOWHERE)[place]
    # With fixes minutes apart, a lone fix at a brief stop says nothing, but one at a long stop may hide minutes.
    at_stop = (kind == StopKind.LONG_STOP) | ((kind != NOWHERE) & traits["is_evident"])
    # In a thin fleet a queued vehicle has no company that day, but others stand there at the same peak on other days.
    is_lone = traits["is_lone"].copy()
    lone_key = traits["key"][is_lone]
    is_lone[is_lone] = places.queue_key.searchsorted(lone_key) == places.queue_key.searchsorted(lone_key, "right")
    # A stop inside a queue must not cut that queue in two. A layover is set aside even there.
    on_purpose = (at_stop | traits["at_trip_end"] | is_lone) & ~traits["in_queue"]
    return np.asarray(on_purpose | (kind == StopKind.LAYOVER))


def _on_free_road(halts: Halts) -> Bools:
    """Mark the halts that a vehicle reached and left at speed. Fixes that are minutes apart show no creeping."""
    return (halts.slowness <= _AT_SPEED) | ~halts.is_timed()


def _lone_stands(network: Network, halts: Halts) -> Bools:
    """Mark the very long stands on a free road, such as deliveries, near which no other vehicle stood meanwhile."""
    stands = np.flatnonzero(halts.stood_s >= _LONG_STAND_S)
    own = halts.take(stands)
    point, _ = network.points_along(own.edge, own.offset_m)
    middle_s = (own.from_s + own.to_s) / 2
    where_and_when = np.column_stack([point.real / _APPROACH_M, point.imag / _APPROACH_M, middle_s / _COMPANY_S])
    pairs = KDTree(where_and_when).query_pairs(1, p=np.inf, output_type="ndarray")
    has_company = np.zeros(len(stands), np.bool_)
    has_company[pairs[own.trip[pairs[:, 0]] != own.trip[pairs[:, 1]]]] = True

    is_lone = np.zeros(len(halts.edge), np.bool_)
    is_lone[stands] = (own.stood_s >= _LONE_STAND_S) & _on_free_road(own) & ~has_company
    return is_lone


class _Spots:
    """The spots on the map, which places claim one after another."""

    def __init__(self, network: Network, key: Ints) -> None:
        self._key = key
        self.edge, self.offset_m = spot_positions(key)
        self._point, self._heading = network.points_along(self.edge, self.offset_m)
        self._xy = np.column_stack([self._point.real, self._point.imag])
        self._tree = KDTree(self._xy)
        self._place = np.full(len(key), NOWHERE)
        self._kinds: list[StopKind] = []
        self._centres: list[int] = []

    def sum_around(
        self, counts: Ints, radius_m: float, *, any_direction: bool = False, centres: Bools | None = None
    ) -> Ints:
        """Sum some counts within a radius of each spot that has any itself, or of each of `centres`."""
        counted = np.flatnonzero(counts)
        around = counted if centres is None else np.flatnonzero(centres)
        near = self._neighbours(around, counted, radius_m, any_direction)
        sums = np.zeros(len(counts), np.int64)
        sums[around] = near @ counts[counted]
        return sums

    def bits_around(self, masks: Ints, radius_m: float) -> Ints:
        """Count the bits that are set in any mask within a radius of each spot that has any itself."""
        marked = np.flatnonzero(masks)
        row, other = self._neighbours(marked, marked, radius_m, True).nonzero()
        combined = np.zeros(len(masks), np.int64)
        np.bitwise_or.at(combined, marked[row], masks[marked[other]])
        return np.asarray(np.bitwise_count(combined))

    def gathered(self, counts: Ints, fewest: Floats) -> Bools:
        """Mark the spots around which some halts number `fewest` or more, and are most of those on the approach."""
        here = self.sum_around(counts, _STOP_RADIUS_M)
        enough = here >= np.maximum(fewest, _FEWEST_HALTS)
        on_approach = self.sum_around(counts, _APPROACH_M, centres=enough)
        return np.asarray(enough & (here >= _AT_ONE_SPOT * on_approach))

    def peaks(self, counts: Ints, fewest: Floats, ignored_behind: Bools) -> Bools:
        """Mark the spots around which halts number `fewest` or more, and far more than just before and just after.

        A queue has no such peak, since it reaches back from its head.
        """
        here = self.sum_around(counts, _PEAK_RADIUS_M)
        centres = np.flatnonzero(here >= np.maximum(fewest, _FEWEST_HALTS))
        row, other = self._neighbours(centres, np.arange(len(counts)), 3 * _PEAK_RADIUS_M, False).nonzero()
        ahead_m = ((self._point[other] - self._point[centres[row]]) * self._heading[centres[row]].conj()).real
        is_behind = (ahead_m < -_PEAK_RADIUS_M) & ~ignored_behind[other]
        behind = np.bincount(row, counts[other] * is_behind, len(centres))
        ahead = np.bincount(row, counts[other] * (ahead_m > _PEAK_RADIUS_M), len(centres))
        is_peak = np.zeros(len(counts), np.bool_)
        is_peak[centres] = here[centres] >= _PEAK_RATIO * np.maximum(behind, ahead)
        return is_peak

    def claim(
        self, kind: StopKind, qualifies: Bools, counts: Ints, radius_m: float, *, any_direction: bool = False
    ) -> None:
        """Make places of the qualifying spots, the busiest first. Each takes the unclaimed spots around it."""
        centres = np.flatnonzero(qualifies)
        centres = centres[np.argsort(-counts[centres], kind="stable")]
        near = self._neighbours(centres, np.arange(len(self._key)), radius_m, any_direction)
        for row, centre in enumerate(centres.tolist()):
            if self._place[centre] == NOWHERE:
                self._add_place(kind, centre, near.indices[near.indptr[row] : near.indptr[row + 1]])

    def claim_listed(self, listed: np.ndarray) -> None:
        """Make a place of the unclaimed spots around each stop that the user named."""
        for point in listed:
            members = np.array(self._tree.query_ball_point([point.real, point.imag], _STOP_RADIUS_M), np.int64)
            members = members[self._place[members] == NOWHERE]
            if len(members):
                distance_m = np.abs(self._point[members] - point)
                self._add_place(StopKind.LISTED, members[distance_m.argmin()], members)

    def places(self, queue_key: Ints) -> StopPlaces:
        """Return the places that have been claimed."""
        claimed = self._place != NOWHERE
        centre_key = self._key[np.array(self._centres, np.int64)]
        return StopPlaces(
            np.array(self._kinds, np.int8), centre_key, self._key[claimed], self._place[claimed], queue_key
        )

    def _add_place(self, kind: StopKind, centre: int, members: Ints) -> None:
        self._place[members[self._place[members] == NOWHERE]] = len(self._kinds)
        self._kinds.append(kind)
        self._centres.append(centre)

    def _neighbours(self, centres: Ints, others: Ints, radius_m: float, any_direction: bool) -> sparse.csr_array:
        """Return a matrix with a row for each centre, and a 1 for each of the others that is near it."""
        tree = self._tree if len(others) == len(self._key) else KDTree(self._xy[others])
        pairs = KDTree(self._xy[centres]).sparse_distance_matrix(tree, radius_m, output_type="ndarray")
        if not any_direction:
            cosine = (self._heading[centres[pairs["i"]]] * self._heading[others[pairs["j"]]].conj()).real
            pairs = pairs[cosine >= _SAME_DIRECTION_COSINE]
        ones = np.ones(len(pairs), np.int64)
        return sparse.csr_array((ones, (pairs["i"], pairs["j"])), shape=(len(centres), len(others)))
