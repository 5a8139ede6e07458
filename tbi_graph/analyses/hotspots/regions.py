"""Hot nodes, the regions that they form, and how each region changes from step to step."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.weights import Forecast
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network

_FEWEST_STEPS = 3


def hot_nodes(forecast: Forecast, options: HotspotOptions) -> Ints:
    """Definition 3.1: an outlying weight, from enough vehicles."""
    weight = forecast.weight
    return np.flatnonzero(
        (weight > weight.mean() + options.sigmas * weight.std()) & (forecast.vehicles >= options.min_vehicles)
    )


def pattern_of(shapes: Sequence[set[int]]) -> str:
    """Section 4.2's pattern of a region, from its nodes at each step of the interval."""
    if len(shapes) < _FEWEST_STEPS:
        return "new"
    changes = "".join("+" if a < b else "-" if a > b else "?" for a, b in pairwise(shapes) if a != b)
    if not changes:
        return "stationary"
    if not changes.strip("+"):
        return "growing"
    if not changes.strip("-"):
        return "shrinking"
    if not changes.lstrip("+").rstrip("-"):
        return "growing then shrinking"
    stayed = len(shapes[0] & shapes[-1]) / min(len(shapes[0]), len(shapes[-1]))
    return "moving" if stayed <= 0.5 else "fluctuating"


@dataclass
class Region:
    """A region's nodes and vehicles over the sliding interval, the latest last."""

    number: int
    since_s: float
    node_history: deque[set[int]]
    vehicle_history: deque[set[int]]

    @property
    def same_vehicles(self) -> float | None:
        """The Jaccard ratio of its vehicles at the two ends of the interval."""
        if len(self.vehicle_history) < _FEWEST_STEPS:
            return None
        return len(self.vehicle_history[0] & self.vehicle_history[-1]) / max(
            len(self.vehicle_history[0] | self.vehicle_history[-1]), 1
        )


class RegionTracker:
    """Follows regions through time. One keeps its number for as long as it shares a node with its last self."""

    def __init__(self, network: Network, options: HotspotOptions) -> None:
        nodes, self._options = network.nodes, options
        links = sparse.csr_array((np.ones(len(network), np.bool_), (nodes.tail, nodes.head)), (len(nodes.x),) * 2)
        self._around = (links + links.T + sparse.eye_array(len(nodes.x), dtype=np.bool_)).tocsr()
        self._numbers = count(1)
        self._current: list[Region] = []

    def step(self, now_s: float, hot: Ints, forecast: Forecast) -> list[Region]:
        """Join hot nodes directly or across one other, and match the regions with the last step's."""
        reach = self._around[hot]
        total, part = connected_components(reach @ reach.T, directed=False)
        large = np.flatnonzero(np.bincount(part, minlength=total) >= self._options.min_region_nodes)
        shapes, label = [set(hot[part == number].tolist()) for number in large], np.full(len(forecast.weight), -1)
        for number, shape in enumerate(shapes):
            label[list(shape)] = number
        heirs, regions, steps = self._heirs(label), [], self._options.pattern_steps + 1
        for number, (shape, crew) in enumerate(zip(shapes, forecast.behind(label, len(shapes)), strict=True)):
            region = heirs.get(number) or Region(next(self._numbers), now_s, deque(maxlen=steps), deque(maxlen=steps))
            region.node_history.append(shape)
            region.vehicle_history.append(crew)
            regions.append(region)
        self._current = regions
        return regions

    def _heirs(self, label: Ints) -> dict[int, Region]:
        """Where regions split or merge, the pair that shares most nodes goes on."""
        claims = [
            (-shared, region.number, number, region)
            for region in self._current
            for number, shared in zip(*np.unique(label[list(region.node_history[-1])], return_counts=True), strict=True)
            if number >= 0
        ]
        heirs, taken = {}, set()
        for _, old, number, region in sorted(claims, key=lambda claim: claim[:3]):
            if number not in heirs and old not in taken:
                heirs[int(number)] = region
                taken.add(old)
        return heirs
