"""Poll folders, and load whenever their files have changed and then come to rest."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tbi_graph.errors import InputError, TbiError
from tbi_graph.progress import log
from tbi_loaders.files.inputs import files_in
from tbi_loaders.job import LoadReport

_MOST_POLLS_UNSETTLED = 3


def keep_loading(load: Callable[[], LoadReport], paths: Sequence[Path], interval_s: float) -> Iterator[LoadReport]:
    """Load at once, and then after each change, for ever, and yield each report. A load that fails is logged.

    A change counts when two polls agree. A folder that never rests is still loaded every few polls.
    """
    log.info("Watching %s every %g s. Ctrl-C stops.", ", ".join(map(str, paths)), interval_s)
    last_loaded = None
    previous = _listing(paths)
    polls_unsettled = 0
    while True:
        current = _listing(paths)
        if current != last_loaded:
            polls_unsettled += 1
            if current == previous or polls_unsettled >= _MOST_POLLS_UNSETTLED:
                last_loaded = current
                polls_unsettled = 0
                try:
                    yield load()
                except TbiError as error:
                    log.error("%s", error)
                    if not isinstance(error, InputError):  # a full disk or a server that is down may mend
                        last_loaded = None
        previous = current
        time.sleep(interval_s)


def _listing(paths: Sequence[Path]) -> dict[Path, tuple[int, int, int]]:
    """Return the size of each data file at the paths, and the times at which its content and its status changed."""
    listing = {}
    for path in paths:
        with suppress(InputError, OSError):
            for file in files_in(path):
                status = file.stat()
                listing[file] = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return listing
