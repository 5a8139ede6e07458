"""Choose the bottlenecks from a coverage problem, by the method that the options name."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.bottlenecks.cover import Cover
from tbi_graph.bottlenecks.greedy import best_first, sampled, samples_needed
from tbi_graph.bottlenecks.options import BottleneckOptions


class Selection(NamedTuple):
    """The chosen edges, in order of rank."""

    edges: Ints
    samples: int | None = None


def select(cover: Cover, options: BottleneckOptions) -> Selection:
    """Up to K edges. There are fewer if no more would add anything."""
    edges = len(cover.start) - 1
    k, cost = min(options.count(edges), edges), np.ones(edges)
    if options.select == "greedy" or not cover.value(np.arange(edges)):
        return Selection(best_first(cover, cost, k, np.inf))
    samples = _sample_size(cover, k, options)
    return Selection(best_first(sampled(cover, samples, np.random.default_rng(options.seed)), cost, k, np.inf), samples)


def _sample_size(cover: Cover, k: int, options: BottleneckOptions) -> int:
    edges = len(cover.start) - 1
    if options.beta:
        return max(round(options.beta * edges), 1)
    # The K largest sets stand in for the unknown answer. They cover no more, so β errs on the large side.
    largest = np.argsort(-np.bincount(cover.owners(), cover.weight[cover.items], edges), kind="stable")[:k]
    return samples_needed(cover.value(largest) / cover.value(np.arange(edges)), options.alpha, options.delta)
