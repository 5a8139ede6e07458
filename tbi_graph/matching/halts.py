"""Find where a vehicle halted on its route, and how much time that cost it.

Whether a halt was a service stop or part of a queue cannot be told from one vehicle. `traffic/fleets/stops.py`
decides that later, from the halts of all days.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel_part
from tbi_graph.matching.timing import Course

HALT = np.dtype(
    [
        ("first_fix", "i8"),  # of its trip
        ("from_s", "f8"),  # the last fix before it
        ("to_s", "f8"),  # the first fix after it
        ("edge", "i4"),
        ("offset_m", "f4"),
        ("stood_s", "f4"),  # from the first fix at the spot to the last: 0 if there is only one
        ("dwell_s", "f4"),  # the time from `from_s` to `to_s`, beyond what the pace around it explains
        ("slowness", "f4"),  # time over nominal time as it arrives or as it leaves, whichever is worse
        ("queued_s", "f4"),  # the time lost over the next 100 m, or over the last if the trip ends here
        ("interval_s", "f4"),  # the longer of the intervals on its way in and out
        ("ends_trip", "?"),  # whether the trip begins or ends with it
        ("parked", "?"),  # it lasted so long that it lies outside any trip; only its times and its edge are set
    ],
    align=True,
)

LONGEST_TIMED_INTERVAL_S = 90.0
"""With fixes further apart, a dwell cannot be told from the driving around it."""
TOWN_PACE_S_M = 3.6 / 50
"""A vehicle that halts is not expected to go any faster around the halt, whatever the speed limit."""
_SHORTEST_INTERVAL_S = 8.0
"""Fixes that are closer in time are passed over, since their jitter would pass for movement."""
_STANDING_MPS = 1.5
_JITTER_M = 25.0
_SPOT_M = 35.0
"""A vehicle that creeps further than this has begun another halt."""
_SURROUNDINGS_M = 100.0
_SHORTEST_DWELL_S = 8.0


class _Progress(NamedTuple):
    """A trip's fixes, thinned."""

    position_m: Floats
    time_s: Floats
    nominal_s: Floats
    """How long the route up to each fix takes at its nominal speeds, or at a town pace if that is slower."""
    leg: Ints
    """The place in the route of the edge that each fix lies on."""


@kernel_part
def find_halts(course: Course, edges: Ints, first_fix: int, halts: np.ndarray, size: int) -> int:
    """Write the halts of one trip from row `size` on, and return the new size. There must be room for one a fix."""
    progress = _thinned(course)
    count = len(progress.time_s)
    first = 0
    while first < count:
        last = _last_at_spot(progress, first)
        if last > first or _pauses_at(progress, first):
            halt = halts[size]
            _measure(progress, first, last, halt)
            middle = (first + last) // 2
            halt["first_fix"] = first_fix
            halt["edge"] = edges[progress.leg[middle]]
            halt["offset_m"] = progress.position_m[middle] - course.bound_m[progress.leg[middle]]
            size += last > first or halt["dwell_s"] >= _SHORTEST_DWELL_S
        first = last + 1
    return size


@inner_kernel
def note_parking(halt: np.void, first_fix: int, edge: int, from_s: float, to_s: float) -> None:
    """Fill in the record of a stay that was taken for parking. Some are in truth stands in a gridlock."""
    halt["first_fix"] = first_fix
    halt["edge"] = edge
    halt["from_s"] = from_s
    halt["to_s"] = to_s
    halt["parked"] = True


@kernel_part
def _thinned(course: Course) -> _Progress:
    room = len(course.time_s)
    progress = _Progress(np.empty(room), np.empty(room), np.empty(room), np.empty(room, np.int64))
    count = 0
    leg = 0
    before_leg_s = 0.0
    for fix, time_s in enumerate(course.time_s):
        if count and time_s - progress.time_s[count - 1] < _SHORTEST_INTERVAL_S:
            continue
        position_m = course.position_m[fix]
        while leg + 1 < len(course.pace_s_m) and course.bound_m[leg + 1] < position_m:
            before_leg_s += (course.bound_m[leg + 1] - course.bound_m[leg]) * max(course.pace_s_m[leg], TOWN_PACE_S_M)
            leg += 1
        progress.position_m[count] = position_m
        progress.time_s[count] = time_s
        progress.nominal_s[count] = before_leg_s + (position_m - course.bound_m[leg]) * max(
            course.pace_s_m[leg], TOWN_PACE_S_M
        )
        progress.leg[count] = leg
        count += 1
    return _Progress(progress.position_m[:count], progress.time_s[:count], progress.nominal_s[:count], progress.leg)


