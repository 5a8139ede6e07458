"""OPS (Algorithm 1): each vehicle weights the nodes that A* visits on the way to where it is heading."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, grown, kernel, leaf, starts_of, usable_cores
from tbi_graph.heap import drop_least, push
from tbi_graph.hotspots.fleet import Vehicles
from tbi_graph.hotspots.nearest import grid_of, nearest
from tbi_graph.hotspots.options import HotspotOptions
from tbi_graph.hotspots.weights import Forecast, Shares, add_up
from tbi_graph.network.model import Network

NEAREST_NODES = 8
LONGEST_ROUTE = 3.0
"""In horizons. A search gives up there, or an unreachable target would weight the whole city."""
_TILE_M = 500

_NODE = np.dtype([("x", "f8"), ("y", "f8"), ("cost_s", "f8"), ("search", "i4"), ("first", "u4")], align=True)


class Streets(NamedTuple):
    """The directed node graph. Node n's edges are `nodes[n]["first"]` up to the next node's."""

    nodes: np.ndarray
    head: Ints
    cost_s: Floats
    least_pace: float
    """Seconds for a metre of straight line, at best: the admissible heuristic."""


class _Aims(NamedTuple):
    """Each vehicle's search, and its row in the last step's shares or -1."""

    origin: Ints
    target: Ints
    before: Ints
    vehicles: Vehicles


class _Held(NamedTuple):
    """One lane's shares, and which of them the last search gave."""

    shares: Shares
    fresh: Bools


