"""What one more day costs, and each everyday job, with a data folder's history and with ten times as much."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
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
_Timings = list[tuple[float, float]]
"""The seconds and the peak gigabytes of each run of a command."""


def run(bench: Bench) -> Iterator[Row]:
    """Yield rows for a load, the ranking after it, and each job, for each data folder."""
    for name, roads, gps in bench.folders():
        short, long, _, _ = histories(bench, f"history-{name}", roads, gps)
        days = len(Workspace(long).read().dates)
        loads, rankings = _add_days([short, long], new_days(bench, name, Workspace(short).read()))
        yield _row(f"loading one more day of {name}, after {days}", loads[long], loads[short], "at most 1.5×")
        yield _row("the ranking after it", rankings[long], rankings[short], "at most 1.5×; under 1.5 GB")
        for job, arguments in _jobs(short).items():
            command(*arguments, "--workspace", short)  # so that nothing compiles on the clock
            timings = [[command(*arguments, "--workspace", workspace)] for workspace in (long, short)]
            yield _row(f"{job}, after {days} days", *timings, f"at most {_TIMES_THE_HISTORY}×")


def new_days(bench: Bench, name: str, state: WorkspaceState) -> list[Path]:
    """Return files with some more days of a fleet: its first whole ones, moved on by weeks to follow its last."""
    fixes = _fixes(state)
    local = pd.to_datetime(fixes["time"], unit="ms", utc=True).dt.tz_convert(bench.timezone).dt.normalize()
    day, _ = pd.factorize(local, sort=True)
    paths = [bench.scratch / f"{name}-day-{number}.csv" for number in range(1, _NEW_DAYS + 1)]
    for number, path in enumerate(paths, 1):
        moved(fixes[day == number], _whole_weeks_ms(fixes)).to_csv(path, index=False)
    return paths


def _whole_weeks_ms(fixes: pd.DataFrame) -> int:
    """Return the time that some fixes span, rounded up to weeks. A move by that keeps the weekdays."""
    first_ms, last_ms = fixes["time"].agg(["min", "max"])
    return math.ceil((last_ms - first_ms) / _DAY_MS / 7) * 7 * _DAY_MS


def _jobs(workspace: Path) -> dict[str, list[str]]:
    """Return the arguments of each everyday job. The corridor is the worst bottleneck's street."""
    worst = next(row for row in find_bottlenecks(workspace=workspace).rows() if row["name"])
    peak = ["--from", "17:00", "--to", "18:00"]
    return {
        "`tbi corridor`": ["corridor", "--road", worst["name"], "--direction", worst["direction"]],
        "`tbi measures`": ["measures"],
        "`tbi junctions` for an hour": ["junctions", *peak],
        "`tbi digest`": ["digest", "--date", Workspace(workspace).read().dates[-2]],
    }


def histories(bench: Bench, name: str, roads: Path, gps: Path) -> tuple[Path, Path, pd.DataFrame, int]:
    """Return a workspace with a data folder, one with ten times that, the fixes, and the whole weeks that they span."""
    short, long = (bench.scratch / f"{length}-{name}" for length in ("short", "long"))
    for workspace in (short, long):
        load_roads(roads, workspace=workspace)
        load_gps(gps, workspace=workspace, tz=bench.timezone)
    fixes = _fixes(Workspace(short).read())
    span_ms = _whole_weeks_ms(fixes)
    copies = [bench.scratch / f"{name}-{copy}.parquet" for copy in range(1, _TIMES_THE_HISTORY)]
    for copy, path in enumerate(copies, 1):
        moved(fixes, -copy * span_ms).to_parquet(path)
    load_gps(copies, workspace=long)
    return short, long, fixes, span_ms


def _row(job: str, long: _Timings, short: _Timings, target: str) -> Row:
    """Return the least seconds with each history, and the most memory with the long one."""
    seconds, _ = min(long)
    short_s, _ = min(short)
    ours = f"{seconds:.1f} s, {max(peak_gb for _, peak_gb in long):.2f} GB"
    return Row(
        job, ours, f"with a tenth of the history: {short_s:.1f} s", times(seconds / short_s), target, ON_ALL_CORES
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


def moved(fixes: pd.DataFrame, by_ms: int) -> pd.DataFrame:
    """Return some fixes at a later time."""
    return fixes.assign(time=fixes["time"] + by_ms)


def _add_days(workspaces: list[Path], days: list[Path]) -> tuple[dict[Path, _Timings], dict[Path, _Timings]]:
    """Store some rankings, then time the load and the ranking of each day. The workspaces take turns."""
    for workspace in workspaces:
        hour = int(find_bottlenecks(workspace=workspace).parameters["from"][:2])
        for earlier in range(1, _STORED_RANKINGS):
            find_bottlenecks(workspace=workspace, start=f"{(hour - 4 * earlier) % 24}:00", resamples=0)
    loads = defaultdict(list)
    rankings = defaultdict(list)
    for day, workspace in product(days, workspaces):
        loads[workspace].append(command("load", "gps", day, "--workspace", workspace))
        rankings[workspace].append(command("bottlenecks", "--workspace", workspace))
    return loads, rankings
