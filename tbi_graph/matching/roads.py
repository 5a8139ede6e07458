"""The network as the matcher's kernels read it."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.grid import Grid, build_grid
from tbi_graph.network.model import Network

SEARCH_RADIUS_M = 50.0
_MAIN_ROAD_MS = 50 / 3.6
_RIGHT_ANGLE_M = 10.0
_U_TURN_M = 120.0


class RoadIndex(NamedTuple):
    """Routes cost metres, weighted so that drivers prefer main roads and few turns."""

    grid: Grid
    length_m: Floats
    weight: Floats
    """The cost of a metre: at least 1, so that straight-line distance never overestimates."""
    pace_s_m: Floats
    start_x: Floats
    start_y: Floats
    turn_start: Ints
    turn_target: Ints
    turn_cost: Floats


def index_roads(network: Network) -> RoadIndex:
    """Index a network for matching."""
    turns, shapes = network.turns, network.shapes
    sharpness = np.abs(turns.angle)
    return RoadIndex(
        grid=build_grid(network, SEARCH_RADIUS_M),
        length_m=network.length_m,
        weight=np.sqrt(np.maximum(_MAIN_ROAD_MS / network.nominal_speed_ms, 1)),
        pace_s_m=1 / network.nominal_speed_ms,
        start_x=shapes.x[shapes.start[:-1]],
        start_y=shapes.y[shapes.start[:-1]],
        turn_start=turns.start,
        turn_target=turns.target,
        turn_cost=np.where(sharpness > 170, _U_TURN_M, sharpness / 90 * _RIGHT_ANGLE_M),
    )
