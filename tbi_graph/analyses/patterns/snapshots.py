"""Snapshots of the network, and the patterns of single edges: congested objects and congestion drops."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.patterns.options import PatternOptions
from tbi_graph.arrays import Bools, Floats, ratio
from tbi_graph.network.model import Network
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import SpeedCells

# A speed limit is believed if the free-flow speed lies between these multiples of it.
_LEAST_OF_LIMIT = 0.6
_MOST_OF_LIMIT = 1.4


class Snapshots(NamedTuple):
    """The network in each 15-minute slot of each day. The first two arrays are by day, slot and edge."""

    factor: Floats
    """The congestion factor θ (Equation 3), or NaN where the edge was unobserved."""
    congested: Bools
    day_shares: Floats
    """How much of the period each day's data covers."""

    @property
    def covered(self) -> float:
        """The number of snapshots, with those of a partial day counted in part."""
        return float(max(self.day_shares.sum(), 1) * self.factor.shape[1])

    def days(self, chosen: slice) -> "Snapshots":
        """Return the snapshots of some of the days."""
        return Snapshots(self.factor[chosen], self.congested[chosen], self.day_shares[chosen])


class Drops(NamedTuple):
    """The congestion drop pattern (CDP) of each edge."""

    mean: Floats
    """Its drop, averaged over all snapshots."""
    share: Floats
    """The share of all snapshots that show a drop."""


def reference_speed_mps(network: Network, baseline: Baseline) -> Floats:
    """Return each edge's speed limit; or its free-flow speed, where the limit is missing or far from what is driven."""
    free_mps = 1 / baseline.free_pace
    limit_mps = network.speed_limit_kmh / 3.6
    believable = (free_mps >= _LEAST_OF_LIMIT * limit_mps) & (free_mps <= _MOST_OF_LIMIT * limit_mps)
    return np.where(believable, limit_mps, free_mps)


def take_snapshots(
    network: Network, baseline: Baseline, cells: SpeedCells, day_shares: Floats, options: PatternOptions
) -> Snapshots:
    """Return the snapshots of some days, from cells whose windows are the slots."""
    _, rows = cells.on(np.arange(len(network)))
    rows = rows[rows["samples"] >= options.min_observations]
    speed_mps = ratio(rows["metres"], rows["seconds"], np.nan)
    place = (rows["day"], rows["window"], rows["edge"])

    shape = (len(day_shares), cells.windows.total, len(network))
    factor = np.full(shape, np.nan, np.float32)
    factor[place] = 1 - speed_mps / reference_speed_mps(network, baseline)[rows["edge"]]
    slower_than_ordinary = speed_mps * DEFAULTS.ordinary_pace(baseline)[rows["edge"]] < 1
    congested = np.zeros(shape, np.bool_)
    congested[place] = (factor[place] > options.min_factor) & slower_than_ordinary
    return Snapshots(factor, congested, day_shares)


def confidence(snapshots: Snapshots) -> Floats:
    """Equation 4: of the snapshots in which each edge was observed, the share in which it was congested."""
    return ratio(snapshots.congested.sum(axis=(0, 1)), np.isfinite(snapshots.factor).sum(axis=(0, 1)))


def drops(onward: sparse.csr_array, factor: Floats) -> Floats:
    """Equation 5: each edge's factor, less the mean of its observed downstream edges'. Both are by slot and edge."""
    downstream_sum = (onward @ np.nan_to_num(factor).T).T
    downstream_observed = (onward @ np.isfinite(factor).T.astype(np.float32)).T
    return factor - ratio(downstream_sum, downstream_observed, np.nan)


def drop_patterns(onward: sparse.csr_array, snapshots: Snapshots, min_drop: float) -> Drops:
    """Sum up each edge's drops. One counts only if the edge is congested and the drop exceeds `min_drop`."""
    edges = snapshots.factor.shape[2]
    total = np.zeros(edges)
    count = np.zeros(edges)
    for factor, congested in zip(snapshots.factor, snapshots.congested, strict=True):
        drop = drops(onward, factor)
        counts = congested & (drop > min_drop)
        total += np.where(counts, drop, 0).sum(axis=0)
        count += counts.sum(axis=0)
    return Drops(total / snapshots.covered, count / snapshots.covered)
