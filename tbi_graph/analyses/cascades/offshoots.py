"""Cascades that are only offshoots of a worse one.

A locked junction holds up all its approaches, and none of them queues into another. A queue also jumps a short stretch
on which no probe was seen to wait. Either would make several rows of one event.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.delays import PAUSE_MIN
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network

_WIDEST_GAP_M = 100.0


class Extent(NamedTuple):
    """Where and when a cascade stood."""

    head: int
    edges: Ints
    start_min: int
    end_min: int


def origins(extents: list[Extent], network: Network, onward: sparse.csr_array) -> list[int]:
    """Return, for each of some cascades, the position of the one whose offshoot it is, or else its own.

    They are in order of delay, the worst first. An offshoot begins while a worse cascade stands, or just before.
    """
    just_ahead = [_edges_just_ahead(own.head, network, onward) for own in extents]

    def touch(one: int, other: int) -> bool:
        junction = network.nodes.head
        return bool(
            junction[extents[one].head] == junction[extents[other].head]
            or np.isin(just_ahead[one], extents[other].edges).any()
            or np.isin(just_ahead[other], extents[one].edges).any()
        )

    origin = list(range(len(extents)))
    for number, own in enumerate(extents):
        for worse, other in enumerate(extents[:number]):
            if other.start_min - PAUSE_MIN <= own.start_min < other.end_min and touch(number, worse):
                origin[number] = origin[worse]
                break
    return origin


def _edges_just_ahead(head: int, network: Network, onward: sparse.csr_array) -> list[int]:
    """Return a head, and the edges that begin within a short drive of its end."""
    start_m = {head: 0.0}
    to_visit = [(head, 0.0)]
    while to_visit:
        edge, end_m = to_visit.pop()
        for ahead in onward.indices[onward.indptr[edge] : onward.indptr[edge + 1]].tolist():
            if end_m <= _WIDEST_GAP_M and end_m < start_m.get(ahead, np.inf):
                start_m[ahead] = end_m
                to_visit.append((ahead, end_m + network.length_m[ahead]))
    return list(start_m)
