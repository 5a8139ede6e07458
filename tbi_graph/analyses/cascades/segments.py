"""Congested segments: paths whose speeds, in a sliding window, fall in the slow tail of their norm."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from tbi_graph.analyses.cascades.kde import (
    BANDWIDTHS_KMH,
    BINS,
    PRECISION_KMH,
    bandwidth_kmh,
    congestion_score,
    quantile_kmh,
)
from tbi_graph.analyses.cascades.norms import SLOT_MIN, SLOTS, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, STAND_WORTH_A_VEHICLE_S, WINDOW_MIN, CascadeOptions
from tbi_graph.arrays import Bools, Floats, Ints, SparseRows, empty_list, inner_kernel, kernel, usable_cores
from tbi_graph.traffic.traversals import Traversals

_FEWEST_IN_NORM = 20
_WIDENINGS = (0, 3, 6, 12, 24)  # slots added on each side, in turn, until the norm has enough
_PATHS_PER_TASK = 500
_SLOWEST_KMH = 0.5
_HOURS_A_KM = 1 / np.maximum(np.arange(BINS), _SLOWEST_KMH)
"""For each bin of speed."""


class Segments(NamedTuple):
    """Congested segments, one to a row. A segment is a path in a window of 15 minutes."""

    path: Ints
    """Of shape (segments, edges in a path)."""
    minute: Ints
    """When its window starts."""
    score: Floats
    """The share of its speeds that are anomalously slow."""
    speed_kmh: Floats
    """The mean of its speeds."""
    widened: Ints
    """1 if its norm had to be pooled over more of the day, and else 0."""

    def take(self, rows: Ints) -> "Segments":
        """Return the segments in some rows."""
        return Segments._make(column[rows] for column in self)


class _Criteria(NamedTuple):
    """When the first and the last window start, and the options that say which segments are congested."""

    first_min: int
    last_min: int
    tail: float
    min_score: float
    min_observations: int
    min_slowdown: float
    stand_s: float
    """This much time on the path counts as one more vehicle, since a jam lets few through."""


class _PathSpeeds(NamedTuple):
    """Today's observations on one path, in order of time. Those of minute m are rows `start[m]` to `start[m + 1]`."""

    start: Ints
    speed_kmh: Floats
    trip: Ints
    earlier_minute: Ints
    seconds: Floats


class _Window(NamedTuple):
    """Today's traffic on one path in one window, with one speed for each passage over an edge."""

    speeds_kmh: Floats
    trip: Ints


class _Usual(NamedTuple):
    """The mean speed of the other days on one path, in the window that starts at one slot."""

    slot: int
    extra_slots: int
    mean_kmh: float
    """The space-mean speed. It is 0 if the history is too thin, and then nothing is anomalous."""


class _WindowNorm(NamedTuple):
    """The speeds of the other days on one path, in the window that starts at one slot."""

    slot: int
    speeds: Floats
    counts: Floats
    """With `speeds`, the histogram."""
    extra_slots: int
    """How far it had to be widened on each side."""
    ceiling_kmh: float
    """The threshold of anomalous speeds is no higher than this."""


def driven_paths(traversals: Traversals, length: int) -> Ints:
    """Return the different runs of `length` consecutive edges that vehicles drove, one to a row, sorted."""
    moves_before = np.append(0, np.cumsum(traversals.next_edge() >= 0))
    first_row = np.arange(max(len(traversals.edge) - length + 1, 0))
    within_one_trip = moves_before[first_row + length - 1] - moves_before[first_row] == length - 1
    first_row = first_row[within_one_trip]

    # After each step, two runs have the same label if they are the same so far.
    label = np.zeros(len(first_row), np.int64)
    paths = np.empty((1, 0), traversals.edge.dtype)
    for step in range(length):
        numbered = pa.array((label << 32) + traversals.edge[first_row + step]).dictionary_encode()
        label = numbered.indices.to_numpy().astype(np.int64)
        earlier_label, edge = np.divmod(numbered.dictionary.to_numpy(), 1 << 32)
        paths = np.column_stack([paths[earlier_label], edge.astype(paths.dtype)])
    return np.asarray(paths[np.lexsort(paths.T[::-1])])


