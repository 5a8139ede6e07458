"""Hot nodes, the regions that they form, and how each region changes from step to step."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, groupby, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.weights import Forecast
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network

_FEWEST_STEPS = 3
_MOST_STAYING_SHARE = 0.5  # of a moving region's nodes


def hot_nodes(forecast: Forecast, options: HotspotOptions) -> Ints:
    """Return the nodes that have an outlying weight, from enough vehicles (Definition 3.1)."""
    weight = forecast.weight
    is_outlier = weight > weight.mean() + options.sigmas * weight.std()
    return np.flatnonzero(is_outlier & (forecast.vehicles >= options.min_vehicles))


def pattern_of(node_history: Sequence[set[int]]) -> str:
    """Return a region's pattern (Section 4.2), from its nodes at each step of the interval."""
    if len(node_history) < _FEWEST_STEPS:
        return "new"
    changes = [_change(before, after) for before, after in pairwise(node_history) if before != after]
    phases = [change for change, _ in groupby(changes)]
    if not phases:
        return "stationary"
    if phases == ["grew"]:
        return "growing"
    if phases == ["shrank"]:
        return "shrinking"
    if phases == ["grew", "shrank"]:
        return "growing then shrinking"
    first = node_history[0]
    last = node_history[-1]
    staying_share = len(first & last) / min(len(first), len(last))
    return "moving" if staying_share <= _MOST_STAYING_SHARE else "fluctuating"


def _change(before: set[int], after: set[int]) -> str:
    """Say whether a region that changed only gained nodes, only lost some, or did both."""
    if before < after:
        return "grew"
    if before > after:
        return "shrank"
    return "shifted"


@dataclass
class Region:
    """A region's nodes and vehicles at each step of the sliding interval, the latest last."""

    number: int
    since_s: float
    node_history: deque[set[int]]
    vehicle_history: deque[set[int]]

    @property
    def same_vehicles(self) -> float | None:
        """The Jaccard ratio of its vehicles at the two ends of the interval, or None while it is new."""
        if len(self.vehicle_history) < _FEWEST_STEPS:
            return None
        first = self.vehicle_history[0]
        last = self.vehicle_history[-1]
        return len(first & last) / max(len(first | last), 1)


class RegionTracker:
    """Follows regions through time. One keeps its number for as long as it shares a node with its last self."""

    def __init__(self, network: Network, options: HotspotOptions) -> None:
        nodes = network.nodes
        size = len(nodes.x)
        links = sparse.csr_array((np.ones(len(network), np.bool_), (nodes.tail, nodes.head)), (size, size))
        self._within_one_edge = (links + links.T + sparse.eye_array(size, dtype=np.bool_)).tocsr()
        self._options = options
        self._numbers = count(1)
        self._current: list[Region] = []

    def step(self, now_s: float, hot: Ints, forecast: Forecast) -> list[Region]:
        """Return the regions that this step's hot nodes form. Each goes on from one of the last step's, or is new."""
        groups = self._groups(hot)
        group_of_node = np.full(len(forecast.weight), -1)
        for group, nodes in enumerate(groups):
            group_of_node[list(nodes)] = group
        vehicles = forecast.vehicles_by_region(group_of_node, len(groups))
        continued = self._continued_regions(group_of_node)

        regions = []
        for group, nodes in enumerate(groups):
            region = continued.get(group) or self._new_region(now_s)
            region.node_history.append(nodes)
            region.vehicle_history.append(vehicles[group])
            regions.append(region)
        self._current = regions
        return regions

    def _groups(self, hot: Ints) -> list[set[int]]:
        """Return the sets of hot nodes that are joined directly or across one other node, if they are large enough."""
        surroundings = self._within_one_edge[hot]
        components, component = connected_components(surroundings @ surroundings.T, directed=False)
        sizes = np.bincount(component, minlength=components)
        large = np.flatnonzero(sizes >= self._options.min_region_nodes)
        return [set(hot[component == label].tolist()) for label in large]

    def _continued_regions(self, group_of_node: Ints) -> dict[int, Region]:
        """Return the last step's region for each group that continues one.

        Where regions split or merge, the pair that shares most nodes goes on. Ties go to the older region.
        """
        overlaps = []
        for region in self._current:
            groups, shared_nodes = np.unique(group_of_node[list(region.node_history[-1])], return_counts=True)
            for group, shared in zip(groups.tolist(), shared_nodes.tolist(), strict=True):
                if group >= 0:
                    overlaps.append((-shared, region.number, group))

        unclaimed = {region.number: region for region in self._current}
        continued = {}
        for _, number, group in sorted(overlaps):
            if group not in continued and number in unclaimed:
                continued[group] = unclaimed.pop(number)
        return continued

    def _new_region(self, now_s: float) -> Region:
        steps = self._options.pattern_steps + 1
        return Region(next(self._numbers), now_s, deque(maxlen=steps), deque(maxlen=steps))
