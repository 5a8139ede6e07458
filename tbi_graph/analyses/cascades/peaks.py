"""DENCLUE's peaks of density, and k-means started from them."""

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel

_DENCLUE_WIDTH = 0.3  # in standard deviations, like every distance between standardised attributes
_DENCLUE_SETTLED = 0.01
_DENCLUE_SAMPLE = 300
_MOST_ROUNDS = 30
_K_MEANS_ROUNDS = 10


def attractors(values: Floats, rng: np.random.Generator) -> Floats:
    """Return the peaks of the density of some points, one to a row, by DENCLUE.

    The points, or a sample if they are many, climb the density. The places that they reach are merged where close.
    """
    is_few = len(values) <= _DENCLUE_SAMPLE
    sample, copies = _distinct(values.copy() if is_few else values[rng.permutation(len(values))[:_DENCLUE_SAMPLE]])
    climbers = _climb(sample, copies)
    return _means(climbers, copies, _close_together(climbers))


def k_means(values: Floats, centroids: Floats) -> Ints:
    """Return each point's cluster after some rounds of k-means. A cluster that comes out empty stays where it was."""
    label = nearest(values, centroids)
    for _ in range(_K_MEANS_ROUNDS - 1):
        means = _means(values, np.ones(len(values)), label)
        used = np.unique(label)
        centroids[used] = means[used]
        label = nearest(values, centroids)
    return label


@kernel
def nearest(points: Floats, centres: Floats) -> Ints:
    """Return the number of the centre that is nearest to each point."""
    found = np.zeros(len(points), np.int64)
    for row, point in enumerate(points):
        least = np.inf
        for number, centre in enumerate(centres):
            squared = _squared_distance(point, centre)
            if squared < least:
                least = squared
                found[row] = number
    return found


@kernel
def _distinct(points: Floats) -> tuple[Floats, Floats]:
    """Return the different points, and how often each occurs. Many segments share a place, or a time."""
    distinct = np.empty_like(points)
    copies = np.zeros(len(points))
    size = 0
    for point in points:
        row = 0
        while row < size and _squared_distance(point, distinct[row]) > 0:
            row += 1
        for axis, value in enumerate(point):
            distinct[row, axis] = value
        copies[row] += 1
        size = max(size, row + 1)
    return distinct[:size], copies[:size]


def _means(points: Floats, weights: Floats, group: Ints) -> Floats:
    """Return the weighted mean of each group of points."""
    mass = np.bincount(group, weights)[group]
    return np.column_stack([np.bincount(group, axis * weights / mass) for axis in points.T])


@kernel
def _climb(sample: Floats, copies: Floats) -> Floats:
    """Move each point to the mean of the sample around it, again and again, until all have settled."""
    climbers = sample.copy()
    pulled_to = np.empty(sample.shape[1])
    for _ in range(_MOST_ROUNDS):
        longest_step = 0.0
        for climber in climbers:
            pulled_to[:] = 0
            whole_pull = 0.0
            for row, point in enumerate(sample):
                pull = copies[row] * np.exp(-_squared_distance(climber, point) / (2 * _DENCLUE_WIDTH**2))
                whole_pull += pull
                for axis in range(len(point)):
                    pulled_to[axis] += pull * point[axis]
            for axis in range(len(climber)):
                longest_step = max(longest_step, abs(pulled_to[axis] / whole_pull - climber[axis]))
                climber[axis] = pulled_to[axis] / whole_pull
        if longest_step < _DENCLUE_SETTLED:
            break
    return climbers


@kernel
def _close_together(points: Floats) -> Ints:
    """Number the groups of points that are joined by steps shorter than DENCLUE's width."""
    group = np.full(len(points), -1)
    groups = 0
    for first in range(len(points)):
        if group[first] >= 0:
            continue
        group[first] = groups
        groups += 1
        to_visit = [first]
        while to_visit:
            point = points[to_visit.pop()]
            for other in range(len(points)):
                if group[other] < 0 and _squared_distance(point, points[other]) < _DENCLUE_WIDTH**2:
                    group[other] = group[first]
                    to_visit.append(other)
    return group


@inner_kernel
def _squared_distance(one: Floats, other: Floats) -> float:
    total = 0.0
    for axis in range(len(one)):
        total += (one[axis] - other[axis]) ** 2
    return total