def possible_paths(onward: sparse.csr_array, observed: Bools, length: int) -> Ints:
    """Return the runs of `length` consecutive edges that begin on an observed one and make no U-turn, sorted.

    A run that comes to a dead end repeats its last edge.
    """
    is_dead_end = np.diff(onward.indptr) == 0
    steps = (onward + sparse.diags_array(is_dead_end.astype(np.float32))).tocsr()
    paths = np.flatnonzero(observed)[:, None]
    for _ in range(length - 1):
        row, following = steps[paths[:, -1]].nonzero()
        paths = np.column_stack([paths[row], following])
    return np.asarray(np.unique(paths, axis=0), np.int32)


def congested_segments(
    paths: Ints, today: Observations, norms: Norms, minutes: range, options: CascadeOptions, has_trips: bool = True
) -> Segments:
    """Score every path in every window that lies within some minutes, and return the segments that are congested."""
    criteria = _Criteria(
        first_min=minutes.start,
        last_min=min(minutes.stop, DAY_MIN) - WINDOW_MIN,
        tail=float(options.tail),
        min_score=float(options.min_score),
        min_observations=options.min_observations,
        min_slowdown=float(options.min_slowdown),
        stand_s=STAND_WORTH_A_VEHICLE_S if has_trips else np.inf,
    )
    history = SparseRows.of(norms.counts)
    observations_on_path = np.diff(today.start)[paths].sum(axis=1)
    paths = paths[observations_on_path >= options.min_observations]

    tasks = np.split(paths, range(_PATHS_PER_TASK, len(paths), _PATHS_PER_TASK))
    with ThreadPoolExecutor(usable_cores()) as pool:
        found = list(pool.map(lambda some_paths: _scan(some_paths, today, history, criteria), tasks))
    return Segments._make(np.concatenate(parts) for parts in zip(*found, strict=True))


@kernel
def _scan(paths: Ints, today: Observations, history: SparseRows, criteria: _Criteria) -> Segments:
    """Return the congested segments of some paths, in order of path and then of time."""
    path_rows = empty_list(0)
    start_minutes = empty_list(0)
    scores = empty_list(0.0)
    means_kmh = empty_list(0.0)
    widened = empty_list(0)
    by_slot = np.empty((SLOTS, 2))
    by_window = np.empty((DAY_MIN + 1, 2))
    histogram = np.empty((2, BINS))  # room for a norm's speeds and counts
    for path_row in range(len(paths)):
        _sum_history(paths[path_row], history, by_slot)
        _sum_windows(paths[path_row], today, by_window)
        minutes = _slowed_windows(by_window, by_slot, criteria)
        if not minutes:
            continue
        observed = _path_speeds(paths[path_row], today)
        room = _Window(np.empty_like(observed.speed_kmh), np.empty_like(observed.trip))
        norm = _WindowNorm(-1, histogram[0], histogram[1], 0, 0.0)  # made only once a window needs it
        threshold_kmh = np.nan
        for minute in minutes:
            if not _has_enough_vehicles(observed, minute, criteria):
                continue
            window = _window_at(observed, minute, room)
            if norm.slot != _nearest_slot(minute):
                usual = _usual_at(by_slot, _nearest_slot(minute))
                norm = _window_norm(paths[path_row], history, usual, criteria.tail, histogram)
                threshold_kmh = np.nan
            speeds_kmh = window.speeds_kmh
            if congestion_score(speeds_kmh, norm.ceiling_kmh) < criteria.min_score or not _is_borne_out(
                window, norm.ceiling_kmh, criteria
            ):
                continue

            if np.isnan(threshold_kmh):
                bandwidth = _path_bandwidth_kmh(paths[path_row], history, norm)
                threshold_kmh = quantile_kmh(norm.speeds, norm.counts, bandwidth, criteria.tail)
            score = congestion_score(speeds_kmh, threshold_kmh)
            if score >= criteria.min_score and _is_borne_out(window, threshold_kmh, criteria):
                path_rows.append(path_row)
                start_minutes.append(minute)
                scores.append(score)
                means_kmh.append(speeds_kmh.mean())
                widened.append(int(norm.extra_slots > 0))
    congested_paths = paths[np.array(path_rows)]
    return Segments(congested_paths, np.array(start_minutes), np.array(scores), np.array(means_kmh), np.array(widened))


