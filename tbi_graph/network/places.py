"""Say where an edge is, in the words that an engineer would use."""

from typing import Any

import numpy as np

from tbi_graph.network.model import Network


def place_of(network: Network, edge: int) -> dict[str, Any]:
    """An edge's id, name and direction, and the cross street and position of its downstream end."""
    turns, name = network.turns, network.name[edge]
    onward = turns.target[turns.start[edge] : turns.start[edge + 1]]
    joining = turns.source[turns.target == onward[0]] if len(onward) else onward
    others = [other for other in network.name[np.concatenate([onward, joining])] if other and other != name]
    lon, lat = network.end_lonlat[edge].tolist()
    return {
        "edge_id": network.edge_id[edge],
        "name": name,
        "cross_street": others[0] if others else "",
        "direction": network.direction[edge],
        "lon": lon,
        "lat": lat,
    }
