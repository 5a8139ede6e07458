"""Speed cells: the traffic on one edge, on one day, in one window of a period, with the evidence for it.

Congestion, queues, delay and snapshots read cells alone, so they need no trips.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel, ranges
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.samples import SpeedSamples

MARGIN_S = 900
"""How far before and after a window its evidence may lie."""
ROUNDING_S = 1e-6

CELL = np.dtype(
    [
        ("seconds", "f8"),  # spent on the edge during the window, by all samples together
        ("metres", "f8"),  # driven in that time
        ("lost_s", "f8"),  # the time over free flow, of all the vehicles that the samples count for
        ("extra_s", "f8"),  # the same over the quiet pace, less any time under it
        ("edge", "i4"),
        ("day", "i2"),
        ("window", "i2"),  # negative, or past the last, in the period's margins
        ("samples", "i4"),  # the evidence: how many samples touch the window
        ("new_samples", "i4"),  # those of them that touch no earlier window
        ("slow_samples", "i4"),  # the same two counts, of the samples that were slow
        ("new_slow_samples", "i4"),
    ],
    align=True,
)


class Windows(NamedTuple):
    """How a period is cut up: into `total` windows of `window_s`, with `margin` more on each side."""

    total: int
    window_s: float
    margin: int

    @classmethod
    def of(cls, duration_s: int, window_s: int, margin_s: int = MARGIN_S) -> "Windows":
        """Return the whole windows that fit in a period."""
        return cls(duration_s // window_s, float(window_s), max(margin_s // window_s, 1))

    @classmethod
    def covering(cls, duration_s: int, window_s: int) -> "Windows":
        """Return the windows that it takes to cover a period, with no margin."""
        return cls(-(-duration_s // window_s), float(window_s), 0)


class SpeedCells(NamedTuple):
    """The cells that have any evidence. Edge e owns `rows[start[e]:start[e + 1]]`, in order of day and window."""

    start: Ints
    rows: np.ndarray
    windows: Windows

    def on(self, edges: Ints) -> tuple[Ints, np.ndarray]:
        """Return the cells of some edges within the period, each with the position of its edge in `edges`."""
        sizes = self.start[edges + 1] - self.start[edges]
        rows = self.rows.take(ranges(self.start[edges], sizes))
        position = np.repeat(np.arange(len(edges)), sizes)
        inside = (rows["window"] >= 0) & (rows["window"] < self.windows.total)
        return position[inside], rows.compress(inside)

    def table(self, column: str, edges: Ints) -> Floats:
        """Sum one column over the days. The result has a row for each of `edges`, and a column for each window."""
        sums = np.zeros((len(edges), self.windows.total))
        _add_to_table(self.start, self.rows["window"], self.rows[column], edges.astype(np.int64), sums)
        return sums

    def by_edge(self, column: str) -> Floats:
        """Sum one column over the days and the period's windows, for every edge."""
        return _sum_by_edge(self.start, self.rows["window"], self.rows[column], self.windows.total)

    def beyond_data(self, window: Ints) -> Bools:
        """Mark those of some sorted windows that come before the first cell of any edge, or after the last."""
        first, last = _first_and_last(self.rows["window"], window[0], window[-1])
        return np.asarray((window < first) | (window > last))

    def pooled(self, day_weights: Ints) -> "SpeedCells":
        """Return the cells of all days added up as day 0. `day_weights` says how often to count each."""
        room = np.minimum(np.diff(self.start), self.windows.total + 2 * self.windows.margin).sum()
        return SpeedCells(*_pool(self, day_weights, np.empty(room, CELL)), self.windows)

    def each_day(self, days: int) -> Iterator["SpeedCells"]:
        """Yield the cells of each day in turn."""
        next_row = self.start[:-1].copy()
        for day in range(days):
            yield SpeedCells(*_take_day(self, day, next_row), self.windows)


def make_cells(samples: SpeedSamples, baseline: Baseline, slow_pace: Floats, windows: Windows) -> SpeedCells:
    """Share each sample out over the windows that it touches. The samples must be sorted by edge, day and time."""
    start = np.append(0, np.cumsum(_count_cells(samples, windows, len(slow_pace))))
    rows = np.zeros(start[-1], CELL)
    _fill_cells(samples, baseline, slow_pace, windows, rows)
    return SpeedCells(start, rows, windows)


@kernel
def _first_and_last(window: Ints, low: int, high: int) -> tuple[int, int]:
    """Return the least and the greatest of some windows, or any two that span from `low` to `high`."""
    first = high + 1
    last = low - 1
    for own in window:
        first = min(first, own)
        last = max(last, own)
        if first <= low and last >= high:
            break
    return first, last


@kernel
def _take_day(cells: SpeedCells, day: int, next_row: Ints) -> tuple[Ints, np.ndarray]:
    """Return where each edge's cells of one day begin, and those cells. `next_row` has each edge's, and moves on."""
    start = np.zeros(len(cells.start), np.int64)
    for edge, first in enumerate(next_row):
        end = first
        while end < cells.start[edge + 1] and cells.rows[end]["day"] == day:
            end += 1
        start[edge + 1] = start[edge] + end - first
    rows = np.empty(start[-1], CELL)
    for edge in range(len(next_row)):
        for row in range(start[edge], start[edge + 1]):
            rows[row] = cells.rows[next_row[edge]]
            next_row[edge] += 1
    return start, rows


