"""Shift a signal in its cycle, so that platoons to and from its neighbours meet more green."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.junctions.greens import Green

_LEAST_SAVING_S = 5.0
"""For each vehicle that the shift bears on."""
_STANDARD_ERRORS = 4.0
"""The saving must be so many, since it is the best of many shifts."""
_FEWEST_VEHICLES = 30
_NEAR_BEST_SHARE = 0.9


class Platoon(NamedTuple):
    """Vehicles that drove from one signal to the next, which has the same cycle."""

    due_s: Floats
    green: Green
    """That of the second signal."""

    def wait_s(self, later_s: int) -> Floats:
        """Return each one's wait at red, if they came so much later."""
        return self.green.wait_s(self.due_s + later_s)


class Shift(NamedTuple):
    """A change to a signal's offset."""

    later_s: int
    saved_s: float
    """By the probes, over all days."""


def find_shift(arriving: Sequence[Platoon], leaving: Sequence[Platoon]) -> Shift | None:
    """Return the smallest shift that saves nearly all that any does, or None if that is little or in doubt."""
    platoons = [*arriving, *leaving]
    vehicles = sum(len(own.due_s) for own in platoons)
    if vehicles < _FEWEST_VEHICLES:
        return None

    def waits_s(later_s: int) -> Floats:
        return np.concatenate([*(own.wait_s(-later_s) for own in arriving), *(own.wait_s(later_s) for own in leaving)])

    half_s = platoons[0].green.cycle_s // 2
    shifts_s = sorted(range(-half_s, half_s + 1), key=abs)
    saved_s = waits_s(0) - np.array([waits_s(later_s) for later_s in shifts_s])
    mean_s = saved_s.mean(axis=1)
    chosen = int(np.argmax(mean_s >= _NEAR_BEST_SHARE * mean_s.max()))
    error_s = saved_s[chosen].std() / np.sqrt(vehicles)
    if mean_s[chosen] < max(_LEAST_SAVING_S, _STANDARD_ERRORS * error_s):
        return None
    return Shift(shifts_s[chosen], float(saved_s[chosen].sum()))
