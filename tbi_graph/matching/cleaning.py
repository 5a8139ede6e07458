"""Drop the fixes of one track that cannot be true, and those of a parked vehicle.

A fix is named by its row in `Fixes`. The rows that are still good are listed at the front of `kept`: each step
shortens that list in place, and returns its new length.
"""

import numpy as np

from tbi_graph.arrays import Ints, inner_kernel
from tbi_graph.matching.fixes import VACANT, Fate, Fixes

TOP_SPEED_MPS = 60.0
TRIP_BREAK = -1
"""Stands in the list of kept fixes where one trip ends and the next begins."""

_NOISE_M = 100.0  # how much further apart than the top speed allows two true fixes may lie
_LONGEST_JUMP_FIXES = 3
_STAY_RADIUS_M = 50.0
_BRISK_ACCELERATION_MPS2 = 3.0
_BRISK_MEAN_MPS = 35.0
_LONGEST_HOP_M = 200.0
_DRIVING_MPS = 4.0

# How long a stay must last to count as parking.
_VACANT_STAY_S = 180.0
_TERMINAL_STAY_S = 600.0
_LONGEST_STAY_S = 1200.0
_LONGEST_CREEP_S = 3600.0
_CREEP_M = 15.0
"""How far a vehicle must get, from the first third of a stay to the last, to be creeping in a queue."""


@inner_kernel
def distance_m(fixes: Fixes, first: int, second: int) -> float:
    """Return the straight distance between two fixes."""
    east_m = fixes.x[first] - fixes.x[second]
    north_m = fixes.y[first] - fixes.y[second]
    return float(np.sqrt(east_m**2 + north_m**2))


@inner_kernel
def clean(fixes: Fixes, first: int, end: int, kept: Ints) -> int:
    """Mark the faulty and parked fixes of the track `first:end`. List the rest in `kept`, and return the list's length.

    A parked spell leaves a `TRIP_BREAK` in the list.
    """
    count = _keep_one_per_instant(fixes, first, end, kept)
    count = _drop_frozen(fixes, kept, count)
    count = _drop_jumps(fixes, kept, count)
    return _drop_parking(fixes, kept, count)


@inner_kernel
def _keep_one_per_instant(fixes: Fixes, first: int, end: int, kept: Ints) -> int:
    """Of the fixes at each instant, keep the one nearest to the track."""
    count = 0
    fix = first
    while fix < end:
        next_instant = fix + 1
        while next_instant < end and fixes.time_s[next_instant] == fixes.time_s[fix]:
            next_instant += 1
        # The track is represented by the fix before this instant or, at its start, by the one after.
        neighbour = kept[count - 1] if count else min(next_instant, end - 1)
        best = fix
        for other in range(fix + 1, next_instant):
            if distance_m(fixes, other, other - 1) == 0:
                fixes.fate[other] = Fate.REPEATED
            elif distance_m(fixes, other, neighbour) < distance_m(fixes, best, neighbour):
                fixes.fate[best] = Fate.SAME_INSTANT
                best = other
            else:
                fixes.fate[other] = Fate.SAME_INSTANT
        kept[count] = best
        count += 1
        fix = next_instant
    return count


@inner_kernel
def _drop_frozen(fixes: Fixes, kept: Ints, count: int) -> int:
    """Drop the exact repeats of a position, if the next position shows that the vehicle drove on meanwhile.

    A receiver that has lost the satellites often sends its last position again. Repeats at the track's end have no
    next position, and go the way of the run before them.
    """
    good_count = 0
    first = 0
    is_frozen = False
    while first < count:
        end = first + 1
        while end < count and distance_m(fixes, kept[first], kept[end]) == 0:
            end += 1
        if end < count:
            is_frozen = end > first + 1 and _drove_on(fixes, kept[first], kept[end - 1], kept[end])
        for index in range(first, end):
            if is_frozen and index > first:
                fixes.fate[kept[index]] = Fate.FROZEN
            else:
                kept[good_count] = kept[index]
                good_count += 1
        first = end
    return good_count


@inner_kernel
def _drove_on(fixes: Fixes, first: int, last_repeat: int, moved: int) -> bool:
    """Say whether a fix is further from a repeated position than a vehicle gets from a standstill.

    A short hop after a long stand does not count: many trackers hold their position for the first metres.
    """
    moved_m = distance_m(fixes, first, moved)
    since_repeat_s = fixes.time_s[moved] - fixes.time_s[last_repeat]
    mean_mps = min(_BRISK_ACCELERATION_MPS2 * since_repeat_s / 2, _BRISK_MEAN_MPS)
    is_hop = moved_m < min(_LONGEST_HOP_M, _DRIVING_MPS * (fixes.time_s[moved] - fixes.time_s[first]))
    return bool(moved_m > mean_mps * since_repeat_s + _STAY_RADIUS_M and not is_hop and _reachable(fixes, first, moved))


