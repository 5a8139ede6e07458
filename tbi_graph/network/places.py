"""Say where an edge is, in the words that an engineer would use."""

from typing import Any

import numpy as np

from tbi_graph.network.model import Network

_JUST_BEYOND_M = 150  # how far past an edge's end to look for a cross street
_LEAST_STEP_M = 10  # even the shortest edge counts for this much, which bounds the number of steps


def cross_street(network: Network, edge: int) -> str:
    """Return the name of the first other road that is met at an edge's end, or just straight on from it, or ""."""
    turns = network.turns
    own_name = network.name[edge]
    beyond_m = 0.0
    while beyond_m < _JUST_BEYOND_M:
        own_turns = slice(turns.start[edge], turns.start[edge + 1])
        leaving = turns.target[own_turns]
        if not len(leaving):
            break
        arriving = np.flatnonzero(network.nodes.head == network.nodes.head[edge])
        for name in network.name[np.append(leaving, arriving)]:
            if name and name != own_name:
                return str(name)
        straightest = np.abs(turns.angle[own_turns]).argmin()
        edge = int(leaving[straightest])
        beyond_m += max(network.length_m[edge], _LEAST_STEP_M)
    return ""


def place_of(network: Network, edge: int) -> dict[str, Any]:
    """Return an edge's id, name and direction, and the cross street and position of its downstream end."""
    lon, lat = network.end_lonlat[edge].tolist()
    return {
        "edge_id": network.edge_id[edge],
        "name": network.name[edge],
        "cross_street": cross_street(network, edge),
        "direction": network.direction[edge],
        "lon": lon,
        "lat": lat,
    }
