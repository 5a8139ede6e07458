"""What lies along each edge, other than a bottleneck, that may slow its traffic."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints, ranges, starts_of
from tbi_graph.network.model import Network

_LEAST_CROSSING_SHARE = 0.2
_CROSSING_DEGREES = 45
_LEAST_CALLING_SHARE = 0.2


class Surroundings(NamedTuple):
    """Marks for each edge."""

    at_terminal: Bools
    """It passes a place where the fleet lays over."""
    at_stop: Bools
    """A fifth of its vehicles or more make a service stop on it."""
    at_crossing: Bools
    """It ends where a busy street crosses, and so most likely at a signal."""

    @classmethod
    def unknown(cls, edges: int) -> "Surroundings":
        """Return no marks, as for a speed feed."""
        return cls(*np.zeros((len(cls._fields), edges), np.bool_))


def edges_at_stops(calling: Ints, passing: Ints) -> Bools:
    """Return `Surroundings.at_stop`, from how many vehicles made a service stop on each edge, and how many passed."""
    return np.asarray(calling > _LEAST_CALLING_SHARE * passing)


def edges_at_crossings(network: Network, vehicles: Ints) -> Bools:
    """Mark the edges at whose end a fifth as many vehicles arrive from the sides. `vehicles` is by edge."""
    node = network.nodes.head
    by_node = np.argsort(node, kind="stable")
    first_arrival = starts_of(node, len(network.nodes.node_id))
    arrivals = np.diff(first_arrival)[node]
    edge = np.repeat(np.arange(len(network)), arrivals)
    other = by_node[ranges(first_arrival[node], arrivals)]
    off_square_degrees = np.abs((network.end_bearing[other] - network.end_bearing[edge]) % 180 - 90)
    crossing = np.bincount(edge, vehicles[other] * (off_square_degrees <= _CROSSING_DEGREES), len(network))
    return np.asarray(crossing > _LEAST_CROSSING_SHARE * vehicles)
