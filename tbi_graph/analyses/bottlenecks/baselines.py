"""The three methods that the paper compares itself with: topKM, CG and CB.

Each first divides the edges into groups, which depends on the traffic alone, and then selects.
"""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import eigsh

from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.analyses.bottlenecks.greedy import best_first
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.traffic.diffusion import DiffusionModel
from tbi_graph.traffic.traversals import Traversals

_GROUPS = 16
_ROUNDS = 20
_MERGE_SHARE = 0.3


def partition(flows: DiffusionModel, rng: np.random.Generator) -> Ints:
    """TopKM's k-way spectral partition, in which neighbours of like volume hold together.

    Islands of driven edges, off the main component, are in part 0 with no cut edges.
    """
    volume = np.log1p(flows.volume)
    likeness = np.exp(-((volume[flows.link_source] - volume[flows.link_target]) ** 2) / (2 * volume.var() + 1e-9))
    graph = _undirected(flows, likeness + 0.01)
    component = connected_components(graph)[1]
    main, part = np.flatnonzero(component == np.bincount(component).argmax()), np.zeros(len(volume), np.int64)
    if (count := min(_GROUPS, len(main) // 4)) > 1:
        normal = laplacian(graph[main][:, main], normed=True).tocsc()
        _, vectors = eigsh(normal, count, sigma=-1e-4, v0=rng.random(len(main)))
        with warnings.catch_warnings(action="ignore"):  # a part may come out empty
            part[main] = kmeans2(vectors / np.linalg.norm(vectors, axis=1)[:, None], count, minit="++", seed=rng)[1]
    return part


def top_km(flows: DiffusionModel, part: Ints, mean_volume: Floats, k: int) -> Ints:
    """The busiest of the edges that lead from one part into another."""
    cut = np.unique(flows.link_source[part[flows.link_source] != part[flows.link_target]])
    return cut[np.argsort(-mean_volume[cut], kind="stable")[:k]].astype(np.int64)


def communities(flows: DiffusionModel, rng: np.random.Generator) -> Ints:
    """CG's communities: label propagation along the diffusion, then merging those that share much of it."""
    graph, label = _undirected(flows, flows.probability), np.arange(len(flows.volume))
    for _ in range(_ROUNDS):
        moving = (rng.random(len(label)) < 0.5) & (np.diff(graph.indptr) > 0)  # all at once would oscillate
        label = np.where(moving, (graph @ _membership(label)).argmax(axis=1), label)
    between = (_membership(label).T @ graph @ _membership(label)).tocoo()
    inside = between.diagonal()
    close = between.data > _MERGE_SHARE * np.maximum(inside[between.row], inside[between.col])
    merged = sparse.coo_array((between.data[close], (between.row[close], between.col[close])), between.shape)
    return np.asarray(connected_components(merged)[1][label])


def community_greedy(cover: Cover, item_edge: Ints, community: Ints, k: int) -> Ints:
    """CG: greedy within each community, and a dynamic program to share the K choices among them."""
    inside = community[cover.owners()] == community[item_edge[cover.items]]
    local, ones = cover.keeping(inside), np.ones(len(community))
    # Communities now share no item, so one greedy run holds the greedy order of every one.
    order = best_first(local, ones, ones, len(community), np.inf)
    gains, best, taken = local.gains(order), np.zeros(k + 1), []
    groups = [np.flatnonzero(community[order] == group)[:k] for group in np.unique(community[order])]
    for rows in groups:
        table = np.full((len(rows) + 1, k + 1), -np.inf)
        for count, value in enumerate(np.append(0, np.cumsum(gains[rows]))):
            table[count, count:] = best[: k + 1 - count] + value
        best = table.max(axis=0)
        taken.append(table.argmax(axis=0))
    chosen: list[int] = []
    for rows, counts in zip(groups[::-1], taken[::-1], strict=True):
        chosen += rows[: counts[k - len(chosen)]].tolist()
    return order[sorted(chosen)]


def trajectory_clusters(traversals: Traversals, edges: int, rng: np.random.Generator) -> Ints:
    """CB's clusters: k-means over trips, by the edges that they share. An edge goes with most of its trips."""
    ends = traversals.next_edge() < 0
    if not len(ends):
        return np.zeros(edges, np.int64)
    trip: Ints = np.cumsum(ends) - ends
    trips = sparse.csr_array((np.bincount(trip)[trip] ** -0.5, (trip, traversals.edge)), (trip[-1] + 1, edges))
    centres = trips[rng.choice(trips.shape[0], min(_GROUPS, trips.shape[0]), replace=False)].toarray()
    for _ in range(_ROUNDS):
        similarity = trips @ ratio(centres, np.linalg.norm(centres, axis=1)[:, None]).T
        centres = (_membership(similarity.argmax(axis=1)).T @ trips).toarray()
    return np.asarray(centres.argmax(axis=0))


def cluster_greedy(cover: Cover, cluster: Ints, k: int) -> Ints:
    """CB: find the cluster whose edges could still cover most, and take its best edge."""
    matrix = sparse.csr_array((np.ones(len(cover.items)), cover.items, cover.start), (len(cluster), len(cover.weight)))
    reach = (_membership(cluster).T @ matrix).astype(np.bool_).tocsr()
    left, chosen = cover.weight.copy(), list[int]()
    while len(chosen) < k and (promise := reach @ left).any():
        chosen.append(int(np.argmax((matrix @ left) * (cluster == promise.argmax()))))
        left[cover.of(chosen[-1])] = 0
    return np.array(chosen, np.int64)


def _undirected(flows: DiffusionModel, weight: Floats) -> sparse.csr_array:
    graph = sparse.csr_array((weight, (flows.link_source, flows.link_target)), (len(flows.volume),) * 2)
    return graph + graph.T


def _membership(label: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(label)), (np.arange(len(label)), label)))
