"""A simulated street plan, and routes through it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import U_TURN_DEGREES, Network
from tbi_graph.network.plane import Plane

_OPEN_SEA = Plane(-35.0, 40.0)  # so that nobody takes the city for a real one
_DEGREE_DECIMALS = 7
_BLOCK_FACTORS = (0.7, 1.3)  # the shortest and the longest block, against the nominal one
_JITTERS_PER_BLOCK = 20  # a junction's standard error of position goes this many times into a block
_ARTERIAL_EVERY = 3
_ARTERIAL_KMH = 50.0
_RESIDENTIAL_KMH = 30.0

_MOST_ORIGINS = 400
_DRIVER_GROUPS = 20  # the drivers of a group agree on what each road costs
_COST_LOG_SIGMA = 0.15  # how much the groups differ
_TURN_DEGREES_PER_S = 30
_SHORTEST_TRIP_S = 50
_LONGEST_TRIP_S = 900


class Routes(NamedTuple):
    """Route r is `edges[start[r]:start[r + 1]]`."""

    start: Ints
    edges: Ints


def street_grid(size: int, rng: np.random.Generator, block_m: float = 170) -> Network:
    """Return an irregular grid of `size` by `size` two-way streets, of which every third is an arterial."""
    x, y = _junction_places(size, rng, block_m)
    lonlat = np.column_stack(_OPEN_SEA.unproject(x, y)).round(_DEGREE_DECIMALS)

    junctions = np.arange(size * size).reshape(size, size)
    ends = []
    names = []
    is_arterial = []
    for kind, roads in (("Street", junctions), ("Avenue", junctions.T)):
        for number, road in enumerate(roads.tolist()):
            for first, second in pairwise(road):
                for direction in ((first, second), (second, first)):
                    ends.append(direction)
                    names.append(f"{kind} {number + 1}")
                    is_arterial.append(number % _ARTERIAL_EVERY == 1)
    source, target = np.array(ends).T

    return Network(
        edge_id=np.array([f"e{edge}" for edge in range(len(ends))], dtype=object),
        source_id=np.array([f"n{node}" for node in source], dtype=object),
        target_id=np.array([f"n{node}" for node in target], dtype=object),
        name=np.array(names, dtype=object),
        road_class=np.where(is_arterial, "primary", "residential").astype(object),
        length_m=np.hypot(x[target] - x[source], y[target] - y[source]),
        speed_limit_kmh=np.where(is_arterial, _ARTERIAL_KMH, _RESIDENTIAL_KMH),
        geometry=shapely.linestrings(np.stack([lonlat[source], lonlat[target]], axis=1)),
    )


def _junction_places(size: int, rng: np.random.Generator, block_m: float) -> tuple[Floats, Floats]:
    """Return the x and y of the junctions, street by street, around the origin."""
    avenue_x = np.cumsum(rng.uniform(*_BLOCK_FACTORS, size) * block_m)
    street_y = np.cumsum(rng.uniform(*_BLOCK_FACTORS, size) * block_m)
    grid_x, grid_y = np.meshgrid(avenue_x, street_y)
    jitter_m = block_m / _JITTERS_PER_BLOCK
    x = (grid_x - grid_x.mean()).ravel() + rng.normal(0, jitter_m, size * size)
    y = (grid_y - grid_y.mean()).ravel() + rng.normal(0, jitter_m, size * size)
    return x, y


def destination_routes(
    network: Network, count: int, rng: np.random.Generator, destinations: int = 0
) -> list[list[int]]:
    """Return about `count` near-fastest routes from random edges, to any edge or to one of a few `destinations`.

    Drivers differ in what they take each road to cost.
    """
    edge_count = len(network)
    turns = network.turns
    is_onward = np.abs(turns.angle) < U_TURN_DEGREES
    source = turns.source[is_onward]
    target = turns.target[is_onward]
    travel_s = network.length_m / network.nominal_speed_mps
    cost_s = travel_s[target] + np.abs(turns.angle[is_onward]) / _TURN_DEGREES_PER_S

    origins = rng.choice(edge_count, min(_MOST_ORIGINS, edge_count), replace=False)
    routes_per_origin = math.ceil(count / len(origins))
    if destinations:
        is_destination = np.isin(np.arange(edge_count), rng.choice(edge_count, destinations, replace=False))
    else:
        is_destination = np.ones(edge_count, bool)

    routes = []
    for group in np.array_split(origins, _DRIVER_GROUPS):
        bias = rng.lognormal(0, _COST_LOG_SIGMA, edge_count)
        graph = sparse.csr_array((cost_s * bias[target], (source, target)), shape=(edge_count, edge_count))
        # Both have the shape (origins, edges).
        times_s, predecessors = dijkstra(graph, indices=group, return_predecessors=True, limit=_LONGEST_TRIP_S)
        for time_s, predecessor in zip(times_s, predecessors, strict=True):
            ends = np.flatnonzero(np.isfinite(time_s) & (time_s > _SHORTEST_TRIP_S) & is_destination)
            if not len(ends):
                continue
            for end in rng.choice(ends, routes_per_origin).tolist():
                routes.append(_route_to(end, predecessor))
    return routes


def _route_to(end: int, predecessor: Ints) -> list[int]:
    """Return the edges from a search's origin to `end`. The origin's predecessor is negative."""
    backwards = []
    edge = end
    while edge >= 0:
        backwards.append(edge)
        edge = int(predecessor[edge])
    return backwards[::-1]


def random_routes(network: Network, count: int, rng: np.random.Generator, hops: int = 12) -> list[list[int]]:
    """Return the routes of `count` drivers with nowhere to go, who take any turn but a U-turn, `hops` times."""
    turns = network.turns
    routes = []
    for origin in rng.integers(len(network), size=count).tolist():
        route = [origin]
        for _ in range(hops):
            edge = route[-1]
            own_turns = slice(turns.start[edge], turns.start[edge + 1])
            is_onward = np.abs(turns.angle[own_turns]) < U_TURN_DEGREES
            choices = turns.target[own_turns][is_onward]
            route.append(int(rng.choice(choices)))
        routes.append(route)
    return routes


def as_routes(routes: list[list[int]]) -> Routes:
    """Pack lists of edges into the arrays that the kernels read."""
    sizes = [len(route) for route in routes]
    return Routes(start=np.cumsum([0, *sizes]), edges=np.concatenate(routes).astype(np.int32))
