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
    members = sorted(set(edges[excess_s > 0].tolist()) & set(today.edge[held_up].tolist()))
    excess_s_per_m = dict(zip(edges.tolist(), (excess_s / length_m[edges]).tolist(), strict=True))

    waits_for = _edges_waited_for(delays, held_up, {edge: excess_s_per_m[edge] for edge in members})
    queues = defaultdict(list)
    for edge in members:
        queues[_head_of(edge, waits_for)].append(edge)
    return queues


def _edges_waited_for(delays: Delays, held_up: Ints, excess_s_per_m: dict[int, float]) -> dict[int, int]:
    """Return, for each held-up edge that queues into others, the one for which its vehicles lost the most time.

    A feed does not say where they were bound, so there it is the one that lost most for each metre. An edge that was
    held up far less is ruled out: it only took the traffic as the queue cleared.
    """
    weight_of_turn: dict[tuple[int, int], float] = defaultdict(float)
    if delays.onward is None:
        turns = zip(delays.today.edge[held_up].tolist(), delays.today.next_edge[held_up].tolist(), strict=True)
        for turn, lost_s in zip(turns, delays.excess_s[held_up].tolist(), strict=True):
            weight_of_turn[turn] += lost_s
    else:
        for edge in excess_s_per_m:
            for ahead in delays.onward[[edge]].indices.tolist():
                weight_of_turn[edge, ahead] = excess_s_per_m.get(ahead, 0)

    waits_for: dict[int, int] = {}
    for edge, ahead in sorted(weight_of_turn, key=lambda turn: (-weight_of_turn[turn], turn)):
        are_held_up = edge in excess_s_per_m and ahead in excess_s_per_m
        if are_held_up and excess_s_per_m[ahead] > _FAR_LESS_SHARE * excess_s_per_m[edge]:
            waits_for.setdefault(edge, ahead)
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
