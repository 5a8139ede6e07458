"""What a feed's own volumes say of the readings that lack one, or that lack a lane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tbi_graph.arrays import Ints, ratio
from tbi_graph.store.feed_days import read_day_volumes
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.counts.volumes import DAILY_PROFILE, Counts, counted_type


@dataclass
class OwnVolumes:
    """The volumes that a feed gives with its speeds, over all its days."""

    state: WorkspaceState

    def short_of_lanes(self, date: str) -> Ints:
        """Return the edges that count fewer lanes on a date than on another, and so too few vehicles."""
        edge, lanes = self._lanes_by_date[date]
        return edge[lanes < self._most_lanes[edge]]

    def by_the_hour(self) -> Counts:
        """Return each edge's mean volume by type of day and hour, over the days on which it has all its lanes."""
        total_vph = np.zeros((len(self.state.network), *DAILY_PROFILE.shape), np.float32)
        days = np.zeros_like(total_vph)
        for date in self.state.dates:
            day = read_day_volumes(self.state, date)
            is_known = ~np.isnan(day.volume_vph) & ~np.isin(day.edge, self.short_of_lanes(date))[:, None]
            total_vph[day.edge, counted_type(date)] += np.where(is_known, day.volume_vph, 0)
            days[day.edge, counted_type(date)] += is_known
        cells = np.nonzero(days)
        edge, day_type, hour = cells
        return Counts(edge, day_type, hour, ratio(total_vph[cells], days[cells]))

    @cached_property
    def _lanes_by_date(self) -> dict[str, tuple[Ints, Ints]]:
        """The edges that are counted by lane on each date, and how many lanes each has then."""
        days = ((date, read_day_volumes(self.state, date)) for date in self.state.dates)
        return {date: (day.edge[day.lanes > 0], day.lanes[day.lanes > 0]) for date, day in days}

    @cached_property
    def _most_lanes(self) -> Ints:
        most = np.zeros(len(self.state.network), np.int64)
        for edge, lanes in self._lanes_by_date.values():
            most[edge] = np.maximum(most[edge], lanes)
        return most
