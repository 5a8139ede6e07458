"""A study's speed cells by the quarter-hour: packed small a day at a time, and laid out some edges at a time."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.periods import QUARTER_S
from tbi_graph.traffic.samples import SpeedSamples

_MOST_SAMPLES = 255


class Quarters(NamedTuple):
    """What the measures need of some cells: as a value for each, or as tables by day, edge and quarter-hour."""

    pace: Floats
    """In seconds a metre. In a table it is NaN where there is no cell."""
    lost_s: Floats
    samples: Ints
    observed_s: Ints
    """The time that a feed's readings cover."""

    def on_days(self, days: slice) -> "Quarters":
        """Return some days of the tables."""
        return Quarters._make(table[days] for table in self)


class PackedDay(NamedTuple):
    """One day's cells, in order of edge. Edge e owns the rows from `start[e]` to just before `start[e + 1]`."""

    start: Ints
    quarter: Ints
    values: Quarters

    @classmethod
    def of(cls, cells: SpeedCells, samples: SpeedSamples, length_m: Floats) -> "PackedDay":
        """Pack the cells that some samples made. `length_m` has every edge's."""
        rows = cells.rows
        sizes = np.diff(cells.start)
        lasted_s = np.bincount(samples.edge, samples.end_s - samples.start_s, len(length_m))
        seconds_a_metre = ratio(lasted_s, np.bincount(samples.edge, minlength=len(length_m)) * length_m)
        with np.errstate(invalid="ignore"):  # a sample may only just touch a cell
            pace = (rows["seconds"] / rows["metres"]).astype(np.float32)
        values = Quarters(
            pace=pace,
            lost_s=rows["lost_s"].astype(np.float32),
            samples=rows["samples"].clip(max=_MOST_SAMPLES).astype(np.uint8),
            observed_s=np.rint(rows["metres"] * np.repeat(seconds_a_metre, sizes))
            .clip(max=QUARTER_S)
            .astype(np.uint16),
        )
        return cls(cells.start.astype(np.int32), rows["window"].astype(np.uint8), values)


def laid_out(days: list[PackedDay], edges: Ints, quarters: int) -> Quarters:
    """Return the tables of some sorted edges. No edge between them may have a cell."""
    shape = (len(days), len(edges) * quarters)
    tables = Quarters._make(np.zeros(shape, column.dtype) for column in days[0].values)
    tables.pace[:] = np.nan
    first_of_edge = quarters * np.arange(len(edges))
    for number, day in enumerate(days):
        rows = slice(day.start[edges[0]], day.start[edges[-1] + 1])
        is_whole = rows.stop - rows.start == shape[1]
        sizes = day.start[edges + 1] - day.start[edges]
        cells = slice(None) if is_whole else np.repeat(first_of_edge, sizes) + day.quarter[rows]
        for table, column in zip(tables, day.values, strict=True):
            table[number, cells] = column[rows]
    return Quarters._make(table.reshape(len(days), len(edges), quarters) for table in tables)