class Ops:
    """Keeps each vehicle's accumulated weights from step to step.

    Vehicles are dealt into lanes by serial number, and each lane is stepped on its own thread.
    """

    def __init__(self, network: Network, options: HotspotOptions) -> None:
        nodes, self._options = network.nodes, options
        order, cost_s = np.argsort(nodes.tail, kind="stable"), network.length_m / network.nominal_speed_ms
        table = np.zeros(len(nodes.x) + 1, _NODE)
        table["x"][:-1], table["y"][:-1], table["first"] = nodes.x, nodes.y, starts_of(nodes.tail, len(nodes.x))
        self._place = nodes.x + 1j * nodes.y
        straight_m = np.maximum(np.abs(self._place[nodes.head] - self._place[nodes.tail]), 1e-9)
        long_enough = straight_m > min(20.0, straight_m.max() / 2)  # stored lengths are rounded
        least_pace = float((cost_s / straight_m)[long_enough].min())
        self.streets = Streets(table, nodes.head[order].astype(np.uint32), cost_s[order], least_pace)
        self._grid = grid_of(nodes.x, nodes.y)
        nothing = Shares(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
        self._held = [_Held(nothing, np.empty(0, np.bool_))] * usable_cores()
        self._scratch = [self.streets._replace(nodes=table.copy()) for _ in self._held]
        self._leaked = np.zeros(len(nodes.x)), np.zeros(len(nodes.x), np.int64)

    def aim(self, vehicles: Vehicles) -> tuple[Ints, Ints]:
        """The paper's x'₀ and x'ₕ: the nearest node ahead, and the node nearest to where the horizon ends."""
        heading, place = vehicles.east + 1j * vehicles.north, vehicles.x + 1j * vehicles.y
        place = place + heading * vehicles.speed_ms * vehicles.age_s
        near = nearest(self._grid, place, min(NEAREST_NODES, len(self._place)))
        ahead_m = ((self._place[near] - place[:, None]) * heading.conj()[:, None]).real
        choice = np.arange(len(place)), np.argmax(ahead_m >= 0, axis=1)
        travel_m = vehicles.speed_ms * self._options.horizon_s
        target = nearest(self._grid, place + heading * travel_m, 1)[:, 0]
        return near[choice], np.where(travel_m > ahead_m[choice], target, near[choice])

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

    def _step_lane(self, vehicles: Vehicles, lane: int) -> _Held:
        """Neighbours go one after another, so that a search finds most of its nodes in the processor's cache."""
        rows = np.flatnonzero(vehicles.serial % len(self._held) == lane)
        rows = rows[np.lexsort((vehicles.x[rows], vehicles.y[rows] // _TILE_M))]
        own, held = Vehicles._make(column[rows] for column in vehicles), self._held[lane]
        before, streets = np.full(len(rows), -1), self._scratch[lane]
        _, now, then = np.intersect1d(own.serial, held.shares.serial, assume_unique=True, return_indices=True)
        before[now], streets.nodes["search"] = then, 0
        limit_s = LONGEST_ROUTE * self._options.horizon_s
        return _step(streets, _Aims(*self.aim(own), before, own), held, limit_s, self._options.revoke == "exact")

    def _keep_what_leaks(self, vehicles: Vehicles) -> None:
        """The half-plane rule never revokes for a vehicle that stops reporting. Its weights stay, as plain totals."""
        for shares, _ in self._held:
            gone = np.repeat(~np.isin(shares.serial, vehicles.serial), np.diff(shares.start))
            add_up(shares._replace(node=shares.node[gone], weight=shares.weight[gone]), *self._leaked)


@kernel
def _step(streets: Streets, aims: _Aims, held: _Held, limit_s: float, exact: bool) -> _Held:
    old, count = held.shares, len(streets.nodes)
    most_queued, room = len(streets.head) + 2, len(old.node) + len(old.node) // 8 + 1024
    keys, items, visited = np.empty(most_queued), np.empty(most_queued, np.uint32), np.empty(count, np.uint32)
    carried, start = np.zeros(count, np.float32), np.zeros(len(aims.origin) + 1, np.int64)
    node, weight, fresh = np.empty(room, np.int32), np.empty(room, np.float32), np.empty(room, np.bool_)
    for row, before in enumerate(aims.before):
        found, whole_s = _search(streets, row + 1, aims.origin[row], aims.target[row], limit_s, keys, items, visited)
        earlier = range(old.start[before], old.start[before + 1]) if before >= 0 else range(0)
        size = start[row]
        if size + found + len(earlier) > len(node):
            needed = size + found + len(earlier)
            node, weight, fresh = grown(node, needed), grown(weight, needed), grown(fresh, needed)
        for at in earlier:
            if exact or not (held.fresh[at] and _is_behind(streets.nodes[old.node[at]], aims.vehicles, row)):
                carried[old.node[at]] = old.weight[at]
        for reached in visited[:found]:
            assigned = max(1 - streets.nodes[reached]["cost_s"] / whole_s, 0.0) if whole_s > 0 else 1.0
            node[size], weight[size], fresh[size] = reached, carried[reached] + assigned, True
            carried[reached], size = 0, size + 1
        for at in earlier:
            if not exact and carried[old.node[at]] > 0:
                node[size], weight[size], fresh[size] = old.node[at], old.weight[at], False
                size += 1
            carried[old.node[at]] = 0
        start[row + 1] = size
    return _Held(Shares(aims.vehicles.serial, start, node[: start[-1]], weight[: start[-1]]), fresh[: start[-1]])


@leaf
def _is_behind(node: np.void, vehicles: Vehicles, row: int) -> bool:
    """Inequality 2."""
    along_m = vehicles.east[row] * (node["x"] - vehicles.x[row]) + vehicles.north[row] * (node["y"] - vehicles.y[row])
    return bool(along_m < vehicles.speed_ms[row] * vehicles.age_s[row])


@leaf
def _search(
    streets: Streets, number: int, origin: int, target: int, limit_s: float, keys: Floats, items: Ints, visited: Ints
) -> tuple[int, float]:
    """A*. List the nodes that it settles, and return their number and the route's cost.

    A node carries the search's number once it is reached, and the negative once it is settled.
    """
    nodes, found = streets.nodes, 0
    goal_x, goal_y = nodes[target]["x"], nodes[target]["y"]
    nodes[origin]["cost_s"], nodes[origin]["search"] = 0.0, number
    size = push(keys, items, 0, 0.0, origin)
    while size and keys[0] <= limit_s:
        at = items[0]
        size = drop_least(keys, items, size)
        here = nodes[at]
        if here["search"] != number:
            continue
        here["search"], visited[found], found = -number, at, found + 1
        if at == target:
            return found, here["cost_s"]
        for edge in range(here["first"], nodes[at + 1]["first"]):
            there, cost_s = nodes[streets.head[edge]], here["cost_s"] + streets.cost_s[edge]
            if abs(there["search"]) != number or (there["search"] > 0 and cost_s < there["cost_s"]):
                there["cost_s"], there["search"] = cost_s, number
                to_go_s = np.sqrt((there["x"] - goal_x) ** 2 + (there["y"] - goal_y) ** 2) * streets.least_pace
                size = push(keys, items, size, cost_s + to_go_s, streets.head[edge])
    return found, limit_s
