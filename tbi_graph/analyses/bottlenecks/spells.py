"""Spells of congestion on single edges: when each begins and ends."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints, empty_list, inner_kernel, kernel
from tbi_graph.traffic.congestion import CONGESTED, FLOWING, UNOBSERVED

NO_SPELL = -1

_LONGEST_PAUSE_S = 300.0
_LONGEST_SILENCE_S = 900.0
"""A spell goes on through this long a flow, and through this long a time with no data."""
_FEWEST_WINDOWS_TO_LINGER = 3


class Spells(NamedTuple):
    """Stretches of time in which one edge is congested, from window `first` to just before `end`."""

    edge: Ints
    first: Ints
    end: Ints
    ahead: Ints
    """The spell that holds it up, on the next edge, or `NO_SPELL` if it is a cause."""


def find_spells(state: Ints, window_s: float) -> Spells:
    """Return the spells in a state by edge and window, in order of edge, with none linked to another."""
    edge, first, end = _find_spells(state, _LONGEST_PAUSE_S / window_s, _LONGEST_SILENCE_S / window_s)
    return Spells(edge, first, end, np.full(len(edge), NO_SPELL))


def without_lead_in(spells: Spells, lead_in: int) -> Spells:
    """Cut off the first so many windows. A spell whose spell ahead had ended by then becomes a cause."""
    is_kept = spells.end > lead_in
    new_number = np.where(is_kept, np.cumsum(is_kept) - 1, NO_SPELL)
    ahead = np.where(spells.ahead == NO_SPELL, NO_SPELL, new_number[spells.ahead])
    first = np.maximum(spells.first - lead_in, 0)
    return Spells(spells.edge[is_kept], first[is_kept], spells.end[is_kept] - lead_in, ahead[is_kept])


@kernel
def stretch(spells: Spells, state: Ints) -> None:
    """Lengthen each spell over the windows in which its edge is unobserved, while a queue stands behind it."""
    for origin in range(len(spells.edge)):
        behind = origin
        while spells.ahead[behind] != NO_SPELL:
            ahead = spells.ahead[behind]
            own_state = state[spells.edge[ahead]]
            while spells.first[ahead] > spells.first[behind] and own_state[spells.first[ahead] - 1] == UNOBSERVED:
                spells.first[ahead] -= 1
            while spells.end[ahead] < spells.end[behind] and own_state[spells.end[ahead]] == UNOBSERVED:
                spells.end[ahead] += 1
            behind = ahead


@kernel
def linger(spells: Spells, row: Ints, is_slowed: Bools, is_slow_itself: Bools) -> None:
    """Lengthen each lasting spell for as long as its edge stays slowed. `row` is each spell's in the two tables.

    A road near the threshold of congestion crosses it by chance, and would otherwise have a chance share of its delay
    counted. A spell still begins and ends in a window that was slow itself, so that smoothing does not blur its times.
    """
    for spell, own in enumerate(row):
        if spells.end[spell] - spells.first[spell] < _FEWEST_WINDOWS_TO_LINGER:
            continue
        window = spells.first[spell] - 1
        while window >= 0 and is_slowed[own, window]:
            if is_slow_itself[own, window]:
                spells.first[spell] = window
            window -= 1
        window = spells.end[spell]
        while window < is_slowed.shape[1] and is_slowed[own, window]:
            if is_slow_itself[own, window]:
                spells.end[spell] = window + 1
            window += 1


@kernel
def _find_spells(state: Ints, longest_pause: float, longest_silence: float) -> tuple[Ints, Ints, Ints]:
    """Return the edge, the first window and the end of each spell, in order of edge. The limits are in windows."""
    edges = empty_list(0)
    firsts = empty_list(0)
    ends = empty_list(0)
    for edge in range(len(state)):
        if not _is_ever_congested(state[edge]):
            continue
        flowed = 0
        for window in range(state.shape[1]):
            if state[edge, window] != CONGESTED:
                flowed += state[edge, window] == FLOWING
                continue
            on_same_edge = len(edges) > 0 and edges[-1] == edge
            if on_same_edge and flowed <= longest_pause and window - ends[-1] <= longest_silence:
                ends[-1] = window + 1
            else:
                edges.append(edge)
                firsts.append(window)
                ends.append(window + 1)
            flowed = 0
    return np.array(edges), np.array(firsts), np.array(ends)


@inner_kernel
def _is_ever_congested(state: Ints) -> bool:
    found = False
    for window in range(len(state)):
        found |= state[window] == CONGESTED  # with no early exit, the loop is vectorised
    return found
