"""Maximum coverage as an integer program, and upper bounds on what any choice could cover."""

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks.problem import Problem, reduce
from tbi_graph.arrays import Ints

_SOLVER_TOLERANCE = 1e-7


def quick_bound(problem: Problem, chosen: Ints) -> float:
    """By submodularity, nothing beats a choice plus the best gains that could each be added to it."""
    bounds = [problem.cover.value(np.flatnonzero(problem.standalone()))]
    for start in (chosen[:0], chosen):
        gains = problem._replace(cover=problem.cover.after(start)).standalone()
        bounds.append(problem.cover.value(start) + float(np.sort(gains)[::-1][: problem.k].sum()))
    return min(bounds)


def solve(problem: Problem, time_limit_s: float, *, relaxed: bool = False) -> tuple[Ints, float]:
    """The best choice that HiGHS finds in time, and a bound on the optimum: infinite if it has none.

    `relaxed` solves the linear relaxation, for its bound alone.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    nothing = np.empty(0, np.int64)
    if problem.k == 0 or not problem.standalone().any():
        return nothing, 0.0
    core = reduce(problem)
    edges, items = core.shared.shape
    worth = np.concatenate([core.own, core.weight])
    scale = 1000 / worth.max()  # so that the solver's absolute tolerances are negligible
    is_edge = np.arange(edges + items) < edges
    constraints = [LinearConstraint(is_edge.astype(float), ub=problem.k)]
    if items:  # an item counts only if a chosen edge covers it
        constraints.append(LinearConstraint(sparse.hstack([-core.shared.T, sparse.eye_array(items)]), ub=0))
    if np.isfinite(problem.budget):
        constraints.append(LinearConstraint(np.append(problem.cost[core.edges], np.zeros(items)), ub=problem.budget))
    result = milp(
        -scale * worth,
        constraints=constraints,
        integrality=is_edge & (not relaxed),
        bounds=Bounds(0, 1),
        options={"time_limit": time_limit_s, "mip_rel_gap": 0},
    )
    best = (result.fun if result.success else None) if relaxed else result.get("mip_dual_bound")
    bound = np.inf if best is None else -best / scale * (1 + _SOLVER_TOLERANCE)
    return nothing if relaxed or result.x is None else core.edges[result.x[:edges] > 0.5], float(bound)
