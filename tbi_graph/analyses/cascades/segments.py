"""Congested segments: paths whose speeds, in a sliding window, fall in the slow tail of their norm."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.kde import BINS, bandwidth_kmh, congestion_score, quantile_kmh
from tbi_graph.analyses.cascades.norms import SLOT_MIN, SLOTS, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN, CascadeOptions
from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, usable_cores
from tbi_graph.traffic.traversals import Traversals

_FEWEST_IN_NORM = 30
_WIDENINGS = (0, 3, 6, 12, 24)  # slots added on each side, in turn, until the norm has enough
_PATHS_PER_TASK = 500


class Segments(NamedTuple):
    """The congested ones."""

    path: Ints
    """A row of edges for each."""
    minute: Ints
    """When its window starts."""
    score: Floats
    speed_kmh: Floats
    widened: Ints
    """1 if its norm had to be pooled over more of the day."""

    def take(self, rows: Ints) -> "Segments":
        """Some of them."""
        return Segments._make(column[rows] for column in self)


class _Rule(NamedTuple):
    first_min: int
    last_min: int
    tail: float
    min_score: float
    min_observations: int
    min_slowdown: float


class _History(NamedTuple):
    start: Ints
    column: Ints
    counts: Ints


def driven_paths(traversals: Traversals, length: int) -> Ints:
    """The different runs of consecutive edges that vehicles drove."""
    goes_on = np.append(0, np.cumsum(traversals.next_edge() >= 0))
    first = np.arange(max(len(traversals.edge) - length + 1, 0))
    first = first[goes_on[first + length - 1] - goes_on[first] == length - 1]
    label = np.zeros(len(first), np.int64)
    for step in range(length):
        _, example, label = np.unique(
            (label << 32) + traversals.edge[first + step], return_index=True, return_inverse=True
        )
    return np.asarray(traversals.edge[first[example, None] + np.arange(length)])


def congested_segments(
    paths: Ints, today: Observations, norms: Norms, minutes: range, options: CascadeOptions
) -> Segments:
    """Score every path in every window that lies within some minutes."""
    rule = _Rule(
        minutes.start,
        min(minutes.stop, DAY_MIN) - WINDOW_MIN,
        float(options.tail),
        float(options.min_score),
        options.min_observations,
        float(options.min_slowdown),
    )
    history = _History(norms.counts.indptr.astype(np.int64), norms.counts.indices.astype(np.int32), norms.counts.data)
    paths = paths[np.diff(today.start)[paths].sum(axis=1) >= options.min_observations]
    with ThreadPoolExecutor(usable_cores()) as pool:
        tasks = range(0, len(paths), _PATHS_PER_TASK)
        found = pool.map(lambda first: _scan(paths, first, first + _PATHS_PER_TASK, today, history, rule), tasks)
        path, minute, score, speed_kmh, widened = np.concatenate([np.empty(0), *found]).reshape(-1, 5).T
    return Segments(paths[path.astype(np.int64)], minute.astype(np.int64), score, speed_kmh, widened.astype(np.int64))


@kernel
def _scan(paths: Ints, first: int, end: int, today: Observations, history: _History, rule: _Rule) -> Floats:
    found = [0.0][:0]
    by_slot, speeds, counts = np.empty((SLOTS, BINS)), np.empty(BINS), np.empty(BINS)
    for number in range(first, min(end, len(paths))):
        before, speed_kmh, trip = _by_minute(paths[number], today)
        fitted_slot, size, widened, threshold_kmh, ceiling_kmh, usual_kmh = -1, 0, 0, np.nan, 0.0, 0.0
        for minute in range(rule.first_min, rule.last_min + 1):
            window = slice(before[minute], before[minute + WINDOW_MIN])
            if window.stop - window.start < rule.min_observations:
                continue
            slot = (minute + SLOT_MIN // 2) // SLOT_MIN
            if slot != fitted_slot:
                if fitted_slot < 0:
                    _gather(paths[number], history, by_slot)
                size, widened = _pool(by_slot, slot, speeds, counts)
                usual_kmh = (speeds[:size] * counts[:size]).sum() / max(counts[:size].sum(), 1)
                fitted_slot, threshold_kmh, ceiling_kmh = (
                    slot,
                    np.nan,
                    _ceiling_kmh(speeds[:size], counts[:size], rule.tail),
                )
            if (
                speed_kmh[window].mean() * rule.min_slowdown > usual_kmh
                or congestion_score(speed_kmh[window], ceiling_kmh) < rule.min_score
            ):
                continue
            if np.isnan(threshold_kmh):
                threshold_kmh = quantile_kmh(
                    speeds[:size], counts[:size], bandwidth_kmh(speeds[:size], counts[:size]), rule.tail
                )
            score = congestion_score(speed_kmh[window], threshold_kmh)
            if score >= rule.min_score and _several_are_slow(speed_kmh[window], trip[window], threshold_kmh):
                found.extend([float(number), float(minute), score, speed_kmh[window].mean(), float(widened)])
    return np.array(found)


@kernel
def _by_minute(path: Ints, today: Observations) -> tuple[Ints, Floats, Ints]:
    """A path's speeds and trips in order of time, and how many come before each minute."""
    before = np.zeros(DAY_MIN + 2, np.int64)
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            before[today.minute[row] + 2] += 1
    before = np.cumsum(before)
    speed_kmh, trip = np.empty(before[-1]), np.empty(before[-1], np.int64)
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            at = before[today.minute[row] + 1]
            speed_kmh[at], trip[at], before[today.minute[row] + 1] = today.speed_kmh[row], today.trip[row], at + 1
    return before, speed_kmh, trip


@inner_kernel
def _gather(path: Ints, history: _History, by_slot: Floats) -> None:
    by_slot[:] = 0
    for edge in path:
        for at in range(history.start[edge], history.start[edge + 1]):
            by_slot[history.column[at] // BINS, history.column[at] % BINS] += history.counts[at]


@inner_kernel
def _pool(by_slot: Floats, slot: int, speeds: Floats, counts: Floats) -> tuple[int, int]:
    """List the bins of one window's norm. Return how many there are, none if it is too thin, and if it was widened."""
    for extra in _WIDENINGS:
        counts[:] = 0
        for other in range(slot - extra, slot + WINDOW_MIN // SLOT_MIN + extra):
            for speed in range(BINS):
                counts[speed] += by_slot[other % SLOTS, speed]
        if counts.sum() >= _FEWEST_IN_NORM:
            size = 0
            for speed in range(BINS):
                speeds[size], counts[size] = speed, counts[speed]
                size += counts[size] > 0
            return size, int(extra > 0)
    return 0, 0


@inner_kernel
def _ceiling_kmh(speeds: Floats, counts: Floats, tail: float) -> float:
    """A cheap bound on the threshold, which spares most fits: half of each kernel lies below its centre."""
    below, wanted = 0.0, 2 * tail * counts.sum()
    for at, count in enumerate(counts):
        below += count
        if below >= wanted:
            return float(speeds[at]) + 0.02
    return -np.inf


@inner_kernel
def _several_are_slow(speed_kmh: Floats, trip: Ints, threshold_kmh: float) -> bool:
    """One vehicle that stops is no congestion, however many observations it makes."""
    first = -1
    for at, speed in enumerate(speed_kmh):
        if speed < threshold_kmh:
            if first >= 0 and trip[at] != first:
                return True
            first = trip[at]
    return False
