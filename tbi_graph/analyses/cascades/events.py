"""From groups of segments to events: where each began, when, how far it reached and what it cost."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.delays import PAUSE_MIN, Delays, measure_delays
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, STAND_WORTH_A_VEHICLE_S, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.analyses.cascades.usual import Yardstick, times_usual
from tbi_graph.arrays import Bools, Floats, Ints, SparseRows, ranges, ratio
from tbi_graph.network.model import Network
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.spells import NO_SPELL
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.feeds.detectors import contradicting_twins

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
    model: QueueModel
    """All of the day's queues, usual or not."""
    onward: sparse.csr_array
    """Which edge leads into which."""
    has_trips: bool
    first_min: int = 0
    """The minute of the day at which the model's windows begin."""

    def candidates(self, groups: list[Group]) -> list[Cascade]:
        """Return each queue in which some groups held up a vehicle, however slight it is."""
        return [self._describe(head, pieces) for head, pieces in self._queues(groups)]

    def by_trust(self, found: list[Cascade]) -> tuple[list[Cascade], list[Cascade]]:
        """Split some candidates into the trusted, and those that began at a detector whose twin contradicts it."""
        in_doubt = contradicting_twins(self.network, self.model.account)
        return [own for own in found if own.head not in in_doubt], [own for own in found if own.head in in_doubt]

    def unusual(self, found: list[Cascade], options: CascadeOptions) -> tuple[list[Cascade], int]:
        """Return those of some candidates that are cascades, and how many more were a worse day of a usual queue."""
        large = [cascade for cascade in found if self._is_large(cascade, options)]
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
        quiet_pace = self.model.account.baseline.quiet_pace
        return measure_delays(self.today, np.unique(self.segments.path), self.norms, quiet_pace)

    @unlocked_property
    def _yardstick(self) -> Yardstick:
        onward, neighbours = SparseRows.of(self.onward), SparseRows.of(self.onward + self.onward.T)
        baseline = self.model.account.baseline
        slow_pace = self.model.parameters.slow_pace(baseline)
        return Yardstick(self.norms.traffic(), baseline.free_pace, slow_pace, onward, neighbours)

    @unlocked_property
    def _traced(self) -> QueueModel:
        """The queues among the spells in which a congested segment held up a vehicle, and no others."""
        rows = _rows_in_windows(self._edge_minutes, self.segments.path, self.segments.minute)
        spells = self._spells_of(self.delays.held_up(rows), self.model)
        return self.model.with_spells(self.model.spells.take(np.setdiff1d(spells, [NO_SPELL])))

    @unlocked_property
    def _edge_minutes(self) -> Ints:
        return _edge_minute(self.today.edge, self.today.minute)

    def _spells_of(self, rows: Ints, model: QueueModel) -> Ints:
        window = (60 * (self.today.minute[rows] - self.first_min) // model.windows.window_s).astype(np.int64)
        return model.spells.holding(self.today.edge[rows], window)

    def causes_of(self, rows: Ints) -> Ints:
        """Return the number of the cause of each of some observations, or `NO_SPELL` if it is in no queue."""
        return np.asarray(np.append(self._traced.cause, NO_SPELL)[self._spells_of(rows, self._traced)])

    def _queues(self, groups: list[Group]) -> Iterator[tuple[int, list[_Piece]]]:
        """Yield the foremost edge of each queue that held up a vehicle of some groups, and their parts of it."""
        pieces = defaultdict(list)
        for group, rows in self._rows_by_group(groups):
            cause = self.causes_of(rows)
            for own in np.setdiff1d(cause[self.delays.is_held_up[rows]], [NO_SPELL]).tolist():
                own_rows = rows[cause == own]
                touches = np.isin(self.segments.path[group.rows], self.today.edge[own_rows]).any(axis=1)
                pieces[own].append(_Piece(Group(group.rows[touches], group.membership[touches]), own_rows))
        for own_pieces in pieces.values():
            rows = np.concatenate([piece.rows for piece in own_pieces])
            yield int(self.today.edge[rows[self._tail_m(rows).argmin()]]), own_pieces

    def _tail_m(self, rows: Ints) -> Floats:
        """Return the distance from the start of each of some observations' edges to the end of its queue's head."""
        return self._traced.tail_m[self._spells_of(rows, self._traced)]

    def _rows_by_group(self, groups: list[Group]) -> list[tuple[Group, Ints]]:
        """Return each group with its observations. One goes to the largest group that has it."""
        unclaimed = np.ones(len(self.today.edge), np.bool_)
        claimed = []
        for group in sorted(groups, key=lambda group: -len(group.rows)):
            paths = self.segments.path[group.rows]
            rows = _rows_in_windows(self._edge_minutes, paths, self.segments.minute[group.rows])
            claimed.append((group, rows[unclaimed[rows]]))
            unclaimed[rows] = False
        return claimed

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
        tail_m = self._tail_m(cascade.rows)
        head_m = tail_m[self.today.edge[cascade.rows] == cascade.head].min()
        return float(tail_m.max() - head_m + self.network.length_m[cascade.head])

    def length_m(self, cascade: Cascade, first_min: int, end_min: int) -> float:
        """Return the same, of the edges on which it held up any vehicle in some minutes, or else 0."""
        minute = self.today.minute[cascade.rows]
        then = self.delays.held_up(cascade.rows[(minute >= first_min) & (minute < end_min)])
        at_head = cascade.rows[self.today.edge[cascade.rows] == cascade.head]
        return self.reach_m(cascade._replace(rows=np.append(then, at_head))) if len(then) else 0.0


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
