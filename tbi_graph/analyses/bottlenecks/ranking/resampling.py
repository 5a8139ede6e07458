"""How often each bottleneck stays in the top K when the days are drawn again, with replacement."""

import numpy as np

from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.selection.choice import greedy
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.threads import in_threads
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE


def resampled_choices(search: Search) -> list[Ints]:
    """Return the edges that each resample chooses. It judges congestion, expands and selects afresh.

    With too few days there are no resamples.
    """
    days = len(search.study.period.dates)
    options = search.options
    if round(search.study.full_days) < FEWEST_DAYS_TO_COMPARE or not options.resamples:
        return []

    def chosen_again(day_weights: Ints) -> Ints:
        problem, forced = search.resampled(day_weights)
        return np.append(forced, greedy(problem.given(forced)))

    def choose() -> dict[str, Ints]:
        draws = np.random.default_rng(options.seed).multinomial(days, np.full(days, 1 / days), options.resamples)
        choices = list(in_threads(chosen_again, draws))
        return {"edges": np.concatenate(choices), "ends": np.cumsum([len(edges) for edges in choices])}

    chosen = search.cached("resamples", choose)
    return np.split(chosen["edges"], chosen["ends"][:-1])


def top_k_shares(network: Network, choices: list[Ints], edges: Ints) -> list[float | None]:
    """Return the share of some choices that have each edge, or one directly before or after it. With none, None."""
    if not choices:
        return [None] * len(edges)
    neighbours = (network.onward + network.onward.T)[edges]
    times_chosen = np.zeros(len(edges))
    for own in choices:
        chosen = np.bincount(own, minlength=len(network))
        times_chosen += chosen[edges] + neighbours @ chosen > 0
    return list((times_chosen / len(choices)).round(2).tolist())