@kernel
def _path_speeds(path: Ints, today: Observations) -> _PathSpeeds:
    """Merge the observations on a path's edges in order of time, by a counting sort."""
    # Minute m is counted at m + 2, so that after the sum its first row is at m + 1. Filling its rows moves that entry
    # on to their end, which is where minute m + 1 starts.
    start = np.zeros(DAY_MIN + 2, np.int64)
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            start[today.minute[row] + 2] += 1
    start = np.cumsum(start)

    rows = np.empty(start[-1], np.int64)
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            minute = today.minute[row]
            rows[start[minute + 1]] = row
            start[minute + 1] += 1
    return _PathSpeeds(start, today.speed_kmh[rows], today.trip[rows], today.earlier_minute[rows], today.seconds[rows])


@kernel
def _window_at(observed: _PathSpeeds, minute: int, room: _Window) -> _Window:
    """Return the window that starts at a minute. Its arrays are views of those of `room`."""
    size = 0
    for row in range(observed.start[minute], observed.start[minute + WINDOW_MIN]):
        room.speeds_kmh[size] = observed.speed_kmh[row]
        room.trip[size] = observed.trip[row]
        size += observed.earlier_minute[row] < minute  # or else the passage is in the window already
    return _Window(room.speeds_kmh[:size], room.trip[:size])


@kernel
def _path_bandwidth_kmh(path: Ints, history: SparseRows, norm: _WindowNorm) -> float:
    """Return the widest of the bandwidths of a path's edges.

    On one edge each vehicle has one speed, so leaving a speed out there leaves out a whole vehicle.
    """
    widest_kmh = BANDWIDTHS_KMH[0]
    for edge in path:
        counts = np.zeros(BINS)
        _count_speeds(edge, history, norm.slot, norm.extra_slots, counts)
        bins = np.flatnonzero(counts)
        if counts.sum() >= _FEWEST_IN_NORM / len(path):
            widest_kmh = max(widest_kmh, bandwidth_kmh(bins.astype(np.float64), counts[bins]))
    return float(widest_kmh)


@inner_kernel
def _sum_windows(path: Ints, today: Observations, by_window: Floats) -> None:
    """Fill `by_window` with the number of today's speeds on a path, and the sum of their hours a kilometre.

    Row m is for the window that starts at minute m, and holds the change from the window before. A passage counts
    once, by the first of its parts that lies in the window.
    """
    by_window[:] = 0
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            first = max(today.minute[row] - WINDOW_MIN, today.earlier_minute[row]) + 1
            hours_a_km = 1 / max(today.speed_kmh[row], _SLOWEST_KMH)
            by_window[first, 0] += 1
            by_window[first, 1] += hours_a_km
            by_window[today.minute[row] + 1, 0] -= 1
            by_window[today.minute[row] + 1, 1] -= hours_a_km


@kernel
def _slowed_windows(by_window: Floats, by_slot: Floats, criteria: _Criteria) -> list[int]:
    """Return the minutes at which the windows start whose space-mean speed is far enough under the usual one."""
    minutes = empty_list(0)
    usual = _Usual(-1, 0, 0.0)
    speeds = hours_a_km = 0.0
    for minute in range(criteria.last_min + 1):
        speeds += by_window[minute, 0]
        hours_a_km += by_window[minute, 1]
        if minute < criteria.first_min or speeds < min(2, criteria.min_observations):
            continue
        if usual.slot != _nearest_slot(minute):
            usual = _usual_at(by_slot, _nearest_slot(minute))
        if usual.mean_kmh > 0 and speeds * criteria.min_slowdown <= usual.mean_kmh * hours_a_km:
            minutes.append(minute)
    return minutes


