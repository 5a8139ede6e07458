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
from tbi_graph.arrays import Floats, Ints, empty_list, inner_kernel, kernel, ratio
from tbi_graph.network.grid import Grid, build_grid, cell_at, nearest_on
from tbi_graph.network.model import U_TURN_DEGREES, Network, Turns
from tbi_graph.traffic.fleets.diffusion import Tally, tally, tally_columns
from tbi_graph.traffic.fleets.traversals import Traversals

AROUND_S = 600
"""History counts from this long before the horizon to this long after it."""
_ALL_TIME_S = 1e9
_DRIVES_ON_SHARE = 0.9  # of the vehicles on an edge that has no history; the others end their trips there
# A prior counts for as much as so many vehicles.
_PRIOR_VEHICLES = 2.0
_TIME_OF_DAY_PRIOR_VEHICLES = 5 * _PRIOR_VEHICLES

_SNAP_M = 40.0
_WRONG_WAY_M = 30.0  # how much further off a road may be, for running with the vehicle and not across it
_TICK_S = 2.0
_NEGLIGIBLE_VEHICLES = 1e-7
_LEAST_CHANCE = 0.05
_SHORTEST_TRAVEL_S = 0.5


class HistoricalProfile(NamedTuple):
    """What earlier days show of one time of day."""

    probability: Floats
    """For each turn of the network, the share of the vehicles on its source that take it."""
    travel_s: Floats
    """For each edge."""
    starts_per_s: Floats
    """Trips that begin on each edge and drive off its end."""
    passes_per_s: Floats
    """Vehicles that pass each node."""


def learn_profile(
    network: Network, history: Traversals, days: float, first_s: float, end_s: float
) -> HistoricalProfile:
    """Return the profile of some days' traffic between two times.

    Where that traffic is thin it leans on all of `history`, and where that is thin too, on the roads alone.
    """
    at_any_time = tally(network, history, -_ALL_TIME_S, _ALL_TIME_S, window_s=1)
    at_this_time = tally(network, history, first_s, end_s, window_s=1)

    probability = _even_probability(network)
    probability = _updated_probability(network, probability, _PRIOR_VEHICLES, at_any_time)
    probability = _updated_probability(network, probability, _TIME_OF_DAY_PRIOR_VEHICLES, at_this_time)
    pace: Floats = 1 / network.nominal_speed_mps
    pace = _updated_pace(network, pace, at_any_time)
    pace = _updated_pace(network, pace, at_this_time)

    begins_trip = np.ones(len(history.edge), np.bool_)
    begins_trip[1:] = history.next_edge()[:-1] < 0
    leaves_in_time = (history.leave_s >= first_s) & (history.leave_s < end_s)
    starts = np.bincount(history.edge[begins_trip & leaves_in_time], minlength=len(network))
    node_of_turn = network.nodes.head[network.turns.source]
    passes = np.bincount(node_of_turn, at_this_time.moves, len(network.nodes.x))
    observed_s = days * (end_s - first_s)
    return HistoricalProfile(probability, pace * network.length_m, starts / observed_s, passes / observed_s)


def _even_probability(network: Network) -> Floats:
    """Return each turn's probability where nothing is known: alike for all ways on, and none for a U-turn."""
    turns = network.turns
    leads_on = (np.abs(turns.angle) < U_TURN_DEGREES).astype(np.float64)
    ways_on = np.bincount(turns.source, leads_on, len(network))
    return _DRIVES_ON_SHARE * ratio(leads_on, ways_on[turns.source])


def _updated_probability(network: Network, prior: Floats, prior_vehicles: float, counts: Tally) -> Floats:
    """Return each turn's probability, from the counted moves together with so many vehicles that follow the prior."""
    departures, _, _ = tally_columns(counts)
    return np.asarray((counts.moves + prior_vehicles * prior) / (departures[network.turns.source] + prior_vehicles))


def _updated_pace(network: Network, prior: Floats, counts: Tally) -> Floats:
    """Return each edge's seconds a metre, from the counted traffic together with a few vehicles at the prior pace."""
    _, seconds, metres = tally_columns(counts)
    prior_m = _PRIOR_VEHICLES * network.length_m
    return (seconds + prior_m * prior) / (metres + prior_m)


