"""The time that a day's vehicles lost beyond what is usual."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades.norms import SLOT_MIN, Norms
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.arrays import Bools, Floats, Ints, ranges

PAUSE_MIN = 5
"""Delays that are no further apart than this count as simultaneous."""
_TRIMMED_SHARE = 0.01


class Delays(NamedTuple):
    """One day's observations, each with its delay."""

    today: Observations
    excess_s: Floats
    """The time that each took beyond what is usual."""
    is_held_up: Bools
    """Whether each took over twice its usual time."""

    def held_up(self, rows: Ints) -> Ints:
        """Return those of some observations that took over twice their usual time."""
        return rows[self.is_held_up[rows]]

    def on_edge(self, rows: Ints, edge: int) -> Ints:
        """Return those of some observations that are on one edge."""
        return np.asarray(rows[self.today.edge[rows] == edge])

    def span_min(self, rows: Ints) -> tuple[int, int]:
        """Return the minutes at which the delay of some observations starts and ends.

        They are the 1st and 99th percentiles of time, weighted by delay, so that strays do not stretch the span.
        """
        in_order = rows[np.argsort(self.today.minute[rows])]
        so_far_s = np.cumsum(self.excess_s[in_order])
        bounds = np.searchsorted(so_far_s, [_TRIMMED_SHARE * so_far_s[-1], (1 - _TRIMMED_SHARE) * so_far_s[-1]])
        first, last = self.today.minute[in_order[bounds]]
        width_min = self.today.width_min
        return int(first) - width_min // 2, int(last) - width_min // 2 + width_min


def measure_delays(today: Observations, edges: Ints, norms: Norms, quiet_pace: Floats) -> Delays:
    """Compare the observations on some sorted edges with the usual pace at their time of day.

    The quiet pace stands in on the other edges, and on those with no history.
    """
    rows = ranges(today.start[edges], np.diff(today.start)[edges])
    position = np.searchsorted(edges, today.edge[rows])
    slot = today.minute[rows] // SLOT_MIN
    usual_pace = np.full(len(today.edge), np.nan)
    usual_pace[rows] = norms.usual_pace(edges)[position, slot]
    usual_pace = np.where(np.isnan(usual_pace), quiet_pace[today.edge], usual_pace)
    excess_s = today.seconds - today.metres * usual_pace
    return Delays(today, excess_s, excess_s > today.seconds / 2)
