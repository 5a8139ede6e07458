"""Drop the fixes of one track that cannot be true, and those of a parked vehicle."""

import numpy as np

from tbi_graph.arrays import Ints, inner_kernel
from tbi_graph.matching.fixes import VACANT, Fate, Fixes

TOP_SPEED_MS = 60.0
_NOISE_M = 100.0
_LONGEST_JUMP = 3
_STAY_RADIUS_M = 50.0
_VACANT_STAY_S = 180.0
_TERMINAL_STAY_S = 600.0
_LONGEST_STAY_S = 1200.0


@inner_kernel
def distance_m(fixes: Fixes, first: int, second: int) -> float:
    """The straight distance between two fixes."""
    return float(np.sqrt((fixes.x[first] - fixes.x[second]) ** 2 + (fixes.y[first] - fixes.y[second]) ** 2))


@inner_kernel
def clean(fixes: Fixes, first: int, end: int, kept: Ints) -> int:
    """Mark the faulty and parked fixes of a track. List the rest in `kept`, and count them.

    A parked spell leaves a -1 in the list, where one trip ends and the next begins.
    """
    count = _one_per_instant(fixes, first, end, kept)
    count = _without_jumps(fixes, kept, count)
    return _without_parking(fixes, kept, count)


@inner_kernel
def _one_per_instant(fixes: Fixes, first: int, end: int, kept: Ints) -> int:
    """Of fixes at one instant, keep the one nearest to the track."""
    count, fix = 0, first
    while fix < end:
        after = fix + 1
        while after < end and fixes.time_s[after] == fixes.time_s[fix]:
            after += 1
        neighbour = kept[count - 1] if count else min(after, end - 1)
        best = fix
        for other in range(fix + 1, after):
            if distance_m(fixes, other, other - 1) == 0:
                fixes.fate[other] = Fate.REPEATED
            elif distance_m(fixes, other, neighbour) < distance_m(fixes, best, neighbour):
                fixes.fate[best], best = Fate.SAME_INSTANT, other
            else:
                fixes.fate[other] = Fate.SAME_INSTANT
        kept[count] = best
        count, fix = count + 1, after
    return count


@inner_kernel
def _reachable(fixes: Fixes, first: int, second: int) -> bool:
    elapsed_s = fixes.time_s[second] - fixes.time_s[first]
    return bool(distance_m(fixes, first, second) <= TOP_SPEED_MS * elapsed_s + _NOISE_M)


@inner_kernel
def _without_jumps(fixes: Fixes, kept: Ints, count: int) -> int:
    """Drop fixes out of reach of the last good one, unless the track stays where it jumped to."""
    good = 0
    for at in range(count):
        fix = kept[at]
        if good == 0:
            jump = at + 2 < count and not _reachable(fixes, fix, kept[at + 1])
            jump = jump and _reachable(fixes, kept[at + 1], kept[at + 2])
        elif _reachable(fixes, kept[good - 1], fix):
            jump = False
        else:
            jump = at + 1 == count
            for later in range(at + 1, min(at + 1 + _LONGEST_JUMP, count)):
                jump = jump or _reachable(fixes, kept[good - 1], kept[later])
        if jump:
            fixes.fate[fix] = Fate.JUMP
        else:
            kept[good] = fix
            good += 1
    return good


@inner_kernel
def _without_parking(fixes: Fixes, kept: Ints, count: int) -> int:
    """Cut out stays.

    A queue can stand for many minutes, so a short stay is parking only with more evidence:
    the cab is vacant, or the track begins or ends with it.
    """
    good, at = 0, 0
    while at < count:
        last = at
        while last + 1 < count and distance_m(fixes, kept[at], kept[last + 1]) <= _STAY_RADIUS_M:
            last += 1
        stay_s = fixes.time_s[kept[last]] - fixes.time_s[kept[at]]
        vacant, terminal = fixes.occupied[kept[at]] == VACANT, at == 0 or last == count - 1
        longest_s = _VACANT_STAY_S if vacant else _TERMINAL_STAY_S if terminal else _LONGEST_STAY_S
        kept[good] = kept[at]
        good += 1
        if last > at + 1 and stay_s >= longest_s:
            for inner in range(at + 1, last):
                fixes.fate[kept[inner]] = Fate.PARKED
            kept[good] = -1
            good, at = good + 1, last
        else:
            at += 1
    return good
