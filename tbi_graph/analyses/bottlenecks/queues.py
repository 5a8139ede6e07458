"""The congestion in a period's speed cells, and the queues that it makes behind chosen edges."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks import spillback
from tbi_graph.analyses.bottlenecks.cover import Cover, delay_cover
from tbi_graph.analyses.bottlenecks.influence import Influence, unpack
from tbi_graph.analyses.bottlenecks.links import Links
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.spells import Spells, linger
from tbi_graph.analyses.bottlenecks.surroundings import Surroundings
from tbi_graph.analyses.bottlenecks.tracing import Evidence, trace
from tbi_graph.arrays import Bools, Floats, Ints, kernel, moving_sum, ratio
from tbi_graph.network.model import Network
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import SpeedCells, Windows
from tbi_graph.traffic.congestion import CONGESTED, ROUNDING_S, UNOBSERVED, Smoothing, judge
from tbi_graph.traffic.samples import SpeedSamples

NO_QUEUE = -1
_CLEARING_S = 900
_SLOWED_OVER_S = 600
_AMPLE_READINGS = 6
_FEWEST_VEHICLES_IF_NO_GAP = 3


class Queue(NamedTuple):
    """The queue behind one edge, which is its head."""

    head: int
    members: Ints
    """The edges that are ever in it, sorted."""
    queued: Bools
    """For each member and window, whether it is part of the queue."""
    length_m: Floats
    """For each window."""
    trunk: list[int]
    """The edges from its furthest tail to its head."""


class QueueTotals(NamedTuple):
    """What each queue (rows) cost on each day."""

    lost_s: Floats
    """The time beyond free flow, of all the vehicles that its samples count for."""
    extra_s: Floats
    """The time that its samples took beyond the quiet pace."""
    held_up: Ints
    """Slow samples. A vehicle may be held up on many edges, so these are of the edge that had most."""


@dataclass
class Congestion:
    """What some speed cells show with their days pooled. Each part is worked out on first use."""

    network: Network
    cells: SpeedCells
    day_weights: Ints
    """How often each day counts."""
    day_shares: Floats
    """How much of the period each day covers."""
    baseline: Baseline
    extent_m: Floats
    """How much of each edge the data covers: none if it was not driven, and part where the data ends on it."""
    links: Links
    surroundings: Surroundings
    options: BottleneckOptions
    interval_s: int | None = None
    """How long each sample lasts, if they are a feed's readings and not vehicles."""

    @property
    def windows(self) -> Windows:
        """The period's windows."""
        return self.cells.windows

    @property
    def clearing_windows(self) -> int:
        """How long a queue may outlast its head, as it clears from the front."""
        return int(_CLEARING_S // self.windows.window_s)

    def by_turn(self, values: Floats) -> sparse.csr_array:
        """Return a value for each of the links as a matrix, from edge (rows) to edge."""
        edges = len(self.network)
        return sparse.csr_array((values, self.links.target, self.links.start), (edges, edges), copy=True)

    def smoothing(self, days: int) -> Smoothing:
        """Return how evidence is gathered around a window, in the cells of so many pooled days."""
        needed = self.options.min_observations
        if self.interval_s is None:
            return Smoothing(self.options.smoothing_s, needed, ample=2 * needed)
        # A reading is a mean already, so only a window that half of the days lack borrows from its neighbours.
        ample = max(needed, min(days // 2, _AMPLE_READINGS))
        return Smoothing(self.options.smoothing_s, needed, ample, stand_s=np.inf)

    @unlocked_property
    def slow_pace(self) -> Floats:
        """The pace beyond which a vehicle is held up, on each edge."""
        return self.baseline.slow_pace(self.options.congestion_ratio)

    def with_days(self, day_weights: Ints) -> "Congestion":
        """Return what the same cells show when each day counts so many times."""
        return replace(self, day_weights=day_weights)

    def of_one_day(self, cells: SpeedCells) -> tuple[Ints, "Congestion"]:
        """Return a day's own state, and its congestion: that state, with the usual one wherever it is unobserved."""
        own_state = self._judged(cells, days=1)
        day = replace(self)
        day.pooled = self.pooled
        day._state_with_lead_in = own_state + self._state_with_lead_in * (own_state == UNOBSERVED)
        return own_state[:, self._lead_in :], day

    @unlocked_property
    def pooled(self) -> SpeedCells:
        """The cells of all days as one."""
        return self.cells.pooled(self.day_weights)

    @property
    def state(self) -> Ints:
        """Unobserved, flowing or congested, by edge and window."""
        return self._state_with_lead_in[:, self._lead_in :]

    @unlocked_property
    def spells(self) -> Spells:
        """The spells of congestion, each linked to the one that holds it up."""
        evidence = Evidence(
            state=self._state_with_lead_in,
            cells=self.pooled,
            links=self.links,
            length_m=self.network.length_m,
            quiet_pace=self.baseline.quiet_pace,
            at_crossing=self.surroundings.at_crossing,
            min_turn_share=float(self.options.min_turn_share),
            fewest_samples=_FEWEST_VEHICLES_IF_NO_GAP if self.interval_s is None else 1,
            lead_in=self._lead_in,
        )
        spells = trace(evidence)
        edges, row = np.unique(spells.edge, return_inverse=True)
        held_up_s = self.beyond_ordinary_s(edges)
        linger(spells, row, self.is_slowed(held_up_s), held_up_s > ROUNDING_S)
        return spells

    def beyond_ordinary_s(self, edges: Ints) -> Floats:
        """Return the time that some edges (rows) took in each window beyond their ordinary pace. It may be negative."""
        ordinary_s = self.baseline.ordinary_pace()[edges, None] * self.pooled.table("metres", edges)
        return self.pooled.table("seconds", edges) - ordinary_s

    def is_slowed(self, beyond_ordinary_s: Floats) -> Bools:
        """Mark the windows around which those edges ran slower than is ordinary, congested or not."""
        return self.smoothed(beyond_ordinary_s) > ROUNDING_S

    def smoothed(self, table: Floats) -> Floats:
        """Sum a table by edge and window over ten minutes around each window."""
        return moving_sum(table, int(_SLOWED_OVER_S / self.windows.window_s / 2))

    @unlocked_property
    def jammed(self) -> Ints:
        """The edges that have a spell, sorted."""
        return np.unique(self.spells.edge)

    @unlocked_property
    def delay_s(self) -> Floats:
        """The time lost on each jammed edge (rows) in each window."""
        return self.pooled.table("lost_s", self.jammed)

    def hours(self, probe_seconds: Floats) -> Floats:
        """Return delay as it is reported: in hours, and scaled to all traffic if the probe share is known."""
        return probe_seconds / 3600 / (self.options.probe_share or 1)

    def per_day(self, total: Floats) -> Floats:
        """Return a total over all days as a day's worth. Less than one day is never scaled up."""
        return np.asarray(total / max(self.day_shares.sum(), 1))

    def expand(self) -> Influence:
        """Return the influence sets of all edges, before the τ filter."""
        return spillback.influence_of(self.spells, self._pairs, self.windows.total)

    def cover(self, influence: Influence | None = None) -> Cover:
        """Return the hours of delay that each edge covers. The lasting influence sets are expanded unless given."""
        if influence is None:
            influence = self.expand().lasting(self.options.tau)
        is_ever_congested = (self.state[self.jammed] == CONGESTED).any(axis=1)  # unlike an edge that only bridges a gap
        influence = influence.take(is_ever_congested[np.searchsorted(self.jammed, influence.source)])
        return delay_cover(influence, len(self.network), self.jammed, self.hours(self.delay_s))

    def queues(self, heads: Ints) -> list[Queue]:
        """Return the queue behind each of some edges."""
        head_edge = self.spells.edge[self._pairs.head]
        wanted = np.flatnonzero(np.isin(head_edge, heads))
        return [self._queue(head, self._pairs.take(wanted[head_edge[wanted] == head])) for head in heads.tolist()]

    def owners(self, queues: list[Queue]) -> Ints:
        """Return the number of the first queue that holds each jammed edge (rows) in each window, or `NO_QUEUE`."""
        owner = np.full((len(self.jammed), self.windows.total), NO_QUEUE, np.int32)
        for number, queue in enumerate(queues):
            rows = np.searchsorted(self.jammed, queue.members)
            unclaimed = owner[rows] == NO_QUEUE
            owner[rows] = np.where(queue.queued & unclaimed, number, owner[rows])
        return owner

    def wait_s(self, queue: Queue) -> float:
        """Return the time over free flow that the queued part of a queue's longest branch takes, while it stands."""
        trunk = np.intersect1d(queue.trunk, queue.members)
        queued = queue.queued[np.searchsorted(queue.members, trunk)]
        seconds = (self.pooled.table("seconds", trunk) * queued).sum(axis=1)
        metres = (self.pooled.table("metres", trunk) * queued).sum(axis=1)
        lost_s_m = np.maximum(ratio(seconds, metres) - self.baseline.free_pace[trunk], 0)
        share_of_time = ratio(queued.sum(axis=1), queued.any(axis=0).sum())
        return float((lost_s_m * self.extent_m[trunk]) @ share_of_time)

    def daily_delay_h(self, queues: list[Queue]) -> Floats:
        """Return the delay in each queue (rows) on each day. A cell that is in several counts for the first alone."""
        return self.hours(self.totals(self.owners(queues), len(queues)).lost_s)

    def shares_seen(self, queue: Queue) -> Floats:
        """Return how much each day weighs in a queue's delay. They add up as `day_shares` do.

        A feed's segments may be silent on a day that the others cover, and the other days then stand in for it.
        """
        if self.interval_s is None:
            return self.day_shares
        position, cells = self.cells.on(queue.members)
        seen = np.bincount(cells["day"][queue.queued[position, cells["window"]]], minlength=len(self.day_shares))
        return seen * self.day_shares.sum() / seen.sum() if seen.any() else self.day_shares

    def totals(self, owner: Ints, queues: int) -> QueueTotals:
        """Sum up each day's cells by the queue that owns them. `owner` is by jammed edge and window."""
        shape = (queues, len(self.day_weights))
        totals = QueueTotals(np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64))
        _add_up(self.cells, self.jammed, owner.astype(np.int32), self.baseline.quiet_pace, totals)
        return totals

    @property
    def _lead_in(self) -> int:
        """The windows before the period that tracing sees, to tell how a queue began that stands at its start."""
        return self.windows.margin

    @unlocked_property
    def _state_with_lead_in(self) -> Ints:
        return self._judged(self.pooled, len(self.day_weights))

    def _judged(self, cells: SpeedCells, days: int) -> Ints:
        state = judge(cells, self.slow_pace, self.smoothing(days), self._lead_in)
        is_outside = (self.extent_m == 0) & (np.diff(cells.start) > 0)  # smoothing sees traffic just outside the period
        state[is_outside] = UNOBSERVED
        is_beyond_data = cells.beyond_data(np.arange(-self._lead_in, self.windows.total))
        state[:, is_beyond_data] = UNOBSERVED  # smoothing would carry a queue on past the end of the data
        return state

    @unlocked_property
    def _pairs(self) -> spillback.Pairs:
        return spillback.expand(self.spells, self.options.max_hops, self.clearing_windows)

    @unlocked_property
    def _tail_m(self) -> Floats:
        """For each spell, the distance from the start of its edge to the end of its cause."""
        return spillback.distance_to_cause(self.spells, self.extent_m)

    def _queue(self, head: int, pairs: spillback.Pairs) -> Queue:
        """Return the queue that the pairs of one head make."""
        spells = self.spells
        influence = spillback.influence_of(spells, pairs, self.windows.total).lasting(self.options.tau)
        queued = unpack(influence.windows, self.windows.total)
        pairs = pairs.take(np.isin(spells.edge[pairs.member], influence.target))
        window = np.arange(self.windows.total)
        is_queued = (pairs.first[:, None] <= window) & (window < pairs.end[:, None])
        is_queued &= queued[np.searchsorted(influence.target, spells.edge[pairs.member])]
        tail_m = self._tail_m[pairs.member] - self._tail_m[pairs.head] + self.extent_m[head]
        length_m = (is_queued * tail_m[:, None]).max(axis=0, initial=0)

        trunk = []
        if length_m.any():
            furthest = (tail_m * is_queued.any(axis=1)).argmax()
            spell = pairs.member[furthest]
            while spell != pairs.head[furthest]:
                trunk.append(int(spells.edge[spell]))
                spell = spells.ahead[spell]
        return Queue(head, influence.target, queued, length_m, [*trunk, head])


@kernel
def _add_up(cells: SpeedCells, jammed: Ints, owner: Ints, quiet_pace: Floats, totals: QueueTotals) -> None:
    on_edge = np.zeros_like(totals.held_up)  # the slow samples of the edge in hand
    for position, edge in enumerate(jammed):
        own = cells.rows[cells.start[edge] : cells.start[edge + 1]]
        for cell in own:
            window = cell["window"]
            if not 0 <= window < cells.windows.total or owner[position, window] == NO_QUEUE:
                continue
            place = (owner[position, window], cell["day"])
            joins_queue = window == 0 or owner[position, window - 1] != owner[position, window]
            on_edge[place] += cell["slow_samples"] if joins_queue else cell["new_slow_samples"]
            totals.held_up[place] = max(totals.held_up[place], on_edge[place])
            totals.lost_s[place] += cell["lost_s"]
            totals.extra_s[place] += cell["seconds"] - quiet_pace[edge] * cell["metres"]
        for queue in owner[position]:
            if queue != NO_QUEUE:
                on_edge[queue] = 0


def observed_extent_m(network: Network, samples: SpeedSamples, driven: Bools) -> Floats:
    """Return the longest stretch of each driven edge that one sample covers, and 0 for the other edges."""
    longest_m = np.zeros(len(network), samples.metres.dtype)
    np.maximum.at(longest_m, samples.edge, samples.metres)
    return np.where(longest_m > 0, longest_m, network.length_m) * driven