class FlowPredictor:
    """Predicts from the present vehicles and the profile of the time of day. It needs no memory of earlier steps."""

    def __init__(self, network: Network, profile_at: Callable[[float], HistoricalProfile], horizon_s: float) -> None:
        self._network = network
        self._profile_at = profile_at
        self._horizon_s = float(horizon_s)
        self._grid = build_grid(network, _SNAP_M)
        self._new_trips: tuple[HistoricalProfile, Floats] | None = None

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Predict from the vehicles of this step."""
        network = self._network
        nodes = network.nodes
        profile = self._profile_at(now_s)

        edge, offset_m = _snap(self._grid, vehicles)
        on_road = edge >= 0
        edge = edge[on_road]
        share_to_go = 1 - offset_m[on_road] / network.length_m[edge]
        leaves_s = share_to_go * profile.travel_s[edge] - vehicles.age_s[on_road]  # from now, so it may be negative

        without_starts = profile._replace(starts_per_s=np.zeros(len(network)))
        passing = _push(network.turns, without_starts, edge, leaves_s, self._horizon_s) + self._of_new_trips(profile)
        pushed = np.bincount(nodes.head, passing, len(nodes.x))
        usual = profile.passes_per_s * self._horizon_s

        start, node, chance = _likely_nodes(network.turns, profile, nodes.head, edge, leaves_s, self._horizon_s)
        shares = Shares(vehicles.serial[on_road], start, node, chance)
        contributors = np.zeros(len(nodes.x), np.int64)
        add_up(shares, np.zeros(len(nodes.x)), contributors)
        return Forecast((pushed + usual) / 2, contributors, [shares])

    def _of_new_trips(self, profile: HistoricalProfile) -> Floats:
        """Return what `_push` makes of the trips that usually begin. That is most of the work, and lasts a profile."""
        if self._new_trips is None or self._new_trips[0] is not profile:
            passing = _push(self._network.turns, profile, np.empty(0, np.int64), np.empty(0), self._horizon_s)
            self._new_trips = (profile, passing)
        return self._new_trips[1]


@kernel
def _snap(grid: Grid, vehicles: Vehicles) -> tuple[Ints, Floats]:
    """Return the edge that fits each vehicle's place and heading best, or -1, and how far along it the vehicle is."""
    edge = np.full(len(vehicles.x), -1)
    offset_m = np.zeros(len(vehicles.x))
    for row in range(len(edge)):
        cell = cell_at(grid, vehicles.x[row], vehicles.y[row])
        if cell < 0:
            continue
        least_misfit_m = np.inf
        for member in range(grid.start[cell], grid.start[cell + 1]):
            piece = grid.pieces[grid.members[member]]
            distance_m, along_m = nearest_on(piece, vehicles.x[row], vehicles.y[row])
            dot_product = piece["dx"] * vehicles.east[row] + piece["dy"] * vehicles.north[row]
            cosine = dot_product * np.sqrt(piece["inverse_square"])
            misfit_m = distance_m + _WRONG_WAY_M * (1 - cosine) / 2
            if distance_m <= _SNAP_M and misfit_m < least_misfit_m:
                least_misfit_m = misfit_m
                edge[row] = piece["edge"]
                offset_m[row] = along_m
    return edge, offset_m


@kernel
def _push(turns: Turns, profile: HistoricalProfile, edge: Ints, leaves_s: Floats, horizon_s: float) -> Floats:
    """Return the vehicles expected to drive off the end of each edge within the horizon, all pushed at once.

    `edge` and `leaves_s` say which edge each vehicle is on, and when it leaves. The clock starts in the past, at the
    oldest fix, and what passes before now is not counted.
    """
    edges = len(profile.travel_s)
    past_s = max(-leaves_s.min(), 0.0) if len(edge) else 0.0
    now_tick = int(np.ceil(past_s / _TICK_S))
    end_tick = now_tick + int(np.ceil(horizon_s / _TICK_S))
    leaving = np.zeros((end_tick + 1, edges), np.float32)  # the vehicles that reach each edge's end at each tick
    for row in range(len(edge)):
        tick = now_tick + int(np.floor(leaves_s[row] / _TICK_S))
        leaving[min(tick, end_tick), edge[row]] += 1

    passing = np.zeros(edges)
    for tick in range(end_tick):
        is_future = tick >= now_tick  # used as a factor, since a branch slows these loops
        for source in range(edges):
            starting = is_future * profile.starts_per_s[source] * _TICK_S
            vehicles = leaving[tick, source] + starting
            if vehicles <= _NEGLIGIBLE_VEHICLES:
                continue
            for turn in range(turns.start[source], turns.start[source + 1]):
                turning = vehicles * profile.probability[turn]
                passing[source] += turning * is_future
                target = turns.target[turn]
                travel_ticks = max(profile.travel_s[target] / _TICK_S, 1.0)
                _schedule(leaving, target, tick + travel_ticks, turning)
    return passing


@inner_kernel
def _schedule(leaving: Floats, edge: int, tick: float, vehicles: float) -> None:
    """Note that vehicles will leave an edge at a fractional tick, by sharing them between the two ticks around it."""
    before = int(tick)
    after = before + 1
    if after < len(leaving):
        leaving[before, edge] += vehicles * (after - tick)
        leaving[after, edge] += vehicles * (tick - before)


@kernel
def _likely_nodes(
    turns: Turns, profile: HistoricalProfile, head: Ints, edge: Ints, leaves_s: Floats, horizon_s: float
) -> tuple[Ints, Ints, Floats]:
    """Follow each vehicle alone, to the nodes that it has a fair chance of reaching within the horizon.

    Return the `start`, `node` and `weight` of their `Shares`, where a weight is that chance.
    """
    start = np.zeros(len(edge) + 1, np.int64)
    nodes = empty_list(0)
    chances = empty_list(0.0)
    chance_of_node = np.zeros(head.max() + 1)  # for the vehicle in hand
    for row in range(len(edge)):
        walks = [(edge[row], leaves_s[row], 1.0)]
        while walks:
            source, time_s, chance = walks.pop()
            if time_s > horizon_s or chance < _LEAST_CHANCE:
                continue
            if time_s >= 0:
                if chance_of_node[head[source]] == 0:
                    nodes.append(head[source])
                chance_of_node[head[source]] += chance
            for turn in range(turns.start[source], turns.start[source + 1]):
                target = turns.target[turn]
                travel_s = max(profile.travel_s[target], _SHORTEST_TRAVEL_S)
                walks.append((target, time_s + travel_s, chance * profile.probability[turn]))

        for node in nodes[start[row] :]:
            chances.append(min(chance_of_node[node], 1.0))
            chance_of_node[node] = 0
        start[row + 1] = len(nodes)
    return start, np.array(nodes).astype(np.int32), np.array(chances).astype(np.float32)
