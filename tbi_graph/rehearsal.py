"""Compile the demo's later kernels in a second process, while the first compiles those of the ranking.

Numba compiles on one core, and caches the result on disk. So the second process only has to run those analyses once.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tbi_graph.arrays import has_compiled, usable_cores


@contextmanager
def rehearsing(workspace: Path) -> Iterator[None]:
    """Rehearse on a small dataset while a block runs, if this is a first run. Should that fail, only time is lost."""
    if not has_compiled() or usable_cores() < 2:
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-m", __name__, workspace], stdout=quiet, stderr=quiet) as rehearsal:
        try:
            yield
        finally:
            rehearsal.terminate()


def _rehearse(workspace: Path) -> None:
    """Run the hot spots and the cascades, and store neither. The latter need the ranking's kernels too."""
    from tbi_graph import cascade_calendar, replay_hotspots

    next(replay_hotspots(workspace=workspace, start="08:00", keep=0))
    cascade_calendar(workspace=workspace)


if __name__ == "__main__":
    _rehearse(Path(sys.argv[1]))
