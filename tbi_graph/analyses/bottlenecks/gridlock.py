"""Vehicles that stood in a queue for so long that they were taken for parked."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.matching.fixes import VACANT
from tbi_graph.traffic.traversals import Traversals

_STAND_S = (1200, 2700)
"""The shortest and the longest pause between two trips that can have been a stand in a queue."""
_MOST_TIMES_USUAL_WAIT = 5
_LEAST_OVERLAP = 0.5
_ROWS_AHEAD = 4


class Stands(NamedTuple):
    """Pauses after which a vehicle drove on from the same place."""

    day: Ints
    start_s: Floats
    end_s: Floats
    route: Ints
    """Of shape (stands, a few): its own edge, and the next ones that the vehicle drove."""

    @classmethod
    def none(cls) -> "Stands":
        """Return no stands, as a speed feed has."""
        return cls(np.empty(0, np.int32), np.empty(0), np.empty(0), np.empty((0, _ROWS_AHEAD), np.int32))


def long_stands(traversals: Traversals, congestion: Congestion) -> Stands:
    """Return the pauses between trips that were made on the road, away from any terminal, and not by a vacant cab."""
    network = congestion.network
    last = np.flatnonzero(traversals.next_edge()[:-1] < 0)
    first = last + 1
    edge = traversals.edge[last]
    resumed_on = traversals.edge[first]
    pause_s = traversals.enter_s[first] - traversals.leave_s[last]
    is_stand = (traversals.trip[first] == traversals.trip[last] + 1) & (traversals.day[first] == traversals.day[last])
    is_stand &= (pause_s >= _STAND_S[0]) & (pause_s <= _STAND_S[1])
    is_stand &= (resumed_on == edge) | (network.nodes.tail[resumed_on] == network.nodes.head[edge])
    is_stand &= (traversals.occupied[last] != VACANT) & (traversals.occupied[first] == traversals.occupied[last])
    is_stand &= ~congestion.at_terminal[edge]

    first = first[is_stand]
    ahead = np.minimum(first[:, None] + np.arange(_ROWS_AHEAD), len(traversals.edge) - 1)
    ahead = np.where(traversals.trip[ahead] == traversals.trip[first, None], ahead, first[:, None])
    return Stands(
        traversals.day[first], traversals.leave_s[first - 1], traversals.enter_s[first], traversals.edge[ahead]
    )


def stood_in(stands: Stands, queue: Queue, usual_wait_s: float, window_s: float) -> Bools:
    """Mark the stands that were part of a queue. The vehicle then drove into it, and others waited long there too."""
    windows = np.flatnonzero(queue.length_m)
    if not len(windows):
        return np.zeros(len(stands.day), np.bool_)
    seconds = stands.end_s - stands.start_s
    overlap_s = np.minimum(stands.end_s, (windows[-1] + 1) * window_s) - np.maximum(
        stands.start_s, windows[0] * window_s
    )
    is_plausible = (overlap_s >= _LEAST_OVERLAP * seconds) & (seconds <= _MOST_TIMES_USUAL_WAIT * usual_wait_s)
    return np.asarray(is_plausible & np.isin(stands.route, queue.members).any(axis=1))
