"""What becomes of the traffic that a repair releases, in the queues further on.

A road with a standing queue serves no more vehicles if they come sooner. So for as long as that queue stands, the time
that a vehicle gains by a repair upstream is lost again, by it or by those behind it. But a queue that began later had
room to spare before. It shrinks by the vehicles that would use that room, and goes if their surge was its only cause.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, Queue
from tbi_graph.arrays import Bools, Floats, Ints, ranges
from tbi_graph.traffic.baseline import LONGEST_ORDINARY_WAIT_S
from tbi_graph.traffic.samples import SpeedSamples

_BEFORE_ONSET_S = 1800.0
"""For how long before a queue the room on its road counts."""


class _StandingQueue(NamedTuple):
    """A queue whose wait is longer than a signal's, so that its road does not clear in each cycle."""

    bounds_s: Floats
    """Of the period's windows."""
    stands: Bools
    lost_s: Floats
    """For each window, whether it stands, and the time that all its vehicles lose."""
    room: float
    """How many more vehicles its head could have served just before it began, at the rate that it has in the queue."""

    @classmethod
    def of(cls, queue: Queue, lost_s: Floats, window_s: float, arrival_s: Floats) -> "_StandingQueue":
        """Describe a queue. `arrival_s` is when each vehicle reached its head."""
        stands = queue.length_m > 0
        bounds_s = window_s * np.arange(len(stands) + 1.0)
        arrivals, _ = np.histogram(arrival_s, bounds_s)
        onset = int(stands.argmax())
        before = arrivals[max(onset - int(_BEFORE_ONSET_S // window_s), 0) : onset]
        room = arrivals[stands].mean() * len(before) - before.sum()
        return cls(bounds_s, stands, lost_s, max(room, 0.0))

    def stood_s(self, from_s: Floats, to_s: Floats) -> Floats:
        """Return for how long it stood between each of some pairs of times."""
        so_far_s = np.append(0, np.cumsum(np.diff(self.bounds_s) * self.stands))
        by_start_s, by_end_s = np.interp([from_s, to_s], self.bounds_s, so_far_s)
        return np.asarray(by_end_s - by_start_s)

    def spared_s(self, sooner_s: Floats, arrival_s: Floats) -> float:
        """Return the waiting that would go if some vehicles came sooner, since some of them would pass before it began.

        Each of those makes the queue one vehicle shorter from then on, until nothing is left of it.
        """
        onset_s = self.bounds_s[self.stands.argmax()]
        beats_onset = (sooner_s < onset_s) & (arrival_s >= onset_s)
        escaped = min(beats_onset.sum(), self.room)

        window_s = np.diff(self.bounds_s)
        middle_s = self.bounds_s[:-1] + window_s / 2
        come_early = np.sort(sooner_s).searchsorted(middle_s) - np.sort(arrival_s).searchsorted(middle_s)
        would_lose_s = self.lost_s + come_early * window_s
        return float(np.minimum(escaped * window_s, would_lose_s)[self.stands].sum())


class Arrivals(NamedTuple):
    """The vehicles that reached the head of a standing queue, in order of trip and time."""

    trip: Ints
    time_s: Floats
    queue: Ints
    standing: dict[int, _StandingQueue]
    """By the queue's number."""

    @classmethod
    def at(cls, congestion: Congestion, queues: list[Queue], samples: SpeedSamples) -> "Arrivals":
        """Return the arrivals that some samples show, which are sorted by edge. A feed shows none."""
        has_trips = congestion.interval_s is None
        owner = congestion.owners(queues)
        queue_of = np.full(len(congestion.network), NO_QUEUE)
        standing = {}
        for number, queue in enumerate(queues):
            if has_trips and congestion.wait_s(queue) > LONGEST_ORDINARY_WAIT_S:
                members = np.searchsorted(congestion.jammed, queue.members)
                lost_s = (congestion.delay_s[members] * (owner[members] == number)).sum(axis=0)
                arrival_s = samples.start_s[samples.rows_on(np.array([queue.head]))]
                standing[number] = _StandingQueue.of(queue, lost_s, congestion.windows.window_s, arrival_s)
                queue_of[queue.head] = number

        rows = samples.rows_on(np.flatnonzero(queue_of != NO_QUEUE))
        rows = rows[np.lexsort((samples.start_s[rows], samples.trip[rows]))]
        return cls(samples.trip[rows], samples.start_s[rows], queue_of[samples.edge[rows]], standing)

    def lost_again_s(self, repaired: int, trips: Ints, gained_s: Floats, left_s: Floats) -> Floats:
        """Return how much of the time that each of some trips gains by a repair would be lost in a later queue.

        `repaired` is the number of the queue that goes, and `left_s` is when each trip left it. A trip counts at the
        later queue that would hold it for longest. The result is negative where that queue would shrink.
        """
        first = np.searchsorted(self.trip, trips, side="left")
        count = np.searchsorted(self.trip, trips, side="right") - first
        rows = ranges(first, count)
        position = np.repeat(np.arange(len(trips)), count)
        is_later = (self.time_s[rows] >= left_s[position]) & (self.queue[rows] != repaired)

        held_s = np.zeros(len(trips))
        arrival_s = np.zeros(len(trips))
        held_in = np.full(len(trips), NO_QUEUE)
        for number in np.unique(self.queue[rows[is_later]]).tolist():
            meets = is_later & (self.queue[rows] == number)
            time_s, trip = self.time_s[rows[meets]], position[meets]
            stood_s = self.standing[number].stood_s(time_s - gained_s[trip], time_s)
            is_longest = stood_s > held_s[trip]
            held_s[trip[is_longest]] = stood_s[is_longest]
            arrival_s[trip[is_longest]] = time_s[is_longest]
            held_in[trip[is_longest]] = number

        for number in np.unique(held_in[held_in != NO_QUEUE]).tolist():
            own = held_in == number
            spared_s = self.standing[number].spared_s(arrival_s[own] - gained_s[own], arrival_s[own])
            held_s[own] *= 1 - spared_s / held_s[own].sum()
        return held_s
