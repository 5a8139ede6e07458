"""The way that a bus route takes, as its trips show it."""

import numpy as np

from tbi_graph.arrays import Bools, Ints, ratio, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.samples import order_by_edge

_LEAST_SHARE = 0.25
"""A route ends where under this share of its trips go on. The rest are detours, and runs to the depot."""
_FEWEST_TRIPS = 3
_MOST_VOTES = 20
_LONGEST_REPEAT_M = 1000.0
"""A route may drive so much of a road twice, as at a station. Beyond that it has come full circle."""


def usual_way(network: Network, trips: Traversals) -> Ints:
    """Return the way that most trips take: from one of their busier edges, on and back as most of them go."""
    if not len(trips.edge):
        return np.empty(0, np.int64)
    passing = np.bincount(trips.edge, minlength=len(network))
    is_usual = passing >= _LEAST_SHARE * _typical_count(network, passing)
    # The busiest edge of all may be one that the route passes twice.
    usual = np.flatnonzero(is_usual)
    start = int(usual[np.argsort(passing[usual], kind="stable")[len(usual) * 3 // 4]])
    way = _followed(network, trips, is_usual, [start])
    backwards = trips.take(np.arange(len(trips.edge))[::-1])
    return np.array(_followed(network, backwards, is_usual, way[::-1])[::-1])


def _followed(network: Network, trips: Traversals, is_usual: Bools, way: list[int]) -> list[int]:
    """Extend a way by vote. A trip has one for each edge that it has just followed, which tells two passes apart."""
    next_edge = trips.next_edge()
    order = order_by_edge(trips.edge)
    first_row = starts_of(trips.edge, len(network))
    way = list(way)
    rows = order[first_row[way[-1]] : first_row[way[-1] + 1]]
    votes = np.ones(len(rows))
    new_edges = len(way)
    while network.length_m[way[new_edges:]].sum() <= _LONGEST_REPEAT_M:
        goes_on = np.append(is_usual, False)[next_edge[rows]]
        if not goes_on.any():
            break
        step = int(np.bincount(next_edge[rows][goes_on], votes[goes_on]).argmax())
        is_following = next_edge[rows] == step
        so_far = dict(zip((rows[is_following] + 1).tolist(), votes[is_following].tolist(), strict=True))
        rows = order[first_row[step] : first_row[step + 1]]
        votes = np.array([min(so_far.get(row, 0) + 1, _MOST_VOTES) for row in rows.tolist()])
        new_edges = new_edges if step in way else len(way) + 1
        way.append(step)
    return way[:new_edges]


def split_by_way(network: Network, trips: Traversals) -> list[Bools]:
    """Tell two directions apart where the input does not: mark the rows of the trips on the usual way, and the rest."""
    is_on_way = np.isin(trips.edge, usual_way(network, trips))
    _, trip = np.unique(trips.trip, return_inverse=True)
    share_on_way = ratio(np.bincount(trip, trips.driven_m * is_on_way), np.bincount(trip, trips.driven_m))
    goes_that_way = share_on_way >= 0.5
    is_second_way = np.count_nonzero(~goes_that_way) >= max(_LEAST_SHARE * len(goes_that_way), _FEWEST_TRIPS)
    return [goes_that_way[trip], ~goes_that_way[trip]] if is_second_way else [goes_that_way[trip]]


def _typical_count(network: Network, passing: Ints) -> float:
    """Return the trips that pass the place where a typical metre is driven. Turning loops do not sway it."""
    return float(passing**2 @ network.length_m / (passing @ network.length_m))
