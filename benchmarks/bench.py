"""What every suite shares: the generated cities, and ways to measure."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import psutil

from tbi_graph.arrays import usable_cores
from tbi_graph.simulation.city import City, Plan, generate_city
from tbi_graph.store.server.process import ManagedServer
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_loaders import load_gps, load_roads

_NO_FAULTS = {"days": 1, "incidents": 0, "probe_share": 1.0, "noise_m": 8.0}
XIAN = Plan(size=36, block_m=199, duration_s=72_000, trips=225_000, interval_s=3, **_NO_FAULTS)
"""5,040 edges like the Xi'an set of Luo et al., and 34 M fixes to its 28 M."""
PORTO = Plan(size=165, block_m=114, duration_s=3600, trips=20_000, interval_s=15, bottlenecks=40, **_NO_FAULTS)
"""108,240 edges, like their Porto set, and one hour of traffic."""
ON_ALL_CORES = (usable_cores(), usable_cores())
"""The threads of a row in which both sides have every core."""


class Row(NamedTuple):
    """One line of the table."""

    job: str
    ours: str
    against: str = ""
    ratio: str = ""
    target: str = ""
    threads: tuple[int, int | None] | None = None
    """Ours, and those of the other side if there is one. By default, ours has every core and there is no other."""

    def cells(self) -> list[str]:
        """The texts of its columns."""
        ours, theirs = self.threads or (usable_cores(), None)
        assert bool(theirs) == bool(self.against), f"{self.job} must state the threads of both sides"
        return [
            self.job,
            self.ours,
            self.against,
            f"{ours}, {theirs}" if theirs else str(ours),
            self.ratio,
            self.target,
        ]


@dataclass(frozen=True)
class Bench:
    """One run's folders and settings."""

    scratch: Path
    kept: Path
    scale: float
    data: list[Path]
    timezone: str = "UTC"
    """That of the data folders."""
    against: str = "e56d865"
    """The earlier commit that whole commands are timed against."""

    def city(self, plan: Plan, share: float = 1, **changes: Any) -> City:
        """A generated city with a share of the plan's hours. It is made in another process, to keep this one small."""
        share *= self.scale
        plan = replace(
            plan,
            duration_s=max(round(plan.duration_s * share), 600),
            trips=max(round(plan.trips * share), 500),
            **changes,
        )
        folder = self.kept / f"city-{plan.size}-{plan.trips}-{plan.interval_s}-{plan.days}"
        if not (folder / "city.pickle").exists():
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                city = pool.submit(generate_city, folder, plan, suffix=".csv").result()
            (folder / "city.pickle").write_bytes(pickle.dumps(city))
        return pickle.loads((folder / "city.pickle").read_bytes())

    def loaded(self, roads: Path, gps: Path) -> WorkspaceState:
        """A workspace with both loaded, which suites share."""
        workspace = self.scratch / f"workspace-{roads.parent.name}"
        load_roads(roads, workspace=workspace)
        load_gps(gps, workspace=workspace, tz=self.timezone if gps.parent in map(Path.resolve, self.data) else None)
        return Workspace(workspace).read()

    def folders(self) -> Iterator[tuple[str, Path, Path]]:
        """The name, roads and GPS of each data folder that was given."""
        return ((folder.name, next(folder.glob("roads.*")), folder / "gps") for folder in map(Path.resolve, self.data))


def ensure_server(scratch: Path, stack: ExitStack) -> None:
    """Unless `NEO4J_URI` names a server, start one that stops when `stack` closes."""
    if not os.environ.get("NEO4J_URI"):
        server = ManagedServer(scratch / "neo4j")
        server.start(keep=True)
        stack.callback(server.stop)
        os.environ.update(NEO4J_URI=server.uri, NEO4J_PASSWORD=server.password_file.read_text())


def best_s(work: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest of a few timings, which leaves out compiling and other programs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def command(*arguments: Any, source: Path | None = None) -> tuple[float, float]:
    """Run `tbi` in a new process. Return its seconds, and its peak resident memory in GB, sampled every 20 ms.

    `source` is another checkout to run it from.
    """
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if source:
        environment["PYTHONPATH"] = os.pathsep.join(str(source / folder) for folder in ("", "loaders", "cli"))
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen(
            [sys.executable, "-m", "tbi_cli", *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=environment,
            cwd=source,
        )
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read())
    return time.perf_counter() - began, peak / 1e9


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Run kernels on so many threads."""
    with patch.dict(os.environ, TBI_THREADS=str(count)):
        yield


def times(ratio: float) -> str:
    """A ratio, to about three figures."""
    return f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"
