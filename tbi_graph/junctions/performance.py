"""How a junction serves some vehicles, in the measures of Saldivar-Carranza, Bullock and others at Purdue."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints
from tbi_graph.junctions.greens import HELD_S, Green
from tbi_graph.junctions.survey import FEWEST_VEHICLES, Passages

LONGEST_INTERVAL_S = 30
"""With fixes further apart, most stops go unseen."""
BLOCKED_SHARE = 0.25
"""If so many stand just beyond a junction, the road ahead is full."""
_SERVICE_LEVELS_S = {"A": 10, "B": 20, "C": 35, "D": 55, "E": 80}
"""The most delay at each level of service, on the Highway Capacity Manual's scale for signals."""
_QUEUE_QUANTILE = 0.95


class Performance(NamedTuple):
    """A figure is None if there are too few vehicles for it, or their fixes are too far apart, or it needs a signal."""

    vehicles: int
    delay_s: float | None = None
    queue_m: float | None = None
    arrivals_on_green: float | None = None
    split_failures: float | None = None
    blocked: float | None = None


def level_of_service(delay_s: float | None) -> str | None:
    """Return the letter for a mean delay."""
    if delay_s is None:
        return None
    return next((level for level, most_s in _SERVICE_LEVELS_S.items() if delay_s <= most_s), "F")


def measure(passages: Passages, green: Green | None, *, sees_stops: bool) -> Performance:
    """Return the measures of some vehicles. A `green` must be that of the plan under which they all crossed."""
    own = passages.counted()
    found = Performance(len(own.row))
    if found.vehicles < FEWEST_VEHICLES:
        return found
    found = found._replace(delay_s=round(float(own.delay_s.mean()), 1))
    if not sees_stops:
        return found
    found = found._replace(queue_m=round(np.quantile(own.queue_m, _QUEUE_QUANTILE)), blocked=_share(own.is_blocked))
    timed = own.timed()
    if green is None or len(timed.row) < FEWEST_VEHICLES:
        return found
    first_whole_green = np.ceil((timed.due_s - green.start_s) / green.cycle_s)
    return found._replace(
        arrivals_on_green=_share(own.delay_s < HELD_S),
        split_failures=_share(green.number(timed.crossings.middle_s) > first_whole_green),
    )


def greens_missed(passages: Passages, green: Green) -> Ints:
    """Count the greens that each timed vehicle would have made with nobody ahead, and did not."""
    due_s = passages.due_s + HELD_S / 2  # free flow is quicker than most drive even when nothing stops them
    return (green.number(passages.crossings.middle_s) - green.number(due_s + green.wait_s(due_s))).clip(0)


def _share(marks: Bools) -> float:
    return round(float(marks.mean()), 3)
