"""The traversals that measure speed, grouped by edge, with parked vehicles taken out."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, kernel, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline, tells_speed
from tbi_graph.traffic.traversals import Traversals

_LONG_WAIT_S = 120.0
_AT_SPEED = 2.0  # times the free-flow time


class Passages(NamedTuple):
    """Edge e owns rows `start[e]` to `start[e + 1]`, which are sorted by day and then by entry."""

    start: Ints
    edge: Ints
    day: Ints
    trip: Ints
    enter_s: Floats
    leave_s: Floats
    driven_m: Floats
    free_s: Floats
    """How long the same distance takes in free flow."""
    next_edge: Ints

    def take(self, rows: Bools | Ints) -> "Passages":
        """Some of the rows, in their order."""
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return Passages._make([np.searchsorted(rows, self.start), *(column[rows] for column in self[1:])])


def measure_passages(network: Network, baseline: Baseline, traversals: Traversals) -> Passages:
    """Keep the traversals that say how fast the traffic moved."""
    usable = np.flatnonzero(tells_speed(network, traversals))
    order = usable[np.lexsort((traversals.enter_s[usable], traversals.day[usable], traversals.edge[usable]))]
    rows = traversals.take(order)
    free_s = baseline.free_pace[rows.edge] * rows.driven_m
    start = starts_of(rows.edge, len(network))
    passages = Passages(
        start,
        rows.edge,
        rows.day,
        rows.trip,
        rows.enter_s,
        rows.leave_s,
        rows.driven_m,
        free_s,
        traversals.next_edge()[order],
    )
    return passages.take(~_overtaken(passages))


@kernel
def _overtaken(passages: Passages) -> Bools:
    """Long waits during which another vehicle came by at speed, bound the same way: those are stops."""
    next_edge, stopped = passages.next_edge, np.zeros(len(passages.edge), np.bool_)
    for row, edge in enumerate(passages.edge):
        leave_s = passages.leave_s[row]
        if leave_s - passages.enter_s[row] - passages.free_s[row] < _LONG_WAIT_S:
            continue
        for other in range(row + 1, passages.start[edge + 1]):
            if passages.day[other] != passages.day[row] or passages.enter_s[other] > leave_s - _LONG_WAIT_S / 2:
                break
            at_speed = passages.leave_s[other] - passages.enter_s[other] < _AT_SPEED * passages.free_s[other]
            if at_speed and next_edge[other] >= 0 and (next_edge[row] < 0 or next_edge[row] == next_edge[other]):
                stopped[row] = True
    return stopped
