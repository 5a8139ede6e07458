"""Spells of congestion on single edges: when each begins and ends."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints, empty_list, inner_kernel, kernel
from tbi_graph.queues.states import CONGESTED, FLOWING, SLOWED

NO_SPELL = -1


class Spells(NamedTuple):
    """Stretches of time in which one edge is queued, from window `first` to just before `end`, in order of edge."""

    edge: Ints
    first: Ints
    """It is negative for a spell that began in the lead-in."""
    end: Ints

    def take(self, rows: Bools | Ints) -> "Spells":
        """Return some of the spells."""
        return Spells._make(column[rows] for column in self)

    def holding(self, edge: Ints, window: Ints) -> Ints:
        """Return the spell that holds each of some edges in its window, or `NO_SPELL`."""
        if not len(self.edge):
            return np.full(len(edge), NO_SPELL)
        begun = np.searchsorted((self.edge << 32) + self.first, (edge.astype(np.int64) << 32) + window, "right") - 1
        return np.where(
            (self.edge[begun] == edge) & (self.first[begun] <= window) & (window < self.end[begun]), begun, NO_SPELL
        )


def find_spells(state: Ints, lead_in: int) -> Spells:
    """Return the spells that reach into the period, from a state whose first columns are the `lead_in`.

    A spell is congested at some time, and lasts for as long as its edge stays slowed. A road near the threshold of
    congestion crosses it by chance, and would otherwise have a chance share of its delay counted. A spell ends where
    the edge is seen to flow, or after a silence that is longer than the lead-in.
    """
    ever_congested = np.flatnonzero(state.max(axis=1, initial=FLOWING) == CONGESTED)
    edge, first, end = _find_spells(state, ever_congested, lead_in)
    return Spells(edge, first - lead_in, end - lead_in).take(end > lead_in)


@kernel
def _find_spells(state: Ints, ever_congested: Ints, longest_silence: int) -> tuple[Ints, Ints, Ints]:
    edges = empty_list(0)
    firsts = empty_list(0)
    ends = empty_list(0)
    for edge in ever_congested:
        own = state[edge]
        end = 0
        for first, its_state in enumerate(own):
            if its_state >= SLOWED and first >= end:
                end = _end_of_slowing(own, first, longest_silence)
                if _is_ever_congested(own, first, end):
                    edges.append(edge)
                    firsts.append(first)
                    ends.append(end)
    return np.array(edges), np.array(firsts), np.array(ends)


@inner_kernel
def _end_of_slowing(state: Ints, first: int, longest_silence: int) -> int:
    """Return the window after the last slowed one, of those that follow on from `first`."""
    end = first + 1
    for window in range(first + 1, len(state)):
        if state[window] == FLOWING or window - end > longest_silence:
            break
        if state[window] >= SLOWED:
            end = window + 1
    return end


@inner_kernel
def _is_ever_congested(state: Ints, first: int, end: int) -> bool:
    found = False
    for window in range(first, end):
        found |= state[window] == CONGESTED
    return found
