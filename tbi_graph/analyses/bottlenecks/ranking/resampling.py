"""How often each bottleneck stays in the top K when the days are drawn again, with replacement."""

import numpy as np

from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.selection.choice import greedy
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.threads import in_threads
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE


def top_k_shares(search: Search, problem: Problem, forced: Ints, edges: Ints) -> list[float | None]:
    """Return the share of resamples in which each edge, or one directly before or after it, is chosen.

    Each resample judges congestion, expands and selects afresh. With too few days, every share is None.
    """
    days = len(search.study.period.dates)
    options = search.options
    if round(search.study.full_days) < FEWEST_DAYS_TO_COMPARE or not options.resamples or not len(edges):
        return [None] * len(edges)
    onward = search.network.onward
    neighbours = (onward + onward.T)[edges]

    def chosen_again(day_weights: Ints) -> Bools:
        resampled = search.resampled(problem, day_weights)
        chosen = np.zeros(len(problem.cost), np.bool_)
        chosen[forced] = True
        chosen[greedy(resampled.given(forced))] = True
        return np.asarray(chosen[edges] | (neighbours @ chosen > 0))

    def shares() -> Floats:
        draws = np.random.default_rng(options.seed).multinomial(days, np.full(days, 1 / days), options.resamples)
        return np.asarray(np.mean(list(in_threads(chosen_again, draws)), axis=0).round(2))

    return list(search.cached("resamples", shares, edges.tolist()).tolist())
