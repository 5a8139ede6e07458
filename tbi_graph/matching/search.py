"""One step of Viterbi's algorithm, as a single A* search.

A transition costs its route's length, so the best way to each new candidate, from whichever old
one, is a shortest path from many sources. One search replaces one for each old candidate.

The old candidates are those of the fix before, and the new ones those of the fix being matched.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel
from tbi_graph.heap import drop_least, push
from tbi_graph.matching.candidates import GPS_ERROR_M
from tbi_graph.matching.roads import SEARCH_RADIUS_M, RoadIndex

BEAM = 10.0
"""A candidate that costs this much more than the best is given up."""

REACHED_BY_SEARCH = -1
"""The `parent` of a new candidate whose route, and so whose true parent, must be read from the labels."""

_LONGEST_JITTER_M = 2 * SEARCH_RADIUS_M  # how far a vehicle may seem to move backwards along an edge

# The places in `Search.counters`.
_SEARCH_NUMBER = 0
_HEAP_SIZE = 1
SETTLED_COUNT = 2

_LABEL = np.dtype(
    [
        ("cost", "f8"),  # of the best route to the edge's start
        ("search", "i4"),  # the number of the last search that reached the edge
        ("before", "i4"),  # the edge before it on that route, or `-1 - c` if it comes straight from old candidate c
        ("settled", "i4"),  # 1 once the cost is final
        ("slot", "i4"),  # the new candidate that lies on the edge, if any does; else left over from an earlier search
    ],
    align=True,
)


class Search(NamedTuple):
    """Scratch space that one thread reuses for all of its searches."""

    labels: np.ndarray
    """One for each edge. A label counts only if it carries the current search's number, so none is ever cleared."""
    heap_key: Floats
    """An edge's cost so far, plus a lower bound on the cost from there to the new fix."""
    heap_edge: Ints
    counters: Ints
    """The search's number, the heap's size, and the number of edges settled so far."""


class Step(NamedTuple):
    """The move to a new fix at `x`, `y`."""

    x: float
    y: float
    metres_per_cost: float
    """The weighted metres of route that cost as much as one unit of misfit."""
    longest_m: float
    """The length of route at which the search gives up."""


def new_search(roads: RoadIndex) -> Search:
    """Return scratch space for the searches of one thread."""
    # Each turn is offered at most twice: from an old candidate, and when its source is settled.
    heap_room = len(roads.turn_target) * 2 + 1
    return Search(
        labels=np.zeros(len(roads.length_m), _LABEL),
        heap_key=np.empty(heap_room),
        heap_edge=np.empty(heap_room, np.int32),
        counters=np.zeros(3, np.int64),
    )


@inner_kernel
def connect(roads: RoadIndex, search: Search, step: Step, old: np.ndarray, new: np.ndarray) -> float:
    """Give each new candidate its best cost, and return the lowest: infinite if none can be reached.

    A candidate reached along its own edge gets its `parent`; one reached over other edges gets `REACHED_BY_SEARCH`.
    """
    best_cost = _connect_along_edges(roads, step, old, new)
    _reset(search, new)

    # Set out from the old candidates within the beam. As a function of its own, this would not be inlined.
    best_old_cost = _lowest_cost(old)
    for old_slot, origin in enumerate(old):
        if origin["cost"] <= best_old_cost + BEAM:
            edge = origin["edge"]
            weighted_rest_m = (roads.length_m[edge] - origin["offset_m"]) * roads.weight[edge]
            cost_at_end = origin["cost"] + weighted_rest_m / step.metres_per_cost
            _offer_turns(roads, search, step, edge, cost_at_end, -1 - old_slot)

    # Go on while the cheapest route in the heap is short enough, and could still bring a candidate into the beam.
    cost_limit = best_old_cost + step.longest_m / step.metres_per_cost
    least_misfit = _least_unreached_misfit(search, new)
    while search.counters[_HEAP_SIZE] and search.heap_key[0] <= min(cost_limit, best_cost + BEAM - least_misfit):
        edge = search.heap_edge[0]
        search.counters[_HEAP_SIZE] = drop_least(search.heap_key, search.heap_edge, search.counters[_HEAP_SIZE])
        label = search.labels[edge]
        if label["settled"]:
            continue
        label["settled"] = 1
        search.counters[SETTLED_COUNT] += 1
        cost_per_m = roads.weight[edge] / step.metres_per_cost

        slot = label["slot"]
        if slot < len(new) and new[slot]["edge"] == edge:
            candidate = new[slot]
            cost = label["cost"] + candidate["offset_m"] * cost_per_m + candidate["misfit"]
            if cost < candidate["cost"]:
                candidate["cost"] = cost
                candidate["parent"] = REACHED_BY_SEARCH
            best_cost = min(best_cost, cost)
            least_misfit = _least_unreached_misfit(search, new)
            if least_misfit == np.inf:
                break

        cost_at_end = label["cost"] + roads.length_m[edge] * cost_per_m
        _offer_turns(roads, search, step, edge, cost_at_end, edge)
    return best_cost


