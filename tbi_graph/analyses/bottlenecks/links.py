"""The turns that a queue can spread back over, as a fleet shows them or as a speed feed leaves them to be guessed."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, starts_of
from tbi_graph.network.model import U_TURN_DEGREES, Network

_FORK_DEGREES = 30


class Links(NamedTuple):
    """Some turns. Those from edge e are rows `start[e]:start[e + 1]`."""

    start: Ints
    target: Ints
    share: Floats
    """Of the traffic that leaves the turn's source."""
    is_used: Bools
    """Whether traffic can be relied on to take it, so that silence beyond it may mean a blockage."""

    @classmethod
    def driven(cls, start: Ints, target: Ints, share: Floats) -> "Links":
        """Return turns that probes took."""
        return cls(start, target, share, np.ones(len(target), np.bool_))

    @classmethod
    def guessed(cls, network: Network) -> "Links":
        """Return every turn but the U-turns, each as if all traffic took it.

        Only the straightest from an edge counts as used, with any that forks off near it.
        """
        rows = np.flatnonzero(abs(network.turns.angle) < U_TURN_DEGREES)
        source = network.turns.source[rows]
        degrees = abs(network.turns.angle[rows])
        least_degrees = np.full(len(network), np.inf)
        np.minimum.at(least_degrees, source, degrees)
        return cls(
            start=starts_of(source, len(network)),
            target=network.turns.target[rows],
            share=np.ones(len(rows)),
            is_used=degrees <= least_degrees[source] + _FORK_DEGREES,
        )
