"""The congestion observed in a period, and the queues that it makes behind chosen edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.bottlenecks import spillback
from tbi_graph.bottlenecks.influence import Influence, unpack
from tbi_graph.bottlenecks.options import BottleneckOptions
from tbi_graph.network.model import Network
from tbi_graph.traffic.congestion import Windows, cell_totals, close_gaps, judge
from tbi_graph.traffic.passages import Passages


class Queue(NamedTuple):
    """The queue behind one edge."""

    members: Ints
    queued: Bools
    """For each member and window, whether it is part of the queue."""
    length_m: Floats
    """For each window."""
    delay_s: float
    """What is lost in it, less what an edge before it in the list already accounts for."""


@dataclass
class Congestion:
    """One period's congested cells, with all its days pooled."""

    network: Network
    passages: Passages
    slow_pace: Floats
    driven: Bools
    feeders: spillback.Feeders
    windows: Windows
    options: BottleneckOptions

    @cached_property
    def state(self) -> Ints:
        """Unobserved, flowing or congested, by edge and window."""
        return judge(self.passages, self.slow_pace, self.windows)

    @cached_property
    def congested(self) -> Bools:
        """The congested cells, with gaps in chains closed."""
        congested = close_gaps(self.network, self.state, self.feeders.edge, self.feeders.fed)
        congested[~self.driven] = False  # smoothing can see traffic just outside the period
        return congested

    @cached_property
    def jammed(self) -> Ints:
        """The edges that are ever congested."""
        return np.flatnonzero(self.congested.any(axis=1))

    @cached_property
    def delay_s(self) -> Floats:
        """The time lost in each congested window of each jammed edge."""
        return np.asarray(cell_totals(self.passages, self.jammed, self.windows)[2] * self.congested[self.jammed])

    @cached_property
    def extent_m(self) -> Floats:
        """How much of each edge the data covers: less than its length where the data ends on it."""
        extent_m = np.zeros(len(self.network))
        np.maximum.at(extent_m, self.passages.edge, self.passages.driven_m.astype(np.float64))
        return np.where(extent_m > 0, extent_m, self.network.length_m)

    def expand(self, heads: Ints) -> Influence:
        """The influence sets of some edges, before the τ filter."""
        return spillback.expand(self.feeders, self.congested, heads, self.options.max_hops)

    def queues(self, heads: Ints) -> list[Queue]:
        """The queue behind each edge. Delay goes to the first in the list whose queue holds it."""
        influence, unclaimed, found = self.expand(heads).lasting(self.options.tau), self.delay_s.copy(), []
        for head in heads.tolist():
            own = influence.of(head)
            queued, rows = unpack(own.windows, self.windows.total), np.searchsorted(self.jammed, own.target)
            length_m = spillback.queue_lengths_m(self.feeders, head, own.target, queued, self.extent_m)
            found.append(Queue(own.target, queued, length_m, float(unclaimed[rows][queued].sum())))
            unclaimed[rows] *= ~queued
        return found
