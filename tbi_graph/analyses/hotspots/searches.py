"""The kernels of OPS: one thread's A* searches, and the weights that they give and revoke."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.weights import Shares
from tbi_graph.arrays import Bools, Floats, Ints, grown, inner_kernel, kernel, starts_of
from tbi_graph.heap import drop_least, push
from tbi_graph.network.model import Network

_NODE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("cost_s", "f8"),  # from the origin of the last search that reached it
        ("search", "i4"),  # that search's number, which is negated once the node is settled
        ("first_edge", "u4"),
    ],
    align=True,
)
_SHORTEST_PACED_M = 20.0  # stored lengths are rounded, so the pace of a shorter edge is not to be trusted
_SPARE_SHARES = 1024


class NodeGraph(NamedTuple):
    """The directed graph of nodes. The edges out of node n are `nodes[n]["first_edge"]` up to the next node's."""

    nodes: np.ndarray
    """A record for each node, and one more to end the last node's edges."""
    head: Ints
    cost_s: Floats
    """With `head`, by edge: where it leads, and how long it takes at its nominal speed."""
    least_pace: float
    """Seconds for a metre of straight line, at best: the admissible heuristic."""

    @classmethod
    def of(cls, network: Network) -> "NodeGraph":
        """Return the graph of a network."""
        nodes = network.nodes
        records = np.zeros(len(nodes.x) + 1, _NODE)
        records["x"][:-1] = nodes.x
        records["y"][:-1] = nodes.y
        records["first_edge"] = starts_of(nodes.tail, len(nodes.x))

        cost_s = network.length_m / network.nominal_speed_mps
        place = nodes.x + 1j * nodes.y
        straight_m = np.maximum(np.abs(place[nodes.head] - place[nodes.tail]), 1e-9)
        long_enough = straight_m > min(_SHORTEST_PACED_M, straight_m.max() / 2)
        least_pace = float((cost_s / straight_m)[long_enough].min())
        by_tail = np.argsort(nodes.tail, kind="stable")
        return cls(records, nodes.head[by_tail].astype(np.uint32), cost_s[by_tail], least_pace)

    def copy(self) -> "NodeGraph":
        """Return the graph with node records of its own, for another thread's searches to write in."""
        return self._replace(nodes=self.nodes.copy())


class Searches(NamedTuple):
    """The searches of one step. There is one for each vehicle, from its origin node to its target node."""

    vehicles: Vehicles
    origin: Ints
    target: Ints
    earlier_row: Ints
    """The vehicle's row in the last step's shares, or -1."""
    limit_s: float
    """The cost at which a search gives up."""
    revoke_exactly: bool
    """Whether a weight goes as soon as its node is no longer visited, rather than by the half-plane rule."""


