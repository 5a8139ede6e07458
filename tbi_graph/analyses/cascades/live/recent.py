"""The traffic that was known at some moment of a day, from nothing that came later."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tbi_graph.analyses.cascades.segments import driven_paths, possible_paths
from tbi_graph.arrays import Ints
from tbi_graph.dataset.batches import TripMaker
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.store.days import Trips, as_arrays, on_local_clock
from tbi_graph.store.halts import halts_of
from tbi_graph.store.sources import TRIP_KINDS, row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.fleets.traversals import Traversals, concatenate
from tbi_graph.traffic.periods import DAY_S, Period, instant_ms, parse_date
from tbi_graph.traffic.samples import SpeedSamples, samples_of

_READ_AHEAD_MS = 3 * 3_600_000
_END = {"fixes": "time_ms", "traversals": "leave_ms"}
_UNDER_WAY_S = 90
"""A vehicle that has reported so lately is still on its trip."""


class Known(NamedTuple):
    """Some minutes' samples, timed from midnight, and the paths that a search for cascades takes."""

    samples: SpeedSamples
    paths: Ints


@dataclass
class Recent(ABC):
    """Reads one date. `past` is the dataset without that date or any later one."""

    past: WorkspaceState
    date: str
    path_edges: int

    @abstractmethod
    def between(self, state: WorkspaceState, first_min: int, now_min: int) -> Known | None:
        """Return what the rows of some minutes show by themselves, if there are any. `state` is the latest."""

    @property
    def _day(self) -> Period:
        return Period((self.date,), 0, DAY_S, self.past.manifest.timezone)


class RecentFeed(Recent):
    """A feed's readings, each known once its interval has ended."""

    _read: tuple[str, SpeedSamples] | None = None

    def between(self, state: WorkspaceState, first_min: int, now_min: int) -> Known | None:
        """Return the readings that lie within the minutes."""
        version = state.days[self.date].digest if self.date in state.days else ""
        if self._read is None or self._read[0] != version:
            self._read = (version, Feed.of(state).as_read(self._day))
        samples = self._read[1]
        samples = samples.take(np.flatnonzero((samples.start_s >= 60 * first_min) & (samples.end_s <= 60 * now_min)))
        if not len(samples.edge):
            return None
        is_read = np.bincount(samples.edge, minlength=len(state.network)) > 0
        return Known(samples, possible_paths(Feed.of(self.past).onward, is_read, self.path_edges))


class RecentFleet(Recent):
    """A fleet's rows, matched afresh. The stored trips will not do, since later fixes have shaped them."""

    _read: tuple[list[str], range, dict[str, pa.Table]] | None = None

    def between(self, state: WorkspaceState, first_min: int, now_min: int) -> Known | None:
        """Match the rows of the minutes."""
        day = self._day
        first_ms, now_ms = (instant_ms(parse_date(self.date), 60 * own, day.timezone) for own in (first_min, now_min))
        parts = [Traversals.empty()]
        for kind, table in self._rows(state, first_ms, now_ms).items():
            rows = np.flatnonzero((table["time_ms"].to_numpy() >= first_ms) & (table[_END[kind]].to_numpy() < now_ms))
            if not len(rows):
                continue
            for trips in self._maker.trips(kind, table.take(rows), np.array([first_ms, now_ms])).values():
                part = self._without_service_stops(trips, first_ms / 1000, now_ms / 1000)
                parts.append(part._replace(trip=part.trip + np.int32(parts[-1].trip.max(initial=-1) + 1)))
        if len(parts) == 1:
            return None
        traversals = on_local_clock(concatenate(parts), day.timezone, day.origin_s(self.date))
        return Known(samples_of(state.network, traversals), driven_paths(traversals, self.path_edges))

    @unlocked_property
    def _maker(self) -> TripMaker:
        return TripMaker(self.past.network, round(1000 * self.past.manifest.max_gap_s))

    def _rows(self, state: WorkspaceState, first_ms: int, now_ms: int) -> dict[str, pa.Table]:
        """Return, by their kind, stored rows that include those between two instants. Some hours are read at once."""
        sources = list(state.manifest.sources)
        if (
            self._read is None
            or self._read[0] != sources
            or not (first_ms in self._read[1] and now_ms in self._read[1])
        ):
            span = range(first_ms, now_ms + _READ_AHEAD_MS)
            self._read = (
                sources,
                span,
                {kind: row_range(state, kind, span.start, span.stop).read() for kind in TRIP_KINDS},
            )
        return self._read[2]

    def _without_service_stops(self, trips: Trips, first_s: float, now_s: float) -> Traversals:
        """Return traversals with their dwell. A trip that these minutes cut short has not ended where they cut it."""
        halts = halts_of(trips.halts)
        is_cut = (halts.to_s > now_s - _UNDER_WAY_S) | (halts.from_s < first_s + _UNDER_WAY_S)
        traversals = as_arrays(trips.traversals)
        dwell_s = ServiceStops.of(self.past).dwell_of_halts(
            traversals, halts._replace(ends_trip=halts.ends_trip & ~is_cut)
        )
        return traversals._replace(dwell_s=dwell_s)
