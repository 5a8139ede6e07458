"""Turn a stream of fixes, in roughly the order of time, into steps."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tbi_graph.analyses.hotspots.fleet import Fleet, Vehicles

_LONGEST_LAG_S = 180.0
_LEAP_S = 600.0
_FIXES_TO_CONFIRM_LEAP = 3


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
    """Yield the fixes, but hold back one that leaps ahead of the stream until the next few agree with it.

    Otherwise one wrong clock would make every later fix look late. Those that are dropped are added to `counts`.
    """
    latest_s = -math.inf
    held: list[Fix] = []
    for fix in fixes:
        if fix.time_s <= latest_s + _LEAP_S:
            if fix.time_s >= latest_s:  # the stream goes on from where it was, so any leap was wrong
                counts["wrong_time"] += len(held)
                held = []
                latest_s = fix.time_s
            yield fix
            continue

        agreeing = [other for other in held if abs(other.time_s - fix.time_s) <= _LEAP_S]
        counts["wrong_time"] += len(held) - len(agreeing)
        held = [*agreeing, fix]
        if len(held) >= _FIXES_TO_CONFIRM_LEAP:
            latest_s = max(confirmed.time_s for confirmed in held)
            yield from held
            held = []

    if math.isinf(latest_s):  # the stream ended before any time was confirmed
        yield from held
    else:
        counts["wrong_time"] += len(held)
