"""Congested segments as an attributed graph."""

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Floats, Ints, kernel, ratio, starts_of
from tbi_graph.network.model import Network

ASPECTS = (slice(0, 4), slice(4, 6), slice(6, 8), slice(8, 9))
"""The columns of the attributes that say where, when, in which direction and how badly."""


def attributes(network: Network, segments: Segments) -> Floats:
    """Standardised columns. Direction is circular, so it is a sine and a cosine."""
    nodes, end = network.nodes, network.end_place[segments.path[:, -1]]
    start = (nodes.x + 1j * nodes.y)[nodes.tail[segments.path[:, 0]]]
    bearing, minute = np.angle(end - start), segments.minute
    columns = np.column_stack(
        [
            start.real,
            start.imag,
            end.real,
            end.imag,
            minute,
            minute + WINDOW_MIN,
            np.sin(bearing),
            np.cos(bearing),
            segments.score,
        ]
    )
    return ratio(columns - columns.mean(axis=0), columns.std(axis=0).round(9))


def connections(segments: Segments) -> sparse.csr_array:
    """Definition IV.2. The weight is the Jaccard ratio of the two paths, times that of the two windows."""
    count, length = segments.path.shape
    edge, owner = segments.path.ravel().astype(np.int64), np.repeat(np.arange(count), length)
    key, first = np.unique((edge * 2 * DAY_MIN + segments.minute[owner]) * max(count, 1) + owner, return_index=True)
    edge, owner = edge[first], owner[first]  # a path that loops has an edge once
    places = key // max(count, 1)
    first_near, end_near = (
        np.searchsorted(places, places - WINDOW_MIN + 1),
        np.searchsorted(places, places + WINDOW_MIN),
    )
    start, other, weight = _connect(
        starts_of(owner, count), np.argsort(owner, kind="stable"), owner, first_near, end_near, segments.minute
    )
    return sparse.csr_array((weight, other, start), (count, count))


@kernel
def _connect(
    start: Ints, entries: Ints, owner: Ints, first_near: Ints, end_near: Ints, minute: Ints
) -> tuple[Ints, Ints, Floats]:
    """Each entry is one edge of one segment, and the entries near it share that edge at an overlapping time."""
    room = (end_near - first_near).sum()
    begins, others, weights = np.zeros(len(minute) + 1, np.int64), np.empty(room, np.int32), np.empty(room, np.float32)
    shared, size = np.zeros(len(minute), np.int64), 0
    for segment in range(len(minute)):
        for entry in entries[start[segment] : start[segment + 1]]:
            for other in owner[first_near[entry] : end_near[entry]]:
                if other != segment:
                    others[size] = other
                    size += shared[other] == 0
                    shared[other] += 1
        for at in range(begins[segment], size):
            other, apart = others[at], abs(minute[segment] - minute[others[at]])
            edges = start[segment + 1] - start[segment] + start[other + 1] - start[other]
            weights[at] = shared[other] / (edges - shared[other]) * (WINDOW_MIN - apart) / (WINDOW_MIN + apart)
            shared[other] = 0
        begins[segment + 1] = size
    return begins, others[:size], weights[:size]
