"""How often each bottleneck stays in the top K when the days are drawn again, with replacement."""

import numpy as np

from tbi_graph.analyses.bottlenecks import spread
from tbi_graph.analyses.bottlenecks.cover import Cover, edge_cover
from tbi_graph.analyses.bottlenecks.figures import FEWEST_DAYS_TO_RESAMPLE
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.analyses.bottlenecks.support import weigh_support
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.threads import in_threads
from tbi_graph.traffic.diffusion import diffusion_model, tally


def top_k_shares(search: BottleneckSearch, problem: Problem, forced: Ints, edges: Ints) -> list[float | None]:
    """Return the share of resamples in which each edge, or one directly before or after it, is chosen.

    Each resample judges congestion, expands and selects afresh. With too few days, every share is None.
    """
    days = len(search.study.period.dates)
    options = search.options
    if round(search.study.full_days) < FEWEST_DAYS_TO_RESAMPLE or not options.resamples or not len(edges):
        return [None] * len(edges)
    onward = search.network.onward
    neighbours = (onward + onward.T)[edges]

    def chosen_again(day_weights: Ints) -> Bools:
        resampled = problem._replace(cover=_resampled_cover(search, day_weights))
        chosen = np.zeros(len(problem.cost), np.bool_)
        chosen[forced] = True
        chosen[greedy(resampled.given(forced))] = True
        return np.asarray(chosen[edges] | (neighbours @ chosen > 0))

    def shares() -> Floats:
        draws = np.random.default_rng(options.seed).multinomial(days, np.full(days, 1 / days), options.resamples)
        return np.asarray(np.mean(list(in_threads(chosen_again, draws)), axis=0).round(2))

    return list(search.cached("resamples", shares, edges.tolist()).tolist())


def _resampled_cover(search: BottleneckSearch, day_weights: Ints) -> Cover:
    """Return what each edge covers when each day counts so many times."""
    options = search.options
    if options.model == "spillback":
        resampled = search.congestion.with_days(day_weights)
        return weigh_support(resampled, resampled.cover()).cover
    duration_s = search.study.period.duration_s
    counts = tally(search.network, search.study.traversals, 0, duration_s, options.step_s, day_weights)
    hours = float(day_weights @ search.study.day_shares) * duration_s / 3600
    diffusion = diffusion_model(search.network, counts, hours, options.step_s)
    reach = spread.expand(diffusion, options.step_s, options.min_share)
    marks = spread.edge_windows(diffusion, reach, search.capacity, search.windows, both=options.congested == "both")
    return edge_cover(spread.influence(reach, marks).lasting(options.tau), len(search.network))
