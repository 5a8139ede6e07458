"""Maximum coverage as an integer program, and upper bounds on what any choice could cover."""

from typing import Any

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks.selection.problem import Core, Problem, reduce
from tbi_graph.arrays import Bools, Ints

_SOLVER_TOLERANCE = 1e-7
_LARGEST_COEFFICIENT = 1000  # so that the solver's absolute tolerances are negligible


def quick_bound(problem: Problem, chosen: Ints) -> float:
    """Return an upper bound on the optimum, without a solver.

    Nothing beats all the allowed edges together. By submodularity, nothing beats any choice plus the k best gains
    that could each be added to it, which is tried for the empty choice and for `chosen`.
    """
    allowed = np.flatnonzero(problem.standalone())
    bounds = [problem.cover.value(allowed)]
    for choice in (np.empty(0, np.int64), chosen):
        gains = problem._replace(cover=problem.cover.after(choice)).standalone()
        best_gains = np.sort(gains)[::-1][: problem.k]
        bounds.append(problem.cover.value(choice) + float(best_gains.sum()))
    return min(bounds)


def solve(problem: Problem, time_limit_s: float, *, relaxed: bool = False) -> tuple[Ints, float]:
    """Return the best choice that HiGHS finds in time, and a bound on the optimum, which is infinite if it has none.

    `relaxed` solves the linear relaxation, for its bound alone.
    """
    from scipy.optimize import Bounds, milp

    no_edges = np.empty(0, np.int64)
    if problem.k == 0 or not problem.standalone().any():
        return no_edges, 0.0

    # There is a variable for each edge (is it chosen?), and then one for each shared item (is it covered?).
    core = reduce(problem)
    edges, items = core.shared.shape
    is_edge = np.arange(edges + items) < edges
    worth = np.concatenate([core.own_weight, core.shared_weight])
    scale = _LARGEST_COEFFICIENT / worth.max()
    result = milp(
        -scale * worth,
        constraints=_constraints(problem, core, is_edge),
        integrality=np.zeros_like(is_edge) if relaxed else is_edge,
        bounds=Bounds(0, 1),
        options={"time_limit": time_limit_s, "mip_rel_gap": 0},
    )

    if relaxed:
        return no_edges, _upper_bound(result.fun if result.success else None, scale)
    chosen = no_edges if result.x is None else core.edges[result.x[:edges] > 0.5]
    return chosen, _upper_bound(result.get("mip_dual_bound"), scale)


def _constraints(problem: Problem, core: Core, is_edge: Bools) -> list[Any]:
    """Return the linear constraints: at most k edges, items covered only by chosen edges, and the budget."""
    from scipy.optimize import LinearConstraint

    items = len(core.shared_weight)
    constraints = [LinearConstraint(is_edge.astype(float), ub=problem.k)]
    if items:
        item_less_its_edges = sparse.hstack([-core.shared.T, sparse.eye_array(items)])
        constraints.append(LinearConstraint(item_less_its_edges, ub=0))
    if np.isfinite(problem.budget):
        cost = np.append(problem.cost[core.edges], np.zeros(items))
        constraints.append(LinearConstraint(cost, ub=problem.budget))
    return constraints


def _upper_bound(least_objective: float | None, scale: float) -> float:
    """Turn the solver's bound on the negated, scaled objective into a bound on the weight covered."""
    if least_objective is None:
        return np.inf
    return float(-least_objective / scale * (1 + _SOLVER_TOLERANCE))
