"""What one more day costs, with a data folder's history and with ten times as much."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from benchmarks.bench import ON_ALL_CORES, Bench, Row, command, times
from tbi_graph import find_bottlenecks
from tbi_graph.store.sources import E7_PER_DEGREE, stored_rows
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_loaders import load_gps, load_roads

_TIMES_THE_HISTORY = 10
_NEW_DAYS = 2  # each is timed, and the quicker counts
_STORED_RANKINGS = 3
_DAY_MS = 86_400_000


def run(bench: Bench) -> Iterator[Row]:
    """Yield a row for the load, and one for the ranking after it, for each data folder."""
    for name, roads, gps in bench.folders():
        workspace = bench.scratch / f"history-{name}"
        load_roads(roads, workspace=workspace)
        load_gps(gps, workspace=workspace, tz=bench.timezone)
        fixes = _fixes(Workspace(workspace).read())
        first_ms, last_ms = fixes["time"].agg(["min", "max"])
        span_ms = math.ceil((last_ms - first_ms) / _DAY_MS / 7) * 7 * _DAY_MS  # whole weeks keep the weekdays
        local = pd.to_datetime(fixes["time"], unit="ms", utc=True).dt.tz_convert(bench.timezone).dt.normalize()
        day, _ = pd.factorize(local, sort=True)
        new_days = [_moved(fixes[day == number], span_ms) for number in range(1, 2 * _NEW_DAYS + 1)]

        short_load_s, short_rank_s, _ = _add_days(workspace, new_days[:_NEW_DAYS])
        copies = [bench.scratch / f"{name}-{copy}.parquet" for copy in range(1, _TIMES_THE_HISTORY)]
        for copy, path in enumerate(copies, 1):
            _moved(fixes, -copy * span_ms).to_parquet(path)
        load_gps(copies, workspace=workspace)
        load_s, rank_s, rank_gb = _add_days(workspace, new_days[_NEW_DAYS:])
        days = len(Workspace(workspace).read().dates)
        against = f"with a tenth of the history: {short_load_s:.1f} s"
        job = f"loading one more day of {name}, after {days - _NEW_DAYS}"
        yield Row(job, f"{load_s:.1f} s", against, times(load_s / short_load_s), "at most 1.5×", ON_ALL_CORES)
        ours = f"{rank_s:.1f} s, {rank_gb:.2f} GB"
        against = f"with a tenth of the history: {short_rank_s:.1f} s"
        yield Row(
            "the ranking after it",
            ours,
            against,
            times(rank_s / short_rank_s),
            "at most 3×; under 1.5 GB",
            ON_ALL_CORES,
        )


def _fixes(state: WorkspaceState) -> pd.DataFrame:
    stored = pa.concat_tables(table for key in state.manifest.sources for table in stored_rows(state, key)).to_pandas()
    return pd.DataFrame(
        {
            "vehicle": stored["vehicle_id"],
            "time": stored["time_ms"],
            "lon": stored["lon_e7"] / E7_PER_DEGREE,
            "lat": stored["lat_e7"] / E7_PER_DEGREE,
            "occupied": stored["occupied"].where(stored["occupied"] >= 0),
        }
    )


def _moved(fixes: pd.DataFrame, by_ms: int) -> pd.DataFrame:
    return fixes.assign(time=fixes["time"] + by_ms)


def _add_days(workspace: Path, days: list[pd.DataFrame]) -> tuple[float, float, float]:
    """Store some rankings, then load and rank day by day. Return the least seconds of each, and the most memory."""
    hour = int(find_bottlenecks(workspace=workspace).parameters["from"][:2])
    for earlier in range(1, _STORED_RANKINGS):
        find_bottlenecks(workspace=workspace, start=f"{(hour - 4 * earlier) % 24}:00", resamples=0)
    loads, rankings = [], []
    for fixes in days:
        path = workspace.with_name(f"day-{fixes['time'].min()}.csv")
        fixes.to_csv(path, index=False)
        loads.append(command("load", "gps", path, "--workspace", workspace))
        rankings.append(command("bottlenecks", "--workspace", workspace))
    return min(loads)[0], min(rankings)[0], max(peak_gb for _, peak_gb in rankings)
