"""Maximum coverage: which things each edge covers, and what each thing is worth."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import Influence, unpack
from tbi_graph.arrays import Bools, Floats, Ints, ranges, starts_of

_PAIRS_AT_ONCE = 100_000


class Cover(NamedTuple):
    """Edge e covers `items[start[e]:start[e + 1]]`."""

    start: Ints
    items: Ints
    weight: Floats

    def of(self, edge: int) -> Ints:
        """The items of one edge."""
        return self.items[self.start[edge] : self.start[edge + 1]]

    def owners(self) -> Ints:
        """The edge of each entry in `items`."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def sizes(self) -> Floats:
        """The weight of each edge's items."""
        return np.bincount(self.owners(), self.weight[self.items], len(self.start) - 1).astype(np.float64)

    def keeping(self, entries: Bools) -> "Cover":
        """The same, with only some entries of `items`."""
        return Cover(np.append(0, np.cumsum(entries))[self.start], self.items[entries], self.weight)

    def covered_by(self, edges: Ints) -> Bools:
        """The items that some of the edges cover."""
        covered = np.zeros(len(self.weight), np.bool_)
        covered[self.items[ranges(self.start[edges], np.diff(self.start)[edges])]] = True
        return covered

    def after(self, edges: Ints) -> "Cover":
        """The same, with no weight left on what some edges cover."""
        return self._replace(weight=self.weight * ~self.covered_by(edges))

    def value(self, edges: Ints) -> float:
        """Φ(S): the weight of all that the edges cover."""
        return float(self.weight[self.covered_by(edges)].sum())

    def gains(self, edges: Ints) -> Floats:
        """What each edge adds to those before it."""
        left, gains = self.weight.copy(), np.zeros(len(edges))
        for at, edge in enumerate(edges.tolist()):
            gains[at], left[self.of(edge)] = left[self.of(edge)].sum(), 0
        return gains


def edge_cover(influence: Influence, edges: int) -> Cover:
    """The paper's problem: every influenced edge is worth one."""
    return Cover(starts_of(influence.source, edges), influence.target.astype(np.int32), np.ones(edges))


def delay_cover(influence: Influence, edges: int, jammed: Ints, delay: Floats) -> Cover:
    """Every (edge, window) cell is worth its delay. `delay` has a row for each of the sorted `jammed` edges."""
    windows, row = delay.shape[1], np.searchsorted(jammed, influence.target)
    items = [np.empty(0, np.int32)]
    for first in range(0, len(row), _PAIRS_AT_ONCE):
        pair, window = np.nonzero(unpack(influence.windows[first : first + _PAIRS_AT_ONCE], windows))
        items.append((row[first + pair] * windows + window).astype(np.int32))
    sizes = np.bincount(influence.source, np.bitwise_count(influence.windows).sum(axis=1), edges)
    return Cover(np.append(0, np.cumsum(sizes)).astype(np.int64), np.concatenate(items), delay.ravel())
