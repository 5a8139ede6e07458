"""Write the network, and each period's diffusion model, to Neo4j. Rows travel as columns."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from tbi_graph.arrays import Floats, Ints, usable_cores
from tbi_graph.network.model import Network
from tbi_graph.store.connection import Graph
from tbi_graph.traffic.diffusion import DiffusionModel

_TILE_SEGMENTS = 8000
_TURN_BATCH = 20_000
_MOST_WRITERS = 4


def write_network(graph: Graph, network: Network) -> None:
    """Create the segments and turns of a dataset that has none.

    Each tile of the map goes in one transaction, with its own turns. Tiles share no node, so they can be written at
    the same time. The few turns between them follow.
    """
    (lon, lat), turns = network.end_lonlat.T, network.turns
    segments = {name: getattr(network, name) for name in ("edge_id", "name", "direction", "length_m")}
    segments |= {"speed_limit_kmh": np.ma.masked_invalid(network.speed_limit_kmh), "lon": lon, "lat": lat}
    tiles, angle = _tiles(lon, lat), turns.angle.round(1)
    tile, place = np.empty((2, len(network)), np.int64)
    for number, rows in enumerate(tiles):
        tile[rows], place[rows] = number, np.arange(len(rows))
    within = np.where(tile[turns.source] == tile[turns.target], tile[turns.source], -1)
    by_place = {"source": place[turns.source], "target": place[turns.target], "angle": angle}

    def write_tile(number: int, rows: Ints) -> None:
        columns = _lists(segments, rows) | _lists(by_place, within == number)
        graph.run_alone("network/segments", row=rows.tolist(), **columns)

    with ThreadPoolExecutor(min(usable_cores(), _MOST_WRITERS)) as pool:
        list(pool.map(write_tile, range(len(tiles)), tiles))
    by_id = {"source": network.edge_id[turns.source], "target": network.edge_id[turns.target], "angle": angle}
    between = np.flatnonzero(within < 0)
    for first in range(0, len(between), _TURN_BATCH):
        graph.run_alone("network/turns", **_lists(by_id, between[first : first + _TURN_BATCH]))


def _tiles(lon: Floats, lat: Floats) -> list[Ints]:
    """The rows of each of n by n tiles, all equally full."""
    side = math.ceil(math.sqrt(len(lon) / _TILE_SEGMENTS))
    strips = np.array_split(np.argsort(lon), side)
    return [np.sort(rows) for strip in strips for rows in np.array_split(strip[np.argsort(lat[strip])], side)]


def write_period(graph: Graph, key: str, properties: dict[str, Any], flows: DiffusionModel) -> None:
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
