"""The paper's three ways to group congested segments: by connection, by attributes, and by both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.cascades.options import CascadeOptions
from tbi_graph.analyses.cascades.peaks import attractors, k_means, nearest
from tbi_graph.arrays import Floats, Ints, SparseRows, inner_kernel, kernel

_SIGNIFICANT_SHARE = 0.01
_MOST_STARTING_CLUSTERS = 5
_MOST_ROUNDS = 30
_STARTING_DOUBT = 0.1  # the share of a segment's first membership that is spread over all clusters
_LEAST_VARIANCE = 0.01
_MEMBERSHIP_SETTLED = 1e-3
_SMALLEST_TO_DIVIDE = 4


class Group(NamedTuple):
    """Some segments, by their rows, and how strongly each belongs to the group."""

    rows: Ints
    membership: Floats


def by_connection(weights: sparse.csr_array) -> list[Group]:
    """Return the groups of the method CONN: the connected components."""
    _, component = connected_components(weights, directed=False)
    return _groups(component)


def by_attributes(
    values: Floats, aspects: Sequence[slice], clusters: int | None, rng: np.random.Generator
) -> list[Group]:
    """Return the groups of the method DENS: k-means, started from DENCLUE's peaks.

    `values` has the shape (segments, attributes), and each aspect is some of its columns.
    """
    return _groups(_starting_clusters(values, aspects, clusters, rng))


def by_both(
    values: Floats,
    aspects: Sequence[slice],
    weights: sparse.csr_array,
    options: CascadeOptions,
    rng: np.random.Generator,
    components: list[Group] | None = None,
) -> list[Group]:
    """Return the groups of Algorithm 1: GenClus, then weak segments dropped and incoherent clusters divided again.

    Each of the `components`, by default all, is clustered alone. Every division yields smaller parts, so this ends.
    """
    done = []
    waiting = [(component, True) for component in (by_connection(weights) if components is None else components)]
    while waiting:
        group, is_component = waiting.pop()
        own_values = values[group.rows]
        if len(group.rows) < _SMALLEST_TO_DIVIDE or (not is_component and _is_coherent(own_values, options)):
            done.append(group)
            continue
        clusters = options.clusters if is_component else 2
        start = _starting_clusters(own_values, aspects, clusters, rng, most=_MOST_STARTING_CLUSTERS)
        membership = genclus(own_values, weights[group.rows][:, group.rows], start)
        parts = _strong_parts(group.rows, membership, options.min_membership)
        if len(parts) == 1 and not is_component:
            done += parts
        else:
            waiting += [(part, False) for part in parts]
    return done


def genclus(values: Floats, weights: sparse.csr_array, start: Ints) -> Floats:
    """Return soft memberships, the paper's Θ, fitted by the EM of GenClus (Sun, Aggarwal and Han, 2012).

    With N segments, A attributes and K clusters, `values` is (N, A), `weights` is (N, N), and the result is (N, K),
    with rows that sum to 1. `start` gives each segment's first cluster, and K is the number of those that it uses.

    The likelihood is Equation 1 of Chiang et al. Within a cluster each attribute is Gaussian (Equation 2), and
    connected segments have like memberships (Equations 3 and 4).
    """
    clusters = np.unique(start)
    one_hot = np.eye(start.max() + 1)[start]
    assigned = one_hot[:, clusters]  # (N, K), with a 1 in each row
    membership = (1 - _STARTING_DOUBT) * assigned + _STARTING_DOUBT / len(clusters)
    # The chance that each cluster is the one that gave a segment its value of an attribute.
    responsibility = np.repeat(assigned[None], values.shape[1], axis=0)  # (A, N, K)
    links = SparseRows.of(weights.astype(np.float64))
    return _fit(values.T.copy(), links, np.ascontiguousarray(membership), np.ascontiguousarray(responsibility))


def _fit(observed: Floats, links: SparseRows, membership: Floats, responsibility: Floats) -> Floats:
    """Run the rounds of EM until the memberships settle, and return them. `observed` is (A, N)."""
    for _ in range(_MOST_ROUNDS):
        updated = np.zeros_like(membership)  # (N, K)
        for attribute, values in enumerate(observed):
            _share_out(values, membership, responsibility[attribute])
            updated += responsibility[attribute]
        _add_neighbours(links, membership, updated)
        change = np.abs(updated - membership).max()
        membership = updated
        if change < _MEMBERSHIP_SETTLED:
            break
    return membership


@kernel
def _add_neighbours(links: SparseRows, membership: Floats, updated: Floats) -> None:
    """Finish the M step for Θ: a segment's membership is what its attributes say, plus its neighbours', by weight."""
    for segment in range(len(updated)):
        for link in range(links.start[segment], links.start[segment + 1]):
            for cluster in range(updated.shape[1]):
                updated[segment, cluster] += links.value[link] * membership[links.column[link], cluster]
        _make_shares(updated[segment])


@kernel
def _share_out(values: Floats, membership: Floats, responsibility: Floats) -> None:
    """Update one attribute's `responsibility`, of shape (N, K). `values` is (N,).

    The tiny terms keep an empty cluster, or a value that is far from every mean, from causing a division by zero.
    """
    segments, clusters = membership.shape
    for cluster in range(clusters):
        # M step for the Gaussians, β: each is fitted to the values that its cluster is responsible for.
        mass = 1e-12
        total = squares = 0.0
        for segment in range(segments):
            mass += responsibility[segment, cluster]
            total += responsibility[segment, cluster] * values[segment]
            squares += responsibility[segment, cluster] * values[segment] ** 2
        mean = total / mass
        variance = max(squares / mass - mean**2, _LEAST_VARIANCE)
        height = 1 / np.sqrt(variance)
        for segment in range(segments):
            density = height * np.exp(-((values[segment] - mean) ** 2) / (2 * variance)) + 1e-300
            responsibility[segment, cluster] = membership[segment, cluster] * density

    # E step: each cluster's share of the sum over k in Equation 2.
    for segment in range(segments):
        _make_shares(responsibility[segment])


@inner_kernel
def _make_shares(row: Floats) -> None:
    total = 0.0
    for value in row:
        total += value
    for column in range(len(row)):
        row[column] /= total


def _is_coherent(values: Floats, options: CascadeOptions) -> bool:
    """Say whether no attribute of some segments has a standard deviation over φ."""
    return bool(values.std(axis=0).max() <= options.coherence)


def _strong_parts(rows: Ints, membership: Floats, min_membership: float) -> list[Group]:
    """Put each of some segments in its strongest cluster, unless it is weak even there. Return those with members."""
    strength = membership.max(axis=1)
    parts = []
    for cluster in _groups(membership.argmax(axis=1)):
        strong = cluster.rows[strength[cluster.rows] >= min_membership]
        if len(strong):
            parts.append(Group(rows[strong], strength[strong]))
    return parts


def _starting_clusters(
    values: Floats, aspects: Sequence[slice], clusters: int | None, rng: np.random.Generator, most: int | None = None
) -> Ints:
    """Return each segment's cluster by k-means, started from combinations of one peak of each aspect.

    A combination's size is the number of segments that are nearest to it. Given a number of `clusters`, so many
    combinations are drawn by size. Otherwise the significant ones are taken, up to `most`.
    """
    peaks = [attractors(values[:, aspect], rng) for aspect in aspects]
    nearest_peak = np.empty((len(values), len(aspects)), np.int32)
    for column, aspect in enumerate(aspects):
        nearest_peak[:, column] = nearest(values[:, aspect].copy(), peaks[column])
    combinations, sizes = np.unique(nearest_peak, axis=0, return_counts=True)

    if clusters:
        chosen = rng.choice(len(sizes), min(clusters, len(sizes)), replace=False, p=sizes / sizes.sum())
    else:
        significant = np.count_nonzero(sizes >= _SIGNIFICANT_SHARE * len(values))
        largest_first = np.argsort(-sizes, kind="stable")
        chosen = largest_first[: max(significant, 1)][:most]
    centroids = np.hstack([own_peaks[combinations[chosen, column]] for column, own_peaks in enumerate(peaks)])
    return k_means(values, centroids)


def _groups(label: Ints) -> list[Group]:
    """Return a group for each label that is used, in which every segment is a full member."""
    order = np.argsort(label, kind="stable")
    label_changes = np.flatnonzero(np.diff(label[order])) + 1
    return [Group(rows, np.ones(len(rows))) for rows in np.split(order, label_changes) if len(rows)]
