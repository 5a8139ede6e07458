"""The network as the matcher's kernels read it."""

import json
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, ranges, starts_of
from tbi_graph.matching.cleaning import TOP_SPEED_MPS
from tbi_graph.network.grid import Grid, build_grid
from tbi_graph.network.model import Access, Network

SEARCH_RADIUS_M = 50.0
"""How far from a fix its candidates may lie."""
NO_BAN = -1

_STRIP_M = 200.0  # edges are numbered from west to east, within strips of about two blocks
_MAIN_ROAD_MPS = 50 / 3.6  # a metre of any slower road costs more than one
_RIGHT_ANGLE_COST_M = 25.0
_U_TURN_COST_M = 120.0
_U_TURN_BREACH = 0.3  # where there is another way on
_REVERSAL_DEGREES = 170
"""A sharper turn is charged as a U-turn.

This is stricter than the network's `U_TURN_DEGREES`, which only says what kind of turn it is. A charge steers the route
away, so it is kept for doubling back. A hairpin or a sharp slip road pays by its angle, like any other turn.
"""

_FREEWAY_MPS = 80 / 3.6
_FREEWAY_HALF_WIDTH_M = 4.0
_USUAL_TOP_RATIO, _USUAL_TOP_MARGIN_MPS = 1.4, 3.0
_UTMOST_RATIO, _UTMOST_MARGIN_MPS = 2.0, 10.0
"""Few drive faster than the first multiple of a road's nominal speed plus its margin, and none than the second."""

_BREACH_OF_ENTERING = {Access.OPEN: 0.0, Access.BUSES: 0.1, Access.CONTRAFLOW: 0.3, Access.CLOSED: 1.0}
"""The fleet may be buses, so their roads cost only part of a breach."""

ROAD = np.dtype(
    [
        ("length_m", "f4"),
        ("weight", "f4"),  # the cost of a metre: at least 1, so that straight-line distance never overestimates
        ("usual_top_pace", "f4"),  # in seconds a metre, as is the next
        ("utmost_pace", "f4"),
        ("end_x", "f4"),  # where it ends, on the network's plane
        ("end_y", "f4"),
        ("first_turn", "i4"),
        ("turns", "i2"),
        ("half_width_m", "i1"),  # how far from its line vehicles drive
        ("is_tunnel", "?"),
    ],
    align=True,
)
TURN = np.dtype(
    [
        ("target", "u4"),  # an unsigned index needs no check for being negative
        ("cost_m", "f4"),
        ("breach", "f4"),  # how far it is against the rules, from 0 to 1
        ("first_ban", "i4"),  # the first of its `BAN` records, or `NO_BAN`
    ],
    align=True,
)
BAN = np.dtype([("turn", "i4"), ("origin", "i4"), ("edges_back", "i4")], align=True)
"""A turn that is banned only for a vehicle that was on the edge `origin`, so many edges before the turn's source."""


class RoadIndex(NamedTuple):
    """What the matcher needs to know of each edge and each turn.

    Routes cost metres, weighted so that drivers prefer main roads and few turns. The edges are numbered by their
    place on the map, so that a search finds those around it in the processor's cache.
    """

    network_row: Ints
    """Each edge's number in the network."""
    grid: Grid
    piece_start: Ints
    """The pieces of edge e are `grid.pieces[piece_start[e]:piece_start[e + 1]]`."""
    length_m: Floats
    pace_s_m: Floats
    """The seconds that a metre takes at the edge's nominal speed."""
    edges: np.ndarray
    """A `ROAD` record for each edge."""
    turns: np.ndarray
    bans: np.ndarray
    """In order of turn."""
    has_tunnels: bool


