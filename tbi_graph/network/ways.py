"""Ways through the network: by some given edges, or along a named road. A way is its edges, in order."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.network.model import U_TURN_DEGREES, Network

_U_TURN_S = 600.0
_UNOBSERVED_FACTOR = 3.0
"""A way counts an edge that has no data as so many times as long."""
_BRIDGE_M = 150.0
"""A road goes on over so much of others, as it does through a roundabout."""
_OFF_ROAD_FACTOR = 5.0
_MOST_WINDING = 3.0
"""A road is at most so many times as long as the straight line between its ends."""
_SOURCES_AT_ONCE = 256


def way_through(network: Network, edges: list[int], observations: Ints) -> Ints:
    """Return the quickest way through some edges, in their order. It prefers those that have `observations`."""
    turns = network.turns
    time_s = network.length_m / network.nominal_speed_mps * _preference(observations)
    cost_s = time_s[turns.target] + _U_TURN_S * (abs(turns.angle) >= U_TURN_DEGREES)
    graph = sparse.csr_array((cost_s, (turns.source, turns.target)), shape=(len(network), len(network)))
    way = edges[:1]
    for first, last in pairwise(edges):
        if last in turns.target[turns.start[first] : turns.start[first + 1]]:
            way.append(last)
            continue
        reached_s, before = dijkstra(graph, indices=first, return_predecessors=True)
        if np.isinf(reached_s[last]):
            raise InputError(
                f"No way leads from edge {network.edge_id[first]!r} to {network.edge_id[last]!r}. "
                "Name the edges in the order of travel, and in one direction."
            )
        way += _traced_back(before, last)[1:]
    return np.array(way)


def ways_along(network: Network, is_of_road: Bools, observations: Ints) -> list[Ints]:
    """Return the way along a road whose ends lie furthest apart, and the one back if there is one.

    Both begin and end on edges that have `observations`. There is none if the road has no such edge.
    """
    own = np.flatnonzero(is_of_road)
    metres = network.onward.multiply(network.length_m[None, :]).tocsr()
    is_near = np.isfinite(dijkstra(metres, indices=own, min_only=True, limit=_BRIDGE_M))
    near = np.flatnonzero(is_near)
    factor = np.where(is_of_road, 1 + 0.01 * _preference(observations), _OFF_ROAD_FACTOR)
    graph = metres[near][:, near].multiply(factor[None, near]).tocsr()
    ends = np.flatnonzero(is_of_road[near] & (observations[near] > 0))
    tail = network.nodes.tail[near]
    start_place = network.nodes.x[tail] + 1j * network.nodes.y[tail]

    def furthest(against: complex) -> Ints | None:
        """Return the way that reaches furthest, of those that run against some heading. All run against 0."""
        best = (0.0, 0, 0)
        for first in range(0, len(ends), _SOURCES_AT_ONCE):
            sources = ends[first : first + _SOURCES_AT_ONCE]
            cost_m = dijkstra(graph, indices=sources)[:, ends]
            chord = network.end_place[near[ends]] - start_place[sources, None]
            is_allowed = (cost_m <= _MOST_WINDING * abs(chord)) & ((chord * against.conjugate()).real <= 0)
            reach_m = abs(chord) * is_allowed
            source, target = np.unravel_index(reach_m.argmax(), reach_m.shape)
            best = max(best, (float(reach_m[source, target]), int(sources[source]), int(ends[target])))
        if not best[0]:
            return None
        _, before = dijkstra(graph, indices=best[1], return_predecessors=True)
        return np.asarray(near[_traced_back(before, best[2])])

    there = furthest(0j)
    if there is None:
        return []
    back = furthest(chord_of(network, there))
    return [there] if back is None or np.isin(back, there).any() else [there, back]


def chord_of(network: Network, way: Ints) -> complex:
    """Return the straight line from a way's start to its end, in metres, as east + i north."""
    tail = network.nodes.tail[way[0]]
    return complex(network.end_place[way[-1]] - complex(network.nodes.x[tail], network.nodes.y[tail]))


def bounds_along(network: Network, way: Ints) -> Floats:
    """Return how far along a way each of its edges begins, and where the last one ends."""
    return np.append(0, np.cumsum(network.length_m[way]))


def _preference(observations: Ints) -> Floats:
    """Return a factor on each edge's cost. Of two detectors side by side, it favours the one with more readings."""
    return np.where(observations > 0, 1.01 - 0.01 * observations / max(observations.max(), 1), _UNOBSERVED_FACTOR)


def _traced_back(before: Ints, last: int) -> list[int]:
    way = [last]
    while before[way[-1]] >= 0:
        way.append(int(before[way[-1]]))
    return way[::-1]
