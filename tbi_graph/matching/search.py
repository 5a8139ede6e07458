"""One step of Viterbi's algorithm, as a single A* search.

A transition costs its route's length, so the best way to each new candidate, from whichever old
one, is a shortest path from many sources. One search replaces one for each old candidate.

The old candidates are those of the fix before, and the new ones those of the fix being matched.
Within a search, costs are in weighted metres beyond the best old candidate's.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel
from tbi_graph.heap import drop_least, push
from tbi_graph.matching.candidates import GPS_ERROR_M, MOST_CANDIDATES
from tbi_graph.matching.roads import NO_BAN, SEARCH_RADIUS_M, RoadIndex

BEAM_M = 240.0
"""A candidate that costs as much more than the best as this length of route does is given up."""

REACHED_BY_SEARCH = -1
"""The `parent` of a new candidate whose route, and so whose true parent, must be read from the labels."""

_LONGEST_JITTER_M = 2 * SEARCH_RADIUS_M  # how far a vehicle may seem to move backwards along an edge
_SPEEDING_WEIGHT = 2.0
_MOST_SPEEDING_WEIGHT = 0.6
"""A metre costs more by twice the share by which the vehicle would be too fast for its road, up to this."""
_NO_SLOT = -1

# The places in `Search.counters`.
_SEARCH_NUMBER = 0
SETTLED_COUNT = 1

_LABEL = np.dtype(
    [
        ("cost_m", "f4"),  # of the best route to the edge's end, or minus infinity once that is final
        ("least_s", "f4"),  # the least time in which that route can be driven
        ("search", "i4"),  # the number of the last search that reached the edge
        ("before", "i4"),  # the edge before it on that route, or `-1 - c` if it comes straight from old candidate c
        ("slot", "i4"),  # the new candidate that lies on the edge, or `_NO_SLOT`
    ],
    align=True,
)


class Search(NamedTuple):
    """Scratch space that one thread reuses for all of its searches."""

    labels: np.ndarray
    """One for each edge. A label counts only if it carries the current search's number, so none is ever cleared."""
    heap_key: Floats
    """The cost to an edge's end, plus a lower bound on the cost from there to the new fix."""
    heap_edge: Ints
    """An edge, or `-1 - c` for old candidate c."""
    counters: Ints
    """The search's number, and how many edges it settled."""


class Step(NamedTuple):
    """The move to a new fix at `x`, `y`."""

    x: float
    y: float
    metres_per_cost: float
    """The weighted metres of route that cost as much as one unit of misfit."""
    longest_m: float
    """The weighted length of route at which the search gives up."""
    longest_s: float
    """A route must be drivable in this time."""
    least_speed_mps: float
    """The vehicle went at least this fast."""
    breach_m: float
    """The cost of a banned turn."""
    tunnel_weight: float
    """What the cost of a metre in a tunnel is multiplied by. No metre costs less than this."""


def new_search(roads: RoadIndex) -> Search:
    """Return scratch space for the searches of one thread."""
    labels = np.zeros(len(roads.edges), _LABEL)
    labels["slot"] = _NO_SLOT
    # Each turn is offered at most twice: from an old candidate, and when its source is settled.
    heap_room = len(roads.turns) * 2 + MOST_CANDIDATES
    return Search(labels, np.empty(heap_room, np.float32), np.empty(heap_room, np.int32), np.zeros(2, np.int64))


@inner_kernel
def connect(roads: RoadIndex, search: Search, step: Step, old: np.ndarray, new: np.ndarray) -> float:
    """Give each new candidate its best cost, and return the lowest: infinite if none can be reached.

    A candidate reached along its own edge gets its `parent`; one reached over other edges gets `REACHED_BY_SEARCH`.
    """
    _connect_along_edges(roads, step, old, new)
    for slot, candidate in enumerate(new):
        search.labels[candidate["edge"]]["slot"] = slot
    _search(roads, search, step, old, new)
    for candidate in new:
        search.labels[candidate["edge"]]["slot"] = _NO_SLOT
    return _lowest_cost(new)


