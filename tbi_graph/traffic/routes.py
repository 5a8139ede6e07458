"""The way that a bus route takes, as its trips show it."""

from collections import Counter, defaultdict

import numpy as np

from tbi_graph.arrays import Bools, Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.traversals import Traversals

_LEAST_SHARE = 0.25
"""A route ends where under this share of its trips go on. The rest are detours, and runs to the depot."""
_FEWEST_TRIPS = 3


def usual_way(network: Network, trips: Traversals) -> Ints:
    """Return the way that most trips take: from their busiest edge, back and on by the turns that most of them took."""
    if not len(trips.edge):
        return np.empty(0, np.int64)
    next_edge = trips.next_edge()
    turns, counts = np.unique(np.column_stack([trips.edge, next_edge])[next_edge >= 0], axis=0, return_counts=True)
    onward: dict[int, Counter[int]] = defaultdict(Counter)
    backward: dict[int, Counter[int]] = defaultdict(Counter)
    for (source, target), count in zip(turns.tolist(), counts.tolist(), strict=True):
        onward[source][target] = backward[target][source] = count

    passing = np.bincount(trips.edge, minlength=len(network))
    fewest = _LEAST_SHARE * _typical_count(network, passing)
    busiest = int(passing.argmax())
    taken = {busiest}

    def followed(choices: dict[int, Counter[int]]) -> list[int]:
        way = [busiest]
        while steps := [edge for edge, _ in choices[way[-1]].most_common() if edge not in taken]:
            if passing[steps[0]] < fewest:
                break
            way.append(steps[0])
            taken.add(steps[0])
        return way[1:]

    ahead = followed(onward)
    return np.array([*followed(backward)[::-1], busiest, *ahead])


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
