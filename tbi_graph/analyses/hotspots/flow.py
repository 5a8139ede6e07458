"""The flow predictor: push each vehicle through the line graph's turning probabilities and travel times.

A node's weight is the number of vehicles expected to pass it within the horizon: those on the road
now, and those whose trips usually begin meanwhile. Pushing knows nothing of capacity, and would let a
whole queue through at once, so the result is averaged with the node's usual count.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.weights import Forecast, Shares, add_up
from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, ratio
from tbi_graph.network.grid import Grid, build_grid, cell_at, nearest_on
from tbi_graph.network.model import U_TURN_DEGREES, Network, Turns
from tbi_graph.traffic.diffusion import tally, tally_columns
from tbi_graph.traffic.traversals import Traversals

AROUND_S = 600
"""History counts from this long before the horizon to this long after it."""
_TICK_S = 2.0
_LEAST_CHANCE = 0.05
_SNAP_M = 40.0
_WRONG_WAY_M = 30.0  # how much further off a road may be, for running with the vehicle and not across it
_PRIOR_VEHICLES = 2.0


class HistoricalProfile(NamedTuple):
    """What earlier days show of one time of day."""

    probability: Floats
    """For each turn of the network."""
    travel_s: Floats
    starts_per_s: Floats
    """Trips that begin on each edge and drive off its end."""
    passes_per_s: Floats
    """Vehicles that pass each node."""


def learn_profile(network: Network, history: Traversals, days: int, first_s: float, end_s: float) -> HistoricalProfile:
    """Learn from the traffic between two times, leaning on all of `history` where that is thin."""
    turns, edges = network.turns, len(network)
    wide, near = tally(network, history, -1e9, 1e9, 1), tally(network, history, first_s, end_s, 1)
    ahead = np.abs(turns.angle) < U_TURN_DEGREES
    probability, pace = (
        0.9 * ratio(ahead * 1.0, np.bincount(turns.source, ahead, edges)[turns.source]),
        1 / network.nominal_speed_ms,
    )
    for counts, prior in ((wide, _PRIOR_VEHICLES), (near, 5 * _PRIOR_VEHICLES)):
        departures, seconds, metres = tally_columns(counts)
        probability = (counts.moves + prior * probability) / (departures[turns.source] + prior)
        pace = (seconds + _PRIOR_VEHICLES * network.length_m * pace) / (metres + _PRIOR_VEHICLES * network.length_m)
    goes_on, observed_s = history.next_edge() >= 0, days * (end_s - first_s)
    begins = ~np.append(False, goes_on[:-1])[: len(goes_on)] & (history.leave_s >= first_s) & (history.leave_s < end_s)
    passes = np.bincount(network.nodes.head[turns.source], near.moves, len(network.nodes.x))
    return HistoricalProfile(
        probability,
        pace * network.length_m,
        np.bincount(history.edge[begins], minlength=edges) / observed_s,
        passes / observed_s,
    )


class FlowPredictor:
    """Needs no memory of earlier steps."""

    def __init__(self, network: Network, habits_at: Callable[[float], HistoricalProfile], horizon_s: float) -> None:
        self._network, self._habits_at, self._horizon_s = network, habits_at, float(horizon_s)
        self._grid = build_grid(network, _SNAP_M)

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Predict from the vehicles of this step."""
        network, habits, nodes = self._network, self._habits_at(now_s), self._network.nodes
        edge, offset_m = _snap(self._grid, vehicles)
        on_road = edge >= 0
        edge, serial = edge[on_road], vehicles.serial[on_road]
        leaves_s = (1 - offset_m[on_road] / network.length_m[edge]) * habits.travel_s[edge] - vehicles.age_s[on_road]
        passing = _push(network.turns, habits, edge, leaves_s, self._horizon_s)
        shares = Shares(serial, *_likely_nodes(network.turns, habits, nodes.head, edge, leaves_s, self._horizon_s))
        count = np.zeros(len(nodes.x), np.int64)
        add_up(shares, np.zeros(len(nodes.x)), count)
        pushed = np.bincount(nodes.head, passing, len(nodes.x))
        return Forecast((pushed + habits.passes_per_s * self._horizon_s) / 2, count, [shares])


