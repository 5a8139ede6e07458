"""OPS (Algorithm 1): each vehicle weights the nodes that A* visits on the way to where it is heading."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.nearest import grid_of, nearest
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.searches import NODE, Aims, Held, Scratch, Streets, reweigh
from tbi_graph.analyses.hotspots.weights import Forecast, Shares, add_up
from tbi_graph.arrays import Floats, Ints, starts_of, usable_cores
from tbi_graph.network.model import Network

NEAREST_NODES = 8
LONGEST_ROUTE = 3.0
"""In horizons. A search gives up there, or an unreachable target would weight the whole city."""
_TILE_M = 500
_MOST_SEARCHES = 1 << 30  # before their numbers start again


class OpsPredictor:
    """Keeps each vehicle's accumulated weights from step to step.

    Vehicles are dealt into lanes by serial number, and each lane is stepped on its own thread.
    """

    def __init__(self, network: Network, options: HotspotOptions) -> None:
        nodes, self._options = network.nodes, options
        order, cost_s = np.argsort(nodes.tail, kind="stable"), network.length_m / network.nominal_speed_ms
        table = np.zeros(len(nodes.x) + 1, NODE)
        table["x"][:-1], table["y"][:-1], table["first"] = nodes.x, nodes.y, starts_of(nodes.tail, len(nodes.x))
        self._place = nodes.x + 1j * nodes.y
        straight_m = np.maximum(np.abs(self._place[nodes.head] - self._place[nodes.tail]), 1e-9)
        long_enough = straight_m > min(20.0, straight_m.max() / 2)  # stored lengths are rounded
        least_pace = float((cost_s / straight_m)[long_enough].min())
        self.streets = Streets(table, nodes.head[order].astype(np.uint32), cost_s[order], least_pace)
        self._grid = grid_of(nodes.x, nodes.y)
        nothing = Shares(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
        self._held = [Held(nothing, np.empty(0, np.bool_))] * usable_cores()
        self._lanes = [(self.streets._replace(nodes=table.copy()), Scratch.of(self.streets)) for _ in self._held]
        self._leaked = np.zeros(len(nodes.x)), np.zeros(len(nodes.x), np.int64)

    def aim(self, vehicles: Vehicles) -> tuple[Ints, Ints]:
        """The paper's x'₀ and x'ₕ: the nearest node ahead, and the node nearest to where the horizon ends."""
        heading, place = vehicles.east + 1j * vehicles.north, vehicles.x + 1j * vehicles.y
        place = place + heading * vehicles.speed_ms * vehicles.age_s
        origin, ahead_m = self._ahead(place, heading, 2)
        behind = ahead_m < 0  # most find one among the nearest two
        origin[behind], ahead_m[behind] = self._ahead(place[behind], heading[behind], NEAREST_NODES)
        travel_m = vehicles.speed_ms * self._options.horizon_s
        target = nearest(self._grid, place + heading * travel_m, 1)[:, 0]
        return origin, np.where(travel_m > ahead_m, target, origin)

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Revoke, assign and accumulate."""
        if self._options.revoke != "exact":
            self._keep_what_leaks(vehicles)
        with ThreadPoolExecutor(len(self._held)) as pool:
            self._held = list(pool.map(partial(self._step_lane, vehicles), range(len(self._held))))
        weight, count = self._leaked[0].copy(), self._leaked[1].copy()
        for held in self._held:
            add_up(held.shares, weight, count)
        return Forecast(weight, count, [held.shares for held in self._held])

    def _ahead(self, place: np.ndarray, heading: np.ndarray, count: int) -> tuple[Ints, Floats]:
        """The first of the nearest nodes that is ahead, or else the nearest; and how far ahead it is."""
        near = nearest(self._grid, place, min(count, len(self._place)))
        ahead_m = ((self._place[near] - place[:, None]) * heading.conj()[:, None]).real
        choice = np.arange(len(place)), np.argmax(ahead_m >= 0, axis=1)
        return near[choice], ahead_m[choice]

    def _step_lane(self, vehicles: Vehicles, lane: int) -> Held:
        """Neighbours go one after another, so that a search finds most of its nodes in the processor's cache."""
        rows = np.flatnonzero(vehicles.serial % len(self._held) == lane)
        rows = rows[np.lexsort((vehicles.x[rows], vehicles.y[rows] // _TILE_M))]
        own, held = Vehicles._make(column[rows] for column in vehicles), self._held[lane]
        before, (streets, scratch) = np.full(len(rows), -1), self._lanes[lane]
        _, now, then = np.intersect1d(own.serial, held.shares.serial, assume_unique=True, return_indices=True)
        before[now] = then
        if scratch.searches[0] > _MOST_SEARCHES:
            scratch.searches[0] = streets.nodes["search"] = 0
        limit_s, exact = LONGEST_ROUTE * self._options.horizon_s, self._options.revoke == "exact"
        return reweigh(streets, Aims(*self.aim(own), before, own), held, limit_s, exact, scratch)

    def _keep_what_leaks(self, vehicles: Vehicles) -> None:
        """The half-plane rule never revokes for a vehicle that stops reporting. Its weights stay, as plain totals."""
        for shares, _ in self._held:
            gone = np.repeat(~np.isin(shares.serial, vehicles.serial), np.diff(shares.start))
            add_up(shares._replace(node=shares.node[gone], weight=shares.weight[gone]), *self._leaked)
