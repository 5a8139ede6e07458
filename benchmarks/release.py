"""Whole commands, against those of an earlier commit from the repository's history. The two take turns.

Each has a managed server of its own. On a shared one, whichever went first would warm up Java for the other.
"""

import io
import os
import subprocess
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.bench import ON_ALL_CORES, Bench, Row, command, times
from benchmarks.history import new_days
from tbi_graph.store.workspace import Workspace

_REPOSITORY = Path(__file__).parents[1]


class _Race(NamedTuple):
    """Today's code and an earlier commit's, each with a workspace."""

    commit: str
    sources: tuple[Path, Path]
    workspaces: tuple[Path, Path]

    def seconds(self, *arguments: Any) -> tuple[float, ...]:
        """Run a command on both sides, and return our time and theirs."""
        sides = zip(self.sources, self.workspaces, strict=True)
        return tuple(command(*arguments, "--workspace", workspace, source=source)[0] for source, workspace in sides)

    def row(self, job: str, seconds: tuple[float, ...], target: str = "") -> Row:
        """Return the row for our time and theirs."""
        ours_s, theirs_s = seconds
        against = f"{self.commit}: {theirs_s:.1f} s"
        return Row(job, f"{ours_s:.1f} s", against, times(ours_s / theirs_s), target, ON_ALL_CORES)


def run(bench: Bench) -> Iterator[Row]:
    """Yield a row for the first demo. Then, for each data folder, rows for loading, reporting and a new day."""
    earlier = bench.scratch / "earlier-commit"
    archive = subprocess.check_output(["git", "archive", bench.against], cwd=_REPOSITORY)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(earlier, filter="data")

    def race(name: str) -> _Race:
        workspaces = (bench.scratch / f"ours-{name}", bench.scratch / f"theirs-{name}")
        return _Race(bench.against, (_REPOSITORY, earlier), workspaces)

    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(bench.scratch / "kernels"), NEO4J_URI=""):
        yield from _first_demo(race)
        for name, roads, gps in bench.folders():
            own = race(name)
            try:
                own.seconds("db", "start")
                yield from _days_and_reports(bench, own, name, roads, gps)
            finally:
                own.seconds("db", "stop")


def _first_demo(race: Callable[[str], _Race]) -> Iterator[Row]:
    """Time the demo with no kernel compiled and no server running, and then the stopping of that server."""
    demo = race("demo")
    try:
        demo.seconds("--help")
        seconds = demo.seconds("demo")
    finally:
        stopping = demo.seconds("db", "stop")
    yield demo.row("the first `tbi demo`", seconds, "at most 0.6×")
    yield demo.row("`tbi db stop`", stopping, "within 3 s")


def _days_and_reports(bench: Bench, race: _Race, name: str, roads: Path, gps: Path) -> Iterator[Row]:
    report = ("report", "-o", bench.scratch / "report.html")
    race.seconds("load", "roads", roads)
    yield race.row(f"loading {name}", race.seconds("load", "gps", gps, "--tz", bench.timezone))
    yield race.row("its report", race.seconds(*report), "at most 0.5×")

    loads, rankings = [], []
    for day in new_days(bench, name, Workspace(race.workspaces[0]).read()):
        loads.append(race.seconds("load", "gps", day))
        rankings.append(race.seconds("bottlenecks"))
    load_s, ranking_s = (tuple(map(min, zip(*timings, strict=True))) for timings in (loads, rankings))
    yield race.row("one more day", load_s)
    yield race.row("the ranking after it", ranking_s)
    yield race.row("the two together", tuple(map(sum, zip(load_s, ranking_s, strict=True))), "at most 0.5×")
    yield race.row("the report after them", race.seconds(*report), "at most 0.25×")
