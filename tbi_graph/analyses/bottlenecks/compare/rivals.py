"""The three methods that the paper compares itself with: topKM, CG and CB.

Each first divides the edges into groups, which depends on the traffic alone, and then selects.
"""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import eigsh

from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.analyses.bottlenecks.selection.greedy import best_first
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.traffic.fleets.diffusion import DiffusionModel
from tbi_graph.traffic.fleets.traversals import Traversals

_MOST_GROUPS = 16
_FEWEST_EDGES_PER_PART = 4
_LEAST_LINK_WEIGHT = 0.01
_EIGENVALUE_SHIFT = -1e-4  # just under the Laplacian's smallest eigenvalue, which is 0
_ROUNDS = 20
_RELABELLED_SHARE = 0.5  # of the edges in each round: all at once would oscillate
_MERGE_SHARE = 0.3


def partition(diffusion: DiffusionModel, rng: np.random.Generator) -> Ints:
    """Return each edge's part in topKM's k-way spectral partition, in which neighbours of like volume hold together.

    Islands of driven edges, off the main component, are in part 0 with no cut edges.
    """
    log_volume = np.log1p(diffusion.volume)
    difference = log_volume[diffusion.link_source] - log_volume[diffusion.link_target]
    likeness = np.exp(-(difference**2) / (2 * log_volume.var() + 1e-9))
    graph = _undirected(diffusion, likeness + _LEAST_LINK_WEIGHT)
    _, component = connected_components(graph)
    main = np.flatnonzero(component == np.bincount(component).argmax())

    part = np.zeros(len(log_volume), np.int64)
    parts = min(_MOST_GROUPS, len(main) // _FEWEST_EDGES_PER_PART)
    if parts > 1:
        part[main] = _spectral_clusters(graph[main][:, main], parts, rng)
    return part


def top_km(diffusion: DiffusionModel, part: Ints, mean_volume: Floats, k: int) -> Ints:
    """Return topKM's choice: the k busiest of the edges that lead from one part into another."""
    crosses = part[diffusion.link_source] != part[diffusion.link_target]
    cut_edges = np.unique(diffusion.link_source[crosses])
    busiest_first = np.argsort(-mean_volume[cut_edges], kind="stable")
    return cut_edges[busiest_first[:k]].astype(np.int64)


def communities(diffusion: DiffusionModel, rng: np.random.Generator) -> Ints:
    """Return each edge's community for CG.

    Labels propagate along the diffusion, and then communities that share much of it are merged.
    """
    graph = _undirected(diffusion, diffusion.probability)
    has_neighbours = np.diff(graph.indptr) > 0
    label = np.arange(len(diffusion.volume))
    for _ in range(_ROUNDS):
        relabelled = (rng.random(len(label)) < _RELABELLED_SHARE) & has_neighbours
        strongest_label = (graph @ _membership(label)).argmax(axis=1)
        label = np.where(relabelled, strongest_label, label)

    between = (_membership(label).T @ graph @ _membership(label)).tocoo()
    inside = between.diagonal()
    close = between.data > _MERGE_SHARE * np.maximum(inside[between.row], inside[between.col])
    mergers = sparse.coo_array((between.data[close], (between.row[close], between.col[close])), between.shape)
    _, community_of_label = connected_components(mergers)
    return np.asarray(community_of_label[label])


def community_greedy(cover: Cover, item_edge: Ints, community: Ints, k: int) -> Ints:
    """Return CG's choice: greedy within each community, with a dynamic program to share the k places among them."""
    within_community = community[cover.owners()] == community[item_edge[cover.items]]
    local_cover = cover.keeping(within_community)
    # Communities now share no item, so one greedy run holds the greedy order of every one.
    ones = np.ones(len(community))
    order = best_first(local_cover, cost=ones, divisor=ones, k=len(community), budget=np.inf)
    gains = local_cover.gains(order)

    ranks_by_community = [np.flatnonzero(community[order] == label)[:k] for label in np.unique(community[order])]
    places = _share_places([gains[ranks] for ranks in ranks_by_community], k)
    chosen_ranks: list[int] = []
    for ranks, count in zip(ranks_by_community, places, strict=True):
        chosen_ranks += ranks[:count].tolist()
    return order[sorted(chosen_ranks)]


def trajectory_clusters(traversals: Traversals, edges: int, rng: np.random.Generator) -> Ints:
    """Return each edge's cluster for CB.

    Trips are clustered by k-means on the edges that they share, and an edge goes with most of its trips.
    """
    ends_trip = traversals.next_edge() < 0
    if not len(ends_trip):
        return np.zeros(edges, np.int64)
    trip: Ints = np.cumsum(ends_trip) - ends_trip
    trips = trip[-1] + 1
    unit_weight = np.bincount(trip)[trip] ** -0.5
    routes = sparse.csr_array((unit_weight, (trip, traversals.edge)), (trips, edges))

    first_trips = rng.choice(trips, min(_MOST_GROUPS, trips), replace=False)
    centres = routes[first_trips].toarray()  # (clusters, edges)
    for _ in range(_ROUNDS):
        unit_centres = ratio(centres, np.linalg.norm(centres, axis=1)[:, None])
        cluster_of_trip = (routes @ unit_centres.T).argmax(axis=1)
        centres = (_membership(cluster_of_trip).T @ routes).toarray()
    return np.asarray(centres.argmax(axis=0))


def cluster_greedy(cover: Cover, cluster: Ints, k: int) -> Ints:
    """Return CB's choice: each time, the best edge of the cluster whose edges could still cover most."""
    shape = (len(cluster), len(cover.weight))
    items_of_edge = sparse.csr_array((np.ones(len(cover.items)), cover.items, cover.start), shape)
    items_of_cluster = (_membership(cluster).T @ items_of_edge).astype(np.bool_).tocsr()
    uncovered = cover.weight.copy()
    chosen: list[int] = []
    while len(chosen) < k:
        cluster_gain = items_of_cluster @ uncovered
        if not cluster_gain.any():
            break
        edge_gain = np.where(cluster == cluster_gain.argmax(), items_of_edge @ uncovered, 0)
        edge = int(edge_gain.argmax())
        chosen.append(edge)
        uncovered[cover.of(edge)] = 0
    return np.array(chosen, np.int64)


def _spectral_clusters(graph: sparse.csr_array, count: int, rng: np.random.Generator) -> Ints:
    """Return a label for each vertex of a connected graph, by k-means on its Laplacian's lowest eigenvectors."""
    normalised = laplacian(graph, normed=True).tocsc()
    _, vectors = eigsh(normalised, count, sigma=_EIGENVALUE_SHIFT, v0=rng.random(graph.shape[0]))
    directions = vectors / np.linalg.norm(vectors, axis=1)[:, None]
    with warnings.catch_warnings(action="ignore"):  # a part may come out empty
        _, label = kmeans2(directions, count, minit="++", seed=rng)
    return np.asarray(label)


def _share_places(gains_by_group: list[Floats], k: int) -> list[int]:
    """Return how many of its first edges each group gets, so that at most k gain the most in all."""
    best_total = np.zeros(k + 1)  # of the groups so far, by the places that they may use
    best_counts = []
    for gains in gains_by_group:
        total = np.full((len(gains) + 1, k + 1), -np.inf)  # by this group's count, and the places of all so far
        for count, gain in enumerate(np.append(0, np.cumsum(gains))):
            total[count, count:] = best_total[: k + 1 - count] + gain
        best_total = total.max(axis=0)
        best_counts.append(total.argmax(axis=0))

    last_group_first = []
    places_left = k
    for count_by_places in reversed(best_counts):
        count = int(count_by_places[places_left])
        last_group_first.append(count)
        places_left -= count
    return last_group_first[::-1]


def _undirected(diffusion: DiffusionModel, link_weight: Floats) -> sparse.csr_array:
    """Return the links as a symmetric matrix of shape (edges, edges)."""
    edges = len(diffusion.volume)
    graph = sparse.csr_array((link_weight, (diffusion.link_source, diffusion.link_target)), (edges, edges))
    return graph + graph.T


def _membership(label: Ints) -> sparse.csr_array:
    """Return a matrix with a row for each labelled thing, and a 1 in the column of its label."""
    return sparse.csr_array((np.ones(len(label)), (np.arange(len(label)), label)))
