"""Which edges are congested in which windows."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel
from tbi_graph.traffic.cells import SpeedCells, Windows

UNOBSERVED, FLOWING, CONGESTED = 0, 1, 2

ROUNDING_S = 1e-6

_RUNNING_TOTALS = np.dtype(
    [
        ("held_up_s", "f8"),
        ("new_samples", "i8"),
        ("new_slow_samples", "i8"),
        ("carried", "i8"),
        ("slow_carried", "i8"),
    ]
)
"""Row w holds one edge's totals over the windows before w. The last two count the samples that carry on into w."""


class Smoothing(NamedTuple):
    """Evidence is gathered over `span_s` around a window, or over longer until it holds `min_observations`."""

    span_s: float = 300.0
    min_observations: int = 3
    ample: int = 6
    """A span is widened in search of this many samples, though fewer will do."""
    stand_s: float = 120.0
    """A jam lets few vehicles through. So where samples are too few, this much time held up counts as one more."""

    def reach(self, windows: Windows) -> int:
        """Return the number of windows on each side that the shortest span takes in."""
        return int(self.span_s / windows.window_s / 2)


class _Span(NamedTuple):
    """The traffic on one edge in some consecutive windows."""

    samples: int
    slow_samples: int
    held_up_s: float
    """The time beyond what the slow pace allows for its distance. It is negative if the traffic was faster."""


def judge(cells: SpeedCells, slow_pace: Floats, smoothing: Smoothing, lead_in: int = 0) -> Ints:
    """Return the state of every edge (rows) in every window (columns), from the cells of one day or of pooled days.

    An edge is congested when its traffic's mean pace is slow, and at least half of its samples are: one parked car
    cannot make a jam. If the widest span has too few samples, the edge is unobserved, unless they stood for long.
    The first `lead_in` columns are for the windows just before the period.
    """
    state = np.full((len(slow_pace), lead_in + cells.windows.total), UNOBSERVED, np.int8)
    least_reach = min(smoothing.reach(cells.windows), cells.windows.margin)
    checked = smoothing._replace(span_s=float(smoothing.span_s), ample=max(smoothing.ample, smoothing.min_observations))
    _judge(cells, slow_pace, least_reach, checked, state)
    return state


def spells(flags: Bools) -> tuple[Ints, Ints]:
    """Return the first window of each unbroken run of true flags, and the window after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


@kernel
def _judge(cells: SpeedCells, slow_pace: Floats, least_reach: int, smoothing: Smoothing, state: Ints) -> None:
    windows = cells.windows
    columns = state.shape[1]
    lead_in = columns - windows.total
    totals = np.empty(columns + 2 * windows.margin + 1, _RUNNING_TOTALS)
    for edge in range(len(state)):
        own = cells.rows[cells.start[edge] : cells.start[edge + 1]]
        if _most_evidence(own, smoothing) < smoothing.min_observations:
            continue
        _accumulate(own, windows.margin + lead_in, slow_pace[edge], totals)
        reach = least_reach
        for window in range(columns):
            centre = windows.margin + window
            # The span around the last window holds this one's with one window less, so the search goes on from there.
            reach = _reach_holding(totals, centre, max(reach - 1, least_reach), windows.margin, smoothing.ample)
            state[edge, window] = _state_at(totals, centre, least_reach, reach, smoothing)


@inner_kernel
def _reach_holding(totals: np.ndarray, centre: int, least_reach: int, widest_reach: int, samples: int) -> int:
    """Return the shortest reach whose span holds so many samples, or else the widest."""
    reach = least_reach
    while reach < widest_reach and _span(totals, centre, reach).samples < samples:
        reach += 1
    return reach


@inner_kernel
def _state_at(totals: np.ndarray, centre: int, least_reach: int, reach: int, smoothing: Smoothing) -> int:
    """Judge one window by the shortest span around it that has ample samples, or else the shortest that has enough.

    `reach` is that of the first or, if no span has ample samples, the widest.
    """
    span = _span(totals, centre, reach)
    if span.samples < smoothing.min_observations:
        is_held_up = _span(totals, centre, least_reach).held_up_s > ROUNDING_S
        stood_long = span.slow_samples + span.held_up_s / smoothing.stand_s >= smoothing.min_observations
        return CONGESTED if is_held_up and stood_long else UNOBSERVED
    if span.samples < smoothing.ample:
        span = _span(totals, centre, _reach_holding(totals, centre, least_reach, reach, smoothing.min_observations))
    return CONGESTED if 2 * span.slow_samples >= span.samples and span.held_up_s > ROUNDING_S else FLOWING


@inner_kernel
def _span(totals: np.ndarray, centre: int, reach: int) -> _Span:
    first = totals[centre - reach]
    end = totals[centre + reach + 1]
    return _Span(
        first["carried"] + end["new_samples"] - first["new_samples"],
        first["slow_carried"] + end["new_slow_samples"] - first["new_slow_samples"],
        end["held_up_s"] - first["held_up_s"],
    )


@inner_kernel
def _most_evidence(cells: np.ndarray, smoothing: Smoothing) -> float:
    """Return an upper bound on the evidence that any window of an edge has."""
    evidence = 0.0
    for cell in cells:
        evidence += cell["new_samples"] + cell["seconds"] / smoothing.stand_s
    return evidence


@inner_kernel
def _accumulate(cells: np.ndarray, margin: int, slow_pace: float, totals: np.ndarray) -> None:
    """Fill `totals` from the cells of one edge. Its first row is for the first window of the margin."""
    for row in totals:
        row["held_up_s"] = 0.0
        row["new_samples"] = row["new_slow_samples"] = row["carried"] = row["slow_carried"] = 0
    for cell in cells:
        own = totals[margin + cell["window"]]
        own["carried"] += cell["samples"] - cell["new_samples"]
        own["slow_carried"] += cell["slow_samples"] - cell["new_slow_samples"]
        following = totals[margin + cell["window"] + 1]
        following["held_up_s"] += cell["seconds"] - slow_pace * cell["metres"]
        following["new_samples"] += cell["new_samples"]
        following["new_slow_samples"] += cell["new_slow_samples"]
    for window in range(1, len(totals)):
        row = totals[window]
        earlier = totals[window - 1]
        row["held_up_s"] += earlier["held_up_s"]
        row["new_samples"] += earlier["new_samples"]
        row["new_slow_samples"] += earlier["new_slow_samples"]
