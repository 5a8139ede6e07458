"""Check that the managed server's disk can be written. On one that cannot, a sound store looks damaged."""

import errno
import os
import shutil
import tempfile
from pathlib import Path

from tbi_graph.errors import DatabaseError

_TRIAL_BYTES = 4 << 20  # twice a new store
_ADVICE = "The workspace is intact, and nothing was discarded. {remedy}, and run the command again."


def require_writable(home: Path) -> None:
    """Raise `DatabaseError` unless a small file can be written in a folder. Free space alone would not show a quota."""
    try:
        with tempfile.TemporaryFile(dir=home) as trial:
            trial.write(os.urandom(_TRIAL_BYTES))  # zeros take no room on a disk that compresses
            trial.flush()
            os.fsync(trial.fileno())
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        fault = "its disk is full" if is_full else "it cannot be written"
        advice = _ADVICE.format(remedy="Free some space" if is_full else "Mend that")
        raise DatabaseError(f"Neo4j cannot work in {home}: {fault} ({error.strerror}). {advice}") from error


def require_room_for_another(store: Path) -> None:
    """Raise `DatabaseError` unless the disk has room for a second store as large as the damaged one in a folder."""
    needed_bytes = sum(file.stat().st_size for file in store.glob("databases/**/*") if file.is_file())
    free_bytes = shutil.disk_usage(store).free
    if free_bytes < needed_bytes:
        remedy = f"Free some space or, if you wrote nothing of your own to the graph, delete {store}"
        raise DatabaseError(
            f"Neo4j's store is damaged, and its disk is too full for a new one: that needs {needed_bytes >> 20:,} MiB, "
            f"and {free_bytes >> 20:,} MiB are free. {_ADVICE.format(remedy=remedy)}"
        )
