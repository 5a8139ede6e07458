"""Congested segments: paths whose speeds, in a sliding window, fall in the slow tail of their norm."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from tbi_graph.analyses.cascades.kde import BINS, congestion_score
from tbi_graph.analyses.cascades.norms import SLOTS, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN, STAND_WORTH_A_VEHICLE_S, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.path_norms import (
    SLOWEST_KMH,
    Usual,
    WindowNorm,
    anomalous_below_kmh,
    nearest_slot,
    sum_history,
    usual_at,
    window_norm,
)
from tbi_graph.arrays import (
    Bools,
    Floats,
    Ints,
    SparseRows,
    empty_list,
    inner_kernel,
    kernel,
    kernel_part,
    usable_cores,
)
from tbi_graph.traffic.fleets.traversals import Traversals

_PATHS_PER_TASK = 500
_ROUNDING = 1e-6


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
    before_slot = np.empty((SLOTS + 1, 2))
    by_window = np.empty((DAY_MIN + 1, 3))
    histogram = np.empty((2, BINS))  # room for a norm's speeds and counts
    for path_row, path in enumerate(paths):
        _sum_windows(path, today, criteria.stand_s, by_window)
        minutes = _slowed_windows(path, history, by_window, before_slot, criteria)
        if not minutes:
            continue
        observed = _path_speeds(path, today)
        room = _Window(np.empty_like(observed.speed_kmh), np.empty_like(observed.trip))
        norm = WindowNorm(-1, histogram[0], histogram[1], 0, 0.0)  # made only once a window needs it
        threshold_kmh = np.nan
        for minute in minutes:
            if not _has_enough_vehicles(observed, minute, criteria):
                continue
            window = _window_at(observed, minute, room)
            if norm.slot != nearest_slot(minute):
                usual = usual_at(before_slot, nearest_slot(minute))
                norm = window_norm(path, history, usual, criteria.tail, histogram)
                threshold_kmh = np.nan
            speeds_kmh = window.speeds_kmh
            if congestion_score(speeds_kmh, norm.ceiling_kmh) < criteria.min_score or not _is_borne_out(
                window, norm.ceiling_kmh, criteria
            ):
                continue

            if np.isnan(threshold_kmh):
                threshold_kmh = anomalous_below_kmh(path, history, norm, criteria.tail)
            score = congestion_score(speeds_kmh, threshold_kmh)
            if score >= criteria.min_score and _is_borne_out(window, threshold_kmh, criteria):
                path_rows.append(path_row)
                start_minutes.append(minute)
                scores.append(score)
                means_kmh.append(speeds_kmh.mean())
                widened.append(int(norm.extra_slots > 0))
    congested_paths = paths[np.array(path_rows)]
    return Segments(congested_paths, np.array(start_minutes), np.array(scores), np.array(means_kmh), np.array(widened))


@kernel_part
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


@kernel_part
def _window_at(observed: _PathSpeeds, minute: int, room: _Window) -> _Window:
    """Return the window that starts at a minute. Its arrays are views of those of `room`."""
    size = 0
    for row in range(observed.start[minute], observed.start[minute + WINDOW_MIN]):
        room.speeds_kmh[size] = observed.speed_kmh[row]
        room.trip[size] = observed.trip[row]
        size += observed.earlier_minute[row] < minute  # or else the passage is in the window already
    return _Window(room.speeds_kmh[:size], room.trip[:size])


@inner_kernel
def _sum_windows(path: Ints, today: Observations, stand_s: float, by_window: Floats) -> None:
    """Fill `by_window` with three sums of today's traffic on a path: its speeds, their hours a kilometre, its stands.

    Row m is for the window that starts at minute m, and holds the change from the window before. A passage gives
    one speed, by the first of its parts that lies in the window.
    """
    by_window[:] = 0
    for edge in path:
        for row in range(today.start[edge], today.start[edge + 1]):
            minute = today.minute[row]
            first = max(minute - WINDOW_MIN, today.earlier_minute[row]) + 1
            hours_a_km = 1 / max(today.speed_kmh[row], SLOWEST_KMH)
            stands = today.seconds[row] / stand_s
            by_window[first, 0] += 1
            by_window[first, 1] += hours_a_km
            by_window[max(minute - WINDOW_MIN + 1, 0), 2] += stands
            by_window[minute + 1, 0] -= 1
            by_window[minute + 1, 1] -= hours_a_km
            by_window[minute + 1, 2] -= stands


@kernel_part
def _slowed_windows(
    path: Ints, history: SparseRows, by_window: Floats, before_slot: Floats, criteria: _Criteria
) -> list[int]:
    """Return the start minutes of the windows that may have enough vehicles, and are far slower than usual.

    If there are any, `before_slot` is left with the sums of the path's history.
    """
    minutes = empty_list(0)
    usual = Usual(-1, 0, 0.0)
    speeds = hours_a_km = stands = 0.0
    for minute in range(criteria.last_min + 1):
        speeds += by_window[minute, 0]
        hours_a_km += by_window[minute, 1]
        stands += by_window[minute, 2]
        if speeds + stands + _ROUNDING < criteria.min_observations:
            continue
        if minute < criteria.first_min or speeds < min(2, criteria.min_observations):
            continue
        if usual.slot < 0:
            sum_history(path, history, before_slot)
        if usual.slot != nearest_slot(minute):
            usual = usual_at(before_slot, nearest_slot(minute))
        if usual.mean_kmh > 0 and speeds * criteria.min_slowdown <= usual.mean_kmh * hours_a_km:
            minutes.append(minute)
    return minutes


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