@kernel
def _add_to_table(start: Ints, window: Ints, values: Floats, edges: Ints, sums: Floats) -> None:
    for position, edge in enumerate(edges):
        for cell in range(start[edge], start[edge + 1]):
            if 0 <= window[cell] < sums.shape[1]:
                sums[position, window[cell]] += values[cell]


@kernel
def _sum_by_edge(start: Ints, window: Ints, values: Floats, windows: int) -> Floats:
    sums = np.zeros(len(start) - 1)
    for edge in range(len(sums)):
        for cell in range(start[edge], start[edge + 1]):
            if 0 <= window[cell] < windows:
                sums[edge] += values[cell]
    return sums


@kernel
def _pool(cells: SpeedCells, day_weights: Ints, pooled: np.ndarray) -> tuple[Ints, np.ndarray]:
    """Return where each edge's cells begin, and a cell in `pooled` for each edge and window of any counted day."""
    margin = cells.windows.margin
    sums = np.zeros(cells.windows.total + 2 * margin, CELL)
    blank = np.zeros(1, CELL)
    start = np.empty(len(cells.start), np.int64)
    size = 0
    for edge in range(len(cells.start) - 1):
        start[edge] = size
        if cells.start[edge] == cells.start[edge + 1]:
            continue
        for cell in cells.rows[cells.start[edge] : cells.start[edge + 1]]:
            _add_cell(sums[margin + cell["window"]], cell, day_weights[cell["day"]])
        for window in range(len(sums)):
            if sums[window]["samples"]:
                pooled[size] = sums[window]
                sums[window] = blank[0]
                size += 1
    start[-1] = size
    return start, pooled[:size]


@inner_kernel
def _add_cell(total: np.void, cell: np.void, times: int) -> None:
    total["edge"] = cell["edge"]
    total["window"] = cell["window"]
    total["seconds"] += times * cell["seconds"]
    total["metres"] += times * cell["metres"]
    total["lost_s"] += times * cell["lost_s"]
    total["extra_s"] += times * cell["extra_s"]
    total["samples"] += times * cell["samples"]
    total["new_samples"] += times * cell["new_samples"]
    total["slow_samples"] += times * cell["slow_samples"]
    total["new_slow_samples"] += times * cell["new_slow_samples"]


@inner_kernel
def _windows_touched(samples: SpeedSamples, row: int, windows: Windows) -> tuple[int, int]:
    """Return the first window that a sample touches, and the one after its last. They are equal if it touches none."""
    first = max(int(np.floor(samples.start_s[row] / windows.window_s)), -windows.margin)
    end = min(int(np.floor(samples.end_s[row] / windows.window_s)) + 1, windows.total + windows.margin)
    return first, max(end, first)


@inner_kernel
def _begins_edge_or_day(samples: SpeedSamples, row: int) -> bool:
    return row == 0 or bool(samples.edge[row] != samples.edge[row - 1] or samples.day[row] != samples.day[row - 1])


@kernel
def _count_cells(samples: SpeedSamples, windows: Windows, edges: int) -> Ints:
    cells = np.zeros(edges, np.int64)
    covered_until = 0
    for row in range(len(samples.edge)):
        first, end = _windows_touched(samples, row, windows)
        if _begins_edge_or_day(samples, row):
            covered_until = first
        cells[samples.edge[row]] += max(end - max(first, covered_until), 0)
        covered_until = max(covered_until, end)
    return cells


@kernel
def _fill_cells(
    samples: SpeedSamples, baseline: Baseline, slow_pace: Floats, windows: Windows, cells: np.ndarray
) -> None:
    """Add each sample to its cells.

    Samples come in order of time, so the cells that one shares with earlier samples are the last that were opened.
    """
    opened = 0
    covered_until = 0
    for row, edge in enumerate(samples.edge):
        first, end = _windows_touched(samples, row, windows)
        if _begins_edge_or_day(samples, row) or first > covered_until:
            covered_until = first
        first_cell = opened - (covered_until - first)
        opened += max(end - covered_until, 0)
        covered_until = max(covered_until, end)

        seconds = samples.seconds[row]
        metres = samples.metres[row]
        lost_s = samples.vehicles[row] * max(seconds - baseline.free_pace[edge] * metres, 0.0)
        extra_s = samples.vehicles[row] * (seconds - baseline.quiet_pace[edge] * metres)
        is_slow = seconds > slow_pace[edge] * metres
        for window in range(first, end):
            share = _share_in(samples.start_s[row], samples.end_s[row], window, windows.window_s)
            is_new = window == first
            cell = cells[first_cell + window - first]
            cell["edge"] = edge
            cell["day"] = samples.day[row]
            cell["window"] = window
            cell["seconds"] += share * seconds
            cell["metres"] += share * metres
            cell["lost_s"] += share * lost_s
            cell["extra_s"] += share * extra_s
            cell["samples"] += 1
            cell["new_samples"] += is_new
            cell["slow_samples"] += is_slow
            cell["new_slow_samples"] += is_new and is_slow


@inner_kernel
def _share_in(start_s: float, end_s: float, window: int, window_s: float) -> float:
    """Return the share of a span of time that falls in a window which it touches."""
    if end_s == start_s:
        return 1.0
    overlap_s = min(end_s, (window + 1) * window_s) - max(start_s, window * window_s)
    return overlap_s / (end_s - start_s)
