"""A warm ranking against that of the first release, which is taken from the repository's history."""

import io
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import ON_ALL_CORES, Bench, Row, command, times

_FIRST_RELEASE = "5afcee8"
_REPEATS = 3


def run(bench: Bench) -> Iterator[Row]:
    """Yield a row for a ranking that is repeated, and one for a ranking with another seed, for each data folder."""
    source = bench.scratch / "first-release"
    archive = subprocess.check_output(["git", "archive", _FIRST_RELEASE], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    for name, roads, gps in bench.folders():
        ours = ["bottlenecks", "--workspace", bench.loaded(roads, gps).workspace.path]
        theirs = ["bottlenecks", "--workspace", bench.scratch / f"first-release-{name}"]
        command("load", "roads", roads, *theirs[1:], source=source)
        command("load", "gps", gps, "--tz", bench.timezone, *theirs[1:], source=source)
        command(*ours)
        command(*theirs, source=source)
        release, again, afresh = [], [], []
        for seed in range(1, _REPEATS + 1):
            release.append(command(*theirs, source=source))
            again.append(command(*ours))
            afresh.append(command(*ours, "--seed", seed))
        release_s, _ = min(release)
        for job, (seconds, peak_gb), target in (
            (f"a warm `tbi bottlenecks` on {name}", min(again), "at most 0.5×"),
            ("the same, resampling the days afresh", min(afresh), ""),
        ):
            against = f"the first release: {release_s:.1f} s"
            yield Row(
                job, f"{seconds:.1f} s, {peak_gb:.2f} GB", against, times(seconds / release_s), target, ON_ALL_CORES
            )
