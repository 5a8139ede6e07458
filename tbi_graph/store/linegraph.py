"""Write the network to Neo4j. Rows travel as columns."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, usable_cores
from tbi_graph.network.model import Network
from tbi_graph.store.connection import Graph

_TILE_SEGMENTS = 8000
_TURN_BATCH = 20_000
_MOST_WRITERS = 4
_ANGLE_DECIMALS = 1


def write_network(graph: Graph, network: Network) -> None:
    """Create the segments and turns of a dataset that has none.

    Each tile of the map goes in one transaction, with its own turns. Tiles share no node, so they can be written at
    the same time. The few turns between them follow.
    """
    lon, lat = network.end_lonlat.T
    turns = network.turns
    angle = turns.angle.round(_ANGLE_DECIMALS)

    tiles = _tiles(lon, lat)
    tile_of_edge = np.empty(len(network), np.int64)
    place_in_tile = np.empty(len(network), np.int64)
    for tile, edges in enumerate(tiles):
        tile_of_edge[edges] = tile
        place_in_tile[edges] = np.arange(len(edges))
    source_tile = tile_of_edge[turns.source]
    stays_in_tile = source_tile == tile_of_edge[turns.target]

    segment_columns = {
        "row": np.arange(len(network)),
        "edge_id": network.edge_id,
        "name": network.name,
        "direction": network.direction,
        "length_m": network.length_m,
        "speed_limit_kmh": np.ma.masked_invalid(network.speed_limit_kmh),  # an unknown limit travels as null
        "lon": lon,
        "lat": lat,
    }
    turns_by_place = {"source": place_in_tile[turns.source], "target": place_in_tile[turns.target], "angle": angle}

    def write_tile(tile: int) -> None:
        own_segments = as_lists(segment_columns, tiles[tile])
        own_turns = as_lists(turns_by_place, stays_in_tile & (source_tile == tile))
        graph.write("network/segments", **own_segments, **own_turns)

    with ThreadPoolExecutor(min(usable_cores(), _MOST_WRITERS)) as pool:
        list(pool.map(write_tile, range(len(tiles))))

    turns_by_id = {"source": network.edge_id[turns.source], "target": network.edge_id[turns.target], "angle": angle}
    between_tiles = np.flatnonzero(~stays_in_tile)
    for first in range(0, len(between_tiles), _TURN_BATCH):
        batch = between_tiles[first : first + _TURN_BATCH]
        graph.write("network/turns", **as_lists(turns_by_id, batch))


def _tiles(lon: Floats, lat: Floats) -> list[Ints]:
    """Split points into n by n tiles that are all equally full, and return the sorted rows of each."""
    tiles_per_side = math.ceil(math.sqrt(len(lon) / _TILE_SEGMENTS))
    west_to_east = np.argsort(lon)
    tiles: list[Ints] = []
    for strip in np.array_split(west_to_east, tiles_per_side):
        south_to_north = strip[np.argsort(lat[strip])]
        for rows in np.array_split(south_to_north, tiles_per_side):
            tiles.append(np.sort(rows))
    return tiles


def as_lists(columns: dict[str, Any], rows: Ints | Bools | slice) -> dict[str, Any]:
    """Return some rows of each array as a plain list, which is what the driver sends."""
    return {name: column[rows].tolist() for name, column in columns.items()}
