"""Speed observations: the paper's vehicle transitions, one for about every 15 s that a vehicle spends on an edge."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.options import DAY_MIN
from tbi_graph.arrays import Floats, Ints, ranges, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import tells_speed
from tbi_graph.traffic.traversals import Traversals

_EVERY_S = 15
_MOST_PER_TRAVERSAL = 40


class Observations(NamedTuple):
    """One day's, sorted by edge and minute. Edge e owns rows `start[e]` to `start[e + 1]`."""

    start: Ints
    edge: Ints
    minute: Ints
    trip: Ints
    next_edge: Ints
    speed_kmh: Floats
    seconds: Floats
    metres: Floats

    def during(self, edge: int, first_min: int, end_min: int) -> Ints:
        """The rows of one edge in some minutes."""
        first, end = self.start[edge], self.start[edge + 1]
        return np.arange(*(first + np.searchsorted(self.minute[first:end], [first_min, end_min])))


def observe(network: Network, traversals: Traversals) -> Observations:
    """The observations in traversals that are timed from the day's midnight."""
    usable = np.flatnonzero(tells_speed(network, traversals) & (traversals.leave_s > traversals.enter_s))
    duration_s = traversals.leave_s - traversals.enter_s
    parts = np.rint(duration_s[usable] / _EVERY_S).clip(1, _MOST_PER_TRAVERSAL).astype(np.int64)
    row, part, parts = np.repeat(usable, parts), ranges(np.zeros_like(parts), parts), np.repeat(parts, parts)
    minute = ((traversals.enter_s[row] + (part + 0.5) / parts * duration_s[row]) // 60).astype(np.int64)
    order = np.argsort(traversals.edge[row].astype(np.int64) * DAY_MIN + minute, kind="stable")
    order = order[(minute[order] >= 0) & (minute[order] < DAY_MIN)]
    row, parts, edge = row[order], parts[order], traversals.edge[row[order]]
    seconds, metres = duration_s[row] / parts, traversals.driven_m[row] / parts
    trip, next_edge = traversals.trip[row], traversals.next_edge()[row]
    return Observations(
        starts_of(edge, len(network)), edge, minute[order], trip, next_edge, 3.6 * metres / seconds, seconds, metres
    )