@inner_kernel
def _drop_jumps(fixes: Fixes, kept: Ints, count: int) -> int:
    """Drop the fixes that are out of reach of the last good one, unless the track stays where it jumped to."""
    good_count = 0
    for index in range(count):
        fix = kept[index]
        if good_count == 0:
            is_jump = _is_false_start(fixes, kept, index, count)
        elif _reachable(fixes, kept[good_count - 1], fix):
            is_jump = False
        else:
            is_last = index + 1 == count
            is_jump = is_last or _comes_back(fixes, kept[good_count - 1], kept, index, count)
        if is_jump:
            fixes.fate[fix] = Fate.JUMP
        else:
            kept[good_count] = fix
            good_count += 1
    return good_count


@inner_kernel
def _reachable(fixes: Fixes, first: int, second: int) -> bool:
    """Return whether a vehicle could have driven from one fix to a later one in the time between them."""
    elapsed_s = fixes.time_s[second] - fixes.time_s[first]
    return bool(distance_m(fixes, first, second) <= TOP_SPEED_MPS * elapsed_s + _NOISE_M)


@inner_kernel
def _is_false_start(fixes: Fixes, kept: Ints, index: int, count: int) -> bool:
    """Return whether `kept[index]` is out of reach of the next fix, which itself agrees with the one after."""
    if index + 2 >= count:
        return False
    next_fix = kept[index + 1]
    return not _reachable(fixes, kept[index], next_fix) and _reachable(fixes, next_fix, kept[index + 2])


@inner_kernel
def _comes_back(fixes: Fixes, last_good: int, kept: Ints, index: int, count: int) -> bool:
    """Return whether one of the few fixes after `kept[index]` is within reach of the last good fix again."""
    end = min(index + 1 + _LONGEST_JUMP_FIXES, count)
    for later in range(index + 1, end):  # noqa: SIM110 (numba cannot compile a generator)
        if _reachable(fixes, last_good, kept[later]):
            return True
    return False


@inner_kernel
def _drop_parking(fixes: Fixes, kept: Ints, count: int) -> int:
    """Replace the inner fixes of each parked spell with one `TRIP_BREAK`. Its first and last fix are kept."""
    good_count = 0
    first = 0
    while first < count:
        # The stay that begins at `kept[first]` lasts until `kept[last]`.
        last = first
        while last + 1 < count and distance_m(fixes, kept[first], kept[last + 1]) <= _STAY_RADIUS_M:
            last += 1
        stay_s = fixes.time_s[kept[last]] - fixes.time_s[kept[first]]
        is_vacant = fixes.occupied[kept[first]] == VACANT
        is_terminal = first == 0 or last == count - 1
        has_inner_fixes = last > first + 1

        kept[good_count] = kept[first]
        good_count += 1
        is_parked = has_inner_fixes and stay_s >= _shortest_parking_s(is_vacant, is_terminal)
        if is_parked and not is_vacant and stay_s < _LONGEST_CREEP_S:
            is_parked = not _creeps(fixes, kept[first + 1 : last])
        if is_parked:
            for inner in range(first + 1, last):
                fixes.fate[kept[inner]] = Fate.PARKED
            kept[good_count] = TRIP_BREAK
            good_count += 1
            first = last
        else:
            first += 1
    return good_count


@inner_kernel
def _creeps(fixes: Fixes, stay: Ints) -> bool:
    """Return whether the mean position moves on during a stay. Jitter around a parked vehicle averages out."""
    third = len(stay) // 3
    east_m = north_m = 0.0
    for step in range(third):
        early = stay[step]
        late = stay[len(stay) - 1 - step]
        east_m += fixes.x[late] - fixes.x[early]
        north_m += fixes.y[late] - fixes.y[early]
    return third > 1 and bool(np.hypot(east_m, north_m) >= _CREEP_M * third)


@inner_kernel
def _shortest_parking_s(is_vacant: bool, is_terminal: bool) -> float:
    """Return how long a stay must last to count as parking.

    A queue can stand for many minutes, so a short stay is parking only with more evidence:
    the cab is vacant, or the track begins or ends with the stay.
    """
    if is_vacant:
        return _VACANT_STAY_S
    if is_terminal:
        return _TERMINAL_STAY_S
    return _LONGEST_STAY_S
