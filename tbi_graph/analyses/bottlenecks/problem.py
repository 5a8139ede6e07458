"""A coverage problem with the user's constraints, and how to make it smaller without changing its optimum."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.arrays import Floats, Ints


class Problem(NamedTuple):
    """Choose at most k edges within a budget. An edge of infinite cost is ruled out."""

    cover: Cover
    cost: Floats
    k: int
    budget: float

    def given(self, forced: Ints) -> "Problem":
        """What is left to decide once some edges are in."""
        cost = self.cost.copy()
        cost[forced] = np.inf
        return Problem(
            self.cover.after(forced), cost, self.k - len(forced), self.budget - float(self.cost[forced].sum())
        )

    def standalone(self) -> Floats:
        """What each edge is worth alone: nothing if it cannot be chosen."""
        return self.cover.sizes() * (np.isfinite(self.cost) & (self.cost <= self.budget))


class Core(NamedTuple):
    """The part of a problem that needs solving."""

    edges: Ints
    own: Floats
    """The weight that only this edge covers."""
    shared: sparse.csr_array
    """Edges by the items that several of them cover."""
    weight: Floats


def reduce(problem: Problem) -> Core:
    """Merge alike items, drop dominated edges, and drop what no component has room for."""
    cover, edges = problem.cover, np.flatnonzero(problem.standalone() > 0)
    matrix = sparse.csr_array(
        (np.ones(len(cover.items), np.int32), cover.items, cover.start), (len(problem.cost), len(cover.weight))
    )
    matrix, weight = _merge_items(matrix[edges], cover.weight)
    budgeted = np.isfinite(problem.budget)
    kept = ~_dominated(matrix, problem.cost[edges] * budgeted)
    if not budgeted:
        kept[kept] = _could_be_chosen(matrix[kept], weight, problem.k)
    matrix, weight = _merge_items(matrix[kept], weight)
    alone = matrix.sum(axis=0) == 1
    return Core(edges[kept], matrix @ (weight * alone), matrix[:, ~alone], weight[~alone])


def _merge_items(matrix: sparse.csr_array, weight: Floats) -> tuple[sparse.csr_array, Floats]:
    """Items that the same edges cover become one. They are told apart by a 64-bit hash of those edges."""
    marks = np.random.default_rng(0).integers(1, 2**63, matrix.shape[0], dtype=np.uint64)
    signature = matrix.T.astype(np.uint64) @ marks
    useful = np.flatnonzero((signature != 0) & (weight > 0))
    _, first, group = np.unique(signature[useful], return_index=True, return_inverse=True)
    return matrix[:, useful[first]], np.bincount(group, weight[useful], len(first)).astype(np.float64)


def _dominated(matrix: sparse.csr_array, cost: Floats) -> np.ndarray:
    """Edges whose items another covers too, at no greater cost. Of equals, the first stays."""
    size, overlap = matrix.sum(axis=1), (matrix @ matrix.T).tocoo()
    edge, other = overlap.row, overlap.col
    better = (size[other] > size[edge]) | (cost[other] < cost[edge]) | (other < edge)
    return np.isin(np.arange(len(size)), edge[(overlap.data == size[edge]) & (cost[other] <= cost[edge]) & better])


def _could_be_chosen(matrix: sparse.csr_array, weight: Floats, k: int) -> np.ndarray:
    """Split into components. An edge worth less than the best edge of each of k components is never needed.

    The other k - 1 choices leave one of those components untouched, and its best edge would add more.
    """
    count, component = connected_components(matrix @ matrix.T, directed=False)
    value, best = matrix @ weight, np.zeros(count)
    np.maximum.at(best, component, value)
    return np.asarray(value >= (np.sort(best)[-k] if count >= k else 0))
