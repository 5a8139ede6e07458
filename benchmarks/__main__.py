"""Run the benchmarks, and print the table of docs/performance.md."""

import argparse
import tempfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from benchmarks.bench import Bench, ensure_server
from tbi_graph.arrays import usable_cores

SUITES = (
    "matching",
    "loading",
    "feed",
    "influence",
    "graph",
    "metropolis",
    "history",
    "alerts",
    "release",
    "analyses",
    "startup",
)


def main() -> None:
    """Parse the arguments, start a server unless one is named, and run each suite."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--data", type=Path, action="append", default=[], help="also a folder with roads.* and gps/")
    parser.add_argument("--tz", default="UTC", help="the time zone of those folders")
    parser.add_argument("--scale", type=float, default=1, help="shrink the cities, such as 0.1 for a quick look")
    parser.add_argument("--keep", type=Path, help="keep the generated cities here, for the next run")
    parser.add_argument("--against", default=Bench.against, help="the earlier commit that `release` races")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)!r}")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ensure_server(scratch, stack)
        bench = Bench(
            scratch, arguments.keep or scratch, arguments.scale, arguments.data, arguments.tz, arguments.against
        )
        print(f"On {usable_cores()} cores.\n")
        print("| job | ours | against | threads | ratio | target |\n| --- | --- | --- | --- | --- | --- |")
        for suite in arguments.suites or SUITES:
            for row in import_module(f"benchmarks.{suite}").run(bench):
                print(f"| {' | '.join(row.cells())} |", flush=True)


if __name__ == "__main__":
    main()
