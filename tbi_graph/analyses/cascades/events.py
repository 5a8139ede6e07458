"""From groups of segments to events: where each began, when, how far it reached and what it cost."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.delays import PAUSE_MIN, Delays, measure_delays, queues_by_head
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, STAND_WORTH_A_VEHICLE_S, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.analyses.cascades.usual import Yardstick, times_usual
from tbi_graph.arrays import Bools, Floats, Ints, SparseRows, ranges, ratio
from tbi_graph.network.model import Network
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.baseline import Baseline

_LEAST_EXCESS_S_A_VEHICLE = 60.0


class Cascade(NamedTuple):
    """One event. Times are minutes of the day."""

    group: Group
    head: int
    edges: Ints
    """Those that were held up, sorted."""
    excess_s: Floats
    """The time lost on each, beyond what is usual."""
    start_min: int
    end_min: int
    vehicles: int
    """Those that it held up. From a feed, the intervals in which it held up any edge."""
    times_usual: float
    rows: Ints
    """Its observations."""


def could_be_large(vehicles: Ints, lost_s: Floats | Ints, options: CascadeOptions) -> Bools:
    """Mark where some part of so many held-up probes, and of the time that they lost, could pass `_is_large`."""
    long_enough = np.minimum(vehicles, lost_s / _LEAST_EXCESS_S_A_VEHICLE)
    is_ample = long_enough + lost_s / STAND_WORTH_A_VEHICLE_S >= options.ample_vehicles
    return np.asarray(is_ample & (long_enough >= options.min_vehicles))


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
        return self._by_junction(listed), len(large) - len(listed)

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
            excess_s = ratio(self.delays.excess_s[rows], vehicles).sum()  # for one vehicle in each interval
            is_ample = True
        is_long = excess_s >= _LEAST_EXCESS_S_A_VEHICLE * cascade.vehicles
        return bool(cascade.vehicles >= options.min_vehicles and is_ample and is_long)

    def _least_factor(self, cascade: Cascade, options: CascadeOptions) -> float:
        """Return how many times the usual delay a cascade needs. With few probes, chance gives larger ratios."""
        margin = options.ample_vehicles / cascade.vehicles / 2 if self.has_trips else 0
        return options.min_factor * (1 + margin)

    @unlocked_property
    def delays(self) -> Delays:
        """What each observation lost, beyond what is usual."""
        delays = measure_delays(self.today, np.unique(self.segments.path), self.norms, self.baseline.quiet_pace)
        return delays if self.has_trips else delays._replace(onward=self.onward)

    @unlocked_property
    def _yardstick(self) -> Yardstick:
        onward, neighbours = SparseRows.of(self.onward), SparseRows.of(self.onward + self.onward.T)
        return Yardstick(self.norms.traffic(), self.baseline.free_pace, self.baseline.slow_pace(), onward, neighbours)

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
            for head, members in queues_by_head(self.delays, rows, self.network.length_m).items():
                in_queue = np.zeros(len(self.network), np.bool_)
                in_queue[members] = True
                touches_queue = in_queue[paths].any(axis=1)
                own_group = Group(group.rows[touches_queue], group.membership[touches_queue])
                pieces[head].append(_Piece(own_group, rows[in_queue[self.today.edge[rows]]]))
        return pieces

    def _episodes(self, pieces: list[_Piece]) -> list[list[_Piece]]:
        """Put the pieces behind one head in order of time, and split them wherever there was a pause."""
        if len(pieces) == 1:
            return [pieces]
        spans = [self.delays.span_min(self.delays.held_up(piece.rows)) for piece in pieces]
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
            next_edges = self.onward.indices[slice(*self.onward.indptr[cascade.head : cascade.head + 2])].tolist()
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

    def _by_junction(self, cascades: list[Cascade]) -> list[Cascade]:
        """Join the cascades whose heads stood at one junction at the same time, under the head that lost most.

        A blocked junction holds up all its approaches, and none of them queues into another.
        """
        junction = self.network.nodes.head
        events: list[Cascade] = []
        for cascade in sorted(cascades, key=lambda cascade: -cascade.excess_s.sum()):
            for number, larger in enumerate(events):
                began_meanwhile = larger.start_min - PAUSE_MIN <= cascade.start_min < larger.end_min
                if began_meanwhile and junction[cascade.head] == junction[larger.head]:
                    pieces = [_Piece(part.group, part.rows) for part in (larger, cascade)]
                    events[number] = self._describe(larger.head, pieces)
                    break
            else:
                events.append(cascade)
        return events

    def _queues_into(self, behind: Cascade, ahead: Cascade) -> bool:
        """Say whether two cascades overlap in time, and together show the head of one in the queue of the other."""
        if ahead.start_min >= behind.end_min or behind.start_min >= ahead.end_min:
            return False
        queues = queues_by_head(self.delays, np.concatenate([ahead.rows, behind.rows]), self.network.length_m)
        return behind.head not in queues and behind.head in queues.get(ahead.head, ())

    def _describe(self, head: int, pieces: list[_Piece]) -> Cascade:
        """Return the cascade that some pieces make together."""
        segment_rows = np.concatenate([piece.group.rows for piece in pieces])
        membership = np.concatenate([piece.group.membership for piece in pieces])
        segment_rows, first_listed = np.unique(segment_rows, return_index=True)

        delays = self.delays
        rows = np.concatenate([piece.rows for piece in pieces])
        held_up = delays.held_up(rows)
        edges, position = np.unique(self.today.edge[rows], return_inverse=True)
        start_min, end_min = delays.span_min(held_up)
        other_days = self.other_days_in(start_min, end_min)
        return Cascade(
            group=Group(segment_rows, membership[first_listed]),
            head=head,
            edges=edges,
            excess_s=np.bincount(position, delays.excess_s[rows]).astype(np.float64),
            start_min=start_min,
            end_min=end_min,
            vehicles=len(np.unique(self.today.trip[held_up])),
            times_usual=times_usual(self.today, self._yardstick, int(head), edges, start_min, end_min, other_days),
            rows=rows,
        )

    def edge_spans_min(self, cascade: Cascade) -> Ints:
        """Return the minutes at which a cascade reached and left each of its edges, as two columns."""
        held_up = self.delays.held_up(cascade.rows)
        spans = [self.delays.span_min(self.delays.on_edge(held_up, edge)) for edge in cascade.edges]
        return np.clip(spans, cascade.start_min, cascade.end_min)

    def reach_m(self, cascade: Cascade) -> float:
        """Return the distance from the end of a cascade's head back to the start of its furthest edge."""
        head, edges = cascade.head, cascade.edges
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
