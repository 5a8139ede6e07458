"""The default model: a congested edge influences itself and the queue that stands behind it."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import Influence, pack
from tbi_graph.arrays import Bools, Floats, Ints, empty_list, inner_kernel, kernel, starts_of
from tbi_graph.traffic.diffusion import DiffusionModel

_EDGE_BITS = 32  # a pair of edges is one sortable number, with the head in the upper bits


class Feeders(NamedTuple):
    """The edges that lead into each edge. Those of edge e are `edge[start[e]:start[e + 1]]`."""

    start: Ints
    edge: Ints
    fed: Ints
    """The edge that each entry of `edge` leads into."""


def feeders_of(diffusion: DiffusionModel, min_turn_share: float) -> Feeders:
    """Return the links that a queue can spread back over: those that take enough of their source's traffic."""
    strong = diffusion.probability >= min_turn_share
    source = diffusion.link_source[strong]
    target = diffusion.link_target[strong]
    order = np.argsort(target, kind="stable")
    return Feeders(starts_of(target, len(diffusion.volume)), source[order], target[order])


def expand(feeders: Feeders, congested: Bools, heads: Ints, max_hops: int) -> Influence:
    """Return the queue behind each head, worked out here. `cypher/expand/spillback.cypher` gives the same.

    `congested` has the shape (edges, windows).
    """
    masks = pack(congested)
    source, target, words = _search(feeders, masks, heads.astype(np.int64), max_hops)
    pairs = Influence(source, target, words.reshape(len(source), masks.shape[1]))
    return pairs.take(np.lexsort((target, source)))


def as_parameter(congested: Bools) -> list[list[bool] | None]:
    """Return the congested cells as the Cypher expansion takes them: None for an edge that is never congested."""
    rows: list[list[bool] | None] = [None] * len(congested)
    for edge in np.flatnonzero(congested.any(axis=1)):
        rows[edge] = congested[edge].tolist()
    return rows


def influence_from_rows(rows: Iterable[Sequence[Any]], windows: int) -> Influence:
    """Return the queues, from the rows of the Cypher expansion. A pair's windows may come in several parts."""
    key_of_part: list[int] = []
    windows_of_part: list[list[int]] = []
    for head, targets, window_lists in rows:
        key_of_part += [(head << _EDGE_BITS) + target for target in targets]
        windows_of_part += window_lists
    keys, pair_of_part = np.unique(np.array(key_of_part, np.int64), return_inverse=True)

    part_sizes = np.fromiter(map(len, windows_of_part), np.int64)
    pair = np.repeat(pair_of_part, part_sizes)
    window = np.fromiter(chain.from_iterable(windows_of_part), np.int64)
    queued = np.zeros((len(keys), windows), np.bool_)
    queued[pair, window] = True
    source, target = np.divmod(keys, 1 << _EDGE_BITS)
    return Influence(source, target, pack(queued))


@kernel
def _search(feeders: Feeders, congested: Ints, heads: Ints, max_hops: int) -> tuple[Ints, Ints, Ints]:
    """Search breadth first from each head, for all windows at once. Only windows that are new to an edge go on from it.

    `congested` holds bit masks of shape (edges, words). Return each pair's source and target, and all of their masks
    end to end.
    """
    sources = empty_list(0)
    targets = empty_list(0)
    words = empty_list(np.uint64(0))
    reached = np.zeros_like(congested)  # the windows in which an edge is known to be in this head's queue
    fresh = np.zeros_like(congested)  # those of them that the last hop found
    offered = np.zeros_like(congested)  # those that this hop finds
    for head in heads:
        if not congested[head].any():
            continue
        members = [head]
        frontier = [head]
        reached[head] = congested[head]
        fresh[head] = congested[head]
        for _ in range(max_hops):
            next_frontier = empty_list(0)
            for edge in frontier:
                for feeder in feeders.edge[feeders.start[edge] : feeders.start[edge + 1]]:
                    if _offer(edge, feeder, congested, reached, fresh, offered):
                        next_frontier.append(feeder)
            frontier = next_frontier
            if not frontier:
                break
            for edge in frontier:
                if not reached[edge].any():
                    members.append(edge)
                _accept_offer(edge, reached, fresh, offered)

        for edge in members:
            sources.append(int(head))
            targets.append(int(edge))
            for word in range(congested.shape[1]):
                words.append(reached[edge, word])
                reached[edge, word] = 0
    return np.array(sources), np.array(targets), np.array(words)


@inner_kernel
def _offer(edge: int, feeder: int, congested: Ints, reached: Ints, fresh: Ints, offered: Ints) -> bool:
    """Offer a feeder those of an edge's fresh windows in which it is congested and not yet reached.

    Say whether they are the first that it is offered in this hop.
    """
    had_offer = offered[feeder].any()
    for word in range(congested.shape[1]):
        offered[feeder, word] |= fresh[edge, word] & congested[feeder, word] & ~reached[feeder, word]
    return not had_offer and bool(offered[feeder].any())


@inner_kernel
def _accept_offer(edge: int, reached: Ints, fresh: Ints, offered: Ints) -> None:
    """Make the windows that were offered to an edge its fresh ones, and count them as reached."""
    for word in range(reached.shape[1]):
        fresh[edge, word] = offered[edge, word]
        reached[edge, word] |= offered[edge, word]
        offered[edge, word] = 0


@kernel
def queue_lengths_m(feeders: Feeders, head: int, members: Ints, queued: Bools, extent_m: Floats) -> Floats:
    """Return, for each window, the distance from the head's end back to the furthest tail of its queue.

    `queued` has a row for each of the sorted `members`, and a column for each window.
    """
    lengths_m = np.zeros(queued.shape[1])
    if not len(members):
        return lengths_m
    head_row = np.searchsorted(members, head)
    tail_m = np.empty(len(members))  # by the shortest way through the queue, from each member's start
    for window in range(queued.shape[1]):
        if not queued[head_row, window]:
            continue
        tail_m[:] = np.inf
        tail_m[head_row] = extent_m[head]
        to_visit = [int(head_row)]
        for row in to_visit:  # which grows meanwhile
            edge = members[row]
            for feeder in feeders.edge[feeders.start[edge] : feeders.start[edge + 1]]:
                feeder_row = min(np.searchsorted(members, feeder), len(members) - 1)
                through_m = tail_m[row] + extent_m[feeder]
                if members[feeder_row] == feeder and queued[feeder_row, window] and through_m < tail_m[feeder_row]:
                    tail_m[feeder_row] = through_m
                    to_visit.append(int(feeder_row))
        for metres in tail_m:
            if metres < np.inf:
                lengths_m[window] = max(lengths_m[window], metres)
    return lengths_m
