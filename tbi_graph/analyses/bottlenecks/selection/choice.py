"""Choose the bottlenecks by the method that the options name, and certify how good the choice is."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.selection import exact
from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.analyses.bottlenecks.selection.greedy import best_first, sampled, samples_needed
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network

_RELAXATION_LIMIT_S = 10.0
_ROUNDING_ERROR = 1e-9
_LEAST_DIVISOR = 1e-12  # stands in for a cost of zero


class Selection(NamedTuple):
    """The chosen edges in order of rank, and what is known of the optimum."""

    edges: Ints
    upper_bound: float = np.inf
    samples: int | None = None
    """How many items were drawn, if the choice was made by sampling."""


def build_problem(network: Network, cover: Cover, options: BottleneckOptions) -> tuple[Problem, Ints]:
    """Return the problem that the options describe, and the edges that they force in."""
    cost = _edge_costs(network, options)
    forced = np.unique([network.row_of(edge_id) for edge_id in options.include]).astype(np.int64)
    budget = np.inf if options.budget is None else float(options.budget)
    k = min(options.count(len(network)), len(network))

    barred = forced[np.isinf(cost[forced])]
    if len(barred):
        raise InputError(f"Edge {network.edge_id[barred[0]]!r} is included, but also excluded or without a cost.")
    if len(forced) > k:
        raise InputError("The included edges alone exceed -k.")
    if cost[forced].sum() > budget:
        raise InputError("The included edges alone exceed --budget.")
    return Problem(cover, cost, k, budget), forced


def select(problem: Problem, forced: Ints, options: BottleneckOptions) -> Selection:
    """Choose up to k edges, the forced ones among them. There are fewer if no more would add anything."""
    rest = problem.given(forced)
    samples = None
    if options.select == "sampling" and rest.k and rest.standalone().any():
        samples = _sample_size(rest, options)
        rng = np.random.default_rng(options.seed)
        rest = rest._replace(cover=sampled(rest.cover, samples, rng))

    edges = greedy(rest)
    bound_on_rest = np.inf
    if options.select == "exact":
        solved, bound_on_rest = exact.solve(rest, options.time_limit_s)
        edges = max(edges, solved, key=rest.cover.value)
    if options.select == "exact" or len(forced) or np.isfinite(problem.budget):
        edges = _ranked(problem.cover, np.concatenate([forced, edges]), forced)
    return Selection(edges, problem.cover.value(forced) + bound_on_rest, samples)


def certify(problem: Problem, forced: Ints, selection: Selection) -> float:
    """Return an upper bound on what any allowed choice covers."""
    rest = problem.given(forced)
    forced_value = problem.cover.value(forced)
    selected_value = problem.cover.value(selection.edges)
    freely_chosen = np.setdiff1d(selection.edges, forced)
    bound = min(selection.upper_bound, forced_value + exact.quick_bound(rest, freely_chosen))

    has_gap = bound > selected_value * (1 + _ROUNDING_ERROR)
    if has_gap and np.isinf(selection.upper_bound):
        _, relaxed_bound = exact.solve(rest, _RELAXATION_LIMIT_S, relaxed=True)
        bound = min(bound, forced_value + relaxed_bound)
    weights_are_whole = not (problem.cover.weight % 1).any()
    if weights_are_whole:
        bound = float(np.floor(bound + _ROUNDING_ERROR))
    return max(bound, selected_value)


def greedy(problem: Problem) -> Ints:
    """Return BF's choice. With a budget, that is the better of taking by gain and taking by gain for the cost."""
    cover, cost, k, budget, preferred = problem
    tie_break = np.ones(len(cost))
    if preferred is not None:
        tie_break[preferred] -= _ROUNDING_ERROR
    by_gain = best_first(cover, cost, tie_break, k, budget)
    if np.isinf(budget):
        return by_gain
    by_gain_for_cost = best_first(cover, cost, tie_break * np.maximum(cost, _LEAST_DIVISOR), k, budget)
    return max(by_gain, by_gain_for_cost, key=cover.value)


def _edge_costs(network: Network, options: BottleneckOptions) -> Floats:
    """Return the cost of every edge. It is infinite for one that is excluded, or unlisted with no default cost."""
    if options.default_cost is not None:
        unlisted_cost = float(options.default_cost)
    elif options.costs:
        unlisted_cost = np.inf
    else:
        unlisted_cost = 1.0
    cost = np.full(len(network), unlisted_cost)
    for edge_id, listed_cost in (options.costs or {}).items():
        cost[network.row_of(edge_id)] = listed_cost
    for edge_id in options.exclude:
        cost[network.row_of(edge_id)] = np.inf
    return cost


def _ranked(cover: Cover, edges: Ints, forced: Ints) -> Ints:
    """Return some chosen edges in order of gain. One that adds nothing is dropped, or comes last if it is forced."""
    cost = np.full(len(cover.start) - 1, np.inf)
    cost[edges] = 1
    useful = greedy(Problem(cover, cost, len(edges), np.inf))
    return np.concatenate([useful, np.setdiff1d(forced, useful)])


def _sample_size(problem: Problem, options: BottleneckOptions) -> int:
    """Return how many items SG draws: the options' β for each edge, or else as many as Lemma 4.4 asks for."""
    edges = len(problem.cost)
    if options.beta:
        return max(round(options.beta * edges), 1)
    # The K largest sets stand in for the unknown answer. They cover no more, so β errs on the large side.
    largest = np.argsort(-problem.standalone(), kind="stable")[: problem.k]
    hit_rate = problem.cover.value(largest) / problem.cover.value(np.arange(edges))
    return samples_needed(hit_rate, options.alpha, options.delta)
