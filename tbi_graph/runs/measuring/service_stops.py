"""A dataset's service stops: found from the halts of all its days, and overruled by its user."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.runs.measuring.cache import cache_file, cached_arrays, day_cache_file
from tbi_graph.runs.measuring.totals import Arrays, fleet_totals, running_total
from tbi_graph.store.halts import read_halts
from tbi_graph.store.manifest import StopPoint
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.fleets.diffusion import ALL_DATA_WINDOW_S, diffusion_model
from tbi_graph.traffic.fleets.halts import Halts, dwell_in
from tbi_graph.traffic.fleets.stops import (
    SpotCounts,
    StopKind,
    StopPlaces,
    count_halts,
    find_stop_places,
    service_stops,
    spot_positions,
    traits_of,
)
from tbi_graph.traffic.fleets.traversals import Traversals

KEPT_RADIUS_M = 40.0


class DayStops(NamedTuple):
    """The halts of one day that look like service stops."""

    row: Ints
    """Among the day's halts."""
    traits: np.ndarray
    place: Ints
    set_aside: Bools
    """False where the user has overruled that."""


@dataclass(frozen=True)
class ServiceStops:
    """Says which time in a dataset's trips is no traffic delay."""

    state: WorkspaceState
    places: StopPlaces
    _rows_by_date: dict[str, Ints] = field(default_factory=dict, init=False)
    _set_aside_by_date: dict[str, Halts] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, state: WorkspaceState) -> "ServiceStops":
        """Find a dataset's stops, or take them from its cache."""
        state = state.using("gps")

        def from_cache() -> "ServiceStops":
            path = cache_file(state, "stops", state.dates)
            return cls(state, StopPlaces(**cached_arrays(path, lambda: _find_places(state)._asdict())))

        return state.remembered("stops", from_cache)

    @property
    def digest(self) -> str:
        """A fingerprint of the places. Whatever is cached from speeds depends on it."""
        spot_kind = self.places.kind[self.places.spot_place]
        return hashlib.sha256(
            self.places.spot_key.tobytes() + spot_kind.tobytes() + self.places.queue_key.tobytes()
        ).hexdigest()

    def centres(self) -> np.ndarray:
        """Return where each place is on the plane, as x + iy."""
        points, _ = self.state.network.points_along(*spot_positions(self.places.centre_key))
        return points

    def layovers(self) -> np.ndarray:
        """Return, as x + iy, the places at which vehicles stand for minutes, unless the user has kept them."""
        centres = self.centres()
        is_long = np.isin(self.places.kind, (StopKind.LAYOVER, StopKind.LONG_STOP))
        return np.asarray(centres[is_long & ~self.is_kept(centres)])

    def terminals(self) -> np.ndarray:
        """Return, as x + iy, the places at which trips begin and end, unless the user has kept them."""
        centres = self.centres()
        return np.asarray(centres[(self.places.kind == StopKind.LAYOVER) & ~self.is_kept(centres)])

    def kept_places(self) -> np.ndarray:
        """Return, as x + iy, the places that the user has kept as delay."""
        centres = self.centres()
        return np.asarray(centres[self.is_kept(centres)])

    def edges_near(self, points: np.ndarray) -> Bools:
        """Mark the edges that pass within the reach of a stop of any of some points on the plane."""
        network = self.state.network
        is_near = np.zeros(len(network), np.bool_)
        if len(points):
            shapes = network.shapes
            edge = np.repeat(np.arange(len(network)), np.diff(shapes.start))
            lines = shapely.linestrings(shapes.x, shapes.y, indices=edge)
            places = shapely.points(points.real, points.imag)
            is_near[shapely.STRtree(lines).query(places, "dwithin", KEPT_RADIUS_M)[1]] = True
        return is_near

    def is_kept(self, points: np.ndarray) -> Bools:
        """Mark the points on the plane at which the user wants nothing set aside."""
        manifest = self.state.manifest
        distance_m, _ = nearest_of(on_plane(self.state.network, manifest.kept_stops), points)
        return (distance_m <= KEPT_RADIUS_M) | manifest.keep_all_stops

    def on_day(self, date: str) -> DayStops:
        """Return the service stops that were made on a date."""
        return self._among(self._traits(date), lambda: read_halts(self.state, date))

    def rows_set_aside(self, date: str) -> Ints:
        """Return the numbers of a date's halts whose time is no traffic delay."""
        if date not in self._rows_by_date:
            stops = self.on_day(date)
            self._rows_by_date[date] = stops.row[stops.set_aside].astype(np.int32)
        return self._rows_by_date[date]

    def dwell_of_halts(self, traversals: Traversals, halts: Halts) -> Floats:
        """Return the same as `dwell_s`, for trips that are not stored."""
        network = self.state.network
        stops = self._among(traits_of(network, halts, self.state.manifest.timezone), lambda: halts)
        return dwell_in(network, traversals, halts.take(stops.row[stops.set_aside]))

    def _among(self, traits: np.ndarray, read: Callable[[], Halts]) -> DayStops:
        """Return the service stops among some halts, which are read only if their places matter."""
        place = self.places.place_of(traits["key"])
        row = np.flatnonzero(service_stops(traits, self.places, place))
        set_aside = np.full(len(row), not self.state.manifest.keep_all_stops)
        if self.state.manifest.kept_stops:
            halts = read().take(row)
            points, _ = self.state.network.points_along(halts.edge, halts.offset_m)
            at_kept_place = np.isin(place[row], np.flatnonzero(self.is_kept(self.centres())))
            set_aside = ~(at_kept_place | self.is_kept(points))
        return DayStops(row, traits.take(row), place[row], set_aside)

    def dwell_s(self, date: str, traversals: Traversals) -> Floats:
        """Return the time at service stops in some stored traversals of a date: NaN where it cannot be timed."""
        if date not in self._set_aside_by_date:
            self._set_aside_by_date[date] = read_halts(self.state, date).take(self.rows_set_aside(date))
        return dwell_in(self.state.network, traversals, self._set_aside_by_date[date])

    def _traits(self, date: str) -> np.ndarray:
        state = self.state

        def find() -> Arrays:
            return {"traits": traits_of(state.network, read_halts(state, date), state.manifest.timezone)}

        return np.asarray(cached_arrays(day_cache_file(state, "halts", date), find)["traits"])


def _find_places(state: WorkspaceState) -> StopPlaces:
    def add(total: Arrays | None, dates: list[str]) -> Arrays:
        earlier = SpotCounts(**total) if total else None
        return count_halts((read_halts(state, date) for date in dates), earlier)._asdict()

    network = state.network
    counts = SpotCounts(**running_total(state, "spots", add))
    vehicles = diffusion_model(network, fleet_totals(state).tally, 1, ALL_DATA_WINDOW_S).vehicles
    return find_stop_places(network, counts, vehicles, on_plane(network, state.manifest.all_listed_stops()))


def on_plane(network: Network, points: list[StopPoint]) -> np.ndarray:
    """Return named places on a network's plane, as x + iy."""
    return np.array([network.plane.place(point.lon, point.lat) for point in points], np.complex128)


def nearest_of(candidates: np.ndarray, points: np.ndarray) -> tuple[Floats, Ints]:
    """Return the distance from each point to the nearest candidate, infinite if there are none, and its number."""
    tree = KDTree(np.column_stack([candidates.real, candidates.imag]))
    distance_m, number = tree.query(np.column_stack([points.real, points.imag]))
    return distance_m, number
