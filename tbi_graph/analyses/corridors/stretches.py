"""The stretches of road that several bus routes share."""

import math
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints

_LONGEST_M = 1000.0
"""A longer stretch is cut into equal parts, or it would rank first by its length alone."""


class Stretch(NamedTuple):
    """Some edges in a row that the same routes follow."""

    edges: Ints
    route_ids: list[str]


def shared_stretches(length_m: Floats, ways: list[tuple[str, Ints]]) -> list[Stretch]:
    """Return the stretches of two routes or more, given each route's id with each of its ways. No two overlap."""
    routes_on: dict[int, set[str]] = defaultdict(set)
    for route_id, way in ways:
        for edge in way.tolist():
            routes_on[edge].add(route_id)

    stretches = []
    for _, way in ways:
        # An edge that an earlier way has claimed has no routes left.
        in_order = [(edge, routes_on.pop(edge, set())) for edge in way.tolist()]
        for route_ids, group in groupby(in_order, key=lambda pair: pair[1]):
            if len(route_ids) > 1:
                edges = np.array([edge for edge, _ in group])
                by_number = sorted(route_ids, key=lambda route_id: (len(route_id), route_id))
                stretches += [Stretch(part, by_number) for part in _equal_parts(edges, length_m[edges])]
    return stretches


def _equal_parts(edges: Ints, length_m: Floats) -> list[Ints]:
    parts = math.ceil(length_m.sum() / _LONGEST_M)
    part = (np.cumsum(length_m) - length_m / 2) * parts // length_m.sum()
    return np.split(edges, np.flatnonzero(np.diff(part)) + 1)