@inner_kernel
def _connect_along_edges(roads: RoadIndex, step: Step, old: np.ndarray, new: np.ndarray) -> float:
    """Cost each new candidate from the old one on the same edge, if there is one, and return the lowest cost.

    A step backwards is jitter: it costs more, but is no U-turn.
    """
    best_cost = np.inf
    for candidate in new:
        candidate["cost"] = np.inf
        for slot, origin in enumerate(old):
            ahead_m = candidate["offset_m"] - origin["offset_m"]
            if origin["edge"] == candidate["edge"] and -_LONGEST_JITTER_M <= ahead_m <= step.longest_m:
                driving_cost = abs(ahead_m) * roads.weight[candidate["edge"]] / step.metres_per_cost
                # The Gaussian cost of a difference between two fixes, which has twice the variance of one.
                jitter_cost = (min(ahead_m, 0.0) / GPS_ERROR_M) ** 2 / 4
                candidate["cost"] = origin["cost"] + driving_cost + jitter_cost + candidate["misfit"]
                candidate["parent"] = slot
                best_cost = min(best_cost, candidate["cost"])
    return best_cost


@inner_kernel
def _reset(search: Search, new: np.ndarray) -> None:
    """Begin a new search, and note each new candidate in the label of its edge."""
    search.counters[_SEARCH_NUMBER] += 1
    search.counters[_HEAP_SIZE] = 0
    search.counters[SETTLED_COUNT] = 0
    for slot, candidate in enumerate(new):
        search.labels[candidate["edge"]]["slot"] = slot


@inner_kernel
def _lowest_cost(candidates: np.ndarray) -> float:
    lowest = np.inf
    for candidate in candidates:
        lowest = min(lowest, candidate["cost"])
    return lowest


@inner_kernel
def _least_unreached_misfit(search: Search, new: np.ndarray) -> float:
    """Return the least that a candidate not yet reached will cost on top of its route: infinite if none is left."""
    least = np.inf
    for candidate in new:
        label = search.labels[candidate["edge"]]
        if label["search"] != search.counters[_SEARCH_NUMBER] or not label["settled"]:
            least = min(least, candidate["misfit"])
    return least


@inner_kernel
def _offer_turns(roads: RoadIndex, search: Search, step: Step, edge: int, cost_at_end: float, before: int) -> None:
    """Queue each edge that follows `edge`, if this is the cheapest way to it yet. `before` goes into its label."""
    first_turn = roads.turn_start[edge]
    end_turn = roads.turn_start[edge + 1]
    if first_turn == end_turn:
        return

    # All of these edges begin at one junction, so they share A*'s lower bound on the cost still to come.
    any_target = roads.turn_target[first_turn]
    east_m = roads.start_x[any_target] - step.x
    north_m = roads.start_y[any_target] - step.y
    to_fix_m = np.sqrt(east_m**2 + north_m**2)
    least_cost_to_go = max(to_fix_m - SEARCH_RADIUS_M, 0.0) / step.metres_per_cost

    for turn in range(first_turn, end_turn):
        target = roads.turn_target[turn]
        label = search.labels[target]
        cost = cost_at_end + roads.turn_cost_m[turn] / step.metres_per_cost
        is_first_visit = label["search"] != search.counters[_SEARCH_NUMBER]
        if is_first_visit or (cost < label["cost"] and not label["settled"]):
            label["search"] = search.counters[_SEARCH_NUMBER]
            label["settled"] = 0
            label["cost"] = cost
            label["before"] = before
            key = cost + least_cost_to_go
            heap_size = search.counters[_HEAP_SIZE]
            search.counters[_HEAP_SIZE] = push(search.heap_key, search.heap_edge, heap_size, key, target)
