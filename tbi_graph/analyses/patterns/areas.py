"""Congested areas: grown in each snapshot by SHC, and recognised from day to day by their edges."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.patterns.snapshots import Snapshots
from tbi_graph.arrays import Bools, Floats, Ints

NO_AREA = -1
_SAME_AREA_SHARE = 0.5
_CORE_SHARE = 1 / 3


class Cluster(NamedTuple):
    """A congested area in one snapshot: the paper's STCA."""

    day: int
    slot: int
    edges: Ints


def shc(onward: sparse.csr_array, factor: Floats, congested: Bools, seeds: int) -> list[Ints]:
    """Return the edges of each cluster in one snapshot, by spatial heuristic clustering (Algorithm 1).

    A cluster is all that congested neighbours lead to from one of the `seeds` most congested edges.
    """
    edges = np.flatnonzero(congested)
    _, component = connected_components(onward[edges][:, edges], directed=False)
    worst_first = np.argsort(-factor[edges], kind="stable")
    seeded_components = dict.fromkeys(component[worst_first[:seeds]].tolist())
    return [edges[component == label] for label in seeded_components]


def find_clusters(onward: sparse.csr_array, snapshots: Snapshots, seeds: int) -> list[Cluster]:
    """Return the clusters of every snapshot, in order of time."""
    days, slots, _ = snapshots.factor.shape
    return [
        Cluster(day, slot, edges)
        for day, slot in np.ndindex(days, slots)
        for edges in shc(onward, snapshots.factor[day, slot], snapshots.congested[day, slot], seeds)
    ]


class Areas:
    """Recurring areas, numbered from 0. Each one's core is the edges that are in a third of its clusters or more."""

    def __init__(self) -> None:
        self.cores: list[set[int]] = []
        self._areas_of_edge: dict[int, set[int]] = defaultdict(set)  # those whose core ever held it

    def add(self, core: set[int]) -> int:
        """Add an area, and return its number."""
        area = len(self.cores)
        self.cores.append(set())
        self.set_core(area, core)
        return area

    def set_core(self, area: int, core: set[int]) -> None:
        """Change an area's core."""
        self.cores[area] = core
        for edge in core:
            self._areas_of_edge[edge].add(area)

    def recognise(self, edges: Ints) -> int:
        """Return the area that is most like a cluster, by the Jaccard ratio, or `NO_AREA`.

        The cluster and the area's core must share half of the smaller of the two. Ties go to the lower number.
        """
        cluster = set(edges.tolist())
        candidates = {area for edge in cluster for area in self._areas_of_edge.get(edge, ())}
        best_area = NO_AREA
        best_likeness = 0.0
        for area in sorted(candidates):
            core = self.cores[area]
            shared = len(cluster & core)
            if shared < _SAME_AREA_SHARE * min(len(cluster), len(core)):
                continue
            likeness = shared / len(cluster | core)
            if likeness > best_likeness:
                best_area = area
                best_likeness = likeness
        return best_area


def identify(clusters: list[Cluster]) -> Areas:
    """Return the areas that recur on two days or more, the largest first."""
    drafts = Areas()
    days_of_clusters: dict[int, list[int]] = defaultdict(list)
    edge_counts: dict[int, Counter[int]] = defaultdict(Counter)
    for cluster in sorted(clusters, key=lambda cluster: -len(cluster.edges)):
        draft = drafts.recognise(cluster.edges)
        if draft == NO_AREA:
            draft = drafts.add(set())
        days_of_clusters[draft].append(cluster.day)
        edge_counts[draft].update(cluster.edges.tolist())
        drafts.set_core(draft, _core(edge_counts[draft], clusters=len(days_of_clusters[draft])))

    recurring = [draft for draft, days in days_of_clusters.items() if len(set(days)) > 1]
    areas = Areas()
    for draft in sorted(recurring, key=lambda draft: -edge_counts[draft].total()):
        core = drafts.cores[draft]
        if areas.recognise(np.array(list(core))) == NO_AREA:  # two drafts may have grown into one
            areas.add(core)
    return _still_recurring(areas, clusters)


def _still_recurring(areas: Areas, clusters: list[Cluster]) -> Areas:
    """Return the areas that keep two days once each cluster has gone to the one that is most like it."""
    days_of_area = defaultdict(set)
    for cluster in clusters:
        days_of_area[areas.recognise(cluster.edges)].add(cluster.day)
    kept = Areas()
    for area, core in enumerate(areas.cores):
        if len(days_of_area[area]) > 1:
            kept.add(core)
    return kept


def _core(edge_counts: Counter[int], clusters: int) -> set[int]:
    """Return the edges that are in a third of an area's clusters, or its commonest edges if none is."""
    least = min(_CORE_SHARE * clusters, max(edge_counts.values()))
    return {edge for edge, count in edge_counts.items() if count >= least}
