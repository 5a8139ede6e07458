"""What a predictor gives: a weight for every node, and the vehicles that contribute to each."""

from typing import NamedTuple, Protocol

import numpy as np

from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.arrays import Floats, Ints, empty_list, kernel


class Shares(NamedTuple):
    """The weight that each vehicle gives to each node: the paper's c(v)[o].

    The vehicle `serial[i]` owns the entries `start[i]` up to `start[i + 1]` of `node` and `weight`.
    """

    serial: Ints
    start: Ints
    node: Ints
    weight: Floats


class Forecast(NamedTuple):
    """One step's prediction."""

    weight: Floats
    """For each node."""
    vehicles: Ints
    """How many contribute to each node."""
    shares: list[Shares]
    """In parts, of which no two hold the same vehicle."""

    def vehicles_by_region(self, region_of_node: Ints, regions: int) -> list[set[int]]:
        """Return the serials of the vehicles that contribute to each region. A node in no region is marked -1."""
        if not regions:
            return []
        vehicles: list[set[int]] = [set() for _ in range(regions)]
        for part in self.shares:
            pair_regions, pair_serials = _contributions(part, region_of_node, regions)
            for region, serial in zip(pair_regions.tolist(), pair_serials.tolist(), strict=True):
                vehicles[region].add(serial)
        return vehicles


class Predictor(Protocol):
    """A way to predict. It is called once for each step, in order of time."""

    def step(self, now_s: float, vehicles: Vehicles) -> Forecast:
        """Predict from the vehicles of this step."""
        ...


@kernel
def add_up(shares: Shares, weight: Floats, vehicles: Ints) -> None:
    """Add some shares to each node's `weight`, and count in `vehicles` those that are above zero."""
    for entry, node in enumerate(shares.node):
        weight[node] += shares.weight[entry]
        vehicles[node] += shares.weight[entry] > 0  # without a branch, which would often be mispredicted


@kernel
def _contributions(shares: Shares, region_of_node: Ints, regions: int) -> tuple[Ints, Ints]:
    """Return the region and the serial number of each pair of a region and a vehicle that gives it some weight."""
    pair_regions = empty_list(0)
    pair_serials = empty_list(0)
    last_row_listed = np.full(regions, -1)
    for row, serial in enumerate(shares.serial):
        for entry in range(shares.start[row], shares.start[row + 1]):
            region = region_of_node[shares.node[entry]]
            if region >= 0 and last_row_listed[region] != row and shares.weight[entry] > 0:
                last_row_listed[region] = row
                pair_regions.append(region)
                pair_serials.append(serial)
    return np.array(pair_regions), np.array(pair_serials)
