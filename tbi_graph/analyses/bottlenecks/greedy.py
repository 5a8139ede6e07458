"""The paper's two selections: best first (BF), and greedy over sampled reverse influence (SG)."""

import heapq
import math

import numpy as np

from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel


@kernel
def best_first(cover: Cover, cost: Floats, divisor: Floats, k: int, budget: float) -> Ints:
    """Up to k edges within a budget, each with the most gain over its divisor. Ties go to the lower row.

    Gains only shrink, so an edge is looked at again only when it reaches the top of the heap.
    """
    left, chosen = cover.weight.copy(), [0][:0]
    heap = [(0.0, 0)][:0]
    for edge in range(len(cost)):
        worth = _gain(cover, left, edge) / divisor[edge]
        if worth > 0 and cost[edge] < np.inf:
            heap.append((-worth, edge))
    heapq.heapify(heap)
    while heap and len(chosen) < k:
        promised, edge = heapq.heappop(heap)
        worth = _gain(cover, left, edge) / divisor[edge]
        if worth <= 0 or cost[edge] > budget:
            continue
        if worth < -promised:
            heapq.heappush(heap, (-worth, edge))
            continue
        chosen.append(edge)
        budget -= cost[edge]
        for item in cover.items[cover.start[edge] : cover.start[edge + 1]]:
            left[item] = 0
    return np.array(chosen)


@inner_kernel
def _gain(cover: Cover, left: Floats, edge: int) -> float:
    gain = 0.0
    for item in cover.items[cover.start[edge] : cover.start[edge + 1]]:
        gain += left[item]
    return gain


def sampled(cover: Cover, samples: int, rng: np.random.Generator) -> Cover:
    """Algorithm 2's problem: items drawn by weight, each worth the number of times it was drawn.

    The edges that cover a drawn item are its reverse-influence set. Items that no edge covers have
    an empty one, and are never drawn.
    """
    weight = cover.weight * (np.bincount(cover.items, minlength=len(cover.weight)) > 0)
    draws = rng.multinomial(samples, weight / weight.sum()) if weight.any() else weight
    return cover.keeping(draws[cover.items] > 0)._replace(weight=draws.astype(np.float64))


def samples_needed(hit_rate: float, alpha: float, delta: float) -> int:
    """Lemma 4.4: the β that estimates a set's influence within α, but for a chance of δ.

    `hit_rate` is p, the chance that the set covers a drawn item.
    """
    return math.ceil((2 + alpha) / (alpha**2 * hit_rate) * math.log(2 / delta))
