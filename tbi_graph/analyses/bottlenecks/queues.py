"""The congestion in a period's speed cells, and the queues that it makes behind chosen edges."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks import spillback
from tbi_graph.analyses.bottlenecks.cover import Cover, delay_cover
from tbi_graph.analyses.bottlenecks.influence import Influence, unpack
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.cells import SpeedCells, Windows
from tbi_graph.traffic.congestion import Smoothing, close_gaps, judge
from tbi_graph.traffic.samples import SpeedSamples

_NO_QUEUE = -1


class Queue(NamedTuple):
    """The queue behind one edge, which is its head."""

    head: int
    members: Ints
    """The edges that are ever in it, sorted."""
    queued: Bools
    """For each member and window, whether it is part of the queue."""
    length_m: Floats
    """For each window."""


@dataclass
class Congestion:
    """What some speed cells show with their days pooled. Each part is worked out on first use."""

    network: Network
    cells: SpeedCells
    day_weights: Ints
    """How often each day counts."""
    slow_pace: Floats
    extent_m: Floats
    """How much of each edge the data covers: none if it was not driven, and part where the data ends on it."""
    feeders: spillback.Feeders
    options: BottleneckOptions

    @property
    def windows(self) -> Windows:
        """The period's windows."""
        return self.cells.windows

    @property
    def smoothing(self) -> Smoothing:
        """How evidence is gathered around a window."""
        return Smoothing(self.options.smoothing_s, self.options.min_observations)

    def with_days(self, day_weights: Ints) -> "Congestion":
        """Return what the same cells show when each day counts so many times."""
        return replace(self, day_weights=day_weights)

    @cached_property
    def state(self) -> Ints:
        """Unobserved, flowing or congested, by edge and window."""
        return judge(self.cells, self.slow_pace, self.smoothing, self.day_weights)

    @cached_property
    def congested(self) -> Bools:
        """By edge and window, the congested cells, with the gaps in their chains closed."""
        congested = close_gaps(self.network, self.state, self.feeders.edge, self.feeders.fed)
        congested[self.extent_m == 0] = False  # smoothing can see traffic just outside the period
        return congested

    @cached_property
    def jammed(self) -> Ints:
        """The edges that are ever congested, sorted."""
        return np.flatnonzero(self.congested.any(axis=1))

    @cached_property
    def delay_s(self) -> Floats:
        """The time lost on each jammed edge (rows) in each window in which it is congested."""
        lost_s = self.cells.pooled("lost_s", self.jammed, self.day_weights)
        return np.asarray(lost_s * self.congested[self.jammed])

    def hours(self, probe_seconds: Floats) -> Floats:
        """Return delay as it is reported: in hours, and scaled to all traffic if the probe share is known."""
        return probe_seconds / 3600 / (self.options.probe_share or 1)

    def expand(self, heads: Ints) -> Influence:
        """Return the influence sets of some edges, before the τ filter."""
        return spillback.expand(self.feeders, self.congested, heads, self.options.max_hops)

    def cover(self, influence: Influence | None = None) -> Cover:
        """Return the hours of delay that each edge covers. The lasting influence sets are expanded unless given."""
        if influence is None:
            influence = self.expand(self.jammed).lasting(self.options.tau)
        return delay_cover(influence, len(self.network), self.jammed, self.hours(self.delay_s))

    def queues(self, heads: Ints) -> list[Queue]:
        """Return the queue behind each of some edges."""
        influence = self.expand(heads).lasting(self.options.tau)
        queues = []
        for head in heads.tolist():
            own = influence.of(head)
            queued = unpack(own.windows, self.windows.total)
            length_m = spillback.queue_lengths_m(self.feeders, head, own.target, queued, self.extent_m)
            queues.append(Queue(head, own.target, queued, length_m))
        return queues

    def daily_delay_h(self, queues: list[Queue]) -> Floats:
        """Return the delay in each queue (rows) on each day. A cell that is in several counts for the first alone."""
        owner = np.full((len(self.jammed), self.windows.total), _NO_QUEUE, np.int32)
        for number, queue in enumerate(queues):
            rows = np.searchsorted(self.jammed, queue.members)
            unclaimed = owner[rows] == _NO_QUEUE
            owner[rows] = np.where(queue.queued & unclaimed, number, owner[rows])

        position, cells = self.cells.on(self.jammed)
        cell_owner = owner[position, cells["window"]]
        owned = cell_owner != _NO_QUEUE
        lost_s = np.zeros((len(queues), len(self.day_weights)))
        np.add.at(lost_s, (cell_owner[owned], cells["day"][owned]), cells["lost_s"][owned])
        return self.hours(lost_s)


def observed_extent_m(network: Network, samples: SpeedSamples, driven: Bools) -> Floats:
    """Return the longest stretch of each driven edge that one sample covers, and 0 for the other edges."""
    longest_m = np.zeros(len(network))
    np.maximum.at(longest_m, samples.edge, samples.metres.astype(np.float64))
    return np.where(longest_m > 0, longest_m, network.length_m) * driven
