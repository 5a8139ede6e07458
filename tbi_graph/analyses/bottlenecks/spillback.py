"""The default model: a congested edge influences itself and the queue that stands behind it."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import Influence, pack
from tbi_graph.arrays import Bools, Floats, Ints, kernel, starts_of
from tbi_graph.traffic.diffusion import DiffusionModel


class Feeders(NamedTuple):
    """Edge e is fed by `edge[start[e]:start[e + 1]]`."""

    start: Ints
    edge: Ints
    fed: Ints


def feeders_of(flows: DiffusionModel, min_turn_share: float) -> Feeders:
    """The links that a queue can spread back over."""
    strong = flows.probability >= min_turn_share
    source, target = flows.link_source[strong], flows.link_target[strong]
    order = np.argsort(target, kind="stable")
    return Feeders(starts_of(target, len(flows.volume)), source[order], target[order])


def expand(feeders: Feeders, congested: Bools, heads: Ints, max_hops: int) -> Influence:
    """The queue behind each head, worked out here. `cypher/expand/spillback.cypher` gives the same."""
    masks = pack(congested)
    source, target, words = _search(feeders, masks, heads.astype(np.int64), max_hops)
    pairs = Influence(source, target, words.reshape(len(source), masks.shape[1]))
    return pairs.take(np.lexsort((target, source)))


def as_parameter(congested: Bools) -> list[list[bool] | None]:
    """The congested cells, as the Cypher expansion takes them."""
    rows: list[list[bool] | None] = [None] * len(congested)
    for edge in np.flatnonzero(congested.any(axis=1)):
        rows[edge] = congested[edge].tolist()
    return rows


def influence_from_rows(rows: Iterable[Sequence[Any]], windows: int) -> Influence:
    """The queues, from the rows of the Cypher expansion. A pair may come in several parts."""
    keys: list[int] = []
    lists: list[list[int]] = []
    for head, targets, window_lists in rows:
        keys += [(head << 32) + target for target in targets]
        lists += window_lists
    pairs, pair = np.unique(np.array(keys, np.int64), return_inverse=True)
    flags = np.zeros((len(pairs), windows), np.bool_)
    flags[
        np.repeat(pair, np.fromiter(map(len, lists), np.int64)),
        np.fromiter(chain.from_iterable(lists), np.int64),
    ] = True
    return Influence(pairs >> 32, pairs & 0xFFFFFFFF, pack(flags))


@kernel
def _search(feeders: Feeders, congested: Ints, heads: Ints, max_hops: int) -> tuple[Ints, Ints, Ints]:
    """Breadth first, for all windows at once. Only windows that are new to an edge go on from it."""
    sources, targets, words = [0][:0], [0][:0], [np.uint64(0)][:0]
    reached, fresh, offered = np.zeros_like(congested), np.zeros_like(congested), np.zeros_like(congested)
    for head in heads:
        if not congested[head].any():
            continue
        members, frontier = [head], [head]
        reached[head] = fresh[head] = congested[head]
        for _ in range(max_hops):
            touched = frontier[:0]
            for edge in frontier:
                for feeder in feeders.edge[feeders.start[edge] : feeders.start[edge + 1]]:
                    waiting = offered[feeder].any()
                    for word in range(congested.shape[1]):
                        offered[feeder, word] |= fresh[edge, word] & congested[feeder, word] & ~reached[feeder, word]
                    if not waiting and offered[feeder].any():
                        touched.append(np.int64(feeder))
            for edge in touched:
                if not reached[edge].any():
                    members.append(edge)
                for word in range(congested.shape[1]):
                    fresh[edge, word], offered[edge, word] = offered[edge, word], 0
                    reached[edge, word] |= fresh[edge, word]
            frontier = touched
            if not frontier:
                break
        for edge in members:
            sources.append(int(head))
            targets.append(int(edge))
            for word in range(congested.shape[1]):
                words.append(reached[edge, word])
                reached[edge, word] = 0
    return np.array(sources), np.array(targets), np.array(words)


@kernel
def queue_lengths_m(feeders: Feeders, head: int, members: Ints, queued: Bools, extent_m: Floats) -> Floats:
    """In each window, the distance from the head's end back to the furthest tail of its queue.

    `queued` has a row for each of the sorted `members`, and a column for each window.
    """
    lengths_m, tail_m = np.zeros(queued.shape[1]), np.empty(len(members))
    first = np.searchsorted(members, head)
    for window in range(queued.shape[1] if len(members) else 0):
        if not queued[first, window]:
            continue
        tail_m[:] = np.inf
        tail_m[first] = extent_m[head]
        waiting = [int(first)]
        for at in waiting:
            for feeder in feeders.edge[feeders.start[members[at]] : feeders.start[members[at] + 1]]:
                other = min(np.searchsorted(members, feeder), len(members) - 1)
                through_m = tail_m[at] + extent_m[feeder]
                if members[other] == feeder and queued[other, window] and through_m < tail_m[other]:
                    tail_m[other] = through_m
                    waiting.append(int(other))
        for metres in tail_m:
            if metres < np.inf:
                lengths_m[window] = max(lengths_m[window], metres)
    return lengths_m
