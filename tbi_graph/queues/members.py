"""From paths between spells to the edges of a queue, window by window."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ranges
from tbi_graph.queues.expansion import NO_LINK, Paths
from tbi_graph.queues.influence import Influence, masks_between, unpack
from tbi_graph.queues.links import Links
from tbi_graph.queues.spells import Spells
from tbi_graph.traffic.cells import Windows

_EDGE_BITS = 32  # a pair of edges is one sortable number, with the head in the upper bits


class Queue(NamedTuple):
    """The queue behind one edge, which is its head."""

    head: int
    members: Ints
    """The edges that are ever in it, sorted."""
    queued: Bools
    """For each member and window, whether it is part of the queue."""
    length_m: Floats
    """For each window."""
    trunk: list[int]
    """The edges from its furthest tail to its head."""


def edges_on(paths: Paths, spells: Spells, links: Links) -> tuple[Ints, Ints]:
    """Return the edges that some paths add to their queues, after the number of the path that adds each.

    They are the members' own, and then those that lie between a member and the spell ahead of it.
    """
    linked = np.flatnonzero(paths.link != NO_LINK)
    link = paths.link[linked]
    between = links.hops[link] - 1
    path = np.append(np.arange(len(paths.head)), np.repeat(linked, between))
    return path, np.append(spells.edge[paths.member], links.via[ranges(links.via_start[link], between)])


def influence_of(paths: Paths, spells: Spells, links: Links, windows: int) -> Influence:
    """Return the influence sets that some paths make, before the τ filter."""
    path, target = edges_on(paths, spells, links)
    keys, pair = np.unique((spells.edge[paths.head[path]] << _EDGE_BITS) + target, return_inverse=True)
    spans = masks_between(paths.first[path], paths.end[path], windows)
    masks = np.zeros((len(keys), spans.shape[1]), np.uint64)
    np.bitwise_or.at(masks, pair, spans)
    sources, targets = np.divmod(keys, 1 << _EDGE_BITS)
    return Influence(sources, targets, masks)


def queue_of(head: int, head_m: float, paths: Paths, spells: Spells, links: Links, windows: Windows, tau: int) -> Queue:
    """Return the queue that the paths from one edge make, after the τ filter. `head_m` is that edge's own length."""
    lasting = paths.take(paths.end - paths.first >= tau)
    influence = influence_of(paths, spells, links, windows.total).lasting(tau)
    window = np.arange(windows.total)
    is_queued = (lasting.first[:, None] <= window) & (window < lasting.end[:, None])
    length_m = (is_queued * (head_m + lasting.behind_m[:, None])).max(axis=0, initial=0)
    trunk = [head]
    if len(lasting.head):
        furthest = lasting.behind_m.argmax()
        trunk = _trunk(int(lasting.member[furthest]), paths.take(paths.head == lasting.head[furthest]), spells, links)
    return Queue(head, influence.target, unpack(influence.windows, windows.total), length_m, trunk)


def _trunk(tail: int, paths: Paths, spells: Spells, links: Links) -> list[int]:
    """Return the edges from the spell `tail` to the head of its queue, by the shortest of one head's paths."""
    link_from = dict(zip(paths.member[::-1].tolist(), paths.link[::-1].tolist(), strict=True))
    trunk = [int(spells.edge[tail])]
    while (link := link_from[tail]) != NO_LINK:
        tail = int(links.ahead[link])
        trunk += [*links.via[links.via_start[link] : links.via_start[link + 1]].tolist(), int(spells.edge[tail])]
    return trunk
