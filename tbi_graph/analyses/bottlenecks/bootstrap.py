"""How often each bottleneck stays in the top K when the days are drawn again."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from tbi_graph.analyses.bottlenecks import spread
from tbi_graph.analyses.bottlenecks.cover import Cover, edge_cover
from tbi_graph.analyses.bottlenecks.figures import FEWEST_DAYS_TO_RESAMPLE
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.arrays import Ints, usable_cores
from tbi_graph.traffic.diffusion import diffusion_model, tally


def top_k_shares(search: BottleneckSearch, problem: Problem, forced: Ints, edges: Ints) -> list[float | None]:
    """The share of resamples in which each edge, or one directly before or after it, is chosen.

    Each resample judges congestion, expands and selects afresh, so this is no mere reweighting.
    """
    days, options, onward = len(search.study.period.dates), search.options, search.study.state.network.onward
    if days < FEWEST_DAYS_TO_RESAMPLE or not options.resamples or not len(edges):
        return [None] * len(edges)
    cover_of = (_spread_cover if options.model == "spread" else _spillback_cover)(search)

    def stays(times_drawn: Ints) -> np.ndarray:
        chosen = np.zeros(len(problem.cost), np.bool_)
        chosen[forced] = chosen[greedy(problem._replace(cover=cover_of(times_drawn)).given(forced))] = True
        return np.asarray(chosen[edges] | (neighbours @ chosen > 0))

    neighbours = (onward + onward.T)[edges]
    draws = np.random.default_rng(options.seed).multinomial(days, np.full(days, 1 / days), options.resamples)
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(np.mean(list(pool.map(stays, draws)), axis=0).round(2).tolist())


def _spillback_cover(search: BottleneckSearch) -> Callable[[Ints], Cover]:
    pooled = search.congestion
    rows = np.arange(len(pooled.passages.day))
    return lambda drawn: replace(
        pooled, passages=pooled.passages.take(np.repeat(rows, drawn[pooled.passages.day]))
    ).cover()


def _spread_cover(search: BottleneckSearch) -> Callable[[Ints], Cover]:
    study, options, capacity = search.study, search.options, search.capacity
    network, period = study.state.network, study.period

    def cover_of(drawn: Ints) -> Cover:
        counts = tally(network, study.traversals, 0, period.duration_s, options.step_s, drawn)
        model = diffusion_model(network, counts, len(drawn) * period.duration_s / 3600, options.step_s)
        reach = spread.expand(model, options.step_s, options.min_share)
        influence = spread.influence(model, reach, capacity, search.windows, both=options.congested == "both")
        return edge_cover(influence.lasting(options.tau), len(network))

    return cover_of
