"""Turn a stream of fixes, in roughly the order of time, into steps."""

import math
from bisect import insort
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tbi_graph.analyses.hotspots.fleet import Fleet, Vehicles

_LONGEST_LAG_S = 180.0
_AHEAD_S = _LONGEST_LAG_S / 2
_LEAP_S = 600.0
_FIXES_TO_CONFIRM_LEAP = 3
_RECORDS_TO_BE_ALONE = 10


class Fix(NamedTuple):
    """One report of a vehicle."""

    vehicle: str
    time_s: float
    place: complex
    """On the network's plane, as x + iy."""


def steps(
    fixes: Iterable[Fix], step_s: float, counts: Counter[str], *, phase_s: float = 0, until_s: float | None = None
) -> Iterator[tuple[float, Vehicles]]:
    """Yield the time and the vehicles of each step, as soon as a later fix shows that its time has passed.

    Steps fall a whole number of `step_s` from `phase_s`. They go on to `until_s`, or else to the first that follows
    the last fix. No step sees a fix from after it. Steps with nobody on the road, after the first, are skipped.
    What became of each fix is added to `counts`.
    """

    def first_step_from(time_s: float) -> float:
        return math.ceil((time_s - phase_s) / step_s) * step_s + phase_s

    fleet = Fleet()
    due_s = math.inf
    for fix in fixes:
        if math.isinf(due_s):
            due_s = first_step_from(fix.time_s)
        while due_s < fix.time_s:
            yield due_s, fleet.at(due_s)
            due_s = due_s + step_s if len(fleet) else first_step_from(fix.time_s)
        is_too_old = fix.time_s < due_s - step_s - _LONGEST_LAG_S
        outcome = "late" if is_too_old else fleet.report(fix.vehicle, fix.time_s, fix.place)
        counts[outcome] += 1

    if until_s is not None:
        while due_s < until_s and len(fleet):
            yield due_s, fleet.at(due_s)
            due_s += step_s
        yield until_s, fleet.at(until_s)
    elif not math.isinf(due_s):
        yield due_s, fleet.at(due_s)


def without_time_leaps(fixes: Iterable[Fix], counts: Counter[str]) -> Iterator[Fix]:
    """Yield the fixes, but hold back one that is ahead of the stream, until that catches up or others agree with it.

    Otherwise one fast clock would make every other vehicle look late. Those that are dropped are added to `counts`.
    """
    clock = _StreamClock(counts)
    for fix in fixes:
        yield from clock.take(fix)
    yield from clock.finish()


class _StreamClock:
    """The time that a stream has reached, and the fixes that are ahead of it."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._now_s = -math.inf
        self._leaping: list[Fix] = []  # those that are ahead, and came since the stream last went on
        self._early: list[Fix] = []  # those that wait for their time, in order
        self._latest_vehicles: deque[str] = deque(maxlen=_RECORDS_TO_BE_ALONE)

    def take(self, fix: Fix) -> list[Fix]:
        """Return the fixes that are due, now that one more has come."""
        self._latest_vehicles.append(fix.vehicle)
        if fix.time_s < self._now_s:
            return [fix]
        if fix.time_s <= self._now_s + _AHEAD_S:
            return [*self._go_on_to(fix.time_s), fix]

        self._put_off([other for other in self._leaping if abs(other.time_s - fix.time_s) > _LEAP_S])
        self._leaping = [other for other in self._leaping if abs(other.time_s - fix.time_s) <= _LEAP_S] + [fix]
        confirmed_s = self._confirmed_s()
        return [] if confirmed_s is None else self._go_on_to(confirmed_s)

    def finish(self) -> list[Fix]:
        """Return the fixes that are still held when the stream ends."""
        if math.isinf(self._now_s):  # no time was ever confirmed
            return self._leaping
        self._put_off(self._leaping)
        return self._early

    def _confirmed_s(self) -> float | None:
        """Return the time that two vehicles have leapt to, if enough fixes agree. One will do if no other reports."""
        if len(self._leaping) < _FIXES_TO_CONFIRM_LEAP:
            return None
        reached_s = sorted({fix.vehicle: fix.time_s for fix in self._leaping}.values())
        if len(reached_s) > 1:
            return reached_s[-2]
        return reached_s[0] if len(set(self._latest_vehicles)) == 1 else None

    def _go_on_to(self, time_s: float) -> list[Fix]:
        """Move the clock, and return the held fixes whose time has come."""
        self._now_s = time_s
        self._put_off(self._leaping)
        self._leaping = []
        due = []
        while self._early and self._early[0].time_s <= time_s:
            due.append(self._early.pop(0))
        return due

    def _put_off(self, fixes: list[Fix]) -> None:
        """Keep some fixes for their time, or drop those that are too far ahead to believe."""
        for fix in fixes:
            if fix.time_s <= self._now_s + _LEAP_S:
                insort(self._early, fix, key=lambda early: early.time_s)
            else:
                self._counts["wrong_time"] += 1
