"""The one account of delay. Every result's hours are sums over its cells, so they agree with each other."""

from dataclasses import dataclass

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.feeds.gaps import days_read, fewest_days

FEWEST_DAYS_TO_COMPARE = 3
"""With fewer days, what recurs cannot be told from what happened once."""
Z_95 = 1.96
"""A 95% interval reaches so many standard errors to each side."""


@dataclass
class DelayAccount:
    """All the time that a period's traffic lost against free flow, by edge, day and window."""

    cells: SpeedCells
    baseline: Baseline
    day_shares: Floats
    """How much of the period each day covers."""
    probe_share: float | None = None
    """The share of all traffic that the cells count, if that is known and is not all of it."""
    interval_s: int | None = None
    """How long each sample lasts, if they are a feed's readings and not vehicles."""

    @property
    def is_of_readings(self) -> bool:
        """Whether its samples are a feed's readings."""
        return self.interval_s is not None

    @property
    def vehicles_a_sample(self) -> float:
        """What one sample is worth as evidence. A reading counts as a vehicle for each minute that it lasts."""
        return 1.0 if self.interval_s is None else self.interval_s / 60

    def hours(self, seconds: Floats) -> Floats:
        """Return some cells' seconds as delay is reported: in hours, and of all traffic if the probe share is known."""
        return seconds / 3600 / (self.probe_share or 1)

    def per_day(self, total: Floats) -> Floats:
        """Return a total over all days as a day's worth. Less than one day is never scaled up."""
        return np.asarray(total / max(self.day_shares.sum(), 1))

    def h_per_day(self, seconds: Floats | float) -> float:
        """Return the sum of some cells' seconds as a result states it."""
        return round(float(self.per_day(self.hours(np.asarray(np.sum(seconds))))), 3)

    @unlocked_property
    def lost_s(self) -> Floats:
        """The time lost on each edge, over all days."""
        return self.cells.by_edge("lost_s")

    @unlocked_property
    def extra_s(self) -> Floats:
        """The time beyond the quiet pace on each edge, over all days. It is negative where traffic ran faster."""
        return self.cells.by_edge("extra_s")

    def is_seldom_read(self, edges: Ints, counted: Bools) -> Bools:
        """Mark those of some edges (rows) whose readings in the `counted` windows are of too few days to be typical."""
        if not self.is_of_readings:
            return np.zeros(len(edges), np.bool_)
        position, cells = self.cells.on(edges)
        inside = counted[position, cells["window"]]
        days = days_read(position[inside], cells["day"][inside], len(edges))
        return np.asarray((days > 0) & (days < fewest_days(self.day_shares)))

    def shares_seen(self, edges: Ints, counted: Bools) -> Floats:
        """Return how much each day weighs in the delay of some edges (rows) in the windows that are `counted`.

        They add up as `day_shares` do. A feed's segments may be silent on a day that the others cover, and the other
        days then stand in for it.
        """
        if not self.is_of_readings:
            return self.day_shares
        position, cells = self.cells.on(edges)
        seen = np.bincount(cells["day"][counted[position, cells["window"]]], minlength=len(self.day_shares))
        return seen * self.day_shares.sum() / seen.sum() if seen.any() else self.day_shares
