"""Follow each vehicle through each junction: where it had to wait, for how long, and when it crossed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, Texts, ratio, starts_of
from tbi_graph.junctions.courses import Courses
from tbi_graph.junctions.cycles import Crossings
from tbi_graph.junctions.layout import REACH_M, Layout
from tbi_graph.network.model import movement_of
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.delay import Z_95
from tbi_graph.traffic.samples import order_by_edge

FEWEST_VEHICLES = 10
NO_EDGE = -1
_ZONE_M = 50.0
"""The length of road, before a junction and beyond it, in which waits are compared."""
_GPS_ERROR_M = 10.0
_FRONT_RATIO = 1.5
"""A queue's front is at a junction if so many times as much is lost just before it as just beyond."""
_LEAST_WAIT_S = 4.0
_MAIN_DEGREES = 60
_HEADING_M = 20.0
"""A turn is measured between the headings so far before and after a junction, since maps bend the last few metres."""


class Passages(NamedTuple):
    """The vehicles that left one approach in the period, and were followed out of its junction."""

    row: Ints
    movement: Texts
    is_main: Bools
    """Whether it made the approach's main movement: the busiest that goes more or less straight on, if any does."""
    exit_edge: Ints
    came_from: Ints
    """The last approach before this one at which queues start, if it is within reach, or `NO_EDGE`."""
    day: Ints
    earliest_s: Floats
    latest_s: Floats
    """With `earliest_s`, the bounds on when it crossed. They are NaN if its fixes do not tell."""
    delay_s: Floats
    """All that it lost on its way to the junction and in it, or NaN if the account of delay leaves it out."""
    due_s: Floats
    """When it would have crossed without that."""
    queue_m: Floats
    """How far from the junction it first stood, or 0."""
    is_blocked: Bools
    """Whether it stood just beyond the junction."""

    def take(self, rows: Bools | Ints) -> "Passages":
        """Return some of them."""
        return Passages._make(column[rows] for column in self)

    @property
    def crossings(self) -> Crossings:
        """Their times at the line."""
        return Crossings(self.day, self.earliest_s, self.latest_s)

    def timed(self, start_s: float = -np.inf, end_s: float = np.inf) -> "Passages":
        """Return those whose crossing was seen, and between two times."""
        middle_s = self.crossings.middle_s
        return self.take((middle_s >= start_s) & (middle_s < end_s))

    def counted(self) -> "Passages":
        """Return those whose delay counts."""
        return self.take(~np.isnan(self.delay_s))

    def main_movement(self) -> "Passages":
        """Return those that made it."""
        return self.take(self.is_main)

    def by_exit(self, fewest: int = 1) -> list["Passages"]:
        """Return those of each movement that enough of them made, the busiest first."""
        exits, counts = np.unique(self.exit_edge, return_counts=True)
        return [self.take(self.exit_edge == exits[own]) for own in np.argsort(-counts) if counts[own] >= fewest]