@inner_kernel
def _nearest_slot(minute: int) -> int:
    """Return the slot whose start is nearest to a minute."""
    return (minute + SLOT_MIN // 2) // SLOT_MIN


@inner_kernel
def _sum_history(path: Ints, history: SparseRows, by_slot: Floats) -> None:
    """Fill `by_slot` with the number of the other days' speeds on a path, and the sum of their hours a kilometre."""
    by_slot[:] = 0
    for edge in path:
        for entry in range(history.start[edge], history.start[edge + 1]):
            slot = history.column[entry] // BINS
            by_slot[slot, 0] += history.value[entry]
            by_slot[slot, 1] += history.value[entry] * _HOURS_A_KM[history.column[entry] % BINS]


@inner_kernel
def _usual_at(by_slot: Floats, slot: int) -> _Usual:
    """Return the usual speed in the window that starts at a slot, widened until it has enough."""
    for extra_slots in _WIDENINGS:
        speeds = hours_a_km = 0.0
        for pooled_slot in range(slot - extra_slots, slot + WINDOW_MIN // SLOT_MIN + extra_slots):
            speeds += by_slot[pooled_slot % SLOTS, 0]
            hours_a_km += by_slot[pooled_slot % SLOTS, 1]
        if speeds >= _FEWEST_IN_NORM:
            return _Usual(slot, extra_slots, speeds / hours_a_km)
    return _Usual(slot, 0, 0.0)


@kernel
def _window_norm(path: Ints, history: SparseRows, usual: _Usual, tail: float, histogram: Floats) -> _WindowNorm:
    """Return the norm of the window that `usual` is of. Its arrays are views of the two rows of `histogram`."""
    speeds, counts = histogram[0], histogram[1]
    counts[:] = 0
    for edge in path:
        _count_speeds(edge, history, usual.slot, usual.extra_slots, counts)
    bins = 0
    for speed_bin in range(BINS):
        speeds[bins] = speed_bin
        counts[bins] = counts[speed_bin]
        bins += counts[bins] > 0  # an empty bin is overwritten, since a branch would often be mispredicted
    ceiling_kmh = _ceiling_kmh(speeds[:bins], counts[:bins], tail)
    return _WindowNorm(usual.slot, speeds[:bins], counts[:bins], usual.extra_slots, ceiling_kmh)


@inner_kernel
def _count_speeds(edge: int, history: SparseRows, slot: int, extra_slots: int, counts: Floats) -> None:
    """Add to `counts`, by bin, the other days' speeds on an edge in the widened window that starts at a slot."""
    first_column = (slot - extra_slots) % SLOTS * BINS
    columns = (WINDOW_MIN // SLOT_MIN + 2 * extra_slots) * BINS
    for entry in range(history.start[edge], history.start[edge + 1]):
        beyond_first = history.column[entry] - first_column
        if 0 <= beyond_first < columns or beyond_first + SLOTS * BINS < columns:  # the window may run over midnight
            counts[history.column[entry] % BINS] += history.value[entry]


@inner_kernel
def _ceiling_kmh(speeds: Floats, counts: Floats, tail: float) -> float:
    """Return a cheap upper bound on a histogram's threshold, which spares most fits.

    Half of each Gaussian lies below its centre, so the threshold is no higher than the quantile of twice the tail.
    """
    wanted = 2 * tail * counts.sum()
    so_far = 0.0
    for position, count in enumerate(counts):
        so_far += count
        if so_far >= wanted:
            return float(speeds[position]) + PRECISION_KMH
    return -np.inf


@inner_kernel
def _has_enough_vehicles(observed: _PathSpeeds, minute: int, criteria: _Criteria) -> bool:
    """Say whether the window that starts at a minute has enough vehicles, with long stands counted for more."""
    first = observed.start[minute]
    if observed.start[minute + WINDOW_MIN] - first < criteria.min_observations:
        return False
    evidence = 0.0
    for row in range(first, observed.start[minute + WINDOW_MIN]):
        is_new = True
        for earlier in range(first, row):
            is_new &= observed.trip[earlier] != observed.trip[row]
        evidence += is_new + observed.seconds[row] / criteria.stand_s
        if evidence >= criteria.min_observations:
            return True
    return False


@inner_kernel
def _is_borne_out(window: _Window, threshold_kmh: float, criteria: _Criteria) -> bool:
    """Say whether two vehicles were slow. One that stops is no congestion, however long it stands."""
    slow_trip = -1
    for row, trip in enumerate(window.trip):
        if window.speeds_kmh[row] < threshold_kmh:
            if criteria.min_observations == 1 or (slow_trip >= 0 and trip != slow_trip):
                return True
            slow_trip = trip
    return False
