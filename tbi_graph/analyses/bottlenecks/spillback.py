"""The spillback model: a congested edge influences the spells that queue behind it, until they have cleared."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import Influence, masks_between
from tbi_graph.analyses.bottlenecks.spells import NO_SPELL, Spells
from tbi_graph.arrays import Bools, Floats, Ints

_EDGE_BITS = 32  # a pair of edges is one sortable number, with the head in the upper bits


class Pairs(NamedTuple):
    """Each spell as a `head`, with each `member` of its queue, itself among them."""

    head: Ints
    member: Ints
    first: Ints
    end: Ints
    """With `first`, the member's windows from the head's start until a while after its end. There may be none."""

    def take(self, rows: Bools | Ints) -> "Pairs":
        """Return some of the pairs."""
        return Pairs._make(column[rows] for column in self)


def expand(spells: Spells, max_hops: int, clearing: int = 0) -> Pairs:
    """Return the pairs that lie within `max_hops`, worked out here. `cypher/expand/spillback.cypher` gives the same.

    A member may outlast its head by `clearing` windows.
    """
    members = [np.arange(len(spells.edge))]
    heads = [np.arange(len(spells.edge))]
    while len(heads) <= max_hops and len(heads[-1]):
        ahead = spells.ahead[heads[-1]]
        members.append(members[-1][ahead != NO_SPELL])
        heads.append(ahead[ahead != NO_SPELL])
    head = np.concatenate(heads)
    member = np.concatenate(members)
    first = np.maximum(spells.first[head], spells.first[member])
    return Pairs(head, member, first, np.minimum(spells.end[head] + clearing, spells.end[member]))


def distance_to_cause(spells: Spells, length: Floats) -> Floats:
    """Return, for each spell, the summed `length` of its own edge and of all those ahead of it in its queue."""
    distance = length[spells.edge].astype(np.float64)
    ahead = spells.ahead.copy()
    while (behind := ahead != NO_SPELL).any():  # each round doubles the reach
        distance[behind] += distance[ahead[behind]]
        ahead[behind] = ahead[ahead[behind]]
    return distance


def influence_of(spells: Spells, pairs: Pairs, windows: int) -> Influence:
    """Return the influence sets that some pairs make, before the τ filter."""
    return _merged(spells.edge[pairs.head], spells.edge[pairs.member], pairs.first, pairs.end, windows)


def influence_from_rows(rows: Iterable[Sequence[Any]], windows: int) -> Influence:
    """Return the same, from the rows of the Cypher expansion."""
    sources: list[int] = []
    targets: list[int] = []
    firsts: list[int] = []
    ends: list[int] = []
    for source, own_targets, own_firsts, own_ends in rows:
        sources += [source] * len(own_targets)
        targets += own_targets
        firsts += own_firsts
        ends += own_ends
    source, target, first, end = np.array([sources, targets, firsts, ends], np.int64)
    return _merged(source, target, first, end, windows)


def _merged(source: Ints, target: Ints, first: Ints, end: Ints, windows: int) -> Influence:
    """Return one row for each pair of edges, with the windows of all its spans."""
    shared = first < end
    keys, pair = np.unique((source[shared] << _EDGE_BITS) + target[shared], return_inverse=True)
    spans = masks_between(first[shared], end[shared], windows)
    masks = np.zeros((len(keys), spans.shape[1]), np.uint64)
    np.bitwise_or.at(masks, pair, spans)
    sources, targets = np.divmod(keys, 1 << _EDGE_BITS)
    return Influence(sources, targets, masks)
