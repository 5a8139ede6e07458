"""The congestion observed in a period, and the queues that it makes behind chosen edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks import spillback
from tbi_graph.analyses.bottlenecks.cover import Cover, delay_cover
from tbi_graph.analyses.bottlenecks.influence import Influence, unpack
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel
from tbi_graph.network.model import Network
from tbi_graph.traffic.congestion import Windows, cell_totals, close_gaps, judge, share_in, windows_touched
from tbi_graph.traffic.passages import Passages


class Queue(NamedTuple):
    """The queue behind one edge."""

    members: Ints
    queued: Bools
    """For each member and window, whether it is part of the queue."""
    length_m: Floats
    """For each window."""


@dataclass
class Congestion:
    """The congested cells that some passages show, with all their days pooled."""

    network: Network
    passages: Passages
    slow_pace: Floats
    extent_m: Floats
    """How much of each edge the data covers: none if it was not driven, and part where the data ends on it."""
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
        congested[self.extent_m == 0] = False  # smoothing can see traffic just outside the period
        return congested

    @cached_property
    def jammed(self) -> Ints:
        """The edges that are ever congested."""
        return np.flatnonzero(self.congested.any(axis=1))

    @cached_property
    def delay_s(self) -> Floats:
        """The time lost in each congested window of each jammed edge."""
        return np.asarray(cell_totals(self.passages, self.jammed, self.windows)[2] * self.congested[self.jammed])

    def expand(self, heads: Ints) -> Influence:
        """The influence sets of some edges, before the τ filter."""
        return spillback.expand(self.feeders, self.congested, heads, self.options.max_hops)

    def cover(self, influence: Influence | None = None) -> Cover:
        """Hours of delay to cover. The lasting influence sets are expanded here unless they are given."""
        influence = influence or self.expand(self.jammed).lasting(self.options.tau)
        return delay_cover(influence, len(self.network), self.jammed, self.hours(self.delay_s))

    def hours(self, probe_seconds: Floats) -> Floats:
        """Delay as it is reported: in hours, and scaled to all traffic if the probe share is known."""
        return probe_seconds / 3600 / (self.options.probe_share or 1)

    def queues(self, heads: Ints) -> list[Queue]:
        """The queue behind each edge."""
        influence, found = self.expand(heads).lasting(self.options.tau), []
        for head in heads.tolist():
            own = influence.of(head)
            queued = unpack(own.windows, self.windows.total)
            found.append(
                Queue(
                    own.target, queued, spillback.queue_lengths_m(self.feeders, head, own.target, queued, self.extent_m)
                )
            )
        return found

    def daily_delay_h(self, queues: list[Queue], days: int) -> Floats:
        """The delay in each queue on each day. A cell that is in several counts for the first alone."""
        owner = np.full((len(self.jammed), self.windows.total), -1, np.int32)
        for number, queue in enumerate(queues):
            rows = np.searchsorted(self.jammed, queue.members)
            owner[rows] = np.where(queue.queued & (owner[rows] < 0), number, owner[rows])
        lost_s = np.zeros((len(queues), days))
        _attribute(self.passages, self.jammed, owner, self.windows, lost_s)
        return self.hours(lost_s)


def observed_extent_m(network: Network, passages: Passages, driven: Bools) -> Floats:
    """The longest stretch of each driven edge that one vehicle covered."""
    extent_m = np.zeros(len(network))
    np.maximum.at(extent_m, passages.edge, passages.driven_m.astype(np.float64))
    return np.where(extent_m > 0, extent_m, network.length_m) * driven


@inner_kernel
def _attribute(passages: Passages, edges: Ints, owner: Ints, windows: Windows, lost_s: Floats) -> None:
    for at, edge in enumerate(edges):
        for row in range(passages.start[edge], passages.start[edge + 1]):
            enter_s, leave_s = passages.enter_s[row], passages.leave_s[row]
            delay_s = max(leave_s - enter_s - passages.free_s[row], 0.0)
            for window in windows_touched(enter_s, leave_s, windows):
                if owner[at, window] >= 0:
                    lost_s[owner[at, window], passages.day[row]] += delay_s * share_in(
                        enter_s, leave_s, window, windows.window_s
                    )
