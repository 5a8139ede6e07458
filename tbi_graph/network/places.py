"""Say where an edge is, in the words that an engineer would use."""

from typing import Any

import numpy as np

from tbi_graph.network.model import Network

_JUST_BEYOND_M = 150


def cross_street(network: Network, edge: int) -> str:
    """The first other road that is met at an edge's end, or just straight on from it."""
    turns, name, beyond_m = network.turns, network.name[edge], 0.0
    while beyond_m < _JUST_BEYOND_M and turns.start[edge] < turns.start[edge + 1]:
        choices = slice(turns.start[edge], turns.start[edge + 1])
        onward = turns.target[choices]
        meeting = np.append(onward, np.flatnonzero(network.nodes.head == network.nodes.head[edge]))
        if others := [other for other in network.name[meeting] if other and other != name]:
            return str(others[0])
        edge = int(onward[np.abs(turns.angle[choices]).argmin()])
        beyond_m += max(network.length_m[edge], 10)
    return ""


def place_of(network: Network, edge: int) -> dict[str, Any]:
    """An edge's id, name and direction, and the cross street and position of its downstream end."""
    lon, lat = network.end_lonlat[edge].tolist()
    return {
        "edge_id": network.edge_id[edge],
        "name": network.name[edge],
        "cross_street": cross_street(network, edge),
        "direction": network.direction[edge],
        "lon": lon,
        "lat": lat,
    }
