"""One step of Viterbi's algorithm, as a single A* search.

A transition costs its route's length, so the best way to each new candidate, from whichever old
one, is a shortest path from many sources. One search replaces one for each old candidate.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel
from tbi_graph.heap import drop_least, push
from tbi_graph.matching.candidates import GPS_ERROR_M
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex

BEAM = 10.0
"""A candidate this much worse than the best is given up."""

_NUMBER, _QUEUED, SETTLED = range(3)
_LABEL = np.dtype([("cost", "f8"), ("search", "i4"), ("before", "i4"), ("settled", "i4"), ("slot", "i4")], align=True)


class Search(NamedTuple):
    """Scratch space. An edge's label counts only if it carries the current search's number."""

    labels: np.ndarray
    """`cost` is at the edge's start; `before` is an edge, or `-1 - c` for old candidate c.

    `slot` says which new candidate lies on the edge, if any does.
    """
    heap_key: Floats
    heap_edge: Ints
    counters: Ints
    """The search's number, the heap's size, and the edges settled so far."""


class Step(NamedTuple):
    """The move to a new fix."""

    x: float
    y: float
    metres_per_cost: float
    longest_m: float


def new_search(roads: RoadIndex) -> Search:
    """Scratch space for one thread."""
    room = len(roads.turn_target) * 2 + 1
    labels = np.zeros(len(roads.length_m), _LABEL)
    return Search(labels, np.empty(room), np.empty(room, np.int32), np.zeros(3, np.int64))


@inner_kernel
def connect(roads: RoadIndex, search: Search, step: Step, old: np.ndarray, new: np.ndarray) -> float:
    """Give each new candidate its best cost, and return the lowest.

    A candidate reached along its own edge gets its `parent`; one reached by the search gets -1.
    """
    search.counters[_NUMBER] += 1
    search.counters[_QUEUED] = search.counters[SETTLED] = 0
    best = _along_edges(roads, step, old, new)
    cheapest = np.inf
    for origin in old:
        cheapest = min(cheapest, origin["cost"])
    for number, origin in enumerate(old):
        if origin["cost"] <= cheapest + BEAM:
            edge = origin["edge"]
            rest = (roads.length_m[edge] - origin["offset_m"]) * roads.weight[edge]
            _leave(roads, search, step, edge, origin["cost"] + rest / step.metres_per_cost, -1 - number)
    limit = cheapest + step.longest_m / step.metres_per_cost
    for slot, place in enumerate(new):
        search.labels[place["edge"]]["slot"] = slot
    least_misfit = _least_misfit(search, new)
    while search.counters[_QUEUED] and search.heap_key[0] <= min(limit, best + BEAM - least_misfit):
        edge = search.heap_edge[0]
        search.counters[_QUEUED] = drop_least(search.heap_key, search.heap_edge, search.counters[_QUEUED])
        label = search.labels[edge]
        if label["settled"]:
            continue
        label["settled"] = 1
        search.counters[SETTLED] += 1
        per_metre = roads.weight[edge] / step.metres_per_cost
        if label["slot"] < len(new) and new[label["slot"]]["edge"] == edge:
            place = new[label["slot"]]
            cost = label["cost"] + place["offset_m"] * per_metre + place["misfit"]
            if cost < place["cost"]:
                place["cost"], place["parent"] = cost, -1
            best, least_misfit = min(best, cost), _least_misfit(search, new)
            if least_misfit == np.inf:
                break
        _leave(roads, search, step, edge, label["cost"] + roads.length_m[edge] * per_metre, edge)
    return best


@inner_kernel
def _least_misfit(search: Search, new: np.ndarray) -> float:
    """What any candidate that the search has not reached will cost on top of its route."""
    least = np.inf
    for place in new:
        label = search.labels[place["edge"]]
        if label["search"] != search.counters[_NUMBER] or not label["settled"]:
            least = min(least, place["misfit"])
    return least


@inner_kernel
def _along_edges(roads: RoadIndex, step: Step, old: np.ndarray, new: np.ndarray) -> float:
    """Connect candidates on one edge. A step backwards is jitter: it costs more, but is no U-turn."""
    best = np.inf
    for place in new:
        place["cost"] = np.inf
        for number, origin in enumerate(old):
            ahead = place["offset_m"] - origin["offset_m"]
            if origin["edge"] == place["edge"] and -2 * SEARCH_RADIUS_M <= ahead <= step.longest_m:
                driven = abs(ahead) * roads.weight[place["edge"]] / step.metres_per_cost
                jitter = (min(ahead, 0.0) / GPS_ERROR_M) ** 2 / 4
                place["cost"], place["parent"] = origin["cost"] + driven + jitter + place["misfit"], number
                best = min(best, place["cost"])
    return best


@inner_kernel
def _leave(roads: RoadIndex, search: Search, step: Step, edge: int, cost: float, before: int) -> None:
    """Offer every turn at the end of an edge."""
    first, end = roads.turn_start[edge], roads.turn_start[edge + 1]
    if first == end:
        return
    junction = roads.turn_target[first]
    to_go = np.sqrt((roads.start_x[junction] - step.x) ** 2 + (roads.start_y[junction] - step.y) ** 2)
    estimate = max(to_go - SEARCH_RADIUS_M, 0.0) / step.metres_per_cost
    for turn in range(first, end):
        target = roads.turn_target[turn]
        label = search.labels[target]
        offered = cost + roads.turn_cost[turn] / step.metres_per_cost
        if label["search"] != search.counters[_NUMBER] or (offered < label["cost"] and not label["settled"]):
            label["search"], label["settled"] = search.counters[_NUMBER], 0
            label["cost"], label["before"] = offered, before
            queued = search.counters[_QUEUED]
            search.counters[_QUEUED] = push(search.heap_key, search.heap_edge, queued, offered + estimate, target)
