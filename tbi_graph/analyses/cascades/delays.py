"""The time that a day's vehicles lost beyond what is usual, and the queues in which they lost it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.norms import SLOT_MIN, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.arrays import Bools, Floats, Ints, ranges

PAUSE_MIN = 5
"""Delays that are no further apart than this count as simultaneous."""
_TRIMMED_SHARE = 0.01
_FAR_LESS_SHARE = 0.2  # of another edge's loss for each metre


class Delays(NamedTuple):
    """One day's observations, each with its delay."""

    today: Observations
    excess_s: Floats
    """The time that each took beyond what is usual."""
    is_held_up: Bools
    """Whether each took over twice its usual time."""
    onward: sparse.csr_array | None = None
    """The turns that a queue may spread back over, if the observations do not say where vehicles were bound."""

    def held_up(self, rows: Ints) -> Ints:
        """Return those of some observations that took over twice their usual time."""
        return rows[self.is_held_up[rows]]

    def on_edge(self, rows: Ints, edge: int) -> Ints:
        """Return those of some observations that are on one edge."""
        return np.asarray(rows[self.today.edge[rows] == edge])

    def span_min(self, rows: Ints) -> tuple[int, int]:
        """Return the minutes at which the delay of some observations starts and ends.

        They are the 1st and 99th percentiles of time, weighted by delay, so that strays do not stretch the span.
        """
        in_order = rows[np.argsort(self.today.minute[rows])]
        so_far_s = np.cumsum(self.excess_s[in_order])
        bounds = np.searchsorted(so_far_s, [_TRIMMED_SHARE * so_far_s[-1], (1 - _TRIMMED_SHARE) * so_far_s[-1]])
        first, last = self.today.minute[in_order[bounds]]
        width_min = self.today.width_min
        return int(first) - width_min // 2, int(last) - width_min // 2 + width_min


def measure_delays(today: Observations, edges: Ints, norms: Norms, quiet_pace: Floats) -> Delays:
    """Compare the observations on some sorted edges with the usual pace at their time of day.

    The quiet pace stands in on the other edges, and on those with no history.
    """
    rows = ranges(today.start[edges], np.diff(today.start)[edges])
    position = np.searchsorted(edges, today.edge[rows])
    slot = today.minute[rows] // SLOT_MIN
    usual_pace = np.full(len(today.edge), np.nan)
    usual_pace[rows] = norms.usual_pace(edges)[position, slot]
    usual_pace = np.where(np.isnan(usual_pace), quiet_pace[today.edge], usual_pace)
    excess_s = today.seconds - today.metres * usual_pace
    return Delays(today, excess_s, excess_s > today.seconds / 2)


def queues_by_head(delays: Delays, rows: Ints, length_m: Floats) -> dict[int, list[int]]:
    """Return the edges that some observations show were held up, by the head that their vehicles were driving towards.

    A congested path may have a free edge at either end, and two queues may touch at their tails.
    """
    today = delays.today
    held_up = delays.held_up(rows)
    edges, position = np.unique(today.edge[rows], return_inverse=True)
    excess_s = np.bincount(position, delays.excess_s[rows], len(edges))
    members = np.intersect1d(edges[excess_s > 0], today.edge[held_up]).tolist()
    excess_s_per_m = dict(zip(edges.tolist(), excess_s / length_m[edges], strict=True))

    waits_for = _edges_waited_for(delays, held_up, members, excess_s_per_m)
    queues = defaultdict(list)
    for edge in members:
        queues[_head_of(edge, waits_for)].append(edge)
    return queues


def _edges_waited_for(
    delays: Delays, held_up: Ints, members: list[int], excess_s_per_m: dict[int, float]
) -> dict[int, int]:
    """Return, for each member that queues into others, the one for which its held-up vehicles lost the most time."""
    next_edge = delays.today.next_edge
    rows_of = {edge: delays.on_edge(held_up, edge) for edge in members}

    def may_cause(ahead: int, edge: int) -> bool:
        """Rule out an edge that was held up far less. It only took the traffic as the queue cleared."""
        return excess_s_per_m[ahead] > _FAR_LESS_SHARE * excess_s_per_m[edge]

    waits_for = {}
    for edge, rows in rows_of.items():
        if delays.onward is not None:
            adjacent = np.intersect1d(delays.onward[[edge]].indices, members).tolist()
            if causes := [ahead for ahead in adjacent if may_cause(ahead, edge)]:
                waits_for[edge] = max(causes, key=excess_s_per_m.__getitem__)
            continue
        bound_for = next_edge[rows]
        causes = [ahead for ahead in np.intersect1d(bound_for, members).tolist() if may_cause(ahead, edge)]
        lost_s = [delays.excess_s[rows][bound_for == ahead].sum() for ahead in causes]
        if causes:
            waits_for[edge] = causes[np.argmax(lost_s)]
    return waits_for


def _head_of(edge: int, waits_for: dict[int, int]) -> int:
    """Follow a queue forwards from one of its edges, and return its head. That of a ring is its lowest edge."""
    chain = [edge]
    while chain[-1] in waits_for:
        ahead = waits_for[chain[-1]]
        if ahead in chain:
            ring = chain[chain.index(ahead) :]
            return min(ring)
        chain.append(ahead)
    return chain[-1]
