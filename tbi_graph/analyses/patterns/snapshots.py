"""Snapshots of the network, and the patterns of single edges: congested objects and congestion drops."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.patterns.options import SNAPSHOT_S, PatternOptions
from tbi_graph.arrays import Bools, Floats, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.congestion import Windows, cell_totals, vehicles_in_cells
from tbi_graph.traffic.passages import Passages

_PLAUSIBLE_LIMIT = (0.6, 1.4)  # the free-flow speed, over the limit


class Snapshots(NamedTuple):
    """Arrays by day, slot and edge."""

    factor: Floats
    """θ (Equation 3), or NaN where the edge was unobserved."""
    congested: Bools

    def days(self, chosen: slice) -> "Snapshots":
        """Some of the days."""
        return Snapshots(self.factor[chosen], self.congested[chosen])


def reference_speed_ms(network: Network, baseline: Baseline) -> Floats:
    """The speed limit; or the free-flow speed, where the limit is missing or far from what is driven."""
    free_ms, limit_ms = 1 / baseline.free_pace, network.speed_limit_kmh / 3.6
    return np.where(
        (free_ms >= _PLAUSIBLE_LIMIT[0] * limit_ms) & (free_ms <= _PLAUSIBLE_LIMIT[1] * limit_ms), limit_ms, free_ms
    )


def take_snapshots(
    network: Network, baseline: Baseline, passages: Passages, shape: tuple[int, int], options: PatternOptions
) -> Snapshots:
    """The snapshots of `shape`: so many days of so many slots."""
    factor, congested = np.full((*shape, len(network)), np.nan, np.float32), np.zeros((*shape, len(network)), np.bool_)
    reference_ms, windows = reference_speed_ms(network, baseline), Windows(shape[1], float(SNAPSHOT_S))
    for day in range(shape[0]):
        own = passages.take(passages.day == day)
        edges = np.flatnonzero(np.diff(own.start))
        seconds, metres, _ = cell_totals(own, edges, windows)
        speed_ms = np.where(
            vehicles_in_cells(own, edges, windows) >= options.min_observations, ratio(metres, seconds, np.nan), np.nan
        ).T
        factor[day][:, edges] = 1 - speed_ms / reference_ms[edges]
        unusual = speed_ms * baseline.ordinary_pace()[edges] < 1
        congested[day][:, edges] = (factor[day][:, edges] > options.min_factor) & unusual
    return Snapshots(factor, congested)


def confidence(snapshots: Snapshots) -> Floats:
    """Equation 4: of the snapshots in which each edge was observed, the share in which it was congested."""
    return ratio(snapshots.congested.sum(axis=(0, 1)), np.isfinite(snapshots.factor).sum(axis=(0, 1)))


def drops(onward: sparse.csr_array, factor: Floats) -> Floats:
    """Equation 5 for one day: each edge's factor, less the mean of its observed downstream edges'."""
    return factor - ratio(
        (onward @ np.nan_to_num(factor).T).T, (onward @ np.isfinite(factor).T.astype(np.float32)).T, np.nan
    )


def mean_drop(onward: sparse.csr_array, snapshots: Snapshots, min_drop: float) -> tuple[Floats, Floats]:
    """For each edge, its drop averaged over all snapshots, and the share of them that show one (CDP).

    A snapshot counts only if the edge is congested and the drop exceeds `min_drop`.
    """
    total, count = np.zeros((2, snapshots.factor.shape[2]))
    for factor, congested in zip(*snapshots, strict=True):
        drop = drops(onward, factor)
        counted = congested & (drop > min_drop)
        total, count = total + np.where(counted, drop, 0).sum(axis=0), count + counted.sum(axis=0)
    days, slots, _ = snapshots.factor.shape
    return total / (days * slots), count / (days * slots)
