"""Find a signal's cycle, and when its plan changes, by folding the times at which vehicles cross its stop lines.

The idea is Axer and Friedrich's (2016). Vehicles cross in platoons, and an actuated signal keeps a rough rhythm for
some minutes, so single vehicles are no independent evidence. The test asks whether five-minute blocks agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.traffic.periods import QUARTER_S

_CYCLES_S = np.union1d(np.arange(30, 181), np.arange(60, 181) / 2)
"""Whole seconds, and their halves: a signal that serves each road twice a cycle beats at half of it."""
_BLOCK_S = 300
_BLOCKS_A_QUARTER = QUARTER_S // _BLOCK_S
_CHANCE = 0.001
"""How often a junction with no cycle may show one, over all that are tried."""
_ONE_PLAN_SHARE = 0.8
"""Two spans of time have one plan if, folded together, they keep this share of the power that they have apart."""
_RIVAL_SHARE = 0.75
_MOST_FIX_RHYTHM = 0.2

Phasors = NDArray[np.complex64]


class Crossings(NamedTuple):
    """When some vehicles crossed one stop line, as closely as their fixes tell. Times count from the period's start."""

    day: Ints
    earliest_s: Floats
    latest_s: Floats

    @property
    def middle_s(self) -> Floats:
        """The best guess at each time."""
        return (self.earliest_s + self.latest_s) / 2

    def take(self, rows: Bools | Ints) -> "Crossings":
        """Return some of them."""
        return Crossings._make(column[rows] for column in self)


class Plan(NamedTuple):
    """A span of the period in which a signal keeps one cycle, in step from day to day."""

    start_s: int
    end_s: int
    cycle_s: int
    p_value: float
    """The chance that times with no rhythm would agree as well at any of the cycles and spans tried."""


class _Blocks(NamedTuple):
    """The sum of the crossings' phasors, by approach, block and cycle. Blocks are in order of the time of day."""

    sums: Phasors
    quarter: Ints
    quarters: int
    """In the period."""

    def during(self, first: int, end: int) -> Phasors:
        return self.sums[:, slice(*np.searchsorted(self.quarter, [first, end]))]


def visible_cycles(day: Ints, fix_s: Floats) -> Floats:
    """Return the cycles that a fleet can show. Vehicles that all report at once would fake those of their own clock."""
    counts = sparse.csr_array((np.ones(len(day)), (day, (fix_s - fix_s.min()).astype(np.int64))))
    rhythm = np.abs(counts @ _phasor_of_each_second(counts.shape[1])).sum(axis=0)
    return np.asarray(_CYCLES_S[rhythm <= _MOST_FIX_RHYTHM * len(fix_s)])


def _phasor_of_each_second(duration_s: int) -> NDArray[np.complex128]:
    """Return phasors by second and cycle. Each is its minute's times its second's, which spares most exponentials."""
    turn_a_second = 2j * np.pi / _CYCLES_S
    of_minute = np.exp(np.outer(np.arange(0, duration_s, 60), turn_a_second))
    of_second = np.exp(np.outer(np.arange(60), turn_a_second))
    return np.reshape(of_minute[:, None] * of_second, (-1, len(_CYCLES_S)))[:duration_s]


def find_plans(approaches: Sequence[Crossings], duration_s: int, cycles_s: Floats) -> list[Plan]:
    """Return, in order, the spans of a period in which the crossings of a junction's approaches have a cycle."""
    blocks = _blocks(approaches, duration_s, cycles_s)
    plans = _plans_between(blocks, 0, blocks.quarters, cycles_s)
    return [_trimmed(plan, blocks.quarter * QUARTER_S, duration_s) for plan in plans]


def _trimmed(plan: Plan, seen_s: Ints, duration_s: int) -> Plan:
    """Return a plan from the first to the last of its quarter-hours that any crossing was seen in."""
    own_s = seen_s[(seen_s >= plan.start_s) & (seen_s < plan.end_s)]
    return plan._replace(start_s=int(own_s[0]), end_s=min(int(own_s[-1]) + QUARTER_S, duration_s))


