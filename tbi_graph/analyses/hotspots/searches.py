"""The kernels of OPS: one lane's A* searches, and the weights that they give and revoke."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.weights import Shares
from tbi_graph.arrays import Bools, Floats, Ints, grown, inner_kernel, kernel
from tbi_graph.heap import drop_least, push

NODE = np.dtype([("x", "f8"), ("y", "f8"), ("cost_s", "f8"), ("search", "i4"), ("first", "u4")], align=True)


class Streets(NamedTuple):
    """The directed node graph. Node n's edges are `nodes[n]["first"]` up to the next node's."""

    nodes: np.ndarray
    head: Ints
    cost_s: Floats
    least_pace: float
    """Seconds for a metre of straight line, at best: the admissible heuristic."""


class Aims(NamedTuple):
    """Each vehicle's search, and its row in the last step's shares or -1."""

    origin: Ints
    target: Ints
    before: Ints
    vehicles: Vehicles


class Held(NamedTuple):
    """One lane's shares, and which of them the last search gave."""

    shares: Shares
    fresh: Bools


class Scratch(NamedTuple):
    """One lane's working space."""

    keys: Floats
    items: Ints
    visited: Ints
    carried: Floats
    searches: Ints

    @classmethod
    def of(cls, streets: Streets) -> "Scratch":
        """Enough for any search."""
        queued, nodes = len(streets.head) + 2, len(streets.nodes)
        lists = np.empty(queued), np.empty(queued, np.uint32), np.empty(nodes, np.uint32)
        return cls(*lists, np.zeros(nodes, np.float32), np.zeros(1, np.int32))


@kernel
def reweigh(streets: Streets, aims: Aims, held: Held, limit_s: float, exact: bool, scratch: Scratch) -> Held:
    """The shares after this step, in arrays that grow as needed."""
    row, start = 0, np.zeros(len(aims.origin) + 1, np.int64)
    room = len(held.fresh) + len(held.fresh) // 8 + 1024
    node, weight, fresh = np.empty(room, np.int32), np.empty(room, np.float32), np.empty(room, np.bool_)
    while True:
        new = Held(Shares(aims.vehicles.serial, start, node, weight), fresh)
        row = _fill(streets, aims, held, limit_s, exact, scratch, new, row)
        if row == len(aims.origin):
            return Held(Shares(aims.vehicles.serial, start, node[: start[-1]], weight[: start[-1]]), fresh[: start[-1]])
        node, weight, fresh = grown(node, len(node)), grown(weight, len(node)), grown(fresh, len(node))


@inner_kernel
def _fill(
    streets: Streets, aims: Aims, held: Held, limit_s: float, exact: bool, scratch: Scratch, new: Held, first: int
) -> int:
    """Write the vehicles' new shares from `first` on. Return the first vehicle for which there was no room."""
    old, carried, (_, start, node, weight) = held.shares, scratch.carried, new.shares
    for row in range(first, len(aims.before)):
        found, whole_s = _search(streets, aims.origin[row], aims.target[row], limit_s, scratch)
        before, size = aims.before[row], start[row]
        earlier = range(old.start[before], old.start[before + 1]) if before >= 0 else range(0)
        if size + found + len(earlier) > len(node):
            return row
        for at in earlier:
            if exact or not (held.fresh[at] and _is_behind(streets.nodes[old.node[at]], aims.vehicles, row)):
                carried[old.node[at]] = old.weight[at]
        for reached in scratch.visited[:found]:
            assigned = max(1 - streets.nodes[reached]["cost_s"] / whole_s, 0.0) if whole_s > 0 else 1.0
            node[size], weight[size], new.fresh[size] = reached, carried[reached] + assigned, True
            carried[reached], size = 0, size + 1
        for at in earlier:
            if not exact and carried[old.node[at]] > 0:
                node[size], weight[size], new.fresh[size] = old.node[at], old.weight[at], False
                size += 1
            carried[old.node[at]] = 0
        start[row + 1] = size
    return len(aims.before)


@inner_kernel
def _is_behind(node: np.void, vehicles: Vehicles, row: int) -> bool:
    """Inequality 2."""
    along_m = vehicles.east[row] * (node["x"] - vehicles.x[row]) + vehicles.north[row] * (node["y"] - vehicles.y[row])
    return bool(along_m < vehicles.speed_ms[row] * vehicles.age_s[row])


@inner_kernel
def _search(streets: Streets, origin: int, target: int, limit_s: float, scratch: Scratch) -> tuple[int, float]:
    """A*. List the nodes that it settles, and return their number and the route's cost.

    A node carries the search's number once it is reached, and the negative once it is settled.
    """
    keys, items, visited, _, searches = scratch
    searches[0] += 1
    nodes, found, number = streets.nodes, 0, searches[0]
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
        end = size  # Neighbours are noted past the heap's end without a branch, which would often be mispredicted.
        for edge in range(here["first"], nodes[at + 1]["first"]):
            there, cost_s = nodes[streets.head[edge]], here["cost_s"] + streets.cost_s[edge]
            known_s, mark = there["cost_s"], there["search"]
            better = (mark != -number) & ((mark != number) | (cost_s < known_s))
            there["cost_s"], there["search"] = cost_s if better else known_s, number if better else mark
            to_go_s = np.sqrt((there["x"] - goal_x) ** 2 + (there["y"] - goal_y) ** 2) * streets.least_pace
            keys[end], items[end] = cost_s + to_go_s, streets.head[edge]
            end += better
        while size < end:
            size = push(keys, items, size, keys[size], items[size])
    return found, limit_s
