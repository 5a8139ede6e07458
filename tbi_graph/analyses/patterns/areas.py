"""Congested areas: grown in each snapshot by SHC, and recognised from day to day by their edges."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.patterns.snapshots import Snapshots
from tbi_graph.arrays import Bools, Floats, Ints

_SAME_AREA = 0.5
_CORE_SHARE = 1 / 3


class Cluster(NamedTuple):
    """A congested area in one snapshot: the paper's STCA."""

    day: int
    slot: int
    edges: Ints


def shc(onward: sparse.csr_array, factor: Floats, congested: Bools, seeds: int) -> list[Ints]:
    """Algorithm 1: from each of the most congested edges, all that congested neighbours lead to."""
    edges = np.flatnonzero(congested)
    component = connected_components(onward[edges][:, edges], directed=False)[1]
    seeded = component[np.argsort(-factor[edges], kind="stable")[:seeds]]
    return [edges[component == label] for label in dict.fromkeys(seeded.tolist())]


def find_clusters(onward: sparse.csr_array, snapshots: Snapshots, seeds: int) -> list[Cluster]:
    """The clusters of every snapshot, in order of time."""
    return [
        Cluster(day, slot, edges)
        for day, slot in np.ndindex(snapshots.factor.shape[:2])
        for edges in shc(onward, snapshots.factor[day, slot], snapshots.congested[day, slot], seeds)
    ]


class Areas:
    """Recurring areas. Each one's core is the edges that are in a third of its clusters or more."""

    def __init__(self) -> None:
        self.cores: list[set[int]] = []
        self._holders: dict[int, set[int]] = defaultdict(set)

    def set_core(self, area: int, core: set[int]) -> None:
        """Change an area's core, or add the next area."""
        self.cores[area : area + 1] = [core]
        for edge in core:
            self._holders[edge].add(area)

    def recognise(self, edges: Ints) -> int:
        """The area most like a cluster, if they share half of the smaller of the two; else -1."""
        own, best = set(edges.tolist()), (0.0, 1)
        for area in {area for edge in own for area in self._holders.get(edge, ())}:
            core = self.cores[area]
            if len(own & core) >= _SAME_AREA * min(len(own), len(core)):
                best = max(best, (len(own & core) / len(own | core), -area))
        return -best[1]


def identify(clusters: list[Cluster]) -> Areas:
    """The areas that recur on two days or more, the largest first."""
    drafts, members = Areas(), defaultdict[int, list[Cluster]](list)
    counts: dict[int, Counter[int]] = defaultdict(Counter)
    for cluster in sorted(clusters, key=lambda cluster: -len(cluster.edges)):
        area = drafts.recognise(cluster.edges)
        area = len(drafts.cores) if area < 0 else area
        members[area].append(cluster)
        counts[area].update(cluster.edges.tolist())
        least = min(_CORE_SHARE * len(members[area]), max(counts[area].values()))
        drafts.set_core(area, {edge for edge, count in counts[area].items() if count >= least})
    recurring = [area for area, own in members.items() if len({cluster.day for cluster in own}) > 1]
    areas = Areas()
    for area in sorted(recurring, key=lambda area: -counts[area].total()):
        if areas.recognise(np.array(list(drafts.cores[area]))) < 0:  # two drafts may have grown into one
            areas.set_core(len(areas.cores), drafts.cores[area])
    return areas