@inner_kernel
def _search(roads: RoadIndex, search: Search, step: Step, old: np.ndarray, new: np.ndarray) -> None:
    """Go on from the most promising old candidate or edge, until no route can be of use."""
    search.counters[_SEARCH_NUMBER] += 1
    number = search.counters[_SEARCH_NUMBER]
    base_cost = _lowest_cost(old)
    heap_size = 0
    for slot, origin in enumerate(old):
        if origin["cost"] < np.inf:
            road = roads.edges[origin["edge"]]
            key = _cost_to_end_m(road, step, origin, base_cost) + _least_to_go_m(road, step)
            heap_size = push(search.heap_key, search.heap_edge, heap_size, key, -1 - slot)

    limit_m = np.inf
    has_improved = True
    settled = 0
    while heap_size:
        if has_improved:
            limit_m = _limit_m(step, new, base_cost)
            has_improved = False
        if search.heap_key[0] > limit_m:
            break
        before = search.heap_edge[0]
        heap_size = drop_least(search.heap_key, search.heap_edge, heap_size)
        if before < 0:
            origin = old[-1 - before]
            road = roads.edges[origin["edge"]]
            cost_m = _cost_to_end_m(road, step, origin, base_cost)
            least_s = (road["length_m"] - origin["offset_m"]) * road["utmost_pace"]
        else:
            label = search.labels[before]
            if label["cost_m"] == -np.inf:
                continue
            road = roads.edges[before]
            cost_m = label["cost_m"]
            least_s = label["least_s"]
            label["cost_m"] = -np.inf
            settled += 1
        if least_s > step.longest_s:
            continue

        for index in range(road["first_turn"], road["first_turn"] + road["turns"]):
            turn = roads.turns[index]
            target = roads.edges[turn["target"]]
            label = search.labels[turn["target"]]
            is_banned = turn["first_ban"] != NO_BAN and _is_banned(
                roads.bans, search.labels, old, turn["first_ban"], before
            )
            start_m = cost_m + turn["cost_m"] + (1.0 if is_banned else turn["breach"]) * step.breach_m
            weight = _weight(target, step)
            end_m = start_m + target["length_m"] * weight
            if label["search"] == number and end_m >= label["cost_m"]:
                continue
            label["search"] = number
            label["cost_m"] = end_m
            label["least_s"] = least_s + target["length_m"] * target["utmost_pace"]
            label["before"] = before

            if label["slot"] != _NO_SLOT:
                candidate = new[label["slot"]]
                route_m = start_m + candidate["offset_m"] * weight
                cost = base_cost + route_m / step.metres_per_cost + candidate["misfit"]
                in_time = least_s + candidate["offset_m"] * target["utmost_pace"] <= step.longest_s
                if in_time and route_m <= step.longest_m and cost < candidate["cost"]:
                    candidate["cost"] = cost
                    candidate["parent"] = REACHED_BY_SEARCH
                    has_improved = True

            key = end_m + _least_to_go_m(target, step)
            if key <= limit_m:
                heap_size = push(search.heap_key, search.heap_edge, heap_size, key, turn["target"])
    search.counters[SETTLED_COUNT] = settled


@inner_kernel
def _cost_to_end_m(road: np.void, step: Step, origin: np.void, base_cost: float) -> float:
    """Return the cost of the route to an old candidate, and on to the end of its road."""
    rest_m = road["length_m"] - origin["offset_m"]
    return float((origin["cost"] - base_cost) * step.metres_per_cost + rest_m * _weight(road, step))


@inner_kernel
def _least_to_go_m(road: np.void, step: Step) -> float:
    """Return a lower bound on the cost from a road's end to the new fix."""
    return float(step.tunnel_weight * np.sqrt((road["end_x"] - step.x) ** 2 + (road["end_y"] - step.y) ** 2))


@inner_kernel
def _weight(road: np.void, step: Step) -> float:
    """Return what a metre of a road costs in this step."""
    too_fast = max(step.least_speed_mps * road["usual_top_pace"] - 1, 0.0)
    weight = road["weight"] + min(_SPEEDING_WEIGHT * too_fast, _MOST_SPEEDING_WEIGHT)
    return float(weight * step.tunnel_weight if road["is_tunnel"] else weight)


@inner_kernel
def _limit_m(step: Step, new: np.ndarray, base_cost: float) -> float:
    """Return the greatest key of a route that could still improve a candidate, and bring it into the beam."""
    beam_cost = _lowest_cost(new) + BEAM_M / step.metres_per_cost
    limit_m = -np.inf
    for candidate in new:
        route_cost = min(candidate["cost"], beam_cost) - candidate["misfit"] - base_cost
        route_m = min(route_cost * step.metres_per_cost, step.longest_m)
        limit_m = max(limit_m, route_m + step.tunnel_weight * candidate["distance_m"])
    return limit_m


@inner_kernel
def _is_banned(bans: np.ndarray, labels: np.ndarray, old: np.ndarray, first_ban: int, source: int) -> bool:
    """Say whether the route to a turn, as far back as the last fix, is one from which that turn is banned."""
    for ban in bans[first_ban:]:
        if ban["turn"] != bans[first_ban]["turn"]:
            break
        edge = source
        edges_back = 0
        while edge >= 0 and edges_back < ban["edges_back"]:
            edge = labels[edge]["before"]
            edges_back += 1
        if edges_back == ban["edges_back"] and ban["origin"] == (edge if edge >= 0 else old[-1 - edge]["edge"]):
            return True
    return False


@inner_kernel
def _connect_along_edges(roads: RoadIndex, step: Step, old: np.ndarray, new: np.ndarray) -> None:
    """Cost each new candidate from the old one on the same edge, if there is one.

    A step backwards is jitter: it costs more, but is no U-turn.
    """
    for candidate in new:
        candidate["cost"] = np.inf
        for slot, origin in enumerate(old):
            if origin["edge"] != candidate["edge"]:
                continue
            road = roads.edges[candidate["edge"]]
            ahead_m = candidate["offset_m"] - origin["offset_m"]
            if ahead_m >= -_LONGEST_JITTER_M and ahead_m * road["utmost_pace"] <= step.longest_s:
                driving_cost = abs(ahead_m) * _weight(road, step) / step.metres_per_cost
                # The Gaussian cost of a difference between two fixes, which has twice the variance of one.
                jitter_cost = (min(ahead_m, 0.0) / GPS_ERROR_M) ** 2 / 4
                candidate["cost"] = origin["cost"] + driving_cost + jitter_cost + candidate["misfit"]
                candidate["parent"] = slot


@inner_kernel
def _lowest_cost(candidates: np.ndarray) -> float:
    lowest = np.inf
    for candidate in candidates:
        lowest = min(lowest, candidate["cost"])
    return lowest