@kernel
def _snap(grid: Grid, vehicles: Vehicles) -> tuple[Ints, Floats]:
    """The edge that fits each vehicle's place and heading best, or -1, and how far along it the vehicle is."""
    edge, offset_m = np.full(len(vehicles.x), -1), np.zeros(len(vehicles.x))
    for row in range(len(edge)):
        cell, best = cell_at(grid, vehicles.x[row], vehicles.y[row]), np.inf
        for member in range(grid.start[cell], grid.start[cell + 1]) if cell >= 0 else range(0):
            piece = grid.pieces[grid.members[member]]
            distance_m, along_m = nearest_on(piece, vehicles.x[row], vehicles.y[row])
            aligned = (piece["dx"] * vehicles.east[row] + piece["dy"] * vehicles.north[row]) * np.sqrt(
                piece["inverse_square"]
            )
            misfit = distance_m + _WRONG_WAY_M * (1 - aligned) / 2
            if distance_m <= _SNAP_M and misfit < best:
                best, edge[row], offset_m[row] = misfit, piece["edge"], along_m
    return edge, offset_m


@kernel
def _push(turns: Turns, habits: HistoricalProfile, edge: Ints, leaves_s: Floats, horizon_s: float) -> Floats:
    """The vehicles expected to drive off the end of each edge within the horizon, all pushed at once.

    The clock starts in the past, at the oldest fix, and what passes before now is not counted.
    """
    past = int(np.ceil(max(-leaves_s.min(), 0.0) / _TICK_S)) if len(edge) else 0
    ticks = past + int(np.ceil(horizon_s / _TICK_S))
    leaving, passing = np.zeros((ticks + 1, len(habits.travel_s)), np.float32), np.zeros(len(habits.travel_s))
    for row, own in enumerate(edge):
        leaving[min(past + int(np.floor(leaves_s[row] / _TICK_S)), ticks), own] += 1
    for tick in range(ticks):
        for source in range(len(passing)):
            mass = leaving[tick, source] + (tick >= past) * habits.starts_per_s[source] * _TICK_S
            for turn in range(turns.start[source], turns.start[source + 1]) if mass > 1e-7 else range(0):
                moving, target = mass * habits.probability[turn], turns.target[turn]
                passing[source] += moving * (tick >= past)
                _arrive(leaving, target, tick + max(habits.travel_s[target] / _TICK_S, 1.0), moving)
    return passing


@inner_kernel
def _arrive(leaving: Floats, edge: int, tick: float, mass: float) -> None:
    """Share mass between the two ticks around a time."""
    whole = int(tick)
    if whole + 1 < len(leaving):
        leaving[whole, edge] += mass * (whole + 1 - tick)
        leaving[whole + 1, edge] += mass * (tick - whole)


@kernel
def _likely_nodes(
    turns: Turns, habits: HistoricalProfile, head: Ints, edge: Ints, leaves_s: Floats, horizon_s: float
) -> tuple[Ints, Ints, Floats]:
    """For each vehicle alone, the nodes that it has a fair chance of reaching, and that chance."""
    start, nodes, chances = np.zeros(len(edge) + 1, np.int64), [0][:0], [0.0][:0]
    chance = np.zeros(head.max() + 1)
    for row in range(len(edge)):
        walks = [(edge[row], leaves_s[row], 1.0)]
        while walks:
            own, time_s, likelihood = walks.pop()
            if time_s > horizon_s or likelihood < _LEAST_CHANCE:
                continue
            if time_s >= 0:
                if chance[head[own]] == 0:
                    nodes.append(head[own])
                chance[head[own]] += likelihood
            for turn in range(turns.start[own], turns.start[own + 1]):
                target = turns.target[turn]
                walks.append(
                    (target, time_s + max(habits.travel_s[target], 0.5), likelihood * habits.probability[turn])
                )
        for node in nodes[start[row] :]:
            chances.append(min(chance[node], 1.0))
            chance[node] = 0
        start[row + 1] = len(nodes)
    return start, np.array(nodes).astype(np.int32), np.array(chances).astype(np.float32)
