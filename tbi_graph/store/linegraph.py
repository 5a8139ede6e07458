"""Write the network, and each period's diffusion model, to Neo4j. Rows travel as columns."""

from typing import Any

import numpy as np

from tbi_graph.network.model import Network
from tbi_graph.store.connection import Graph
from tbi_graph.traffic.flows import Flows

_SEGMENT_BATCH = 50_000
_TURN_BATCH = 200_000


def write_network(graph: Graph, network: Network) -> None:
    """Create the segments and turns of a dataset that has none."""
    segments = {
        "edge_id": network.edge_id,
        "name": network.name,
        "direction": network.direction,
        "length_m": network.length_m,
        "speed_limit_kmh": np.ma.masked_invalid(network.speed_limit_kmh),
        "lon": network.end_lonlat[:, 0],
        "lat": network.end_lonlat[:, 1],
    }
    for first in range(0, len(network), _SEGMENT_BATCH):
        graph.run_alone("network/segments", first=first, **_lists(segments, slice(first, first + _SEGMENT_BATCH)))
    turns = {
        "source": network.turns.source,
        "target": network.turns.target,
        "angle": network.turns.angle.round(1),
    }
    for first in range(0, len(network.turns.source), _TURN_BATCH):
        graph.run_alone("network/turns", **_lists(turns, slice(first, first + _TURN_BATCH)))


def write_period(graph: Graph, key: str, properties: dict[str, Any], flows: Flows) -> None:
    """Replace one period's measurements in a single transaction."""
    edges = {name: getattr(flows, name) for name in ("vehicles", "volume", "residual", "travel_s")}
    links = {
        "source": flows.link_source,
        "target": flows.link_target,
        "probability": flows.probability,
        "vehicles": flows.link_vehicles,
        "residual": flows.residual[flows.link_target],
        "travel_s": flows.travel_s[flows.link_target],
    }
    driven = np.flatnonzero(flows.vehicles)
    contents = {
        "edges": {"row": driven.tolist(), **_lists(edges, driven)},
        "links": _lists(links, slice(None)),
    }
    graph.write(
        ("periods/delete", {"period": key}),
        ("periods/create", {"period": key, "properties": properties, **contents}),
    )


def _lists(columns: dict[str, Any], rows: Any) -> dict[str, Any]:
    return {name: column[rows].tolist() for name, column in columns.items()}
