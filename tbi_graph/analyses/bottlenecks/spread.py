"""The paper's model: traffic volume diffuses downstream, and congested edges influence those it reaches."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks.influence import Influence
from tbi_graph.arrays import Floats, Ints, kernel
from tbi_graph.traffic.diffusion import DiffusionModel


class Reach(NamedTuple):
    """Of the traffic that leaves a source, the share that is on a target one window later. Sorted."""

    source: Ints
    target: Ints
    share: Floats


def expand(flows: DiffusionModel, window_s: float, min_share: float) -> Reach:
    """The reach of every edge, worked out here. `cypher/expand/spread.cypher` gives the same."""
    return _sorted(*_walk(flows, float(window_s), min_share))


def reach_from_rows(rows: Iterable[Sequence[Any]]) -> Reach:
    """The reach, from the rows of the Cypher expansion."""
    source: list[int] = []
    target: list[int] = []
    share: list[float] = []
    for edge, targets, shares in rows:
        source += [edge] * len(targets)
        target += targets
        share += shares
    return _sorted(np.array(source, np.int64), np.array(target, np.int64), np.array(share))


def longest_walk(flows: DiffusionModel, window_s: float) -> int:
    """More hops than fit in a window."""
    return int(window_s / flows.travel_s.min()) + 2


def default_theta(flows: DiffusionModel, length_m: Floats, quantile: float) -> float:
    """A quantile of volume per metre over the edges that were driven."""
    driven = flows.volume > 0
    return float(np.quantile(flows.volume[driven] / length_m[driven], quantile)) if driven.any() else 0.0


def volumes(flows: DiffusionModel, reach: Reach) -> Iterator[Floats]:
    """The volume on every edge as each window opens, starting from f⁰ (Equation 4)."""
    arriving = sparse.csr_array((reach.share, (reach.target, reach.source)), shape=(len(flows.volume),) * 2)
    volume = flows.volume
    while True:
        yield volume
        volume = volume * flows.residual + arriving @ (volume * (1 - flows.residual))


def influence(flows: DiffusionModel, reach: Reach, capacity: Floats, windows: int, *, both: bool) -> Influence:
    """Each window's influence sets. An edge is congested when its volume reaches `capacity`: θ·len(e)."""
    congested, sending = np.zeros((2, -(-windows // 64), len(capacity)), np.uint64)
    for window, volume in zip(range(windows), volumes(flows, reach), strict=False):
        _mark(volume, capacity, flows.residual, np.uint64(window % 64), congested[window // 64], sending[window // 64])
    sources, targets = (sending & congested if both else sending).T.copy(), congested.T.copy()
    pairs = Influence(reach.source, reach.target, sources[reach.source] & targets[reach.target])
    return pairs.take((pairs.source != pairs.target) & pairs.windows.any(axis=1))


def _sorted(source: Ints, target: Ints, share: Floats) -> Reach:
    order = np.argsort((source << 32) + target, kind="stable")
    return Reach(source[order], target[order], share[order])


@kernel
def _mark(volume: Floats, capacity: Floats, residual: Floats, bit: np.uint64, congested: Ints, sending: Ints) -> None:
    for edge in range(len(volume)):
        congested[edge] |= np.uint64(volume[edge] >= capacity[edge]) << bit
        sending[edge] |= np.uint64(volume[edge] * (1 - residual[edge]) > 0) << bit


@kernel
def _walk(flows: DiffusionModel, window_s: float, min_share: float) -> tuple[Ints, Ints, Floats]:
    sources, targets, shares = [0][:0], [0][:0], [0.0][:0]
    kept, walks = np.zeros(len(flows.volume)), [(0, 0.0, 0.0)][:0]
    for source in range(len(kept)):
        first = len(targets)
        walks.append((source, 0.0, 1.0))
        while walks:
            edge, before_s, onward = walks.pop()
            for link in range(flows.link_start[edge], flows.link_start[edge + 1]):
                target = flows.link_target[link]
                share, elapsed_s = onward * flows.probability[link], before_s + flows.travel_s[target]
                stays = flows.residual[target] if elapsed_s <= window_s and share >= min_share else 1.0
                if kept[target] == 0 and share * stays > 0:
                    targets.append(target)
                kept[target] += share * stays
                if share * (1 - stays) > 0:
                    walks.append((target, elapsed_s, share * (1 - stays)))
        for at in range(first, len(targets)):
            sources.append(source)
            shares.append(kept[targets[at]])
            kept[targets[at]] = 0
    return np.array(sources), np.array(targets), np.array(shares)
