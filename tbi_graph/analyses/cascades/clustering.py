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

_DENCLUE_WIDTH = 0.3
_DENCLUE_SAMPLE = 300
_SIGNIFICANT_SHARE = 0.01
_MOST_STARTING_CLUSTERS = 5
_MOST_ROUNDS = 30
_LEAST_VARIANCE = 0.01
_SMALLEST_TO_DIVIDE = 4


class Group(NamedTuple):
    """Some segments, and how strongly each belongs."""

    rows: Ints
    membership: Floats


def by_connection(weights: sparse.csr_array) -> list[Group]:
    """CONN: the connected components."""
    return _groups(connected_components(weights, directed=False)[1])


def by_attributes(
    values: Floats, aspects: Sequence[slice], clusters: int | None, rng: np.random.Generator
) -> list[Group]:
    """DENS: k-means, started from DENCLUE's centroids."""
    return _groups(_k_means(values, aspects, clusters, rng))


def by_both(
    values: Floats,
    aspects: Sequence[slice],
    weights: sparse.csr_array,
    options: CascadeOptions,
    rng: np.random.Generator,
) -> list[Group]:
    """Algorithm 1: GenClus, then weak segments dropped and incoherent clusters divided again.

    Each component is clustered alone. Every division yields smaller parts, so the recursion ends.
    """
    done, waiting = [], [(group, options.clusters, True) for group in by_connection(weights)]
    while waiting:
        group, clusters, is_first = waiting.pop()
        own = values[group.rows]
        if len(own) < _SMALLEST_TO_DIVIDE or (not is_first and own.std(axis=0).max() <= options.coherence):
            done.append(group)
            continue
        start = _k_means(own, aspects, clusters, rng, most=_MOST_STARTING_CLUSTERS)
        membership = genclus(own, weights[group.rows][:, group.rows], start)
        strength = membership.max(axis=1)
        parts = [
            part.rows[strength[part.rows] >= options.min_membership] for part in _groups(membership.argmax(axis=1))
        ]
        smaller = [Group(group.rows[part], strength[part]) for part in parts if len(part)]
        if len(smaller) == 1 and not is_first:
            done += smaller
        else:
            waiting += [(part, 2, False) for part in smaller]
    return done


def genclus(values: Floats, weights: sparse.csr_array, start: Ints) -> Floats:
    """Soft memberships by EM (Sun, Aggarwal and Han, 2012), from a first hard assignment.

    A segment's membership is its neighbours', by weight, plus what each of its attributes says.
    """
    membership = np.eye(start.max() + 1)[start][:, np.unique(start)]
    belief = np.repeat(membership[None], values.shape[1], axis=0)
    membership = 0.9 * membership + 0.1 / membership.shape[1]
    column = values.T[:, :, None]
    for _ in range(_MOST_ROUNDS):
        mass = belief.sum(axis=1, keepdims=True) + 1e-12
        squared = (column - (belief * column).sum(axis=1, keepdims=True) / mass) ** 2
        variance = np.maximum((belief * squared).sum(axis=1, keepdims=True) / mass, _LEAST_VARIANCE)
        belief = membership * (np.exp(-squared / (2 * variance)) / np.sqrt(variance) + 1e-300)
        belief /= belief.sum(axis=2, keepdims=True)
        updated = weights @ membership + belief.sum(axis=0)
        updated /= updated.sum(axis=1, keepdims=True)
        membership, change = updated, np.abs(updated - membership).max()
        if change < 1e-3:
            break
    return np.asarray(membership)


def attractors(values: Floats, rng: np.random.Generator) -> Floats:
    """DENCLUE: climb a sample of points up the density, and merge the peaks that they reach."""
    sample = points = values[rng.permutation(len(values))[:_DENCLUE_SAMPLE]]
    for _ in range(_MOST_ROUNDS):
        pull = np.exp(-cdist(points, sample, "sqeuclidean") / (2 * _DENCLUE_WIDTH**2))
        points, before = pull @ sample / pull.sum(axis=1, keepdims=True), points
        if np.abs(points - before).max() < 0.01:
            break
    peak = connected_components(sparse.csr_array(cdist(points, points) < _DENCLUE_WIDTH))[1]
    return np.array([points[peak == number].mean(axis=0) for number in range(peak.max() + 1)])


def _k_means(
    values: Floats, aspects: Sequence[slice], clusters: int | None, rng: np.random.Generator, most: int | None = None
) -> Ints:
    """Start from combinations of each aspect's peaks: the significant ones, or K drawn by their size."""
    peaks = [attractors(values[:, aspect], rng) for aspect in aspects]
    nearest = np.column_stack([vq(values[:, aspect], own)[0] for aspect, own in zip(aspects, peaks, strict=True)])
    combinations, sizes = np.unique(nearest, axis=0, return_counts=True)
    if clusters:
        chosen = rng.choice(len(sizes), min(clusters, len(sizes)), replace=False, p=sizes / sizes.sum())
    else:
        chosen = np.argsort(-sizes, kind="stable")[: max((sizes >= _SIGNIFICANT_SHARE * len(values)).sum(), 1)][:most]
    centroids = np.hstack([own[combinations[chosen, at]] for at, own in enumerate(peaks)])
    with warnings.catch_warnings(action="ignore"):  # a cluster may come out empty
        return np.asarray(kmeans2(values, centroids, minit="matrix")[1])


def _groups(label: Ints) -> list[Group]:
    order = np.argsort(label, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
    return [Group(rows, np.ones(len(rows))) for rows in parts if len(rows)]
