"""Every tuned number between speed cells and a listed queue. docs/queues.md lists them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command line's help reads this module, and need not wait for NumPy
    from tbi_graph.arrays import Floats
    from tbi_graph.traffic.baseline import Baseline

LEAST_PROBABILITY = 0.01
"""The lowest floor that an expansion may have. Weaker links are not kept."""


@dataclass(frozen=True)
class QueueParameters:
    """The parameters of the queue model. A run records them as `parameters["queue_model"]`."""

    # States
    congestion_ratio: float | None = None
    """The user's own travel time over free-flow time that is congestion, in place of the next three."""
    ratio_kmh: float = 140.0
    street_ratio: float = 3.0
    freeway_ratio: float = 1.67
    """By default that ratio is `ratio_kmh` over the free-flow speed, but between those of a street and a freeway."""
    ordinary_ratio: float = 1.5
    """Up to so many times its quiet time, a road runs as usual."""
    slow_share: float = 0.5
    """The share of a congested edge's samples that must be slow. So one parked car cannot make a jam."""
    smoothing_s: float = 300.0
    min_observations: int = 3
    """Evidence is gathered over `smoothing_s`, or over longer until it holds so many samples."""
    memory_s: int = 900
    """How far from a window its evidence may lie, how long a silence a spell outlasts, and the period's lead-in."""

    # Links
    link_odds: float = 700.0
    """The odds that a spell is held up by one as full as itself, straight ahead, that began no later."""
    turn_power: float = 2.0
    fullness_power: float = 4.5
    stopped_power: float = 6.0
    standstill_kmh: float = 3.6
    """The speed that `blocked` and `stopped` are measured against. links.py has the formula."""
    lead_s: float = 180.0
    free_m: float = 25.0
    gap_s: float = 12.0
    """The odds fall by e for each: that the road ahead was late, that ran free between, and that lies between."""
    min_turn_share: float = 0.02
    """A spell ahead is looked for only where this share of the traffic goes."""
    side_turn_weight: float = 0.15
    """For a feed, a side turn's traffic over that which goes straight on. San Francisco's cabs give 12% over 79%."""

    # Expansion
    min_probability: float = 0.5
    max_hops: int = 100
    """A path ends where its probability falls under the first, or it has more edges than the second."""
    tau: int = 3
    """The windows that an influence must last (τ)."""

    # Evidence
    least_loss_s: float = 15.0
    minor_loss_s: float = 30.0
    """A queue is listed if each vehicle that it held up lost this much, at the low end of the interval."""
    minor_share: float = 0.05
    """A queue with under this share of another's delay is minor beside it. One just beyond its head is GPS error."""
    most_terminal_share: float = 0.75
    """Of a listed queue's delay. Vehicles crawl in a terminal, while a real queue reaches well back from it."""

    def ordinary_pace(self, baseline: "Baseline") -> "Floats":
        """Return the slowest pace that is still ordinary on each edge."""
        return self.ordinary_ratio * baseline.quiet_pace

    def slow_pace(self, baseline: "Baseline") -> "Floats":
        """Return the pace beyond which a vehicle is held up, on each edge. It is never an ordinary pace.

        The ratio is highest on a street, where one red light doubles a short trip.
        """
        free_kmh = 3.6 / baseline.free_pace
        ratio = (self.ratio_kmh / free_kmh).clip(self.freeway_ratio, self.street_ratio)
        by_ratio = (self.congestion_ratio or ratio) * baseline.free_pace
        return by_ratio.clip(min=self.ordinary_pace(baseline))


DEFAULTS = QueueParameters()
