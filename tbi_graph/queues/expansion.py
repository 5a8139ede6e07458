"""The bounded paths back from each spell, along which the links' probabilities are multiplied.

`cypher/expand/spillback.cypher` finds the same paths in the graph.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ranges, starts_of
from tbi_graph.queues.links import Links
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.queues.spells import Spells

NO_LINK = -1


class Paths(NamedTuple):
    """Each spell as a `head`, with each `member` of its queue, itself among them."""

    head: Ints
    member: Ints
    link: Ints
    """The last of the path, from the member to the spell ahead of it. The head's own path has `NO_LINK`."""
    probability: Floats
    """That the member's delay comes of what holds the head up."""
    behind_m: Floats
    """From the start of the head's edge back to the start of the member's."""
    first: Ints
    end: Ints
    """With `first`, the windows in which the member is in the head's influence set."""

    def take(self, rows: Bools | Ints) -> "Paths":
        """Return some of the paths."""
        return Paths._make(column[rows] for column in self)


def expand(spells: Spells, links: Links, extent_m: Floats, parameters: QueueParameters) -> Paths:
    """Return every path that keeps within the bounds, worked out in this process. None returns to its head."""
    count = len(spells.edge)
    by_ahead = np.argsort(links.ahead, kind="stable")
    start = starts_of(links.ahead, count)
    link_hops = links.hops
    link_m = links.length_m(spells, extent_m)
    first = np.maximum(spells.first, 0)

    each = np.arange(count)
    found = [Paths(each, each, np.full(count, NO_LINK), np.ones(count), np.zeros(count), first, spells.end)]
    hops = np.zeros(count, np.int64)
    while len(hops):
        last = found[-1]
        ways = start[last.member + 1] - start[last.member]
        link = by_ahead[ranges(start[last.member], ways)]
        shorter = np.repeat(np.arange(len(ways)), ways)
        member = links.behind[link]
        longer = Paths(
            head=last.head[shorter],
            member=member,
            link=link,
            probability=last.probability[shorter] * links.probability[link],
            behind_m=last.behind_m[shorter] + link_m[link],
            first=first[member],
            end=spells.end[member],
        )
        hops = hops[shorter] + link_hops[link]
        goes_on = (longer.probability >= parameters.min_probability) & (hops <= parameters.max_hops)
        goes_on &= member != longer.head
        found.append(longer.take(goes_on))
        hops = hops[goes_on]
    return _in_order(Paths._make(np.concatenate(column) for column in zip(*found, strict=True)))


def paths_from_rows(rows: Iterable[Sequence[Any]]) -> Paths:
    """Return the same, from the rows of the Cypher expansion: a head, and a list for each other column."""
    heads, *lists = list(zip(*rows, strict=True)) or [()] * len(Paths._fields)
    head = np.repeat(np.array(heads, np.int64), [len(members) for members in lists[0]])
    types = (np.int64, np.int64, np.float64, np.float64, np.int64, np.int64)
    columns: list[Any] = [
        np.fromiter(chain.from_iterable(column), kind) for column, kind in zip(lists, types, strict=True)
    ]
    return _in_order(Paths(head, *columns))


def _in_order(paths: Paths) -> Paths:
    """Sort paths by their head and then from it backwards, so that both engines give the same rows."""
    return paths.take(np.lexsort((paths.probability, paths.link, paths.behind_m, paths.head)))
