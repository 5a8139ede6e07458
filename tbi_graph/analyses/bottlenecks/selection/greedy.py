"""The paper's two selections: best first (BF), and greedy over sampled reverse influence (SG)."""

import heapq
import math

import numpy as np

from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.arrays import Floats, Ints, empty_list, inner_kernel, kernel


@kernel
def best_first(cover: Cover, cost: Floats, divisor: Floats, k: int, budget: float) -> Ints:
    """Return up to k edges within a budget, taking each time the one with the most gain over its divisor.

    Ties go to the lower row. Gains only shrink, so an edge is looked at again only when it reaches the top of the heap.
    """
    uncovered = cover.weight.copy()
    heap = empty_list((0.0, 0))  # of (-worth, edge), so that the best is on top
    for edge in range(len(cost)):
        worth = _gain(cover, uncovered, edge) / divisor[edge]
        if worth > 0 and cost[edge] < np.inf:
            heap.append((-worth, edge))
    heapq.heapify(heap)

    chosen = empty_list(0)
    while heap and len(chosen) < k:
        key, edge = heapq.heappop(heap)
        earlier_worth = -key
        worth = _gain(cover, uncovered, edge) / divisor[edge]
        if worth <= 0 or cost[edge] > budget:
            continue
        if worth < earlier_worth:
            heapq.heappush(heap, (-worth, edge))
            continue
        chosen.append(edge)
        budget -= cost[edge]
        for item in cover.items[cover.start[edge] : cover.start[edge + 1]]:
            uncovered[item] = 0
    return np.array(chosen)


@inner_kernel
def _gain(cover: Cover, uncovered: Floats, edge: int) -> float:
    """Return the weight that is still uncovered on an edge's items."""
    gain = 0.0
    for item in cover.items[cover.start[edge] : cover.start[edge + 1]]:
        gain += uncovered[item]
    return gain


def sampled(cover: Cover, samples: int, rng: np.random.Generator) -> Cover:
    """Return Algorithm 2's problem: items are drawn by weight, and each is worth the number of times it was drawn.

    The edges that cover a drawn item are its reverse-influence set. Items that no edge covers have
    an empty one, and are never drawn.
    """
    coverable = np.bincount(cover.items, minlength=len(cover.weight)) > 0
    weight = np.where(coverable, cover.weight, 0)
    draws = rng.multinomial(samples, weight / weight.sum()) if weight.any() else weight
    only_drawn = cover.keeping(draws[cover.items] > 0)
    return only_drawn._replace(weight=draws.astype(np.float64))


def samples_needed(hit_rate: float, alpha: float, delta: float) -> int:
    """Return the number of samples, β, that estimates a set's influence within α but for a chance of δ (Lemma 4.4).

    `hit_rate` is p, the chance that the set covers a drawn item.
    """
    return math.ceil((2 + alpha) / (alpha**2 * hit_rate) * math.log(2 / delta))
