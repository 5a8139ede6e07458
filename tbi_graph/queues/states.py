"""The state of each edge in each window, from its evidence smoothed in time."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import ROUNDING_S, SpeedCells, Windows

UNOBSERVED, FLOWING, NEAR_SLOWED, SLOWED, CONGESTED = range(5)
"""An edge that is slower than is ordinary around a window is `SLOWED` if it is so in the window itself too."""

_RUNNING_TOTALS = np.dtype(
    [
        ("seconds", "f8"),
        ("metres", "f8"),
        ("new_samples", "i8"),
        ("new_slow_samples", "i8"),
        ("carried", "i8"),
        ("slow_carried", "i8"),
    ]
)
"""Row w holds one edge's totals over the windows before w. The last two count the samples that carry on into w."""


class _Thresholds(NamedTuple):
    """The parameters, as a kernel can read them."""

    slow_pace: Floats
    ordinary_pace: Floats
    slow_share: float
    least_reach: int
    min_observations: int


class _Span(NamedTuple):
    """The traffic on one edge in some consecutive windows."""

    samples: int
    slow_samples: int
    seconds: float
    metres: float


def smoothing_reach(parameters: QueueParameters, windows: Windows) -> int:
    """Return the number of windows on each side that the shortest span takes in."""
    return min(int(parameters.smoothing_s / windows.window_s / 2), windows.margin)


def judge(cells: SpeedCells, baseline: Baseline, parameters: QueueParameters) -> Ints:
    """Return the state of every edge (rows) in every window (columns), from the cells of one day or of pooled days.

    The first `cells.windows.margin` columns are for the lead-in, just before the period. Each window is judged by the
    shortest span around it that has enough samples. If the widest has too few, the edge is unobserved.
    """
    windows = cells.windows
    thresholds = _Thresholds(
        slow_pace=parameters.slow_pace(baseline),
        ordinary_pace=parameters.ordinary_pace(baseline),
        slow_share=float(parameters.slow_share),
        least_reach=smoothing_reach(parameters, windows),
        min_observations=parameters.min_observations,
    )
    state = np.zeros((len(baseline.free_pace), windows.margin + windows.total), np.int8)  # UNOBSERVED
    _judge(cells, thresholds, state)
    is_beyond_data = cells.beyond_data(np.arange(-windows.margin, windows.total))
    state[:, is_beyond_data] = UNOBSERVED  # smoothing would carry a queue on past the end of the data
    return state


@kernel
def _judge(cells: SpeedCells, thresholds: _Thresholds, state: Ints) -> None:
    """Judge the windows near any cell. Most edges are seen only in short bursts, and all else stays unobserved."""
    margin = cells.windows.margin
    totals = np.empty(state.shape[1] + 5 * margin + 2, _RUNNING_TOTALS)
    for edge in range(len(state)):
        first = cells.start[edge]
        for last in range(first, cells.start[edge + 1]):
            is_edges_last = last + 1 == cells.start[edge + 1]
            if is_edges_last or cells.rows[last + 1]["window"] - cells.rows[last]["window"] > 2 * margin:
                _judge_burst(cells.rows[first : last + 1], edge, thresholds, margin, totals, state[edge])
                first = last + 1


@inner_kernel
def _judge_burst(
    burst: np.ndarray, edge: int, thresholds: _Thresholds, margin: int, totals: np.ndarray, state: Ints
) -> None:
    """Fill in an edge's state around some of its cells, which no span shares with its others. `totals` is scratch."""
    if _samples_in(burst) < thresholds.min_observations:
        return
    first_window = burst[0]["window"]
    last_window = burst[-1]["window"]
    row_of_window_0 = 2 * margin - first_window
    _accumulate(burst, row_of_window_0, totals[: row_of_window_0 + last_window + 2 * margin + 2])
    reach = thresholds.least_reach
    for column in range(max(first_window, 0), min(last_window + 2 * margin + 1, len(state))):
        centre = row_of_window_0 + column - margin
        # The span around the last window holds this one's with one window less, so the search goes on from there.
        reach = max(reach - 1, thresholds.least_reach)
        while reach < margin and _span(totals, centre, reach).samples < thresholds.min_observations:
            reach += 1
        state[column] = _state(_span(totals, centre, reach), _span(totals, centre, 0), edge, thresholds)


@inner_kernel
def _state(around: _Span, itself: _Span, edge: int, thresholds: _Thresholds) -> int:
    """Judge one window by the traffic around it, and in it."""
    if around.samples < thresholds.min_observations:
        return UNOBSERVED
    are_mostly_slow = around.slow_samples >= thresholds.slow_share * around.samples
    if are_mostly_slow and _is_slower(around, thresholds.slow_pace[edge]):
        return CONGESTED
    if not _is_slower(around, thresholds.ordinary_pace[edge]):
        return FLOWING
    return SLOWED if _is_slower(itself, thresholds.ordinary_pace[edge]) else NEAR_SLOWED


@inner_kernel
def _is_slower(span: _Span, pace: float) -> bool:
    return span.seconds - pace * span.metres > ROUNDING_S


@inner_kernel
def _span(totals: np.ndarray, centre: int, reach: int) -> _Span:
    first = totals[np.uint64(centre - reach)]  # an unsigned index needs no check for being negative
    end = totals[np.uint64(centre + reach + 1)]
    return _Span(
        first["carried"] + end["new_samples"] - first["new_samples"],
        first["slow_carried"] + end["new_slow_samples"] - first["new_slow_samples"],
        end["seconds"] - first["seconds"],
        end["metres"] - first["metres"],
    )


@inner_kernel
def _samples_in(cells: np.ndarray) -> int:
    samples = 0
    for cell in cells:
        samples += cell["new_samples"]
    return samples


@inner_kernel
def _accumulate(cells: np.ndarray, first_row: int, totals: np.ndarray) -> None:
    """Fill `totals` from some cells of one edge. `first_row` is its row for the period's first window."""
    seconds = metres = 0.0
    new_samples = new_slow_samples = done = 0
    for number, row in enumerate(totals):
        row["seconds"] = seconds
        row["metres"] = metres
        row["new_samples"] = new_samples
        row["new_slow_samples"] = new_slow_samples
        row["carried"] = row["slow_carried"] = 0
        if done < len(cells) and first_row + cells[done]["window"] == number:
            cell = cells[done]
            row["carried"] = cell["samples"] - cell["new_samples"]
            row["slow_carried"] = cell["slow_samples"] - cell["new_slow_samples"]
            seconds += cell["seconds"]
            metres += cell["metres"]
            new_samples += cell["new_samples"]
            new_slow_samples += cell["new_slow_samples"]
            done += 1
