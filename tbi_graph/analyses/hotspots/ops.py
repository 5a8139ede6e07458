"""OPS (Algorithm 1): each vehicle weights the nodes that A* visits on the way to where it is heading."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.nearest import build_node_grid, nearest
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.searches import AccumulatedShares, NodeGraph, Scratch, Searches, reweigh
from tbi_graph.analyses.hotspots.weights import Forecast, add_up
from tbi_graph.arrays import Floats, Ints, usable_cores
from tbi_graph.network.model import Network

NEAREST_NODES = 8
"""A vehicle's origin is sought among so many."""
LONGEST_ROUTE = 3.0
"""In horizons. A search gives up there, or an unreachable target would weight the whole city."""
_NEAREST_NODES_AT_FIRST = 2  # most vehicles find one ahead among these
_STRIP_M = 500
_MOST_SEARCHES = 1 << 30  # before their numbers start again


@dataclass
class _Batch:
    """What one thread keeps for its part of the fleet. Searches write into the graph's nodes, so each has a copy."""

    number: int
    graph: NodeGraph
    scratch: Scratch
    accumulated: AccumulatedShares


class OpsPredictor:
    """Keeps each vehicle's accumulated weights from step to step.

    Vehicles are dealt into batches by serial number, and each batch is stepped on its own thread.
    """

    def __init__(self, network: Network, options: HotspotOptions) -> None:
        nodes = network.nodes
        self.graph = NodeGraph.of(network)
        self._options = options
        self._place = nodes.x + 1j * nodes.y
        self._grid = build_node_grid(nodes.x, nodes.y)
        self._batches = [
            _Batch(number, self.graph.copy(), Scratch.of(self.graph), AccumulatedShares.empty())
            for number in range(usable_cores())
        ]
        self._leaked_weight = np.zeros(len(nodes.x))
        self._leaked_vehicles = np.zeros(len(nodes.x), np.int64)

    def endpoints(self, vehicles: Vehicles) -> tuple[Ints, Ints]:
        """Return each vehicle's origin and target: the paper's x'₀ and x'ₕ.

        The origin is the nearest node ahead. The target is the node nearest to where the horizon ends, or the origin
        if the vehicle would not get that far.
        """
        heading = vehicles.east + 1j * vehicles.north
        last_fix = vehicles.x + 1j * vehicles.y
        place = last_fix + heading * vehicles.speed_mps * vehicles.age_s
        origin, ahead_m = self._node_ahead(place, heading, _NEAREST_NODES_AT_FIRST)
        behind = ahead_m < 0
        origin[behind], ahead_m[behind] = self._node_ahead(place[behind], heading[behind], NEAREST_NODES)

        travel_m = vehicles.speed_mps * self._options.horizon_s
        target = nearest(self._grid, place + heading * travel_m, 1)[:, 0]
        return origin, np.where(travel_m > ahead_m, target, origin)

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Revoke, assign and accumulate the weights of this step's vehicles, and return their sum at each node."""
        if self._options.revoke != "exact":
            self._keep_leaked_weights(vehicles)
        with ThreadPoolExecutor(len(self._batches)) as pool:
            list(pool.map(partial(self._step_batch, vehicles), self._batches))

        weight = self._leaked_weight.copy()
        contributors = self._leaked_vehicles.copy()
        shares_by_batch = [batch.accumulated.shares for batch in self._batches]
        for shares in shares_by_batch:
            add_up(shares, weight, contributors)
        return Forecast(weight, contributors, shares_by_batch)

    def _node_ahead(self, place: np.ndarray, heading: np.ndarray, count: int) -> tuple[Ints, Floats]:
        """Return the first of each place's `count` nearest nodes that is ahead, or else the nearest.

        With it comes how far ahead it is, which is negative if it is behind. Places and headings are x + iy.
        """
        near = nearest(self._grid, place, min(count, len(self._place)))  # (places, count)
        offset = self._place[near] - place[:, None]
        ahead_m = (offset * heading.conj()[:, None]).real
        row = np.arange(len(place))
        first_ahead = np.argmax(ahead_m >= 0, axis=1)
        return near[row, first_ahead], ahead_m[row, first_ahead]

    def _step_batch(self, vehicles: Vehicles, batch: _Batch) -> None:
        """Update the accumulated shares of one batch's vehicles."""
        rows = np.flatnonzero(vehicles.serial % len(self._batches) == batch.number)
        # Neighbours go one after another, so that a search finds most of its nodes in the processor's cache.
        strip = vehicles.y[rows] // _STRIP_M
        rows = rows[np.lexsort((vehicles.x[rows], strip))]
        own = Vehicles._make(column[rows] for column in vehicles)

        earlier_serial = batch.accumulated.shares.serial
        _, row_now, row_then = np.intersect1d(own.serial, earlier_serial, assume_unique=True, return_indices=True)
        earlier_row = np.full(len(rows), -1)
        earlier_row[row_now] = row_then
        origin, target = self.endpoints(own)
        searches = Searches(
            vehicles=own,
            origin=origin,
            target=target,
            earlier_row=earlier_row,
            limit_s=LONGEST_ROUTE * self._options.horizon_s,
            revoke_exactly=self._options.revoke == "exact",
        )

        if batch.scratch.search_count[0] > _MOST_SEARCHES:
            batch.scratch.search_count[0] = 0
            batch.graph.nodes["search"] = 0
        batch.accumulated = reweigh(batch.graph, searches, batch.accumulated, batch.scratch)

    def _keep_leaked_weights(self, vehicles: Vehicles) -> None:
        """Keep, as plain totals, the weights of vehicles that have stopped reporting.

        The half-plane rule never revokes those.
        """
        for batch in self._batches:
            shares = batch.accumulated.shares
            has_left = ~np.isin(shares.serial, vehicles.serial)
            is_leaked = np.repeat(has_left, np.diff(shares.start))
            leaked = shares._replace(node=shares.node[is_leaked], weight=shares.weight[is_leaked])
            add_up(leaked, self._leaked_weight, self._leaked_vehicles)
