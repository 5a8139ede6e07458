"""What a predictor gives: a weight for every node, and the vehicles behind each."""

from typing import NamedTuple, Protocol

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.arrays import Floats, Ints, kernel


class Shares(NamedTuple):
    """The paper's c(v)[o]. Vehicle i gives `weight[start[i]:start[i + 1]]` to those rows of `node`."""

    serial: Ints
    start: Ints
    node: Ints
    weight: Floats


class Forecast(NamedTuple):
    """One step's prediction."""

    weight: Floats
    vehicles: Ints
    """How many contribute to each node."""
    shares: list[Shares]

    def behind(self, label: Ints, labels: int) -> list[set[int]]:
        """The vehicles that contribute to the nodes of each label. Nodes labelled -1 are passed over."""
        found: list[set[int]] = [set() for _ in range(labels)]
        for part in self.shares if labels else []:
            for number, serial in _pairs(part, label, labels).reshape(-1, 2).tolist():
                found[number].add(serial)
        return found


class Predictor(Protocol):
    """Called once for each step, in order of time."""

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Predict from the vehicles of this step."""
        ...


@kernel
def add_up(shares: Shares, weight: Floats, vehicles: Ints) -> None:
    """Add each node's weights, and count its vehicles."""
    for at, node in enumerate(shares.node):
        weight[node] += shares.weight[at]
        vehicles[node] += shares.weight[at] > 0


@kernel
def _pairs(shares: Shares, label: Ints, labels: int) -> Ints:
    pairs, last = [0][:0], np.full(labels, -1)
    for row, serial in enumerate(shares.serial):
        for at in range(shares.start[row], shares.start[row + 1]):
            number = label[shares.node[at]]
            if number >= 0 and last[number] != row and shares.weight[at] > 0:
                last[number] = row
                pairs.extend([number, serial])
    return np.array(pairs)
