"""The speeds of every edge and interval, given back as a table."""

import os
from collections.abc import Iterable, Iterator
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypedDict, Unpack

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Floats, Ints
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.exports import files
from tbi_graph.exports.layers import layer_of
from tbi_graph.exports.schema import TableSpec, columns_of
from tbi_graph.exports.streams import can_stream, for_csv, save_parts
from tbi_graph.option_checks import as_id_list
from tbi_graph.progress import log
from tbi_graph.runs.corridors import saved_corridor
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, format_clock, instant_ms, parse_date
from tbi_graph.traffic.samples import SpeedSamples

if TYPE_CHECKING:
    import pandas as pd

_MOST_MAPPED_ROWS = 1_000_000


class SpeedRow(TypedDict):
    """One edge in one interval."""

    edge_id: Annotated[str, "The directed edge"]
    start: Annotated[str, "When the interval begins: a local time with its offset, or HH:MM if the days are pooled"]
    speed_kmh: Annotated[float, "The distance driven in the interval, over the time that it took"]
    samples: Annotated[int, "Probe vehicles that were on the edge in the interval, or a feed's readings"]
    days: Annotated[int, "The days that those are from"]
    travel_time_s: Annotated[float, "The time that the whole edge takes at that speed"]
    free_flow_kmh: Annotated[float, "The speed from which delay is counted"]


class SpeedKeywords(TypedDict, total=False):
    """Which speeds are wanted."""

    start: str | None
    end: str | None
    days: str | Date | None
    holidays: Iterable[str | Date]
    edge_ids: Iterable[str]
    corridor: str | None
    interval_s: int | None
    pooled: bool


class _Sums(NamedTuple):
    """Some cells, in order of edge and window."""

    cell: Ints
    """The edge times the number of windows, plus the window."""
    seconds: Floats
    metres: Floats
    samples: Floats
    days: Floats


def get_speeds(*, workspace: WorkspacePath = None, **options: Unpack[SpeedKeywords]) -> "pd.DataFrame":
    """Return a row for each edge and interval that has a sample, from GPS or a feed, whichever is in use.

    These are the speeds that every analysis reads. Time at service stops is left out, and nothing is filled in.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.
    start, end
        Local times of day, such as "07:30". By default, the whole day.
    days, holidays
        As for `find_bottlenecks`.
    edge_ids, corridor
        The edges that are wanted, or the name of a saved corridor. By default, all.
    interval_s
        The length of an interval, in seconds. By default a feed's own, else 900.
    pooled
        Whether to add the days up by the time of day. Default False.

    Examples
    --------
    >>> speeds = tbi_graph.get_speeds(days="workdays", start="07:30", end="08:30", pooled=True)
    >>> sorted(set(speeds["start"]))
    ['07:30', '07:45', '08:00', '08:15']
    """
    speeds = _Speeds(Workspace(workspace), **options)
    return speeds.whole_table().to_pandas()


def export_speeds(
    path: str | os.PathLike[str], *, workspace: WorkspacePath = None, **options: Unpack[SpeedKeywords]
) -> None:
    """Write the rows of `get_speeds`. CSV and Parquet are written a day at a time, so they can have any length.

    Parameters
    ----------
    path
        The file. Its suffix names the format: .csv, .csv.gz, .parquet or .json; or with geometry .gpkg or .geojson.
    workspace, **options
        As for `get_speeds`.

    Examples
    --------
    >>> tbi_graph.export_speeds("monday.csv", days="2026-03-02", interval_s=300)
    """
    target = Path(path)
    speeds = _Speeds(Workspace(workspace), **options)
    if can_stream(target):
        save_parts(target, speeds.schema, speeds.parts())
        return
    files.check_format(target)
    table = speeds.whole_table()
    if len(table) > _MOST_MAPPED_ROWS:
        raise InputError(f"That is {len(table):,} rows. Write them as .csv or .parquet, or pool or narrow them.")
    rows = for_csv(table.select(["start"])).append_column("edge_id", table["edge_id"]).to_pylist()
    rows = [figures | own for figures, own in zip(table.to_pylist(), rows, strict=True)]
    spec = TableSpec("speeds", columns_of(SpeedRow), drawn_by="edge_id")
    files.save(target, rows, [layer_of(spec, rows, speeds.study.state.network)])


