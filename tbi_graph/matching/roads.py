"""The network as the matcher's kernels read it."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.grid import Grid, build_grid
from tbi_graph.network.model import Network

SEARCH_RADIUS_M = 50.0
"""How far from a fix its candidates may lie."""

_MAIN_ROAD_MPS = 50 / 3.6  # a metre of any slower road costs more than one
_RIGHT_ANGLE_COST_M = 10.0
_U_TURN_COST_M = 120.0
_REVERSAL_DEGREES = 170  # a sharper turn is charged as a U-turn


class RoadIndex(NamedTuple):
    """What the matcher needs to know of each edge and each turn.

    Routes cost metres, weighted so that drivers prefer main roads and few turns.
    """

    grid: Grid
    length_m: Floats
    weight: Floats
    """The cost of a metre: at least 1, so that straight-line distance never overestimates."""
    pace_s_m: Floats
    """The seconds that a metre takes at the edge's nominal speed."""
    start_x: Floats
    """Where each edge begins, on the network's plane."""
    start_y: Floats
    turn_start: Ints
    """The turns from edge e are rows `turn_start[e]:turn_start[e + 1]` of `turn_target` and `turn_cost_m`."""
    turn_target: Ints
    turn_cost_m: Floats


def index_roads(network: Network) -> RoadIndex:
    """Index a network for matching."""
    turns = network.turns
    shapes = network.shapes
    first_vertex = shapes.start[:-1]
    slowness = np.maximum(_MAIN_ROAD_MPS / network.nominal_speed_mps, 1)
    turn_degrees = np.abs(turns.angle)
    turn_cost_m = np.where(turn_degrees > _REVERSAL_DEGREES, _U_TURN_COST_M, turn_degrees / 90 * _RIGHT_ANGLE_COST_M)
    return RoadIndex(
        grid=build_grid(network, SEARCH_RADIUS_M),
        length_m=network.length_m,
        weight=np.sqrt(slowness),
        pace_s_m=1 / network.nominal_speed_mps,
        start_x=shapes.x[first_vertex],
        start_y=shapes.y[first_vertex],
        turn_start=turns.start,
        turn_target=turns.target,
        turn_cost_m=turn_cost_m,
    )
