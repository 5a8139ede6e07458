"""How many times the usual delay a cascade has."""

import math
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.norms import SLOT_MIN, UsualTraffic, usual_totals
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.arrays import Bools, Floats, Ints, SparseRows, kernel, kernel_part

_LEAST_USUAL_DELAY_S = 60.0


class Yardstick(NamedTuple):
    """What a day's delay is measured against."""

    usual: UsualTraffic
    free_pace: Floats
    slow_pace: Floats
    onward: SparseRows
    neighbours: SparseRows
    """The edges that each leads into or comes from."""


@kernel
def times_usual(
    today: Observations, yardstick: Yardstick, head: int, edges: Ints, start_min: int, end_min: int, other_days: float
) -> float:
    """Return today's delay over the usual delay, on some edges and on any daily queue that their head runs into.

    A slot on each side counts too, so that a daily queue which began a little early is no event.
    """
    first_slot = max(start_min // SLOT_MIN - 1, 0)
    end_slot = math.ceil(end_min / SLOT_MIN) + 1
    region = _daily_queue_at(yardstick, head, first_slot, end_slot)
    for edge in edges:
        region[edge] = True

    today_delay_s = history_delay_s = 0.0
    for_the_distance_s = 0.0  # a thin fleet may send more vehicles than usual
    for edge in np.flatnonzero(region):
        today_m = 0.0
        for row in range(today.start[edge], today.start[edge + 1]):
            if first_slot * SLOT_MIN <= today.minute[row] < end_slot * SLOT_MIN:
                today_m += today.metres[row]
                today_delay_s += today.seconds[row] - yardstick.free_pace[edge] * today.metres[row]
        history_s, history_m = usual_totals(yardstick.usual, edge, first_slot, end_slot)
        own_delay_s = max(history_s - yardstick.free_pace[edge] * history_m, 0.0)
        history_delay_s += own_delay_s
        if history_m > 0:
            for_the_distance_s += own_delay_s / history_m * today_m
    return today_delay_s / max(history_delay_s / max(other_days, 1.0), for_the_distance_s, _LEAST_USUAL_DELAY_S)


@kernel_part
def _daily_queue_at(yardstick: Yardstick, head: int, first_slot: int, end_slot: int) -> Bools:
    """Mark the joined edges that are usually slow in some slots, from a head and the two turns beyond it."""
    to_visit = [head]
    _append_columns(yardstick.onward, head, to_visit)
    for beyond in range(1, len(to_visit)):
        _append_columns(yardstick.onward, to_visit[beyond], to_visit)
    region = np.zeros(len(yardstick.slow_pace), np.bool_)
    while to_visit:
        edge = to_visit.pop()
        seconds, metres = usual_totals(yardstick.usual, edge, first_slot, end_slot)
        if not region[edge] and metres > 0 and seconds / metres > yardstick.slow_pace[edge]:
            region[edge] = True
            _append_columns(yardstick.neighbours, edge, to_visit)
    return region


@kernel_part
def _append_columns(matrix: SparseRows, row: int, columns: list[int]) -> None:
    for position in range(matrix.start[row], matrix.start[row + 1]):
        columns.append(int(matrix.column[position]))
