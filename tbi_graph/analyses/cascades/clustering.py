"""The paper's three ways to group congested segments: by connection, by attributes, and by both."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2, vq
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from tbi_graph.analyses.cascades.options import CascadeOptions
from tbi_graph.arrays import Floats, Ints

_DENCLUE_WIDTH = 0.3  # in standard deviations, like every distance between standardised attributes
_DENCLUE_SETTLED = 0.01
_DENCLUE_SAMPLE = 300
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
    return _groups(_k_means(values, aspects, clusters, rng))


def by_both(
    values: Floats,
    aspects: Sequence[slice],
    weights: sparse.csr_array,
    options: CascadeOptions,
    rng: np.random.Generator,
) -> list[Group]:
    """Return the groups of Algorithm 1: GenClus, then weak segments dropped and incoherent clusters divided again.

    Each component is clustered alone. Every division yields smaller parts, so the recursion ends.
    """
    done = []
    waiting = [(component, True) for component in by_connection(weights)]
    while waiting:
        group, is_component = waiting.pop()
        own_values = values[group.rows]
        if len(group.rows) < _SMALLEST_TO_DIVIDE or (not is_component and _is_coherent(own_values, options)):
            done.append(group)
            continue
        clusters = options.clusters if is_component else 2
        start = _k_means(own_values, aspects, clusters, rng, most=_MOST_STARTING_CLUSTERS)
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
    observed = values.T[:, :, None]  # (A, N, 1)
    for _ in range(_MOST_ROUNDS):
        # M step for the Gaussians, β: each is fitted to the values that its cluster is responsible for.
        density = _fitted_density(observed, responsibility)  # (A, N, K)

        # E step: each cluster's share of the sum over k in Equation 2.
        responsibility = membership * density
        responsibility /= responsibility.sum(axis=2, keepdims=True)

        # M step for Θ: a segment's membership is its neighbours', by weight, plus what each of its attributes says.
        updated = weights @ membership + responsibility.sum(axis=0)  # (N, K)
        updated /= updated.sum(axis=1, keepdims=True)

        change = np.abs(updated - membership).max()
        membership = updated
        if change < _MEMBERSHIP_SETTLED:
            break
    return np.asarray(membership)


def attractors(values: Floats, rng: np.random.Generator) -> Floats:
    """Return the peaks of the density of some points, one to a row, by DENCLUE.

    A sample of the points climbs the density, and the places that they reach are merged where they are close.
    """
    sample = values[rng.permutation(len(values))[:_DENCLUE_SAMPLE]]
    climbers = sample
    for _ in range(_MOST_ROUNDS):
        pull = np.exp(-cdist(climbers, sample, "sqeuclidean") / (2 * _DENCLUE_WIDTH**2))
        moved = pull @ sample / pull.sum(axis=1, keepdims=True)
        longest_step = np.abs(moved - climbers).max()
        climbers = moved
        if longest_step < _DENCLUE_SETTLED:
            break
    close = sparse.csr_array(cdist(climbers, climbers) < _DENCLUE_WIDTH)
    peaks, peak_reached = connected_components(close)
    return np.array([climbers[peak_reached == peak].mean(axis=0) for peak in range(peaks)])


def _fitted_density(observed: Floats, responsibility: Floats) -> Floats:
    """Fit a Gaussian to each attribute in each cluster. Return its density at each value, up to a constant factor.

    `observed` is (A, N, 1), and `responsibility` and the result are (A, N, K). The tiny terms keep an empty cluster,
    or a value that is far from every mean, from causing a division by zero.
    """
    mass = responsibility.sum(axis=1, keepdims=True) + 1e-12  # (A, 1, K), like the mean and the variance
    mean = (responsibility * observed).sum(axis=1, keepdims=True) / mass
    squared_error = (observed - mean) ** 2
    variance = (responsibility * squared_error).sum(axis=1, keepdims=True) / mass
    variance = np.maximum(variance, _LEAST_VARIANCE)
    return np.asarray(np.exp(-squared_error / (2 * variance)) / np.sqrt(variance) + 1e-300)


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


def _k_means(
    values: Floats, aspects: Sequence[slice], clusters: int | None, rng: np.random.Generator, most: int | None = None
) -> Ints:
    """Return each segment's cluster by k-means, started from combinations of one peak of each aspect.

    A combination's size is the number of segments that are nearest to it. Given a number of `clusters`, so many
    combinations are drawn by size. Otherwise the significant ones are taken, up to `most`.
    """
    peaks = [attractors(values[:, aspect], rng) for aspect in aspects]
    nearest_peak = np.empty((len(values), len(aspects)), np.int32)
    for column, aspect in enumerate(aspects):
        nearest_peak[:, column], _ = vq(values[:, aspect], peaks[column])
    combinations, sizes = np.unique(nearest_peak, axis=0, return_counts=True)

    if clusters:
        chosen = rng.choice(len(sizes), min(clusters, len(sizes)), replace=False, p=sizes / sizes.sum())
    else:
        significant = np.count_nonzero(sizes >= _SIGNIFICANT_SHARE * len(values))
        largest_first = np.argsort(-sizes, kind="stable")
        chosen = largest_first[: max(significant, 1)][:most]
    centroids = np.hstack([own_peaks[combinations[chosen, column]] for column, own_peaks in enumerate(peaks)])
    with warnings.catch_warnings(action="ignore"):  # a cluster may come out empty
        _, label = kmeans2(values, centroids, minit="matrix")
    return np.asarray(label)


def _groups(label: Ints) -> list[Group]:
    """Return a group for each label that is used, in which every segment is a full member."""
    order = np.argsort(label, kind="stable")
    label_changes = np.flatnonzero(np.diff(label[order])) + 1
    return [Group(rows, np.ones(len(rows))) for rows in np.split(order, label_changes) if len(rows)]
