"""Turn a stream of fixes, in roughly the order of time, into steps."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tbi_graph.analyses.hotspots.fleet import LONGEST_SILENCE_S, Fleet, Vehicles

_LEAP_S = 600.0
_WITNESSES = 3


class Fix(NamedTuple):
    """One report, on the network's plane."""

    vehicle: str
    time_s: float
    place: complex


def steps(
    fixes: Iterable[Fix], step_s: float, counts: Counter[str], *, phase_s: float = 0, until_s: float | None = None
) -> Iterator[tuple[float, Vehicles]]:
    """Yield the vehicles at each step, as soon as a later fix shows that its time has passed.

    No step sees a fix from after it. Steps with nobody on the road, after the first, are skipped.
    """
    fleet, due_s = Fleet(), math.inf

    def first_step(time_s: float) -> float:
        return math.ceil((time_s - phase_s) / step_s) * step_s + phase_s

    for fix in fixes:
        due_s = first_step(fix.time_s) if math.isinf(due_s) else due_s
        while due_s < fix.time_s:
            yield due_s, fleet.at(due_s)
            due_s = due_s + step_s if len(fleet) else first_step(fix.time_s)
        counts["late" if fix.time_s < due_s - step_s - LONGEST_SILENCE_S else fleet.report(*fix)] += 1
    if until_s is None and not math.isinf(due_s):
        yield due_s, fleet.at(due_s)
    elif until_s is not None:
        while due_s < until_s and len(fleet):
            yield due_s, fleet.at(due_s)
            due_s += step_s
        yield until_s, fleet.at(until_s)


def believable(fixes: Iterable[Fix], counts: Counter[str]) -> Iterator[Fix]:
    """Hold back a fix that leaps ahead of the stream, until the next few agree with it.

    Otherwise one wrong clock would make every later fix look late.
    """
    latest_s, held = -math.inf, list[Fix]()
    for fix in fixes:
        if fix.time_s <= latest_s + _LEAP_S:
            agreed = [fix]
            if fix.time_s >= latest_s:
                counts["wrong_time"] += len(held)
                held = []
        else:
            kept = [other for other in held if abs(other.time_s - fix.time_s) <= _LEAP_S]
            counts["wrong_time"] += len(held) - len(kept)
            held = [*kept, fix]
            agreed, held = (held, []) if len(held) >= _WITNESSES else ([], held)
        for good in agreed:
            latest_s = max(latest_s, good.time_s)
            yield good
    if math.isinf(latest_s):
        yield from held
    else:
        counts["wrong_time"] += len(held)
