"""How long the command takes to say anything, and whether anything compiles twice."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Row, best_s, times


def run(bench: Bench) -> Iterator[Row]:
    """`tbi --help`, and the demo twice."""
    tbi = Path(sys.executable).with_name("tbi")
    ours_s, bare_s = (
        best_s(lambda line=line: subprocess.run(line, check=True, capture_output=True), 10)
        for line in ([tbi, "--help"], [sys.executable, "-c", "import typer, rich.table"])
    )
    yield Row(
        "`tbi --help`",
        f"{ours_s * 1000:.0f} ms",
        f"importing typer and rich: {bare_s * 1000:.0f} ms",
        times(ours_s / bare_s),
        "at most 3×",
        (1, 1),
    )
    for workspace in ("first", "second"):
        demo = [tbi, "demo", "--workspace", bench.scratch / workspace]
        output = subprocess.run(
            demo, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}, check=True, capture_output=True, text=True
        ).stdout
    yield Row(
        "kernels compiled by a second `tbi demo`",
        f"{output.count('data saved')} of {output.count('data loaded') + output.count('data saved')}",
        target="0",
    )
