"""A corridor, and the times that it takes in some days and hours."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.network.model import Network
from tbi_graph.progress import log
from tbi_graph.runs.buses import Buses
from tbi_graph.runs.measuring.speeds import with_trips
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import HOUR_S, Study, observations_by_edge
from tbi_graph.runs.wording.display import some_of
from tbi_graph.runs.wording.places import cross_street
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic import journeys
from tbi_graph.traffic.baseline import QUARTERS, worst_hour_s
from tbi_graph.traffic.feeds.gaps import fewest_days
from tbi_graph.traffic.journeys import WINDOW_S, Journeys, Measured, Way, nearest_rank
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, format_clock
from tbi_graph.traffic.samples import SpeedSamples, samples_of

_LONGEST_JOURNEY_S = 4 * HOUR_S
_AMPLE_OWN_SHARE = 0.5
_AMPLE_DAYS = 5
_NOTABLE_SHARE = 0.05


class Corridor(NamedTuple):
    """A way through the network."""

    name: str
    edges: Ints
    route_id: str | None = None
    """Set if its times are those of one bus route, with their dwell."""


class Trips(NamedTuple):
    """The figures of some departures."""

    departures: int
    mean_s: float
    median_s: float
    p95_s: float
    own_share: float
    """The mean share of the length that was measured on the departure's own day."""


def saved_corridor(state: WorkspaceState, name: str) -> Corridor:
    """Return the corridor that was saved under a name."""
    corridors = state.manifest.corridors
    if name not in corridors:
        known = f"There are: {some_of(sorted(corridors))}." if corridors else "`tbi corridor --save NAME` saves one."
        raise InputError(f"No corridor is saved as {name!r}. {known}")
    network = state.network
    saved = corridors[name]
    edges = np.array([network.rows.get(edge_id, -1) for edge_id in saved.edge_ids])
    if (edges < 0).any() or (network.nodes.head[edges[:-1]] != network.nodes.tail[edges[1:]]).any():
        raise InputError(f"The roads have changed since the corridor {name!r} was saved. Save it again.")
    return Corridor(name, edges, saved.route_id)


def state_for(state: WorkspaceState, route_id: str | None, saved_as: str | None) -> WorkspaceState:
    """Return a state's GPS for a bus route, or for a corridor that was saved from one. Any other takes it as it is."""
    saved = state.manifest.corridors.get(saved_as or "")
    return with_trips(state, "A bus route's times need") if route_id or (saved and saved.route_id) else state


