"""A coverage problem with the user's constraints, and how to make it smaller without changing its optimum."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.arrays import Bools, Floats, Ints


class Problem(NamedTuple):
    """Choose at most k edges within a budget. An edge of infinite cost is ruled out."""

    cover: Cover
    cost: Floats
    k: int
    budget: float
    preferred: Ints | None = None
    """The edges that win a tie."""

    def given(self, forced: Ints) -> "Problem":
        """Return what is left to decide once some edges are in."""
        if not len(forced):
            return self
        cost = self.cost.copy()
        cost[forced] = np.inf
        spent = float(self.cost[forced].sum())
        return Problem(self.cover.after(forced), cost, self.k - len(forced), self.budget - spent, self.preferred)

    def standalone(self) -> Floats:
        """Return what each edge is worth alone, which is nothing if it cannot be chosen."""
        allowed = np.isfinite(self.cost) & (self.cost <= self.budget)
        return np.where(allowed, self.cover.sizes(), 0)


class Core(NamedTuple):
    """The part of a problem that needs solving."""

    edges: Ints
    own_weight: Floats
    """For each of those edges, the weight that no other covers."""
    shared: sparse.csr_array
    """Which edges (rows) cover the items that several of them cover (columns)."""
    shared_weight: Floats
    """What each of those items is worth."""


def reduce(problem: Problem) -> Core:
    """Return a problem's core: merge alike items, drop dominated edges, and drop what no component has room for."""
    cover = problem.cover
    edges = np.flatnonzero(problem.standalone() > 0)
    shape = (len(problem.cost), len(cover.weight))
    matrix = sparse.csr_array((np.ones(len(cover.items), np.int32), cover.items, cover.start), shape)
    matrix, weight = _merge_items(matrix[edges], cover.weight)

    if np.isfinite(problem.budget):
        kept = ~_dominated(matrix, problem.cost[edges])
    else:
        kept = ~_dominated(matrix, cost=np.zeros(len(edges)))
        kept[kept] = _could_be_chosen(matrix[kept], weight, problem.k)
    matrix, weight = _merge_items(matrix[kept], weight)

    is_shared = matrix.sum(axis=0) != 1
    own_weight = matrix @ np.where(is_shared, 0, weight)
    return Core(edges[kept], own_weight, matrix[:, is_shared], weight[is_shared])


def _merge_items(matrix: sparse.csr_array, weight: Floats) -> tuple[sparse.csr_array, Floats]:
    """Return the (edges, items) matrix and the weights, with the items that the same edges cover made one.

    Items are told apart by a 64-bit hash of their edges. Those with no edge or no weight are dropped.
    """
    edge_hash = np.random.default_rng(0).integers(1, 2**63, matrix.shape[0], dtype=np.uint64)
    item_hash = matrix.T.astype(np.uint64) @ edge_hash
    useful = np.flatnonzero((item_hash != 0) & (weight > 0))
    _, first, group = np.unique(item_hash[useful], return_index=True, return_inverse=True)
    merged_weight = np.bincount(group, weight[useful], len(first)).astype(np.float64)
    return matrix[:, useful[first]], merged_weight


def _dominated(matrix: sparse.csr_array, cost: Floats) -> Bools:
    """Mark the edges whose items another edge covers too, at no greater cost. Of equals, the first is not marked."""
    size = matrix.sum(axis=1)
    in_common = (matrix @ matrix.T).tocoo()
    edge = in_common.row
    other = in_common.col
    other_is_as_good = (in_common.data == size[edge]) & (cost[other] <= cost[edge])
    other_wins_tie = (size[other] > size[edge]) | (cost[other] < cost[edge]) | (other < edge)
    return np.isin(np.arange(len(size)), edge[other_is_as_good & other_wins_tie])


def _could_be_chosen(matrix: sparse.csr_array, weight: Floats, k: int) -> Bools:
    """Mark the edges that an optimum may need, where a component is a set of edges joined by common items.

    An edge worth less than the best edge of each of k components is never needed. The other k - 1 choices leave one
    of those components untouched, and its best edge would add more.
    """
    components, component = connected_components(matrix @ matrix.T, directed=False)
    value = matrix @ weight
    best_of_component = np.zeros(components)
    np.maximum.at(best_of_component, component, value)
    least_needed = np.sort(best_of_component)[-k] if components >= k else 0
    return np.asarray(value >= least_needed)