@inner_kernel
def _stands(progress: _Progress, fix: int) -> bool:
    """Say whether the vehicle stood still from a fix to the next."""
    if fix < 0 or fix + 1 >= len(progress.time_s):
        return False
    moved_m = progress.position_m[fix + 1] - progress.position_m[fix]
    elapsed_s = progress.time_s[fix + 1] - progress.time_s[fix]
    return bool(moved_m <= min(_STANDING_MPS * elapsed_s, _JITTER_M))


@inner_kernel
def _last_at_spot(progress: _Progress, first: int) -> int:
    """Return the last fix up to which the vehicle stays where it is at `first`."""
    last = first
    while _stands(progress, last) and progress.position_m[last + 1] - progress.position_m[first] <= _SPOT_M:
        last += 1
    return last


@inner_kernel
def _pauses_at(progress: _Progress, fix: int) -> bool:
    """Say whether a lone fix may mark a halt: time is lost around it, and no neighbour is a likelier place for that."""
    if _interval_s(progress, fix, fix) > LONGEST_TIMED_INTERVAL_S:
        return True
    if _stands(progress, fix - 2) or _stands(progress, fix + 1):
        return False
    lost_s = _lost_s(progress, fix - 1, fix + 1)
    return lost_s > _lost_s(progress, fix - 2, fix) and lost_s >= _lost_s(progress, fix, fix + 2)


@inner_kernel
def _lost_s(progress: _Progress, first: int, last: int) -> float:
    """Return the time between two fixes that is beyond the nominal. Either may lie outside the trip."""
    first = max(first, 0)
    last = min(last, len(progress.time_s) - 1)
    elapsed_s = progress.time_s[last] - progress.time_s[first]
    return float(elapsed_s - (progress.nominal_s[last] - progress.nominal_s[first]))


@inner_kernel
def _interval_s(progress: _Progress, first: int, last: int) -> float:
    """Return the longer of the interval that leads to `first` and the one that follows `last`."""
    way_in_s = progress.time_s[first] - progress.time_s[max(first - 1, 0)]
    way_out_s = progress.time_s[min(last + 1, len(progress.time_s) - 1)] - progress.time_s[last]
    return float(max(way_in_s, way_out_s))


@inner_kernel
def _beyond(progress: _Progress, fix: int, step: int) -> tuple[float, float]:
    """Return the time taken and the nominal time for the next 100 m from a fix, forwards (1) or backwards (-1)."""
    other = fix
    while 0 <= other + step < len(progress.time_s):
        other += step
        if abs(progress.position_m[other] - progress.position_m[fix]) >= _SURROUNDINGS_M:
            break
    return abs(progress.time_s[other] - progress.time_s[fix]), abs(progress.nominal_s[other] - progress.nominal_s[fix])


@inner_kernel
def _least_slowness(progress: _Progress, fix: int, step: int) -> float:
    """Return time over nominal time for the faster of the next two intervals from a fix, or 1 if the trip ends there.

    The first interval holds part of the dwell, and the second may reach a red light.
    """
    least = np.inf
    for near in (fix, fix + step):
        far = near + step
        if 0 <= far < len(progress.time_s):
            nominal_s = abs(progress.nominal_s[far] - progress.nominal_s[near])
            least = min(least, abs(progress.time_s[far] - progress.time_s[near]) / max(nominal_s, 0.1))
    return least if least < np.inf else 1.0


@inner_kernel
def _measure(progress: _Progress, first: int, last: int, halt: np.void) -> None:
    """Fill in the times of a halt whose fixes are `first` to `last`."""
    end = len(progress.time_s) - 1
    before = max(first - 1, 0)
    after = min(last + 1, end)
    arriving_s, arriving_nominal_s = _beyond(progress, before, -1)
    leaving_s, leaving_nominal_s = _beyond(progress, after, 1)
    slowness = np.inf
    if arriving_nominal_s > 0:
        slowness = arriving_s / arriving_nominal_s
    if leaving_nominal_s > 0:
        slowness = min(slowness, leaving_s / leaving_nominal_s)
    # The faster side sets the pace at which it would have driven on, since the other may hold a red light.
    driving_s = progress.nominal_s[after] - progress.nominal_s[before]
    if 1 < slowness < np.inf:
        driving_s *= slowness

    halt["from_s"] = progress.time_s[before]
    halt["to_s"] = progress.time_s[after]
    halt["stood_s"] = progress.time_s[last] - progress.time_s[first]
    halt["dwell_s"] = max(progress.time_s[after] - progress.time_s[before] - driving_s, 0.0)
    halt["slowness"] = max(_least_slowness(progress, first, -1), _least_slowness(progress, last, 1))
    halt["queued_s"] = leaving_s - leaving_nominal_s if leaving_s else arriving_s - arriving_nominal_s
    halt["interval_s"] = _interval_s(progress, first, last)
    halt["ends_trip"] = first == 0 or last == end
    halt["parked"] = False
