"""Choose the bottlenecks by the method that the options name, and certify how good the choice is."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks import exact
from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.analyses.bottlenecks.greedy import best_first, sampled, samples_needed
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network

_RELAXATION_LIMIT_S = 10.0


class Selection(NamedTuple):
    """The chosen edges in order of rank, and what is known of the optimum."""

    edges: Ints
    upper_bound: float = np.inf
    samples: int | None = None


def pose(network: Network, cover: Cover, options: BottleneckOptions) -> tuple[Problem, Ints]:
    """The problem that the options describe, and the edges that they force in."""
    unlisted = options.default_cost if options.default_cost is not None else np.inf if options.costs else 1.0
    cost = np.full(len(network), float(unlisted))
    for edge_id, price in (options.costs or {}).items():
        cost[network.row_of(edge_id)] = price
    cost[[network.row_of(edge_id) for edge_id in options.exclude]] = np.inf
    forced = np.unique([network.row_of(edge_id) for edge_id in options.include]).astype(np.int64)
    budget = np.inf if options.budget is None else float(options.budget)
    problem = Problem(cover, cost, min(options.count(len(network)), len(network)), budget)
    if len(barred := forced[np.isinf(cost[forced])]):
        raise InputError(f"Edge {network.edge_id[barred[0]]!r} is included, but also excluded or without a cost.")
    if len(forced) > problem.k or cost[forced].sum() > budget:
        raise InputError(f"The included edges alone exceed {'-k' if len(forced) > problem.k else '--budget'}.")
    return problem, forced


def select(problem: Problem, forced: Ints, options: BottleneckOptions) -> Selection:
    """Up to K edges. There are fewer if no more would add anything."""
    rest, bound, samples = problem.given(forced) if len(forced) else problem, np.inf, None
    if options.select == "sampling" and rest.k and rest.standalone().any():
        samples = _sample_size(rest, options)
        rest = rest._replace(cover=sampled(rest.cover, samples, np.random.default_rng(options.seed)))
    edges = greedy(rest)
    if options.select == "exact":
        solved, bound = exact.solve(rest, options.time_limit_s)
        edges = max(edges, solved, key=rest.cover.value)
    if options.select == "exact" or len(forced) or np.isfinite(problem.budget):
        edges = _ranked(problem.cover, np.concatenate([forced, edges]), forced)
    return Selection(edges, problem.cover.value(forced) + bound, samples)


def certify(problem: Problem, forced: Ints, selection: Selection) -> float:
    """An upper bound on what any allowed choice covers."""
    rest, given = problem.given(forced), problem.cover.value(forced)
    value = problem.cover.value(selection.edges)
    bound = min(selection.upper_bound, given + exact.quick_bound(rest, np.setdiff1d(selection.edges, forced)))
    if np.isinf(selection.upper_bound) and bound > value * (1 + 1e-9):
        bound = min(bound, given + exact.solve(rest, _RELAXATION_LIMIT_S, relaxed=True)[1])
    whole_numbers = not (problem.cover.weight % 1).any()
    return max(float(np.floor(bound + 1e-9)) if whole_numbers else bound, value)


def greedy(problem: Problem) -> Ints:
    """BF. With a budget, the better of taking by gain and taking by gain for the cost."""
    cover, cost, k, budget = problem
    by_gain = best_first(cover, cost, np.ones(len(cost)), k, budget)
    if np.isinf(budget):
        return by_gain
    return max(by_gain, best_first(cover, cost, np.maximum(cost, 1e-12), k, budget), key=cover.value)


def _ranked(cover: Cover, edges: Ints, forced: Ints) -> Ints:
    """A choice in order of gain. A forced edge that adds nothing comes last."""
    cost = np.full(len(cover.start) - 1, np.inf)
    cost[edges] = 1
    useful = greedy(Problem(cover, cost, len(edges), np.inf))
    return np.concatenate([useful, np.setdiff1d(forced, useful)])


def _sample_size(problem: Problem, options: BottleneckOptions) -> int:
    cover, edges = problem.cover, len(problem.cost)
    if options.beta:
        return max(round(options.beta * edges), 1)
    # The K largest sets stand in for the unknown answer. They cover no more, so β errs on the large side.
    largest = np.argsort(-problem.standalone(), kind="stable")[: problem.k]
    return samples_needed(cover.value(largest) / cover.value(np.arange(edges)), options.alpha, options.delta)
