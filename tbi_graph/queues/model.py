"""The queues that some speed cells show: from states to spells, links, paths and causes."""

from dataclasses import dataclass, replace

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ranges, ratio
from tbi_graph.network.model import Network
from tbi_graph.queues.causes import causes_of
from tbi_graph.queues.expansion import Paths, expand
from tbi_graph.queues.influence import Influence
from tbi_graph.queues.links import Links, Roads, link_spells
from tbi_graph.queues.members import Queue, edges_on, influence_of, queue_of
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.queues.spells import Spells, find_spells
from tbi_graph.queues.states import UNOBSERVED, judge
from tbi_graph.queues.totals import NO_QUEUE, QueueTotals, add_up, first_owners
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.cells import SpeedCells, Windows
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.turns import TurnShares


@dataclass
class QueueModel:
    """What a period's cells show with their days pooled. Each part is worked out on first use."""

    network: Network
    account: DelayAccount
    day_weights: Ints
    """How often each day counts."""
    turns: TurnShares
    extent_m: Floats
    """How much of each edge the data covers: none if it was not driven, and part where the data ends on it."""
    at_terminal: Bools
    """The edges that pass a place where the fleet lays over."""
    parameters: QueueParameters

    @property
    def windows(self) -> Windows:
        """The period's windows."""
        return self.account.cells.windows

    def with_days(self, day_weights: Ints) -> "QueueModel":
        """Return what the same cells show when each day counts so many times."""
        return replace(self, day_weights=day_weights)

    def with_paths(self, paths: Paths) -> "QueueModel":
        """Return the model with paths that were expanded elsewhere, over its own links."""
        model = self.with_spells(self.spells)
        model.links = self.links
        model.paths = paths
        return model

    def with_spells(self, spells: Spells) -> "QueueModel":
        """Return the model with only some of its spells."""
        model = replace(self)
        model.pooled = self.pooled
        model.state_with_lead_in = self.state_with_lead_in
        model.spells = spells
        return model

    def of_one_day(self, cells: SpeedCells) -> tuple[Ints, "QueueModel"]:
        """Return a day's own state, and its model: that state, with the usual one wherever it is unobserved."""
        own_state = self._judged(cells)
        day = replace(self)
        day.pooled = self.pooled
        day.state_with_lead_in = own_state + self.state_with_lead_in * (own_state == UNOBSERVED)
        return own_state[:, self.windows.margin :], day

    @unlocked_property
    def pooled(self) -> SpeedCells:
        """The cells of all days as one."""
        return self.account.cells.pooled(self.day_weights)

    @unlocked_property
    def state_with_lead_in(self) -> Ints:
        """The state by edge and window, from before the period. That shows how a queue began which stands by then."""
        return self._judged(self.pooled)

    @property
    def state(self) -> Ints:
        """The state by edge and window of the period."""
        return self.state_with_lead_in[:, self.windows.margin :]

    @unlocked_property
    def spells(self) -> Spells:
        """The spells of congestion."""
        return find_spells(self.state_with_lead_in, self.windows.margin)

    @unlocked_property
    def links(self) -> Links:
        """The probability that each spell is held up by another."""
        network = self.network
        roads = Roads(
            self.state_with_lead_in,
            self.pooled,
            self.turns,
            network.length_m,
            network.at_junction,
            self.account.baseline,
        )
        return link_spells(self.spells, roads, self.parameters)

    @unlocked_property
    def paths(self) -> Paths:
        """The spells in the queue behind each spell."""
        return expand(self.spells, self.links, self.extent_m, self.parameters)

    def influence(self) -> Influence:
        """Return the influence sets of all edges, before the τ filter."""
        return influence_of(self.paths, self.spells, self.links, self.windows.total)

    @unlocked_property
    def jammed(self) -> Ints:
        """The edges that are in any queue, sorted."""
        return np.unique(edges_on(self.paths, self.spells, self.links)[1])

    @unlocked_property
    def delay_s(self) -> Floats:
        """The time lost on each jammed edge (rows) in each window."""
        return self.pooled.table("lost_s", self.jammed)

    @unlocked_property
    def cause(self) -> Ints:
        """For each spell, the one at the head of its queue."""
        spells = self.spells
        first = np.maximum(spells.first, 0)
        windows = spells.end - first
        first_cell = np.searchsorted(self.jammed, spells.edge) * self.windows.total + first
        spell = np.repeat(np.arange(len(first)), windows)
        delay_s = np.bincount(spell, self.delay_s.take(ranges(first_cell, windows)), len(first))
        return causes_of(self.paths, np.where(windows >= self.parameters.tau, delay_s, 0.0))

    @unlocked_property
    def tail_m(self) -> Floats:
        """For each spell, the distance from the start of its edge to the end of its cause's."""
        own = self.paths.take(self.cause[self.paths.member] == self.paths.head)
        behind_m = np.zeros(len(self.cause))
        behind_m[own.member] = own.behind_m
        return np.asarray(behind_m + self.extent_m[self.spells.edge[self.cause]])

    def by_cause(self) -> tuple[Ints, Ints]:
        """Return the edges that have a cause on them, sorted, and the `owners` of the cells among their queues."""
        paths = self.paths
        own = paths.take((self.cause[paths.member] == paths.head) & (paths.end - paths.first >= self.parameters.tau))
        heads, queue = np.unique(self.spells.edge[own.head], return_inverse=True)
        path, edge = edges_on(own, self.spells, self.links)
        row = np.searchsorted(self.jammed, edge)
        return heads, first_owners(queue[path], row, own.first[path], own.end[path], self.delay_s.shape)

    def queues(self, heads: Ints) -> list[Queue]:
        """Return the queue behind each of some edges."""
        head_edge = self.spells.edge[self.paths.head]  # sorted, as the spells and the paths are
        bounds = np.searchsorted(head_edge, [heads, heads + 1]).T
        return [
            queue_of(
                head,
                self.extent_m[head],
                self.paths.take(np.arange(first, end)),
                self.spells,
                self.links,
                self.windows,
                self.parameters.tau,
            )
            for head, (first, end) in zip(heads.tolist(), bounds, strict=True)
        ]

    def owners(self, queues: list[Queue]) -> Ints:
        """Return the number of the first queue that holds each jammed edge (rows) in each window, or `NO_QUEUE`."""
        owner = np.full((len(self.jammed), self.windows.total), NO_QUEUE, np.int32)
        for number, queue in enumerate(queues):
            rows = np.searchsorted(self.jammed, queue.members)
            unclaimed = owner[rows] == NO_QUEUE
            owner[rows] = np.where(queue.queued & unclaimed, number, owner[rows])
        return owner

    def totals(self, owner: Ints, queues: int) -> QueueTotals:
        """Sum up each day's cells by the queue that owns them. `owner` is by jammed edge and window."""
        return add_up(self.account, self.jammed, owner, queues)

    def daily_delay_h(self, queues: list[Queue]) -> Floats:
        """Return the delay in each queue (rows) on each day. A cell that is in several counts for the first alone."""
        return self.account.hours(self.totals(self.owners(queues), len(queues)).lost_s)

    def is_older_than_evidence(self, queue: Queue) -> bool:
        """Say whether several spells of a queue stood before the lead-in began, so that none can be seen to lead."""
        members = self.paths.member[self.spells.edge[self.paths.head] == queue.head]
        return bool(np.count_nonzero(self.spells.first[members] == -self.windows.margin) > 1)

    def wait_s(self, queue: Queue) -> float:
        """Return the time over free flow that the queued part of a queue's longest branch takes, while it stands."""
        trunk = np.intersect1d(queue.trunk, queue.members)
        queued = queue.queued[np.searchsorted(queue.members, trunk)]
        seconds = (self.pooled.table("seconds", trunk) * queued).sum(axis=1)
        metres = (self.pooled.table("metres", trunk) * queued).sum(axis=1)
        lost_s_m = np.maximum(ratio(seconds, metres) - self.account.baseline.free_pace[trunk], 0)
        share_of_time = ratio(queued.sum(axis=1), queued.any(axis=0).sum())
        is_typical = ~self.account.is_seldom_read(trunk, queued) | (trunk == queue.head)
        return float((lost_s_m * self.extent_m[trunk] * is_typical) @ share_of_time)

    def _judged(self, cells: SpeedCells) -> Ints:
        state = judge(cells, self.account.baseline, self.parameters)
        is_outside = (self.extent_m == 0) & (np.diff(cells.start) > 0)  # smoothing sees traffic just outside the period
        state[is_outside] = UNOBSERVED
        return state
