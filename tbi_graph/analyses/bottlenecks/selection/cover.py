"""Maximum coverage: which items each edge covers, and what each item is worth."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ranges, starts_of
from tbi_graph.queues.influence import Influence, unpack

_PAIRS_AT_ONCE = 100_000


class Cover(NamedTuple):
    """The items that each edge covers. Those of edge e are `items[start[e]:start[e + 1]]`."""

    start: Ints
    items: Ints
    weight: Floats
    """What each item is worth."""

    def of(self, edge: int) -> Ints:
        """Return the items of one edge."""
        return self.items[self.start[edge] : self.start[edge + 1]]

    def owners(self) -> Ints:
        """Return the edge that each entry of `items` belongs to."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def sizes(self) -> Floats:
        """Return the total weight of each edge's items."""
        return np.bincount(self.owners(), self.weight[self.items], len(self.start) - 1).astype(np.float64)

    def keeping(self, entries: Bools) -> "Cover":
        """Return the cover with only the marked entries of `items`."""
        kept_before = np.append(0, np.cumsum(entries))
        return Cover(kept_before[self.start], self.items[entries], self.weight)

    def covered_by(self, edges: Ints) -> Bools:
        """Return, for each item, whether any of some edges covers it."""
        entries = ranges(self.start[edges], np.diff(self.start)[edges])
        covered = np.zeros(len(self.weight), np.bool_)
        covered[self.items[entries]] = True
        return covered

    def after(self, edges: Ints) -> "Cover":
        """Return the cover once some edges are chosen: their items are worth nothing more."""
        return self._replace(weight=np.where(self.covered_by(edges), 0, self.weight))

    def value(self, edges: Ints) -> float:
        """Return the weight of all that some edges cover: the paper's Φ(S)."""
        return float(self.weight[self.covered_by(edges)].sum())

    def gains(self, edges: Ints) -> Floats:
        """Return the weight that each of some edges adds to those before it."""
        uncovered = self.weight.copy()
        gains = np.zeros(len(edges))
        for rank, edge in enumerate(edges.tolist()):
            items = self.of(edge)
            gains[rank] = uncovered[items].sum()
            uncovered[items] = 0
        return gains


def edge_cover(influence: Influence, edges: int) -> Cover:
    """Return the paper's problem, in which the items are the influenced edges and each is worth one."""
    return Cover(starts_of(influence.source, edges), influence.target.astype(np.int32), np.ones(edges))


def delay_cover(influence: Influence, edges: int, jammed: Ints, delay: Floats) -> Cover:
    """Return the problem in which the items are the cells of `delay`, and each is worth its value there.

    `delay` has a row for each of the sorted `jammed` edges, and a column for each window.
    """
    windows = delay.shape[1]
    row_of_pair = np.searchsorted(jammed, influence.target)
    items = [np.empty(0, np.int32)]
    for first in range(0, len(row_of_pair), _PAIRS_AT_ONCE):
        influenced = unpack(influence.windows[first : first + _PAIRS_AT_ONCE], windows)
        pair, window = np.divmod(np.flatnonzero(influenced), windows)
        cell = row_of_pair[first + pair] * windows + window
        items.append(cell.astype(np.int32))

    cells_of_pair = np.bitwise_count(influence.windows).sum(axis=1)
    cells_of_edge = np.bincount(influence.source, cells_of_pair, edges)
    start = np.append(0, np.cumsum(cells_of_edge)).astype(np.int64)
    return Cover(start, np.concatenate(items), delay.ravel())