@dataclass
class Survey:
    """What a period's trips show at every group of nodes."""

    courses: Courses
    layout: Layout
    duration_s: int

    @unlocked_property
    def vehicles(self) -> Ints:
        """For each edge, the number of its passages."""
        return np.diff(self._by_edge[0])

    @unlocked_property
    def has_front(self) -> Bools:
        """Mark the edges at whose end queues start, as at a red or a give-way line. Other queues only pass through."""
        courses = self.courses
        if not len(courses.fix_m):
            return np.zeros(len(self.vehicles), np.bool_)
        rows = np.flatnonzero(self._is_passage & ~np.isnan(courses.lost_s) & (courses.traversals.dwell_s == 0))
        clear_m = courses.start_m[self._exit_row[rows]] + _GPS_ERROR_M
        before_s = courses.time_between_s(rows, courses.end_m[rows] + _GPS_ERROR_M - _ZONE_M, clear_m)
        excess_s = before_s - _FRONT_RATIO * courses.time_between_s(rows, clear_m, clear_m + _ZONE_M)
        is_seen = ~np.isnan(excess_s)
        edge = courses.traversals.edge[rows[is_seen]]
        count, total_before_s, total_s, squares = (
            np.bincount(edge, values[is_seen], len(self.vehicles))
            for values in (np.ones(len(rows)), before_s, excess_s, excess_s**2)
        )
        spread_s = np.sqrt((squares - ratio(total_s**2, count)).clip(0))
        is_sure = (count >= FEWEST_VEHICLES) & (total_s > Z_95 * spread_s)
        return np.asarray(is_sure & (total_before_s >= _LEAST_WAIT_S * count) & ~self.layout.is_inner)

    def entries(self, group: int) -> list[int]:
        """Return the edges by which any vehicle entered a group, the busiest first."""
        edges = self.layout.edges_into(group)
        edges = edges[~self.layout.is_inner[edges] & (self.vehicles[edges] > 0)]
        return [int(edge) for edge in edges[np.argsort(-self.vehicles[edges], kind="stable")]]

    def passages(self, edge: int) -> Passages:
        """Return those of one approach."""
        if edge not in self._passages:
            self._passages[edge] = self._follow(edge)
        return self._passages[edge]

    def fed_by(self, inner_edge: int) -> Ints:
        """Return the edge by which each vehicle of an inner edge's main movement entered the junction."""
        rows = self.passages(inner_edge).main_movement().row
        return np.asarray(self.courses.traversals.edge[self._entry_row[rows]])

    def next_fronts(self, edge: int) -> Ints:
        """Return the approaches at which an approach's vehicles next met the front of a queue, within reach."""
        came_from, arrived_at = self._front_pairs
        return np.asarray(arrived_at[came_from == edge])

    def _follow(self, edge: int) -> Passages:
        courses = self.courses
        traversals = courses.traversals
        start, by_edge = self._by_edge
        rows = by_edge[start[edge] : start[edge + 1]]
        exit_row = self._exit_row[rows]
        line_m, exit_m = courses.end_m[rows], courses.start_m[exit_row]

        # A queue that starts here may reach back through other junctions. Any other is this approach's only on it.
        front_row = self._last_front[rows]
        previous = front_row if self.has_front[edge] else self._last_junction[rows]
        after_previous = np.where(previous >= 0, self._exit_row[previous], 0)
        first = np.searchsorted(courses.end_m, line_m - REACH_M).clip(after_previous, rows)
        so_far_s = self._lost_so_far_s
        is_counted = ~np.isnan(courses.lost_s[rows])

        stand_m = courses.first_stand_m(courses.start_m[first] + _GPS_ERROR_M, line_m + _GPS_ERROR_M)
        earliest_s, latest_s = courses.crossing_s(rows) if len(courses.fix_m) else np.full((2, len(rows)), np.nan)
        return Passages(
            row=rows,
            movement=movement_of(self._turn_degrees(edge, traversals.edge[exit_row])),
            is_main=self._makes_main_movement(edge, traversals.edge[rows + 1]),
            exit_edge=traversals.edge[exit_row],
            came_from=np.where(front_row >= 0, traversals.edge[front_row], NO_EDGE),
            day=traversals.day[rows],
            earliest_s=earliest_s,
            latest_s=latest_s,
            delay_s=np.where(is_counted, so_far_s[exit_row] - so_far_s[first], np.nan),
            due_s=traversals.leave_s[rows] - (so_far_s[rows + 1] - so_far_s[first]),
            queue_m=np.nan_to_num(line_m - stand_m).clip(0),
            is_blocked=~np.isnan(courses.first_stand_m(exit_m + _GPS_ERROR_M, exit_m + _GPS_ERROR_M + _ZONE_M)),
        )

    def _makes_main_movement(self, edge: int, next_edge: Ints) -> Bools:
        onto, counts = np.unique(next_edge, return_counts=True)
        is_straight = (np.abs(self._turn_degrees(edge, onto)) <= _MAIN_DEGREES) & (counts >= FEWEST_VEHICLES)
        return np.isin(next_edge, onto[np.lexsort((counts, is_straight))[-1:]])

    def _turn_degrees(self, edge: int, exit_edge: Ints) -> Floats:
        network = self.courses.network
        _, arriving = network.points_along(np.array([edge]), network.length_m[[edge]] - _HEADING_M)
        _, leaving = network.points_along(exit_edge, np.full(len(exit_edge), _HEADING_M))
        return np.asarray(np.degrees(np.angle(arriving * leaving.conj())))

    @unlocked_property
    def _passages(self) -> dict[int, Passages]:
        return {}

    @unlocked_property
    def _is_outer(self) -> Bools:
        return np.asarray(~self.layout.is_inner[self.courses.traversals.edge])

    @unlocked_property
    def _exit_row(self) -> Ints:
        """For each row, the next that lies within no junction, or else the last of all."""
        rows = np.arange(len(self._is_outer))
        outer = np.where(self._is_outer, rows, len(rows) - 1)
        return np.minimum.accumulate(np.append(outer[1:], outer[-1:])[::-1])[::-1]

    @unlocked_property
    def _entry_row(self) -> Ints:
        return np.maximum.accumulate(np.where(self._is_outer, np.arange(len(self._is_outer)), 0))

    @unlocked_property
    def _is_passage(self) -> Bools:
        trip, leave_s = self.courses.trip, self.courses.traversals.leave_s
        goes_on = (trip[self._exit_row] == trip) & (self._exit_row > np.arange(len(trip)))
        return np.asarray(goes_on & (leave_s >= 0) & (leave_s < self.duration_s))

    @unlocked_property
    def _by_edge(self) -> tuple[Ints, Ints]:
        """Where each edge's rows begin, and the rows of all passages in order of their edges."""
        rows = np.flatnonzero(self._is_passage)
        edge = self.courses.traversals.edge[rows]
        return starts_of(edge, len(self.courses.network)), rows[order_by_edge(edge)]

    @unlocked_property
    def _last_front(self) -> Ints:
        return self._last_before(self.has_front)

    @unlocked_property
    def _last_junction(self) -> Ints:
        return self._last_before(self.has_front | self.layout.roads_meet[self.layout.ahead] & ~self.layout.is_inner)

    def _last_before(self, is_marked: Bools) -> Ints:
        """Return, for each row, the last one before it that is on a marked edge and within reach, or -1."""
        courses = self.courses
        marked = np.where(is_marked[courses.traversals.edge], np.arange(len(courses.trip)), -1)
        last = np.maximum.accumulate(np.append(-1, marked))[:-1]
        is_near = (courses.trip[last] == courses.trip) & (courses.start_m - courses.end_m[last] <= REACH_M)
        return np.where(is_near, last, -1)

    @unlocked_property
    def _front_pairs(self) -> Ints:
        """Each two approaches with a front that a vehicle drove one after the other, as two rows."""
        edge = self.courses.traversals.edge
        rows = np.flatnonzero(self._is_passage & self.has_front[edge] & (self._last_front >= 0))
        return np.unique([edge[self._last_front[rows]], edge[rows]], axis=1)

    @unlocked_property
    def _lost_so_far_s(self) -> Floats:
        return np.append(0, np.nancumsum(self.courses.lost_s))
