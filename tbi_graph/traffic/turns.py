"""Where each edge's traffic goes next, as a fleet shows it or as a speed feed leaves it to be guessed."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, starts_of
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, U_TURN_DEGREES, Network


class TurnShares(NamedTuple):
    """Some turns. Those from edge e are rows `start[e]:start[e + 1]`."""

    start: Ints
    target: Ints
    share: Floats
    """Of the traffic that leaves the turn's source."""

    @classmethod
    def guessed(cls, network: Network, side_turn_weight: float) -> "TurnShares":
        """Return every turn but the U-turns. One to the side takes so much of the traffic of one straight on."""
        rows = np.flatnonzero(abs(network.turns.angle) < U_TURN_DEGREES)
        source = network.turns.source[rows]
        weight = np.where(abs(network.turns.angle[rows]) < STRAIGHT_ON_DEGREES, 1.0, side_turn_weight)
        share = weight / np.bincount(source, weight)[source]
        return cls(starts_of(source, len(network)), network.turns.target[rows].astype(np.int32), share)

    def leaving(self, edge: int) -> slice:
        """Return the rows of the turns from one edge."""
        return slice(self.start[edge], self.start[edge + 1])