@dataclass
class CorridorTimes:
    """A corridor's speeds and journeys on each of a study's named days. Windows count from the start of its hours."""

    study: Study
    corridor: Corridor

    @property
    def network(self) -> Network:
        """The roads."""
        return self.study.state.network

    @property
    def length_m(self) -> Floats:
        """The length of each of its edges."""
        return self.network.length_m[self.corridor.edges]

    @property
    def windows(self) -> int:
        """The windows that begin within the study's hours. The tables go on, for the journeys that outlast those."""
        return -(-self.study.named_period.duration_s // WINDOW_S)

    @property
    def measured(self) -> Measured:
        """What its cells hold."""
        return Measured._make(table[..., self._lead_in :] for table in self._measured)

    @property
    def own_pace(self) -> Floats:
        """Each day's own pace, by day, edge and window."""
        return self._own_pace[..., self._lead_in :]

    @cached_property
    def free_s(self) -> Floats:
        """The time that each edge takes in free flow. One that was never measured goes by its neighbours."""
        edges = self.corridor.edges
        assumed = self.study.baseline.free_pace[edges]
        known = np.where(observations_by_edge(self.study.state)[edges] > 0, assumed, np.nan)
        filled = journeys.filled_along(known[:, None], Way(self.length_m, assumed * self.length_m))[:, 0]
        return np.asarray(np.where(np.isnan(filled), assumed, filled) * self.length_m)

    @cached_property
    def journeys(self) -> Journeys:
        """The journeys that begin within the study's hours."""
        kinds = self.study.day_kinds
        usual = journeys.usual_paces(self._measured, kinds, self.study.fewest_samples)[kinds]
        way = Way(self.length_m, self.free_s)
        found = journeys.journeys_of(self._measured, self._own_pace, usual, way, is_dense=self.study.is_feed)
        return Journeys._make(table[:, self._lead_in : self._lead_in + self.windows] for table in found)

    def worst_hour(self) -> Study:
        """Return the same days in the hour in which the corridor loses most time. The study must be of whole days."""
        lost_s, samples = (
            table.sum(axis=(0, 1))[: self.windows].reshape(QUARTERS, -1).sum(axis=1)
            for table in (self._tables[-1], self.measured.samples)
        )
        timed = np.isfinite(self.journeys.time_s).sum(axis=0)[:: QUARTER_S // WINDOW_S]
        start_s = worst_hour_s(lost_s, samples * (timed > 0))
        if start_s is None:
            raise self._refusal(np.ones(self.windows, np.bool_))
        start_s = min(start_s, DAY_S - HOUR_S)
        log.info("Taking its most congested hour, from %s. Choose another with --from and --to.", format_clock(start_s))
        return self.study.during(start_s, start_s + HOUR_S)

    def leaving_in(self, period: Study) -> Bools:
        """Mark, by day and window, the journeys that begin in some of its hours and can be timed. There must be one."""
        in_hours = self.windows_in(period)
        counted = ~np.isnan(self.journeys.time_s) & in_hours & (period.named_shares > 0)[:, None]
        if not counted.any():
            raise self._refusal(in_hours)
        return np.asarray(counted)

    def windows_in(self, period: Study) -> Bools:
        """Mark the windows that begin in some of its hours."""
        clock_s = self.study.scope.start_s + WINDOW_S * np.arange(self.windows)
        return np.asarray((period.scope.start_s <= clock_s) & (clock_s < period.scope.end_s))

    def trips(self, counted: Bools) -> Trips:
        """Return the figures of some journeys, which are marked by day and window."""
        time_s = self.journeys.time_s[counted]
        median_s, p95_s = (nearest_rank(time_s, percent) for percent in (50, 95))
        own_share = float(self.journeys.own_share[counted].mean())
        mean_s = float(time_s.mean())
        return Trips(len(time_s), round(mean_s, 1), round(median_s, 1), round(p95_s, 1), round(own_share, 3))

    def is_observed(self, period: Study) -> Bools:
        """Mark the edges that have a sample in some of its hours, on any day."""
        return np.asarray(self.measured.samples[..., : self.windows][..., self.windows_in(period)].any(axis=(0, 2)))

    def is_typical(self, is_read: Bools) -> Bools:
        """Mark what a feed read on enough days (the first axis) to stand for them all. A fleet's samples always do."""
        fewest = fewest_days(self.study.named_shares) if self.study.is_feed else 0
        return np.asarray(is_read.sum(axis=0) >= fewest)

    def notes(self, period: Study) -> list[Note]:
        """Say how far the journeys in some of its hours rest on what was filled in, or on few days."""
        counted = self.leaving_in(period)
        notes = []
        is_filled = ~self.is_observed(period)
        filled_share = float(self.length_m @ is_filled / self.length_m.sum())
        if filled_share >= _NOTABLE_SHARE:
            wording = (
                "{share:.0%} of its length has no data in these hours. Travel times there are filled in from the "
                "speeds around it, and its hours of delay are not counted."
            )
            edge_ids = self.network.edge_id[self.corridor.edges[is_filled]].tolist()
            notes.append(Note("filled_in", wording, edge_ids=edge_ids, share=round(filled_share, 3)))
        own_share = self.trips(counted).own_share
        days = int(counted.any(axis=1).sum())
        if own_share < _AMPLE_OWN_SHARE:
            wording = (
                "On any one day only {share:.0%} of its length was measured, and the usual speeds stand in for the "
                "rest. So the 95th percentile and the indices that use it understate the bad days."
            )
            notes.append(Note("thin_days", wording, share=own_share))
        elif days < _AMPLE_DAYS:
            wording = "The 95th percentile is of {days} day(s), so it says little of how reliable the corridor is."
            notes.append(Note("few_days", wording, days=days))
        return notes

    @property
    def _lead_in(self) -> int:
        """The windows before its hours that a thin cell may draw on, so that no time depends on the hours asked for."""
        return min(journeys.POOLED_REACH, self.study.scope.start_s // WINDOW_S)

    @property
    def _measured(self) -> Measured:
        """As `measured`, with the lead-in."""
        return Measured._make(self._tables[:-1])

    @cached_property
    def _own_pace(self) -> Floats:
        """As `own_pace`, with the lead-in."""
        return journeys.own_paces(self._measured, self.study.fewest_samples)

    @cached_property
    def _tables(self) -> Floats:
        """The seconds, metres, samples and lost seconds of each day's cells, from the start of the lead-in."""
        scope = self.study.scope
        longer = self.study.during(scope.start_s - self._lead_in * WINDOW_S, scope.end_s + _LONGEST_JOURNEY_S)
        edges = self.corridor.edges

        def of_day(samples: SpeedSamples) -> Floats:
            cells = longer.cells_of(samples.take(samples.rows_on(np.unique(edges))), WINDOW_S)
            return np.array([cells.table(column, edges) for column in (*Measured._fields, "lost_s")], np.float32)

        if self.corridor.route_id is None:
            days = longer.day_by_day(lambda _date, samples: of_day(samples))
        else:
            trips = Buses(longer).each_day(self.corridor.route_id)
            with_dwell = (own._replace(dwell_s=np.zeros_like(own.dwell_s)) for own in trips)
            days = (of_day(samples_of(self.network, own).sorted_by_edge()) for own in with_dwell)
        return np.stack(list(days), axis=1)

    def _refusal(self, in_hours: Bools) -> TooLittleDataError:
        """Say why no journey in some windows can be timed, and name the longest stretch that has no data."""
        edges = self.corridor.edges
        is_known = self.measured.samples[..., : self.windows][..., in_hours].any(axis=(0, 2))
        if not is_known.any():
            return TooLittleDataError(f"{self.corridor.name} has no data in these days and hours.")
        advice = "Choose a part of it that has data, or more days or other hours."
        if is_known.all():
            return TooLittleDataError(f"{self.corridor.name} never has data all along it at one time of day. {advice}")
        stretch = np.cumsum(is_known)
        longest = ~is_known & (stretch == np.bincount(stretch, self.length_m * ~is_known).argmax())
        first, last = (self._where(edge) for edge in edges[longest][[0, -1]])
        unknown_share = self.length_m @ ~is_known / self.length_m.sum()
        return TooLittleDataError(
            f"{unknown_share:.0%} of {self.corridor.name} has no data in these hours, "
            f"which is too much to fill in. The longest gap is {self.length_m @ longest / 1000:.1f} km, from {first} "
            f"to {last}. {advice}"
        )

    def _where(self, edge: int) -> str:
        street = cross_street(self.network, edge)
        return f"edge {self.network.edge_id[edge]}" + (f" ({street})" if street else "")
