"""From groups of segments to events: where each began, when, how far it reached and what it cost."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.norms import SLOT_MIN, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Bools, Floats, Ints, ranges, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline

_LOST_SHARE = 1 / 3
_BOUND_SHARE = 0.25  # of an edge's loss, borne by vehicles bound for another edge of the queue
_TRIMMED_SHARE = 0.01
_PAUSE_MIN = 5
_FAR_LESS = 0.2

_Piece = tuple[Group, Ints]
"""Some of a group's segments, and their observations."""


class Cascade(NamedTuple):
    """One event. Times are minutes of the day."""

    group: Group
    head: int
    edges: Ints
    onset_min: Ints
    clearing_min: Ints
    excess_s: Floats
    """For each edge, the time lost beyond what is usual."""
    start_min: int
    end_min: int
    vehicles: int
    times_usual: float
    reach_m: float
    rows: Ints
    """Its observations."""


@dataclass
class TargetDay:
    """The day in question, beside its norm."""

    network: Network
    today: Observations
    segments: Segments
    norms: Norms
    other_days: int
    baseline: Baseline

    @cached_property
    def _excess_s(self) -> Floats:
        """The time that each observation took beyond what is usual."""
        edges, pace = np.unique(self.segments.path), np.full(len(self.today.edge), np.nan)
        rows = ranges(self.today.start[edges], np.diff(self.today.start)[edges])
        which, slot = np.searchsorted(edges, self.today.edge[rows]), self.today.minute[rows] // SLOT_MIN
        pace[rows] = self.norms.usual_pace(edges)[which, slot]
        pace = np.where(np.isnan(pace), self.baseline.quiet_pace[self.today.edge], pace)
        return np.asarray(self.today.seconds - self.today.metres * pace)

    @cached_property
    def _held_up(self) -> Bools:
        """The observations that took over twice their usual time."""
        return self._excess_s > self.today.seconds / 2

    @cached_property
    def _neighbours(self) -> sparse.csr_array:
        return self.network.onward + self.network.onward.T

    def cascades(self, groups: list[Group], options: CascadeOptions) -> tuple[list[Cascade], int]:
        """The cascades that are news, and how many more were only a worse day of a usual queue."""
        found = [
            self._describe(head, episode)
            for head, pieces in self._pieces(groups).items()
            for episode in self._episodes(pieces)
        ]
        ordinary = sum(c.times_usual < options.min_factor and c.vehicles >= options.min_vehicles for c in found)
        news = self._joined([cascade for cascade in found if cascade.times_usual >= options.min_factor])
        return [cascade for cascade in news if cascade.vehicles >= options.min_vehicles], ordinary

    def _episodes(self, pieces: list[_Piece]) -> list[list[_Piece]]:
        """The pieces behind one head, split wherever there was a pause."""
        episodes: list[list[_Piece]] = []
        until = -DAY_MIN
        for (first, last), at in sorted(
            (self._spell(rows[self._held_up[rows]]), at) for at, (_, rows) in enumerate(pieces)
        ):
            if first > until + _PAUSE_MIN:
                episodes.append([])
            episodes[-1].append(pieces[at])
            until = max(until, last)
        return episodes

    def _joined(self, cascades: list[Cascade]) -> list[Cascade]:
        """Join each cascade to one that it was queueing into at the time, even if they were clustered apart."""
        holders, parent = defaultdict(list), list(range(len(cascades)))
        for at, cascade in enumerate(cascades):
            for edge in cascade.edges.tolist():
                holders[edge].append(at)

        def root(at: int) -> int:
            return at if parent[at] == at else root(parent[at])

        for at, behind in enumerate(cascades):
            following = self.network.onward[[behind.head]].indices.tolist()
            for other in sorted({other for edge in (behind.head, *following) for other in holders[edge]}):
                ahead = cascades[other]
                if root(other) != at and ahead.start_min < behind.end_min and behind.start_min < ahead.end_min:
                    heads = self._queues(np.concatenate([ahead.rows, behind.rows]))
                    if behind.head not in heads and behind.head in heads.get(ahead.head, ()):
                        parent[at] = other
                        break
        parts = defaultdict(list)
        for at, cascade in enumerate(cascades):
            parts[root(at)].append((cascade.group, cascade.rows))
        return [self._describe(cascades[at].head, own) if len(own) > 1 else cascades[at] for at, own in parts.items()]

    def _pieces(self, groups: list[Group]) -> dict[int, list[_Piece]]:
        """Each group's segments and observations, by head. An observation goes to its largest group."""
        today, pieces = self.today, defaultdict(list)
        places, unclaimed = today.edge.astype(np.int64) * DAY_MIN + today.minute, np.ones(len(today.edge), np.bool_)
        for group in sorted(groups, key=lambda group: -len(group.rows)):
            paths = self.segments.path[group.rows]
            begins = np.unique(paths.astype(np.int64) * DAY_MIN + self.segments.minute[group.rows, None])
            first, end = np.searchsorted(places, begins), np.searchsorted(places, begins + WINDOW_MIN)
            first = np.maximum(first, np.append(0, end[:-1]))
            rows = ranges(first, end - first)
            rows = rows[unclaimed[rows]]
            unclaimed[rows] = False
            for head, members in self._queues(rows).items():
                touching = np.isin(paths, members).any(axis=1)
                own = Group(group.rows[touching], group.membership[touching])
                pieces[head].append((own, rows[np.isin(today.edge[rows], members)]))
        return pieces

    def _queues(self, rows: Ints) -> dict[int, list[int]]:
        """The edges that were really held up, by the head that their held-up vehicles were driving towards.

        A congested path may have a free edge at either end, and two queues may touch at their tails.
        """
        today, slow = self.today, rows[self._held_up[rows]]
        edges, which = np.unique(today.edge[rows], return_inverse=True)
        excess_s, taken_s = (np.bincount(which, values[rows], len(edges)) for values in (self._excess_s, today.seconds))
        members = np.intersect1d(edges[excess_s > _LOST_SHARE * taken_s], today.edge[slow]).tolist()
        onset, onward = {edge: self._spell(slow[today.edge[slow] == edge])[0] for edge in members}, {}
        severity = dict(zip(edges.tolist(), excess_s / self.network.length_m[edges], strict=True))

        def may_cause(ahead: int, edge: int) -> bool:
            """An edge that was held up later, and far less, only took the traffic as the queue cleared."""
            return onset[ahead] <= onset[edge] + _PAUSE_MIN or severity[ahead] > _FAR_LESS * severity[edge]

        for edge in members:
            own = slow[(today.edge[slow] == edge) & (today.next_edge[slow] >= 0)]
            causes = [
                other for other in np.intersect1d(today.next_edge[own], members).tolist() if may_cause(other, edge)
            ]
            lost_s = {other: self._excess_s[own[today.next_edge[own] == other]].sum() for other in causes}
            if sum(lost_s.values()) > _BOUND_SHARE * self._excess_s[own].sum():
                onward[edge] = max(lost_s, key=lost_s.__getitem__)
        queues = defaultdict(list)
        for edge in members:
            chain = [edge]
            while chain[-1] in onward and onward[chain[-1]] not in chain:
                chain.append(onward[chain[-1]])
            ring = chain[chain.index(onward[chain[-1]]) :] if chain[-1] in onward else chain[-1:]
            queues[min(ring)].append(edge)
        return queues

    def _describe(self, head: int, pieces: list[_Piece]) -> Cascade:
        groups, rows = [group for group, _ in pieces], np.concatenate([own for _, own in pieces])
        segments, first = np.unique(np.concatenate([group.rows for group in groups]), return_index=True)
        today, slow = self.today, rows[self._held_up[rows]]
        members, which = np.unique(today.edge[rows], return_inverse=True)
        spells = [self._spell(slow[today.edge[slow] == edge]) for edge in members]
        start, end = self._spell(slow)
        onset, clearing = np.clip(spells, start, end).T
        return Cascade(
            group=Group(segments, np.concatenate([group.membership for group in groups])[first]),
            rows=rows,
            head=head,
            edges=members,
            onset_min=onset,
            clearing_min=clearing,
            excess_s=np.bincount(which, self._excess_s[rows]).astype(np.float64),
            start_min=start,
            end_min=end,
            vehicles=len(np.unique(today.trip[slow])),
            times_usual=self._times_usual(members, start, end),
            reach_m=self._reach_m(head, members),
        )

    def _spell(self, rows: Ints) -> tuple[int, int]:
        """When all but the first and last hundredth of a loss fell, so that strays do not stretch it."""
        shares = [_TRIMMED_SHARE, 1 - _TRIMMED_SHARE]
        first, last = np.quantile(self.today.minute[rows], shares, weights=self._excess_s[rows], method="inverted_cdf")
        return int(first), int(last) + 1

    def _times_usual(self, edges: Ints, start_min: int, end_min: int) -> float:
        """Delay today over the usual delay, on the edges and on any daily queue that they are part of."""
        slots, slow_pace = slice(start_min // SLOT_MIN, -(-end_min // SLOT_MIN)), self.baseline.slow_pace()

        def usual(some: Ints) -> tuple[Floats, Floats]:
            ms, cm = (total[some][:, slots].sum(axis=1) for total in (self.norms.milliseconds, self.norms.centimetres))
            return ms / 1000, cm / 100

        region = frontier = edges
        while len(frontier):
            around = np.setdiff1d(self._neighbours[frontier].indices, region)
            frontier = around[ratio(*usual(around)) > slow_pace[around]]
            region = np.append(region, frontier)
        free_pace, (usual_s, usual_m) = self.baseline.free_pace[region], usual(region)
        rows = [self.today.during(edge, slots.start * SLOT_MIN, slots.stop * SLOT_MIN) for edge in region]
        today_s, today_m = np.array([(self.today.seconds[own].sum(), self.today.metres[own].sum()) for own in rows]).T
        usual_delay_s = np.maximum(usual_s - free_pace * usual_m, 0)
        # A thin fleet may send more vehicles than usual, so the usual delay is also taken for today's distance.
        expected_s = max(usual_delay_s.sum() / self.other_days, ratio(usual_delay_s, usual_m) @ today_m, 60.0)
        return float((today_s - free_pace * today_m).sum() / expected_s)

    def _reach_m(self, head: int, members: Ints) -> float:
        length_m = self.network.length_m[members]
        back = self.network.onward[members][:, members].T.multiply(length_m)
        behind_m = dijkstra(back.tocsr(), indices=int(np.searchsorted(members, head)))
        return float(self.network.length_m[head] + behind_m[np.isfinite(behind_m)].max())
