"""The paper's model: traffic volume diffuses downstream, and congested edges influence those it reaches."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Floats, Ints, empty_list, kernel
from tbi_graph.queues.influence import WORD_BITS, Influence
from tbi_graph.traffic.fleets.diffusion import DiffusionModel


class Reach(NamedTuple):
    """Pairs of edges between which traffic moves within a window, sorted by source and then by target."""

    source: Ints
    target: Ints
    share: Floats
    """Of the traffic that leaves the source, the share that is on the target one window later."""


class EdgeWindows(NamedTuple):
    """Bit masks of windows, of shape (edges, words)."""

    congested: Ints
    sending: Ints
    """Those in which the edge can influence others."""


def expand(diffusion: DiffusionModel, window_s: float, min_share: float) -> Reach:
    """Return the reach of every edge, worked out here. `cypher/expand/spread.cypher` gives the same."""
    source, target, share = _walk(diffusion, float(window_s), min_share)
    return _sorted_reach(source, target, share)


def reach_from_rows(rows: Iterable[Sequence[Any]]) -> Reach:
    """Return the reach of every edge, from the rows of the Cypher expansion."""
    source: list[int] = []
    target: list[int] = []
    share: list[float] = []
    for edge, targets, shares in rows:
        source += [edge] * len(targets)
        target += targets
        share += shares
    return _sorted_reach(np.array(source, np.int64), np.array(target, np.int64), np.array(share))


def longest_walk(diffusion: DiffusionModel, window_s: float) -> int:
    """Return a number of hops that is more than can be driven in one window."""
    return int(window_s / diffusion.travel_s.min()) + 2


def default_theta(diffusion: DiffusionModel, length_m: Floats, quantile: float) -> float:
    """Return a quantile of volume per metre over the edges that were driven, or 0 if none was."""
    driven = diffusion.volume > 0
    if not driven.any():
        return 0.0
    return float(np.quantile(diffusion.volume[driven] / length_m[driven], quantile))


def volumes(diffusion: DiffusionModel, reach: Reach) -> Iterator[Floats]:
    """Yield, without end, the volume on every edge as each window opens, starting from f⁰."""
    edges = len(diffusion.volume)
    arriving_share = sparse.csr_array((reach.share, (reach.target, reach.source)), shape=(edges, edges))
    volume = diffusion.volume
    while True:
        yield volume
        outflow = volume * (1 - diffusion.residual)  # Equation 3
        inflow = arriving_share @ outflow  # Equation 2
        volume = volume * diffusion.residual + inflow  # Equation 4


def edge_windows(diffusion: DiffusionModel, reach: Reach, capacity: Floats, windows: int, *, both: bool) -> EdgeWindows:
    """Return when each edge is congested, and when it can influence others.

    An edge is congested when its volume reaches `capacity`, which is θ·len(e) (Definition 3.3). To influence others it
    must send them traffic and, with `both`, be congested too.
    """
    shape = (math.ceil(windows / WORD_BITS), len(capacity))  # bit masks of windows, by word and edge
    congested = np.zeros(shape, np.uint64)
    sending = np.zeros(shape, np.uint64)
    for window, volume in enumerate(islice(volumes(diffusion, reach), windows)):
        word, bit = divmod(window, WORD_BITS)
        _mark_window(volume, capacity, diffusion.residual, np.uint64(bit), congested[word], sending[word])
    if both:
        sending &= congested
    return EdgeWindows(congested.T.copy(), sending.T.copy())


def influence(reach: Reach, marks: EdgeWindows) -> Influence:
    """Return the influence sets of every window (Definition 3.4)."""
    pairs = Influence(reach.source, reach.target, marks.sending[reach.source] & marks.congested[reach.target])
    return pairs.take((pairs.source != pairs.target) & pairs.windows.any(axis=1))


def _sorted_reach(source: Ints, target: Ints, share: Floats) -> Reach:
    """Return the pairs in order of source, and then of target."""
    pair_key = (source << 32) + target
    order = np.argsort(pair_key, kind="stable")
    return Reach(source[order], target[order], share[order])


@kernel
def _mark_window(
    volume: Floats, capacity: Floats, residual: Floats, bit: np.uint64, congested: Ints, sending: Ints
) -> None:
    """Set one window's bit in the masks of the edges that are congested, and of those that traffic leaves."""
    for edge in range(len(volume)):
        # Shifting a boolean leaves the loop without branches, so that it can be vectorised.
        congested[edge] |= np.uint64(volume[edge] >= capacity[edge]) << bit
        sending[edge] |= np.uint64(volume[edge] * (1 - residual[edge]) > 0) << bit


@kernel
def _walk(diffusion: DiffusionModel, window_s: float, min_share: float) -> tuple[Ints, Ints, Floats]:
    """Follow the traffic that leaves each edge, depth first. Return the columns of the reach, unsorted.

    Traffic passes through an edge only if there is time to, and its share is at least `min_share`. Otherwise all of it
    stays there.
    """
    sources = empty_list(0)
    targets = empty_list(0)
    shares = empty_list(0.0)
    walks = empty_list((0, 0.0, 0.0))  # the edge that a walk leaves, the seconds so far, and its share of the traffic
    landed = np.zeros(len(diffusion.volume))  # the share of this source's traffic that stays on each edge
    for source in range(len(landed)):
        first_pair = len(targets)
        walks.append((source, 0.0, 1.0))
        while walks:
            edge, before_s, leaving = walks.pop()
            for link in range(diffusion.link_start[edge], diffusion.link_start[edge + 1]):
                target = diffusion.link_target[link]
                arriving = leaving * diffusion.probability[link]
                elapsed_s = before_s + diffusion.travel_s[target]
                residual = diffusion.residual[target] if elapsed_s <= window_s and arriving >= min_share else 1.0
                staying = arriving * residual
                if landed[target] == 0 and staying > 0:
                    targets.append(target)
                landed[target] += staying
                going_on = arriving * (1 - residual)
                if going_on > 0:
                    walks.append((target, elapsed_s, going_on))

        for pair in range(first_pair, len(targets)):
            sources.append(source)
            shares.append(landed[targets[pair]])
            landed[targets[pair]] = 0
    return np.array(sources), np.array(targets), np.array(shares)
