"""From groups of segments to events: where each began, when, how far it reached and what it cost."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.delays import PAUSE_MIN, Delays, measure_delays, queues_by_head
from tbi_graph.analyses.cascades.norms import SLOT_MIN, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, STAND_WORTH_A_VEHICLE_S, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Floats, Ints, ranges, ratio
from tbi_graph.network.model import Network
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.baseline import Baseline

_LEAST_USUAL_DELAY_S = 60.0
_LEAST_EXCESS_S_A_VEHICLE = 60.0


class Cascade(NamedTuple):
    """One event. Times are minutes of the day."""

    group: Group
    head: int
    edges: Ints
    """Those that were held up, sorted. The next three fields have a value for each."""
    onset_min: Ints
    clearing_min: Ints
    excess_s: Floats
    """The time lost beyond what is usual."""
    start_min: int
    end_min: int
    vehicles: int
    """Those that it held up. From a feed, the intervals in which it held up any edge."""
    times_usual: float
    reach_m: float
    rows: Ints
    """Its observations."""


class _Piece(NamedTuple):
    """The part of a group that stands behind one head."""

    group: Group
    rows: Ints
    """Its observations."""


@dataclass
class TargetDay:
    """The day in question, beside its norm."""

    network: Network
    today: Observations
    segments: Segments
    norms: Norms
    other_days_in: Callable[[int, int], float]
    """Returns how many other days have data between two minutes, a partial one counted in part."""
    baseline: Baseline
    onward: sparse.csr_array
    """Which edge leads into which."""
    has_trips: bool

    def cascades(self, groups: list[Group], options: CascadeOptions) -> tuple[list[Cascade], int]:
        """Return the cascades that are unusual, and how many more were only a worse day of a usual queue."""
        pieces_by_head = self._pieces_by_head(groups)
        found = [
            self._describe(head, episode) for head, own in pieces_by_head.items() for episode in self._episodes(own)
        ]
        unusual = [cascade for cascade in found if cascade.times_usual >= options.min_factor]
        ordinary = [cascade for cascade in found if cascade.times_usual < options.min_factor]
        large = [cascade for cascade in self._joined(unusual) + ordinary if self._is_large(cascade, options)]
        listed = [cascade for cascade in large if cascade.times_usual >= self._least_factor(cascade, options)]
        return listed, len(large) - len(listed)

    def _is_large(self, cascade: Cascade, options: CascadeOptions) -> bool:
        """Say whether a cascade held up enough vehicles, and cost each of them a minute.

        A jam lets few probes through, so the time that they stood counts towards their number.
        """
        if self.has_trips:
            excess_s = cascade.excess_s.sum()
            is_ample = cascade.vehicles + excess_s / STAND_WORTH_A_VEHICLE_S >= options.ample_vehicles
        else:
            rows = cascade.rows
            vehicles = self.today.metres[rows] / self.network.length_m[self.today.edge[rows]]
            excess_s = ratio(self._delays.excess_s[rows], vehicles).sum()  # for one vehicle in each interval
            is_ample = True
        is_long = excess_s >= _LEAST_EXCESS_S_A_VEHICLE * cascade.vehicles
        return bool(cascade.vehicles >= options.min_vehicles and is_ample and is_long)

    def _least_factor(self, cascade: Cascade, options: CascadeOptions) -> float:
        """Return how many times the usual delay a cascade needs. With few probes, chance gives larger ratios."""
        margin = options.ample_vehicles / cascade.vehicles / 2 if self.has_trips else 0
        return options.min_factor * (1 + margin)

    @unlocked_property
    def _delays(self) -> Delays:
        delays = measure_delays(self.today, np.unique(self.segments.path), self.norms, self.baseline.quiet_pace)
        return delays if self.has_trips else delays._replace(onward=self.onward)

    @unlocked_property
    def _neighbours(self) -> sparse.csr_array:
        return self.onward + self.onward.T

    def _pieces_by_head(self, groups: list[Group]) -> dict[int, list[_Piece]]:
        """Divide each group by the heads of its queues. An observation goes to the largest group that has it."""
        edge_minutes = _edge_minute(self.today.edge, self.today.minute)
        unclaimed = np.ones(len(edge_minutes), np.bool_)
        pieces = defaultdict(list)
        for group in sorted(groups, key=lambda group: -len(group.rows)):
            paths = self.segments.path[group.rows]
            rows = _rows_in_windows(edge_minutes, paths, self.segments.minute[group.rows])
            rows = rows[unclaimed[rows]]
            unclaimed[rows] = False
            for head, members in queues_by_head(self._delays, rows, self.network.length_m).items():
                touches_queue = np.isin(paths, members).any(axis=1)
                own_group = Group(group.rows[touches_queue], group.membership[touches_queue])
                own_rows = rows[np.isin(self.today.edge[rows], members)]
                pieces[head].append(_Piece(own_group, own_rows))
        return pieces

    def _episodes(self, pieces: list[_Piece]) -> list[list[_Piece]]:
        """Put the pieces behind one head in order of time, and split them wherever there was a pause."""
        spans = [self._delays.span_min(self._delays.held_up(piece.rows)) for piece in pieces]
        episodes: list[list[_Piece]] = []
        latest_end_min = -DAY_MIN
        for number in sorted(range(len(pieces)), key=lambda number: spans[number]):
            start_min, end_min = spans[number]
            if start_min > latest_end_min + PAUSE_MIN:
                episodes.append([])
            episodes[-1].append(pieces[number])
            latest_end_min = max(latest_end_min, end_min)
        return episodes

    def _joined(self, cascades: list[Cascade]) -> list[Cascade]:
        """Join each cascade to one that it was queueing into at the time, even if they were clustered apart."""
        cascades_on_edge = defaultdict(list)
        for number, cascade in enumerate(cascades):
            for edge in cascade.edges.tolist():
                cascades_on_edge[edge].append(number)

        joined_to: dict[int, int] = {}

        def foremost(number: int) -> int:
            while number in joined_to:
                number = joined_to[number]
            return number

        for number, cascade in enumerate(cascades):
            next_edges = self.onward[[cascade.head]].indices.tolist()
            nearby = {other for edge in (cascade.head, *next_edges) for other in cascades_on_edge[edge]}
            for other in sorted(nearby):
                if foremost(other) != number and self._queues_into(cascade, cascades[other]):
                    joined_to[number] = other
                    break

        pieces_of = defaultdict(list)
        for number, cascade in enumerate(cascades):
            pieces_of[foremost(number)].append(_Piece(cascade.group, cascade.rows))
        return [
            self._describe(cascades[number].head, pieces) if len(pieces) > 1 else cascades[number]
            for number, pieces in pieces_of.items()
        ]

    def _queues_into(self, behind: Cascade, ahead: Cascade) -> bool:
        """Say whether two cascades overlap in time, and together show the head of one in the queue of the other."""
        if ahead.start_min >= behind.end_min or behind.start_min >= ahead.end_min:
            return False
        queues = queues_by_head(self._delays, np.concatenate([ahead.rows, behind.rows]), self.network.length_m)
        return behind.head not in queues and behind.head in queues.get(ahead.head, ())

    def _describe(self, head: int, pieces: list[_Piece]) -> Cascade:
        """Return the cascade that some pieces make together."""
        segment_rows = np.concatenate([piece.group.rows for piece in pieces])
        membership = np.concatenate([piece.group.membership for piece in pieces])
        segment_rows, first_listed = np.unique(segment_rows, return_index=True)

        delays = self._delays
        rows = np.concatenate([piece.rows for piece in pieces])
        held_up = delays.held_up(rows)
        edges, position = np.unique(self.today.edge[rows], return_inverse=True)
        start_min, end_min = delays.span_min(held_up)
        edge_spans = [delays.span_min(delays.on_edge(held_up, edge)) for edge in edges]
        onset_min, clearing_min = np.clip(edge_spans, start_min, end_min).T
        return Cascade(
            group=Group(segment_rows, membership[first_listed]),
            head=head,
            edges=edges,
            onset_min=onset_min,
            clearing_min=clearing_min,
            excess_s=np.bincount(position, delays.excess_s[rows]).astype(np.float64),
            start_min=start_min,
            end_min=end_min,
            vehicles=len(np.unique(self.today.trip[held_up])),
            times_usual=self._times_usual(head, edges, start_min, end_min),
            reach_m=self._reach_m(head, edges),
            rows=rows,
        )

    def _times_usual(self, head: int, edges: Ints, start_min: int, end_min: int) -> float:
        """Return today's delay over the usual delay, on some edges and on any daily queue that their head runs into.

        A slot on each side counts too, so that a daily queue which began a little early is no event.
        """
        slots = slice(max(start_min // SLOT_MIN - 1, 0), math.ceil(end_min / SLOT_MIN) + 1)
        region = np.union1d(edges, self._daily_queue_at(head, slots))
        free_pace = self.baseline.free_pace[region]

        rows_by_edge = [self.today.during(edge, slots.start * SLOT_MIN, slots.stop * SLOT_MIN) for edge in region]
        totals = [(self.today.seconds[rows].sum(), self.today.metres[rows].sum()) for rows in rows_by_edge]
        today_s, today_m = np.array(totals).T
        today_delay_s = (today_s - free_pace * today_m).sum()

        history_s, history_m = self.norms.totals(region, slots)
        history_delay_s = np.maximum(history_s - free_pace * history_m, 0)
        for_a_day_s = history_delay_s.sum() / max(self.other_days_in(start_min, end_min), 1)
        # A thin fleet may send more vehicles than usual, so the usual delay is also taken for today's distance.
        for_the_distance_s = ratio(history_delay_s, history_m) @ today_m
        return float(today_delay_s / max(for_a_day_s, for_the_distance_s, _LEAST_USUAL_DELAY_S))

    def _daily_queue_at(self, head: int, slots: slice) -> Ints:
        """Return the joined edges that are usually slow in some slots, from a head and the two turns beyond it."""
        slow_pace = self.baseline.slow_pace()
        region = np.empty(0, np.int64)
        beyond = self.onward[[head]].indices
        around = np.unique([head, *beyond, *self.onward[beyond].indices])
        while len(around):
            history_s, history_m = self.norms.totals(around, slots)
            frontier = around[ratio(history_s, history_m) > slow_pace[around]]
            region = np.append(region, frontier)
            around = np.setdiff1d(self._neighbours[frontier].indices, region)
        return region

    def _reach_m(self, head: int, edges: Ints) -> float:
        """Return the distance from the end of the head back to the start of the furthest of some sorted edges."""
        backwards = self.onward[edges][:, edges].T
        step_back_m = backwards.multiply(self.network.length_m[edges]).tocsr()
        behind_m = dijkstra(step_back_m, indices=int(np.searchsorted(edges, head)))
        return float(self.network.length_m[head] + behind_m[np.isfinite(behind_m)].max())


def _edge_minute(edge: Ints, minute: Ints) -> Ints:
    """Return one number for an edge and a minute of the day, which sorts as observations do."""
    return edge.astype(np.int64) * DAY_MIN + minute


def _rows_in_windows(edge_minutes: Ints, paths: Ints, start_min: Ints) -> Ints:
    """Return the observations that lie in some segments, each once. `paths` and `start_min` are by segment."""
    window_starts = np.unique(_edge_minute(paths, start_min[:, None]))
    first = np.searchsorted(edge_minutes, window_starts)
    end = np.searchsorted(edge_minutes, window_starts + WINDOW_MIN)
    previous_end = np.append(0, end[:-1])
    first = np.maximum(first, previous_end)  # windows overlap
    return ranges(first, end - first)