class _Speeds:
    """The speeds that some keywords ask for."""

    def __init__(
        self,
        workspace: Workspace,
        start: str | None = None,
        end: str | None = None,
        days: str | Date | None = None,
        holidays: Iterable[str | Date] = (),
        edge_ids: Iterable[str] = (),
        corridor: str | None = None,
        interval_s: int | None = None,
        pooled: bool = False,
    ) -> None:
        state = open_dataset(workspace)
        self.study = Study.of_days(state, days, holidays).whole_day_or(start, end)
        self._interval_s = (self.study.interval_s or QUARTER_S) if interval_s is None else interval_s
        if self._interval_s not in range(60, DAY_S + 1):
            raise InputError(f"--interval must be from 60 to {DAY_S} whole seconds, not {interval_s!r}.")
        self._windows = -(-self.study.named_period.duration_s // self._interval_s)
        along = [] if corridor is None else saved_corridor(state, corridor).edges.tolist()
        self._edges = np.unique([state.network.row_of(edge_id) for edge_id in as_id_list(edge_ids)] + along)
        self._is_pooled = pooled
        types = {str: pa.string(), float: pa.float64(), int: pa.int64()}
        columns = {name: types[column.type] for name, column in columns_of(SpeedRow).items()}
        self.schema = pa.schema(columns if pooled else columns | {"start": pa.timestamp("s", state.manifest.timezone)})

    def whole_table(self) -> pa.Table:
        """Return all the rows."""
        return pa.concat_tables([self.schema.empty_table(), *self.parts()])

    def parts(self) -> Iterator[pa.Table]:
        """Yield the rows of each day, or of all days pooled."""
        period = self.study.named_period
        starts_s = (period.start_s + self._interval_s * np.arange(self._windows)).tolist()
        days = self.study.day_by_day(self._sums)
        rows = 0
        if self._is_pooled:
            days = iter([_pooled(days, len(self.study.state.network) * self._windows)])
        for date, sums in zip(period.dates, days, strict=False):
            if self._is_pooled:
                starts = pa.array(map(format_clock, starts_s))
            else:
                epoch_s = [instant_ms(parse_date(date), clock_s, period.timezone) // 1000 for clock_s in starts_s]
                starts = pa.array(epoch_s, self.schema.field("start").type)
            rows += len(sums.cell)
            yield self._table(sums, starts)
        if not rows:
            log.warning("There are no speeds on those edges, days and hours.")

    def _sums(self, _date: str, samples: SpeedSamples) -> _Sums:
        if len(self._edges):
            samples = samples.take(samples.rows_on(self._edges))
        cells = self.study.cells_of(samples, self._interval_s).rows
        cells = cells[cells["seconds"] > 0]
        number = cells["edge"].astype(np.int64) * self._windows + cells["window"]
        return _Sums(number, cells["seconds"], cells["metres"], cells["samples"], np.ones(len(cells)))

    def _table(self, sums: _Sums, starts: pa.Array) -> pa.Table:
        """Return some cells as rows. `starts` has the start of each window."""
        network = self.study.state.network
        edge, window = np.divmod(sums.cell, self._windows)
        pace = sums.seconds / sums.metres
        columns = {
            "edge_id": pa.array(network.edge_id, pa.string()).take(edge),
            "start": starts.take(window),
            "speed_kmh": (3.6 / pace).round(2),
            "samples": sums.samples.astype(np.int64),
            "days": sums.days.astype(np.int64),
            "travel_time_s": (pace * network.length_m[edge]).round(2),
            "free_flow_kmh": (3.6 / self.study.baseline.free_pace[edge]).round(2),
        }
        return pa.table(columns, self.schema)


def _pooled(days: Iterable[_Sums], cells: int) -> _Sums:
    """Add up some days, which have at most so many different cells."""
    total = np.zeros((len(_Sums._fields) - 1, cells))
    for cell, *columns in days:
        total[:, cell] += columns
    observed = np.flatnonzero(total[-1])
    return _Sums(observed, *total[:, observed])
