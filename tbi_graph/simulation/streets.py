"""A simulated street plan, and routes through it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tbi_graph.arrays import Ints
from tbi_graph.network.model import U_TURN_DEGREES, Network
from tbi_graph.network.plane import Plane

_OPEN_SEA = Plane(-35.0, 40.0)  # so that nobody takes the city for a real one
_ARTERIAL_EVERY = 3
_MOST_ORIGINS = 400
_LONGEST_TRIP_S = 900


class Routes(NamedTuple):
    """Route r is `edges[start[r]:start[r + 1]]`."""

    start: Ints
    edges: Ints


def street_grid(size: int, rng: np.random.Generator, block_m: float = 170) -> Network:
    """An irregular grid of two-way streets, with an arterial every third."""
    x, y = np.meshgrid(*(np.cumsum(rng.uniform(0.7, 1.3, size) * block_m) for _ in "xy"))
    x, y = ((axis - axis.mean()).ravel() + rng.normal(0, block_m / 20, size * size) for axis in (x, y))
    points, nodes = (
        np.column_stack(_OPEN_SEA.unproject(x, y)).round(7),
        np.arange(size * size).reshape(size, size),
    )
    rows = [
        (*ends, f"{word} {line + 1}", line % _ARTERIAL_EVERY == 1)
        for word, lines in (("Street", nodes), ("Avenue", nodes.T))
        for line, along in enumerate(lines.tolist())
        for pair in pairwise(along)
        for ends in (pair, pair[::-1])
    ]
    source, target, name, arterial = (np.array(column) for column in zip(*rows, strict=True))
    return Network(
        edge_id=np.array([f"e{row}" for row in range(len(rows))], dtype=object),
        source_id=np.array([f"n{node}" for node in source], dtype=object),
        target_id=np.array([f"n{node}" for node in target], dtype=object),
        name=name.astype(object),
        road_class=np.where(arterial, "primary", "residential").astype(object),
        length_m=np.hypot(x[target] - x[source], y[target] - y[source]),
        speed_limit_kmh=np.where(arterial, 50.0, 30.0),
        geometry=shapely.linestrings(np.stack([points[source], points[target]], axis=1)),
    )


def destination_routes(
    network: Network, count: int, rng: np.random.Generator, destinations: int = 0
) -> list[list[int]]:
    """Near-fastest routes from random edges, to any edge or to one of a few `destinations`.

    Drivers differ in what they take each road to cost.
    """
    turns, routes = network.turns, []
    onward = np.abs(turns.angle) < U_TURN_DEGREES
    source, target = turns.source[onward], turns.target[onward]
    cost_s = (network.length_m / network.nominal_speed_ms)[target] + np.abs(turns.angle[onward]) / 30
    origins = rng.choice(len(network), min(_MOST_ORIGINS, len(network)), replace=False)
    wanted = (
        np.isin(np.arange(len(network)), rng.choice(len(network), destinations, replace=False))
        if destinations
        else True
    )
    for group in np.array_split(origins, 20):
        graph = sparse.csr_array(
            (cost_s * rng.lognormal(0, 0.15, len(network))[target], (source, target)), (len(network),) * 2
        )
        for time_s, before in zip(
            *dijkstra(graph, indices=group, return_predecessors=True, limit=_LONGEST_TRIP_S), strict=True
        ):
            ends = np.flatnonzero(np.isfinite(time_s) & (time_s > 50) & wanted)
            for end in rng.choice(ends, -(-count // len(origins))).tolist() if len(ends) else []:
                route = [end]
                while (edge := int(before[route[-1]])) >= 0:
                    route.append(edge)
                routes.append(route[::-1])
    return routes


def random_routes(network: Network, count: int, rng: np.random.Generator, hops: int = 12) -> list[list[int]]:
    """Drivers with nowhere to go, who take any turn but a U-turn."""
    turns, routes = network.turns, [[edge] for edge in rng.integers(len(network), size=count).tolist()]
    for route in routes:
        for _ in range(hops):
            choices = slice(turns.start[route[-1]], turns.start[route[-1] + 1])
            route.append(int(rng.choice(turns.target[choices][np.abs(turns.angle[choices]) < U_TURN_DEGREES])))
    return routes


def as_routes(routes: list[list[int]]) -> Routes:
    """Routes as arrays."""
    return Routes(np.cumsum([0, *map(len, routes)]), np.concatenate(routes).astype(np.int32))
