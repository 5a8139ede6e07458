"""Congested segments as an attributed graph."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Floats, Ints, kernel, ratio, starts_of
from tbi_graph.network.model import Network

ASPECTS = (slice(0, 4), slice(4, 6), slice(6, 8), slice(8, 9))
"""The columns of the attributes that say where, when, in which direction and how badly."""
_DEVIATION_DECIMALS = 9  # so that a constant column, with its rounding errors, comes out as zeros


class _Entries(NamedTuple):
    """An entry for each edge of each segment, sorted by edge and then by minute."""

    segment: Ints
    first_near: Ints
    end_near: Ints
    """From `first_near` up to this are the entries that have the same edge at an overlapping time."""
    by_segment: Ints
    start: Ints
    """The entries of segment s are `by_segment[start[s]:start[s + 1]]`."""


def attributes(network: Network, segments: Segments) -> Floats:
    """Return the standardised attributes, with a row for each segment and the columns of `ASPECTS`.

    Direction is circular, so it is a sine and a cosine.
    """
    nodes = network.nodes
    first_node = nodes.tail[segments.path[:, 0]]
    start = nodes.x[first_node] + 1j * nodes.y[first_node]
    end = network.end_place[segments.path[:, -1]]
    direction = np.angle(end - start)

    where = [start.real, start.imag, end.real, end.imag]
    when = [segments.minute, segments.minute + WINDOW_MIN]
    which_way = [np.sin(direction), np.cos(direction)]
    columns = np.column_stack([*where, *when, *which_way, segments.score])
    return ratio(columns - columns.mean(axis=0), columns.std(axis=0).round(_DEVIATION_DECIMALS))


def connections(segments: Segments) -> sparse.csr_array:
    """Return the weights between segments whose paths and windows overlap (Definition IV.2), as a square matrix.

    A weight is the Jaccard ratio of the two paths, times that of the two windows.
    """
    count = len(segments.minute)
    entries = _entries_of(segments)
    room = int((entries.end_near - entries.first_near).sum())
    row_start, other, weight = _connect(entries, segments.minute, np.diff(entries.start), room)
    return sparse.csr_array((weight, other, row_start), (count, count))


def _entries_of(segments: Segments) -> _Entries:
    """Index the segments by their edges and minutes."""
    count, path_edges = segments.path.shape
    edge = segments.path.ravel().astype(np.int64)
    segment = np.repeat(np.arange(count), path_edges)
    edge_minute = edge * 2 * DAY_MIN + segments.minute[segment]  # two days apart, so that no window spans two edges
    _, order = np.unique(edge_minute * count + segment, return_index=True)  # a path that loops has an edge once
    segment = segment[order]
    edge_minute = edge_minute[order]
    return _Entries(
        segment=segment,
        first_near=np.searchsorted(edge_minute, edge_minute - WINDOW_MIN + 1),
        end_near=np.searchsorted(edge_minute, edge_minute + WINDOW_MIN),
        by_segment=np.argsort(segment, kind="stable"),
        start=starts_of(segment, count),
    )


@kernel
def _connect(entries: _Entries, minute: Ints, edges_of: Ints, room: int) -> tuple[Ints, Ints, Floats]:
    """Return the matrix of weights in CSR form: where each row starts, and each value's column and weight.

    `edges_of` counts each segment's edges, and `room` is at least the number of weights.
    """
    row_start = np.zeros(len(minute) + 1, np.int64)
    others = np.empty(room, np.int32)
    weights = np.empty(room, np.float32)
    shared_edges = np.zeros(len(minute), np.int64)  # between the segment in hand and each other
    size = 0
    for segment in range(len(minute)):
        for entry in entries.by_segment[entries.start[segment] : entries.start[segment + 1]]:
            for other in entries.segment[entries.first_near[entry] : entries.end_near[entry]]:
                if other == segment:
                    continue
                if shared_edges[other] == 0:
                    others[size] = other
                    size += 1
                shared_edges[other] += 1

        for position in range(row_start[segment], size):
            other = others[position]
            path_ratio = shared_edges[other] / (edges_of[segment] + edges_of[other] - shared_edges[other])
            apart_min = abs(minute[segment] - minute[other])
            weights[position] = path_ratio * (WINDOW_MIN - apart_min) / (WINDOW_MIN + apart_min)
            shared_edges[other] = 0
        row_start[segment + 1] = size
    return row_start, others[:size], weights[:size]
