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
    """Load at once, and then after each change, for ever. A load that fails is logged.

    A change counts when two polls agree. A folder that never rests is still loaded every few polls.
    """
    log.info("Watching %s every %g s. Ctrl-C stops.", ", ".join(map(str, paths)), interval_s)
    loaded, before, unsettled = None, _listing(paths), 0
    while True:
        seen = _listing(paths)
        unsettled += seen != loaded
        if seen != loaded and (seen == before or unsettled >= _MOST_POLLS_UNSETTLED):
            loaded, unsettled = seen, 0
            try:
                yield load()
            except TbiError as error:
                log.error("%s", error)
                if not isinstance(error, InputError):  # a full disk or a server that is down may mend
                    loaded = None
        before = seen
        time.sleep(interval_s)


def _listing(paths: Sequence[Path]) -> dict[Path, tuple[int, int, int]]:
    found = {}
    for path in paths:
        with suppress(InputError, OSError):
            for file in files_in(path):
                status = file.stat()
                found[file] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return found