class AccumulatedShares(NamedTuple):
    """The weights that some vehicles have given over the steps, and not yet had revoked."""

    shares: Shares
    is_fresh: Bools
    """For each weight, whether the vehicle's latest search visited its node."""

    @classmethod
    def empty(cls) -> "AccumulatedShares":
        """Return the shares of no vehicles."""
        shares = Shares(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
        return cls(shares, np.empty(0, np.bool_))


class Scratch(NamedTuple):
    """One thread's working space."""

    heap_keys: Floats
    heap_nodes: Ints
    settled: Ints
    """The nodes that the latest search settled, at the front."""
    carried: Floats
    """By node, the weight that the vehicle in hand keeps from the last step. It is all zeros between vehicles."""
    search_count: Ints
    """A single number, in an array so that a kernel can raise it."""

    @classmethod
    def of(cls, graph: NodeGraph) -> "Scratch":
        """Return enough space for any search of a graph."""
        heap_room = len(graph.head) + 2
        return cls(
            heap_keys=np.empty(heap_room),
            heap_nodes=np.empty(heap_room, np.uint32),
            settled=np.empty(len(graph.nodes), np.uint32),
            carried=np.zeros(len(graph.nodes), np.float32),
            search_count=np.zeros(1, np.int32),
        )


@kernel
def reweigh(graph: NodeGraph, searches: Searches, earlier: AccumulatedShares, scratch: Scratch) -> AccumulatedShares:
    """Run one step's searches, and return the shares after it. Their arrays grow as needed."""
    serial = searches.vehicles.serial
    start = np.zeros(len(serial) + 1, np.int64)
    earlier_size = len(earlier.is_fresh)
    room = earlier_size + earlier_size // 8 + _SPARE_SHARES
    node = np.empty(room, np.int32)
    weight = np.empty(room, np.float32)
    is_fresh = np.empty(room, np.bool_)
    done = 0
    while True:
        updated = AccumulatedShares(Shares(serial, start, node, weight), is_fresh)
        done = _fill(graph, searches, earlier, scratch, updated, done)
        if done == len(serial):
            break
        room = len(node)
        node = grown(node, room)
        weight = grown(weight, room)
        is_fresh = grown(is_fresh, room)
    size = start[-1]
    return AccumulatedShares(Shares(serial, start, node[:size], weight[:size]), is_fresh[:size])


@inner_kernel
def _fill(
    graph: NodeGraph,
    searches: Searches,
    earlier: AccumulatedShares,
    scratch: Scratch,
    updated: AccumulatedShares,
    first_row: int,
) -> int:
    """Write the vehicles' shares into `updated`, from `first_row` on. Return the first row that found no room."""
    old = earlier.shares
    new = updated.shares
    carried = scratch.carried
    for row in range(first_row, len(searches.origin)):
        settled, route_s = _search(graph, searches.origin[row], searches.target[row], searches.limit_s, scratch)
        earlier_row = searches.earlier_row[row]
        old_entries = range(old.start[earlier_row], old.start[earlier_row + 1]) if earlier_row >= 0 else range(0)
        size = new.start[row]
        if size + settled + len(old_entries) > len(new.node):
            return row

        # The half-plane rule revokes from the nodes of the last search that are now behind the vehicle.
        for entry in old_entries:
            node = old.node[entry]
            may_be_revoked = not searches.revoke_exactly and earlier.is_fresh[entry]
            if not (may_be_revoked and _is_behind(graph.nodes[node], searches.vehicles, row)):
                carried[node] = old.weight[entry]

        # Each settled node gains a weight that falls with its cost, on top of what it carries.
        for visited in scratch.settled[:settled]:
            assigned = max(1 - graph.nodes[visited]["cost_s"] / route_s, 0.0) if route_s > 0 else 1.0
            new.node[size] = visited
            new.weight[size] = carried[visited] + assigned
            updated.is_fresh[size] = True
            carried[visited] = 0
            size += 1

        # What is still carried was not visited this time. The exact rule revokes it, and the half-plane rule does not.
        for entry in old_entries:
            node = old.node[entry]
            if not searches.revoke_exactly and carried[node] > 0:
                new.node[size] = node
                new.weight[size] = old.weight[entry]
                updated.is_fresh[size] = False
                size += 1
            carried[node] = 0
        new.start[row + 1] = size
    return len(searches.origin)


@inner_kernel
def _is_behind(node: np.void, vehicles: Vehicles, row: int) -> bool:
    """Say whether a node is behind a vehicle (Inequality 2), allowing for how far that has driven since its fix."""
    east_m = node["x"] - vehicles.x[row]
    north_m = node["y"] - vehicles.y[row]
    ahead_of_fix_m = vehicles.east[row] * east_m + vehicles.north[row] * north_m
    return bool(ahead_of_fix_m < vehicles.speed_mps[row] * vehicles.age_s[row])


@inner_kernel
def _search(graph: NodeGraph, origin: int, target: int, limit_s: float, scratch: Scratch) -> tuple[int, float]:
    """Run A*, and list the nodes that it settles in `scratch.settled`.

    Return their number, and the route's cost, or `limit_s` if it gave up. A node carries the search's number once it
    is reached, and the negative once it is settled, so nothing has to be cleared between searches.
    """
    nodes = graph.nodes
    heap_keys = scratch.heap_keys
    heap_nodes = scratch.heap_nodes
    scratch.search_count[0] += 1
    reached_mark = scratch.search_count[0]
    settled_mark = -reached_mark
    target_x = nodes[target]["x"]
    target_y = nodes[target]["y"]

    nodes[origin]["cost_s"] = 0.0
    nodes[origin]["search"] = reached_mark
    heap_size = push(heap_keys, heap_nodes, 0, 0.0, origin)
    settled = 0
    while heap_size and heap_keys[0] <= limit_s:
        node = heap_nodes[0]
        heap_size = drop_least(heap_keys, heap_nodes, heap_size)
        here = nodes[node]
        if here["search"] != reached_mark:
            continue
        here["search"] = settled_mark
        scratch.settled[settled] = node
        settled += 1
        if node == target:
            return settled, here["cost_s"]

        # Every neighbour is noted past the heap's end, and the next overwrites it unless this way to it is better.
        # That takes no branch, which would often be mispredicted.
        noted_end = heap_size
        for edge in range(here["first_edge"], nodes[node + 1]["first_edge"]):
            there = nodes[graph.head[edge]]
            cost_s = here["cost_s"] + graph.cost_s[edge]
            known_s = there["cost_s"]
            mark = there["search"]
            is_better = (mark != settled_mark) & ((mark != reached_mark) | (cost_s < known_s))
            there["cost_s"] = cost_s if is_better else known_s
            there["search"] = reached_mark if is_better else mark
            to_go_s = np.sqrt((there["x"] - target_x) ** 2 + (there["y"] - target_y) ** 2) * graph.least_pace
            heap_keys[noted_end] = cost_s + to_go_s
            heap_nodes[noted_end] = graph.head[edge]
            noted_end += is_better
        while heap_size < noted_end:
            heap_size = push(heap_keys, heap_nodes, heap_size, heap_keys[heap_size], heap_nodes[heap_size])
    return settled, limit_s
