"""Find when in its cycle a movement has green: outside the arc in which next to nobody crosses."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.junctions.cycles import Crossings

HELD_S = 10.0
"""A vehicle that loses this much has had to stop."""
_STRAY_SHARE = 0.25
"""In a red, fewer vehicles seem to cross than this share of an even flow."""
_FEWEST_MISSING = 8
"""An even flow would have put at least so many in the red."""
SHORT_RED_SHARE = 0.2
"""Of the cycle. The gaps that platoons leave at a give-way are shorter."""
_SHORT_RED_S = 15
"""An arc that is short by both measures is no red."""
_SHORTEST_GREEN_S = 5
_WIDEST_DOUBT_S = 10
_ODD_SHARE = 0.03
"""Of the vehicles that stop, so many may have had some other reason than the red."""


class Green(NamedTuple):
    """A green that begins at `start_s` after the period's start, lasts `span_s`, and comes again in every cycle."""

    start_s: int
    span_s: int
    cycle_s: int
    pause_s: int = 0
    """A second red within that span, if the movement is served twice a cycle."""
    unused_s: int = 0
    """The time after that span in which nobody crosses and nobody waits, if that is long."""

    @property
    def is_least(self) -> bool:
        """Whether it is only the time that traffic uses, and may be longer."""
        return self.unused_s > 0

    @property
    def green_s(self) -> int:
        """All its green in a cycle."""
        return self.span_s - self.pause_s

    def phase_s(self, time_s: Floats) -> Floats:
        """Return how long before each time the green last began."""
        return (time_s - self.start_s) % self.cycle_s

    def wait_s(self, due_s: Floats) -> Floats:
        """Return how long a vehicle with nobody ahead waits, if it reaches the line at each time."""
        phase_s = self.phase_s(due_s)
        return np.where(phase_s < self.span_s, 0, self.cycle_s - phase_s)

    def number(self, time_s: Floats) -> Ints:
        """Return the number of the green that is nearest to each time."""
        red_s = self.cycle_s - self.span_s
        return np.floor((time_s - self.start_s + red_s / 2) / self.cycle_s).astype(np.int64)


def find_green(crossings: Crossings, held_due_s: Floats, cycle_s: int) -> Green | None:
    """Return a movement's green, or None if its vehicles show no red.

    The red is the arc that falls furthest short of a stray flow. `held_due_s` says when those that had to stop would
    have crossed. The green ends between the last crossing and the first of those times.
    """
    shortfall = _shortfall(crossings, cycle_s)
    red = _best_arc(shortfall[:, : cycle_s - _SHORTEST_GREEN_S])
    if red is None:
        return None
    red_start_s, red_s = red
    green = Green((red_start_s + red_s) % cycle_s, cycle_s - red_s, cycle_s)

    held_phase_s = green.phase_s(held_due_s)
    after_end_s = np.append((held_phase_s - green.span_s) % cycle_s, red_s)
    unused_s = min(int(np.quantile(after_end_s, _ODD_SHARE)), red_s)
    if unused_s > _WIDEST_DOUBT_S:
        return green._replace(unused_s=unused_s)

    # By an arc's first second in the green, and its length less one.
    in_green = np.roll(shortfall, -green.start_s, axis=0)
    seconds = np.arange(cycle_s)
    pause = _best_arc(np.where(seconds[:, None] + seconds < green.span_s, in_green, -np.inf))
    if pause and np.count_nonzero((held_phase_s >= pause[0]) & (held_phase_s < sum(pause))) >= _FEWEST_MISSING:
        green = green._replace(pause_s=pause[1])
    return green._replace(span_s=green.span_s + round(after_end_s.min() / 2))


def _shortfall(crossings: Crossings, cycle_s: int) -> Floats:
    """Return how far each arc falls short of a stray flow, by its first second (rows) and its length less one.

    A vehicle counts as crossing in an arc only if its earliest and its latest time both lie there, so sparse fixes
    weaken the evidence and do not blur it. An arc that too few would cross in an even flow has minus infinity.
    """
    last = np.floor(crossings.latest_s).astype(np.int64)
    span_s = (last - np.floor(crossings.earliest_s).astype(np.int64)).clip(max=cycle_s)
    counts = np.zeros((cycle_s, cycle_s + 1))
    np.add.at(counts, (last % cycle_s, span_s), 1)

    # A second more takes in the crossings that end in it, and are short enough to begin within the arc.
    seconds = np.arange(cycle_s)
    taken_in = counts.cumsum(axis=1)[(seconds[:, None] + seconds) % cycle_s, seconds]
    inside = taken_in.cumsum(axis=1)
    if_even = inside.mean(axis=0)
    return np.where(if_even >= _FEWEST_MISSING, _STRAY_SHARE * if_even - inside, -np.inf)


def _best_arc(shortfall: Floats) -> tuple[int, int] | None:
    """Return the first second and the length of the arc that falls furthest short, if it is long enough for a red."""
    first, last = np.unravel_index(shortfall.argmax(), shortfall.shape)
    is_red = shortfall[first, last] > 0 and last + 1 >= min(SHORT_RED_SHARE * len(shortfall), _SHORT_RED_S)
    return (int(first), int(last) + 1) if is_red else None