def _blocks(approaches: Sequence[Crossings], duration_s: int, cycles_s: Floats) -> _Blocks:
    """Sum the phasors. That of a crossing is the mean over the times at which it may have been."""
    days = max(int(own.day.max()) for own in approaches) + 1
    keys = [(own.middle_s.clip(0, duration_s - 1) // _BLOCK_S).astype(np.int64) * days + own.day for own in approaches]
    used = np.unique(np.concatenate(keys))
    sums = np.zeros((len(approaches), len(used), len(cycles_s)), np.complex64)
    for own, key, own_sums in zip(approaches, keys, sums, strict=True):
        order = np.argsort(key, kind="stable")
        block, first = np.unique(np.searchsorted(used, key[order]), return_index=True)
        angle = (2 * np.pi * own.middle_s[order, None] / cycles_s).astype(np.float32)
        blur = np.sinc(((own.latest_s - own.earliest_s)[order, None] / cycles_s).clip(max=1).astype(np.float32))
        own_sums[block] = np.add.reduceat(blur * np.cos(angle) + 1j * blur * np.sin(angle), first)
    return _Blocks(sums, used // days // _BLOCKS_A_QUARTER, -(-duration_s // QUARTER_S))


def _plans_between(blocks: _Blocks, first: int, end: int, cycles_s: Floats) -> list[Plan]:
    """Return the plans between two quarter-hours. Cut where that gains most power, if it gains enough."""
    whole = _plan(blocks, first, end, cycles_s)
    if end - first < 2:
        return whole
    by_quarter = [blocks.during(quarter, quarter + 1) for quarter in range(first, end)]
    totals = np.cumsum([own.sum(axis=1) for own in by_quarter], axis=0)
    noise = np.cumsum([(np.abs(own) ** 2).sum(axis=1) for own in by_quarter], axis=0)
    before = _power(totals, noise)
    apart = before[:-1] + _power(totals[-1] - totals[:-1], noise[-1] - noise[:-1])
    cut = first + 1 + int(apart.argmax())
    if before[-1] >= _ONE_PLAN_SHARE * apart.max():
        return whole
    parts = _plans_between(blocks, first, cut, cycles_s) + _plans_between(blocks, cut, end, cycles_s)
    is_clearer = len(parts) > 1 or (parts and (not whole or parts[0].p_value < whole[0].p_value * _CHANCE))
    return parts if is_clearer else whole


def _power(totals: Phasors, noise: Floats) -> Floats:
    """Return the Rayleigh power at the best cycle, summed over the approaches. The last two axes are those."""
    return np.asarray(ratio(np.abs(totals) ** 2, noise).sum(axis=-2).max(axis=-1))


def _plan(blocks: _Blocks, first: int, end: int, cycles_s: Floats) -> list[Plan]:
    """Return the plan between two quarter-hours, or none if no cycle is significant.

    An approach's power over B blocks is turned into what would be exponential by chance. Approaches share their
    junction's rhythm, so their mean is taken as a gamma of only as many degrees as their correlations leave.
    """
    sums = blocks.during(first, end)
    seen = np.count_nonzero(np.abs(sums[..., -1]), axis=1)
    sums, seen = sums[seen > 1], seen[seen > 1, None]
    if not len(sums):
        return []
    noise = (np.abs(sums) ** 2).sum(axis=1)
    power = ratio(np.abs(sums.sum(axis=1)) ** 2, noise)
    surprise = (1 - seen) * np.log1p(-(power / seen).clip(max=0.999))
    mean_surprise = surprise.mean(axis=0)
    spans_tried = 1 if end - first == blocks.quarters else blocks.quarters * (blocks.quarters + 1) / 2

    # The strongest beat may be a harmonic, so its multiples are tried first, from the longest.
    is_whole = cycles_s % 1 == 0
    multiples = np.flatnonzero(is_whole & (cycles_s % cycles_s[mean_surprise.argmax()] == 0))
    for trial in [*multiples[::-1], np.argmax(mean_surprise * is_whole)]:
        unit = sums[..., trial] / np.sqrt(noise[:, trial, None].clip(1e-9))
        degrees = len(unit) ** 2 / max((np.abs(unit @ unit.conj().T) ** 2).sum(), len(unit))
        p_value = float(spans_tried * len(cycles_s) * special.gammaincc(degrees, degrees * mean_surprise[trial]))
        if p_value <= _CHANCE:
            plan = Plan(first * QUARTER_S, end * QUARTER_S, int(cycles_s[trial]), p_value)
            return [] if _has_rival(plan, cycles_s, mean_surprise) else [plan]
    return []


def _has_rival(plan: Plan, cycles_s: Floats, surprise: Floats) -> bool:
    """Say whether a rhythm that is no harmonic of a plan's is nearly as strong, so that either may be the signal's."""
    beats = plan.cycle_s / cycles_s
    drift = np.abs(beats - beats.round().clip(1)) * (plan.end_s - plan.start_s) / plan.cycle_s  # cycles, over the plan
    own, rival = surprise[drift == 0].max(), surprise[drift > 1].max(initial=0)
    return bool(rival >= _RIVAL_SHARE * own or own < _RIVAL_SHARE * surprise.max())
