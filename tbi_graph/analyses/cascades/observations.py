"""Speed observations: each passage over an edge, cut into parts of about 15 s so that its delay can be timed.

The parts of a passage all have its one speed, so a statistic of speeds must count only one of them.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN
from tbi_graph.arrays import Floats, Ints, ranges, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.samples import SpeedSamples, order_by_edge

_EVERY_S = 15
_MOST_PER_SAMPLE = 40


class Observations(NamedTuple):
    """One day's observations, sorted by edge and minute. Edge e owns rows `start[e]` to `start[e + 1]`."""

    start: Ints
    edge: Ints
    minute: Ints
    earlier_minute: Ints
    """That of the part before it in its passage, or -1 if it is the first."""
    trip: Ints
    next_edge: Ints
    speed_kmh: Floats
    seconds: Floats
    metres: Floats
    """With `seconds`, of all the vehicles that it counts for."""
    width_min: int = 1
    """The minutes, around its own, that each stands for."""

    def during(self, edge: int, first_min: int, end_min: int) -> Ints:
        """Return the rows of one edge in some minutes of the day."""
        offset = self.start[edge]
        first, end = np.searchsorted(self.minute[offset : self.start[edge + 1]], [first_min, end_min])
        return np.arange(offset + first, offset + end)


def observe(network: Network, samples: SpeedSamples, interval_s: int | None = None) -> Observations:
    """Cut each sample into equal parts, and return those that fall within the day. Times are from its midnight.

    A feed's readings, which last `interval_s`, are cut only if they are longer than a window.
    """
    every_s = min(interval_s, 60 * WINDOW_MIN) if interval_s else _EVERY_S
    usable = np.flatnonzero(samples.seconds > 0)
    span_s = samples.end_s - samples.start_s
    parts_of_sample = np.rint(span_s[usable] / every_s).clip(1, _MOST_PER_SAMPLE).astype(np.int64)
    row = np.repeat(usable, parts_of_sample)
    part = ranges(np.zeros_like(parts_of_sample), parts_of_sample)
    parts = np.repeat(parts_of_sample, parts_of_sample)
    middle_s = samples.start_s[row] + (part + 0.5) / parts * span_s[row]
    minute = (middle_s // 60).astype(np.int64)

    order = np.flatnonzero((minute >= 0) & (minute < DAY_MIN))
    order = order[np.argsort(minute[order].astype(np.int16), kind="stable")]  # narrow keys sort faster
    order = order[order_by_edge(samples.edge[row[order]])]
    row = row[order]
    seconds = samples.seconds[row] / parts[order]
    metres = samples.metres[row] / parts[order]
    return Observations(
        start=starts_of(samples.edge[row], len(network)),
        edge=samples.edge[row],
        minute=minute[order],
        earlier_minute=np.where(part > 0, np.roll(minute, 1), -1).clip(-1)[order],
        trip=samples.trip[row],
        next_edge=samples.next_edge[row],
        speed_kmh=3.6 * metres / seconds,
        seconds=seconds * samples.vehicles[row],
        metres=metres * samples.vehicles[row],
        width_min=max(every_s // 60, 1),
    )
