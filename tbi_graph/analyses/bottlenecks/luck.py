"""Correct a day's saving for the luck of which vehicles were probes.

A day's few probes time a queue well, but their number varies by chance far more than the traffic does. Other days show
how many probes usually pass the queue's head, and when.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.queues import Queue
from tbi_graph.arrays import Floats, Ints
from tbi_graph.traffic.samples import SpeedSamples

_DAILY_VARIATION = 0.1
"""How much a road's traffic is taken to vary from day to day, as a share of its mean."""
_MOST_CORRECTION = 1.5


class Luck(NamedTuple):
    """The samples of a day or two, and those of the same hours on other days. Both are sorted by edge."""

    own: SpeedSamples
    own_days: float
    other: SpeedSamples
    other_days: float
    window_s: float

    def corrections(self, queue: Queue, trips: Ints, gained_s: Floats) -> Floats:
        """Return what to multiply the gain of each of some sorted trips by, which a queue held up.

        Each probe of the other days is given the gain of those that passed the head at its time. The total is drawn
        towards theirs, the more so the fewer the probes. Trips that never passed the head are left as they are.
        """
        corrections = np.ones(len(trips))
        passing = self._passing(self.own, queue)
        passing = passing.take(np.argsort(passing.end_s))
        was_held_up = np.isin(passing.trip, trips)
        position = np.searchsorted(trips, passing.trip[was_held_up])
        own_s = np.zeros(len(passing.trip))
        own_s[was_held_up] = gained_s[position].clip(0)
        if not own_s.any():
            return corrections

        other_s = np.interp(self._passing(self.other, queue).end_s, passing.end_s, own_s)
        if not other_s.any():
            return corrections
        usual_s = other_s.sum() / self.other_days * self.own_days
        probes_a_day = other_s.sum() ** 2 / (other_s**2).sum() / self.other_days  # as many as if all gained alike
        true_over_chance = _DAILY_VARIATION**2 * probes_a_day  # the ratio of their variances
        trust = true_over_chance / (1 + true_over_chance)
        correction = trust + (1 - trust) * usual_s / own_s.sum()
        corrections[position] = np.clip(correction, 1 / _MOST_CORRECTION, _MOST_CORRECTION)
        return corrections

    def _passing(self, samples: SpeedSamples, queue: Queue) -> SpeedSamples:
        """Return the samples that left a queue's head between its onset and its clearing."""
        at_head = samples.take(samples.rows_on(np.array([queue.head])))
        window = at_head.end_s // self.window_s
        stood = np.flatnonzero(queue.length_m)
        return at_head.take((window >= stood.min(initial=len(queue.length_m))) & (window <= stood.max(initial=-1)))
