"""A dataset's speed feed, as samples that count for the traffic which its volumes show."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.runs.measuring.feed_volumes import OwnVolumes
from tbi_graph.store.counts import read_counts
from tbi_graph.store.days import dates_overlapping
from tbi_graph.store.feed_days import feed_totals, read_feed_day
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.counts.volumes import (
    WEEKEND,
    WHOLE_DAY,
    Counts,
    Volumes,
    counted_type,
    for_every_edge,
    through_the_day,
)
from tbi_graph.traffic.feeds.gaps import is_seen_in, weigh_for_gaps
from tbi_graph.traffic.feeds.readings import (
    EdgeTotals,
    Readings,
    onward_over_gaps,
    samples_of_readings,
    sort_into_groups,
)
from tbi_graph.traffic.feeds.stamps import OF_READINGS
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, Period
from tbi_graph.traffic.samples import SpeedSamples

NOMINAL_VPH = 60.0
"""With no volumes, every edge is given one vehicle a minute. Delay then stands for the seconds that a vehicle loses."""


class Counterpart(NamedTuple):
    """What a period is compared with."""

    period: Period
    """The same hours on other dates."""
    roads: Bools
    """The edges that are compared."""


class _PeriodReadings(NamedTuple):
    """The readings of a period on all its dates."""

    readings: Readings
    day: Ints
    """For each reading, the number of its date in the period."""


@dataclass
class Feed:
    """The readings of a state whose source is `speeds`."""

    state: WorkspaceState

    @classmethod
    def of(cls, state: WorkspaceState) -> "Feed":
        """Return a state's feed, which is made once."""
        if "feed" not in state.worked_out:
            state.worked_out["feed"] = cls(state.using("speeds"))
        feed: Feed = state.worked_out["feed"]
        return feed

    @cached_property
    def totals(self) -> EdgeTotals:
        """The totals of all days."""
        return feed_totals(self.state, self.state.dates)

    @cached_property
    def _own_volumes(self) -> OwnVolumes | None:
        return OwnVolumes(self.state) if self.totals.with_volume.any() else None

    @cached_property
    def volumes(self) -> Volumes | None:
        """Each edge's usual volume: from loaded counts, else from the feed's own, else the network's AADT."""
        network = self.state.network
        counts = read_counts(self.state)
        others = [self._own_volumes.by_the_hour()] if self._own_volumes else []
        if network.aadt is not None:
            others.append(Counts.untimed(network.aadt, WHOLE_DAY))
        for other in others:
            is_new = ~np.isin(other.edge, counts.edge)
            counts = Counts._make(np.append(own, more[is_new]) for own, more in zip(counts, other, strict=True))
        return for_every_edge(network, through_the_day(counts)) if len(counts.edge) else None

    @cached_property
    def onward(self) -> sparse.csr_array:
        """Which edge leads into which, also across short gaps in the feed."""
        return onward_over_gaps(self.state.network, self.totals.readings)

    @property
    def reference_kmh(self) -> Floats:
        """The free-flow speed that the feed states for each edge, or 0."""
        return ratio(self.totals.reference_kmh, self.totals.with_reference)

    def interval_s(self, dates: Iterable[str]) -> int:
        """Return the interval of the readings that cover most time on some dates."""
        minutes: Counter[int] = Counter()
        for date in dates:
            day = self.state.manifest.feed_days[date]
            minutes[day.interval_s] += sum(day.quarter_counts)
        return max(minutes, key=minutes.__getitem__, default=OF_READINGS.usual_s)

    def whole_days(self, dates: Iterable[str]) -> Iterator[SpeedSamples]:
        """Yield the samples of each date, timed from its midnight."""
        for date in dates:
            readings = self._with_volumes(read_feed_day(self.state, date), date)
            day = np.zeros(len(readings.edge), np.int32)
            yield samples_of_readings(self.state.network, readings, day)

    def edges_with_volumes(self, dates: Iterable[str]) -> Bools:
        """Mark the edges whose readings on some dates have volumes of their own."""
        return feed_totals(self.state, dates).with_volume > 0

    def in_period(self, period: Period, margin_s: float, compared_with: Counterpart | None = None) -> SpeedSamples:
        """Return the samples within `margin_s` of a period, timed from its start, and sorted by edge, day and time.

        Each also counts for its share of the time in which its edge has no reading, at that time of day.
        """
        if compared_with is None:
            readings, day = self._readings_near(period, margin_s)
        else:
            readings, day = self._readings_alike(period, margin_s, compared_with)
        order, _ = sort_into_groups(readings.edge, day, len(self.state.network))
        readings = Readings._make(column[order] for column in readings)
        day = day[order]
        day_shares = self.state.coverage().shares(period)
        weigh_for_gaps(readings, day, _is_weekend(period), day_shares, period.start_s)
        return samples_of_readings(self.state.network, readings, day)

    def as_read(self, period: Period, *, of_trucks: bool = False) -> SpeedSamples:
        """Return the samples that touch a period of one date, sorted by edge and time, each with its own traffic."""
        readings, day = self._readings_near(period, margin_s=0, of_trucks=of_trucks)
        if period.end_s > DAY_S:
            order, _ = sort_into_groups(readings.edge, readings.start_s, len(self.state.network))
            readings = Readings._make(column[order] for column in readings)
        return samples_of_readings(self.state.network, readings, day)

    def _readings_alike(self, period: Period, margin_s: float, counterpart: Counterpart) -> _PeriodReadings:
        """Return a period's readings where another has some too. An edge keeps its volumes only if both have them."""
        other = counterpart.period
        readings, day = self._readings_near(period, margin_s, ~self.edges_with_volumes(other.dates))
        others, other_day = self._readings_near(other, margin_s)
        seen = is_seen_in(readings, _is_weekend(period)[day], others, _is_weekend(other)[other_day], period.start_s)
        seen &= counterpart.roads[readings.edge]
        return _PeriodReadings(readings.take(seen), day[seen])

    def _readings_near(
        self, period: Period, margin_s: float, no_volumes: Bools | None = None, *, of_trucks: bool = False
    ) -> _PeriodReadings:
        """Return the readings within `margin_s` of a period, timed from its start, one stored date after another.

        `no_volumes` marks any edges whose own volumes are not to be used.
        """
        parts = [Readings.empty()]
        days = [np.empty(0, np.int32)]
        for number, stored_dates in enumerate(dates_overlapping(self.state, period, margin_s)):
            for date in stored_dates:
                readings = read_feed_day(self.state, date, of_trucks=of_trucks)
                if no_volumes is not None:
                    own_vph = np.where(no_volumes[readings.edge], np.nan, readings.volume_vph)
                    readings = readings._replace(volume_vph=own_vph)
                midnight_s = int(period.origin_s(date) - period.start_s - period.origin_s(period.dates[number]))
                start_s = readings.start_s + midnight_s
                near = (start_s + readings.duration_s > -margin_s) & (start_s < period.duration_s + margin_s)
                readings = self._with_volumes(readings.take(near), date)._replace(start_s=start_s[near])
                parts.append(readings)
                days.append(np.full(len(readings.edge), number, np.int32))
        return _PeriodReadings(
            readings=Readings._make(np.concatenate(column) for column in zip(*parts, strict=True)),
            day=np.concatenate(days),
        )

    def _with_volumes(self, readings: Readings, date: str) -> Readings:
        """Return readings that are timed from a date's midnight, with a volume for each that has none of its own."""
        if self.volumes is None:
            return readings._replace(volume_vph=np.full(len(readings.edge), NOMINAL_VPH, np.float32))
        usual_vph = self.volumes.at(readings.edge, date, readings.start_s // QUARTER_S)
        is_unknown = np.isnan(readings.volume_vph)
        if self._own_volumes:
            is_unknown |= np.isin(readings.edge, self._own_volumes.short_of_lanes(date))
        return readings._replace(volume_vph=np.where(is_unknown, usual_vph, readings.volume_vph))


def _is_weekend(period: Period) -> Bools:
    return np.array([counted_type(date) == WEEKEND for date in period.dates], np.bool_)