def index_roads(network: Network) -> RoadIndex:
    """Index a network for matching."""
    grid = build_grid(network, SEARCH_RADIUS_M)
    edges = _road_records(network)
    turns = _turn_records(network)
    bans = _apply_bans(network, turns)
    as_loaded = RoadIndex(
        network_row=np.arange(len(network), dtype=np.int32),
        grid=grid,
        piece_start=starts_of(grid.pieces["edge"], len(network)),
        length_m=network.length_m,
        pace_s_m=1 / network.nominal_speed_mps,
        edges=edges,
        turns=turns,
        bans=bans,
        has_tunnels=bool(edges["is_tunnel"].any()),
    )
    return _renumbered(as_loaded, np.lexsort((edges["end_x"], edges["end_y"] // _STRIP_M)))


def _renumbered(roads: RoadIndex, order: Ints) -> RoadIndex:
    """Return an index with its edges in another order. Cells and edges keep that of their lists, which breaks ties."""
    new_number = np.argsort(order)
    edges = roads.edges[order]
    turn_counts = edges["turns"].astype(np.int64)
    turns = roads.turns[ranges(edges["first_turn"], turn_counts)]
    turns["target"] = new_number[turns["target"]]
    edges["first_turn"] = np.cumsum(turn_counts) - turn_counts
    bans = roads.bans.copy()
    bans["origin"] = new_number[bans["origin"]]

    piece_order = ranges(roads.piece_start[order], np.diff(roads.piece_start)[order])
    pieces = roads.grid.pieces[piece_order]
    pieces["edge"] = new_number[pieces["edge"]]
    members = np.argsort(piece_order).astype(np.int32)[roads.grid.members]
    return RoadIndex(
        network_row=roads.network_row[order],
        grid=roads.grid._replace(members=members, pieces=pieces),
        piece_start=starts_of(pieces["edge"], len(edges)),
        length_m=roads.length_m[order],
        pace_s_m=roads.pace_s_m[order],
        edges=edges,
        turns=turns,
        bans=bans,
        has_tunnels=roads.has_tunnels,
    )


def _road_records(network: Network) -> np.ndarray:
    nominal_mps = network.nominal_speed_mps
    known_mps = np.where(network.has_nominal_speed, nominal_mps, TOP_SPEED_MPS)
    edges = np.zeros(len(network), ROAD)
    edges["length_m"] = network.length_m
    edges["weight"] = np.sqrt(np.maximum(_MAIN_ROAD_MPS / nominal_mps, 1))
    edges["usual_top_pace"] = 1 / (_USUAL_TOP_RATIO * known_mps + _USUAL_TOP_MARGIN_MPS)
    edges["utmost_pace"] = 1 / np.minimum(_UTMOST_RATIO * known_mps + _UTMOST_MARGIN_MPS, TOP_SPEED_MPS)
    edges["end_x"] = network.end_place.real
    edges["end_y"] = network.end_place.imag
    edges["first_turn"] = network.turns.start[:-1]
    edges["turns"] = np.diff(network.turns.start)
    edges["half_width_m"] = np.where(nominal_mps >= _FREEWAY_MPS, _FREEWAY_HALF_WIDTH_M, 0)
    if network.is_tunnel is not None:
        edges["is_tunnel"] = network.is_tunnel
    return edges


def _turn_records(network: Network) -> np.ndarray:
    source = network.turns.source
    target = network.turns.target
    degrees = np.abs(network.turns.angle)
    turns = np.zeros(len(target), TURN)
    turns["target"] = target
    turns["cost_m"] = np.where(degrees > _REVERSAL_DEGREES, _U_TURN_COST_M, degrees / 90 * _RIGHT_ANGLE_COST_M)
    turns["first_ban"] = NO_BAN
    has_choice = np.diff(network.turns.start)[source] > 1
    turns["breach"] = _U_TURN_BREACH * ((degrees > _REVERSAL_DEGREES) & has_choice)
    if network.access is not None:
        breach = np.array([_BREACH_OF_ENTERING[access] for access in Access])[network.access]
        turns["breach"] += np.maximum(breach[target] - breach[source], 0)  # once for each stretch of such road
    return turns


def _apply_bans(network: Network, turns: np.ndarray) -> np.ndarray:
    """Mark the banned turns as breaches, and return the `BAN` records of those that depend on the way there."""
    bans = []
    if network.banned_paths is not None:
        for origin in np.flatnonzero(network.banned_paths != "").tolist():
            for edge_ids in json.loads(network.banned_paths[origin]):
                *before, source, target = origin, *(network.rows[edge_id] for edge_id in edge_ids)
                first, end = network.turns.start[source : source + 2]
                turn = first + np.searchsorted(network.turns.target[first:end], target)
                if before:
                    bans.append((turn, origin, len(before)))
                else:
                    turns["breach"][turn] = 1
    records = np.array(sorted(bans), BAN)
    banned_turns, first_ban = np.unique(records["turn"], return_index=True)
    turns["first_ban"][banned_turns] = first_ban
    return records
