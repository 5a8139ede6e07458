"""Share a signal's cycle out better among its stages.

Each movement's delay is the Highway Capacity Manual's, uniform and incremental. Its degree of saturation is what
explains the greens that its probes miss or, if that is more, the share of its green that their flow fills.
So neither lanes nor the probes' share of the traffic need be known.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.junctions.greens import Green
from tbi_graph.junctions.performance import BLOCKED_SHARE, greens_missed
from tbi_graph.junctions.survey import FEWEST_VEHICLES, Passages

LEAST_GREEN_S = 10
_MOST_CHANGE_S = 10
_MOST_CUT_SHARE = 1 / 3
"""Of a green."""
_LEAST_SAVING_SHARE = 0.05
_SHORTEST_STAGE_S = 5
_INTERGREEN_S = 5
_SATURATED_S = 8
"""The busiest so many seconds of a green show its saturation flow."""
_SATURATION_VPH = 1800
_PEAK_H = 0.5


class Load(NamedTuple):
    """A movement's demand on its green."""

    green: Green
    vehicles: int
    lost_s: float
    """By all of them."""
    saturation: float
    """Its demand over its capacity."""
    may_gain: bool
    """False if the road ahead is full, or its green is not seen to be used up, or too few vehicles show that."""

    @classmethod
    def of(cls, passages: Passages, green: Green) -> "Load":
        """Return what some timed vehicles show."""
        overflow_s = float(greens_missed(passages, green).mean()) * green.cycle_s
        trials = np.linspace(0, 3, 301)
        by_overflow = np.interp(overflow_s, _incremental_s(trials, green.green_s / green.cycle_s), trials)
        saturation = max(by_overflow, min(_filled_share(passages, green), 1))
        is_blocked = bool(passages.is_blocked.mean() >= BLOCKED_SHARE)
        may_gain = len(passages.row) >= FEWEST_VEHICLES and not is_blocked and not green.is_least
        return cls(green, len(passages.row), float(passages.delay_s.sum()), float(saturation), may_gain)

    def delay_s(self, more_s: int) -> float:
        """Return all its vehicles' delay with so much more green. What the formulas overstate cannot be saved."""
        now_s = self._by_formula_s(0)
        change_s = self._by_formula_s(more_s) - now_s
        if more_s > 0:
            change_s *= min(self.lost_s / now_s, 1) if self.may_gain else 0
        return self.lost_s + change_s

    def _by_formula_s(self, more_s: int) -> float:
        cycle_s, green_s = self.green.cycle_s, self.green.green_s
        new_s = green_s + more_s
        share = min(new_s / cycle_s, 0.99)
        saturation = self.saturation * green_s / new_s
        uniform_s = 0.5 * cycle_s * (1 - share) ** 2 / (1 - min(saturation, 1) * share)
        return self.vehicles * float(uniform_s + _incremental_s(np.asarray(saturation), share))


class Retiming(NamedTuple):
    """A change to a signal's stages, which leaves its cycle as it is."""

    stage_s: Floats
    """The middle of each stage, after the period's start."""
    more_s: Ints
    """What each stage gains."""
    saved_s: float
    """By the probes, over all days."""

    def gain_s(self, green: Green) -> int:
        """Return what a green gains."""
        return int(self.more_s @ runs_in(green, self.stage_s))


def runs_in(green: Green, stage_s: Floats) -> Bools:
    """Mark the stages in which a movement has green."""
    return green.phase_s(stage_s) < green.span_s


def find_stages(greens: Sequence[Green]) -> Floats:
    """Return the middle of each stage: a stretch of the cycle with a set of greens that no other stretch includes."""
    cycle_s = greens[0].cycle_s
    seconds = np.arange(cycle_s, dtype=np.float64)
    sets, number, lasts_s = np.unique(
        [runs_in(green, seconds) for green in greens], axis=1, return_inverse=True, return_counts=True
    )
    lasting = np.flatnonzero((lasts_s >= _SHORTEST_STAGE_S) & sets.any(axis=0))
    middles_s = []
    for own in lasting:
        is_included = (sets[:, lasting] >= sets[:, [own]]).all(axis=0)
        if is_included.sum() == 1:
            own_s = seconds[number == own]
            spread = np.cos(2 * np.pi * (own_s[:, None] - own_s) / cycle_s).sum(axis=1)
            middles_s.append(own_s[spread.argmax()])
    return np.array(middles_s)


def unused_time(greens: Sequence[Green]) -> Green | None:
    """Return the longest stretch of the cycle that has none of some greens, if it leaves room for another."""
    cycle_s = greens[0].cycle_s
    used_s = np.flatnonzero(np.any([runs_in(green, np.arange(cycle_s, dtype=np.float64)) for green in greens], axis=0))
    gaps_s = np.diff(used_s, append=used_s[0] + cycle_s)
    span_s = int(gaps_s.max()) - 2 * _INTERGREEN_S
    start_s = int(used_s[gaps_s.argmax()]) + _INTERGREEN_S
    return Green(start_s % cycle_s, span_s, cycle_s, unused_s=_INTERGREEN_S) if span_s > LEAST_GREEN_S else None


def retime(stage_s: Floats, loads: Sequence[Load], halves: Sequence[Sequence[Load]]) -> Retiming | None:
    """Move green between stages, a second at a time, while that saves delay. Return None if little is to be had.

    The change must also save time in each of the `halves` of the data, taken alone.
    """
    runs = np.array([runs_in(load.green, stage_s) for load in loads], np.int64)
    green_s = np.array([load.green.green_s for load in loads])
    most_cut_s = np.minimum(_MOST_CUT_SHARE * green_s, (green_s - LEAST_GREEN_S).clip(0))

    def delay_s(some: Sequence[Load], more_s: Ints) -> float:
        return sum(load.delay_s(int(more_s @ runs_in(load.green, stage_s))) for load in some)

    def is_modest(more_s: Ints) -> bool:
        gain_s = runs @ more_s
        return bool(np.abs([*more_s, *gain_s]).max() <= _MOST_CHANGE_S and (-gain_s <= most_cut_s).all())

    unchanged = best = np.zeros(len(stage_s), np.int64)
    steps = [to - away for to, away in permutations(np.eye(len(stage_s), dtype=np.int64), 2)]
    while True:
        trials = [best, *filter(is_modest, (best + step for step in steps))]
        better = min(trials, key=lambda more_s: delay_s(loads, more_s))
        if better is best:
            break
        best = better
    saved_s = delay_s(loads, unchanged) - delay_s(loads, best)
    holds = all(delay_s(half, best) < delay_s(half, unchanged) for half in halves)
    is_worth_it = saved_s >= _LEAST_SAVING_SHARE * delay_s(loads, unchanged)
    return Retiming(stage_s, best, saved_s) if holds and is_worth_it else None


def _incremental_s(saturation: Floats, green_share: float) -> Floats:
    """Return the delay that random arrivals and overflow add for a vehicle, in one lane."""
    served = _SATURATION_VPH * green_share * _PEAK_H
    return 900 * _PEAK_H * (saturation - 1 + np.sqrt((saturation - 1) ** 2 + 4 * saturation / served))


def _filled_share(passages: Passages, green: Green) -> float:
    """Return the mean flow over a green, as a share of that in its busiest seconds."""
    second = green.phase_s(passages.crossings.middle_s).astype(np.int64) % green.cycle_s
    counts = np.bincount(second, minlength=green.cycle_s)
    busiest = np.convolve(np.tile(counts, 2), np.ones(_SATURATED_S)).max() / _SATURATED_S
    return float(len(second) / green.green_s / busiest)
