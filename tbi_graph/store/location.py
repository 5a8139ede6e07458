"""Where the workspace is."""

import os
from pathlib import Path

WorkspacePath = str | os.PathLike[str] | None


def locate(path: WorkspacePath) -> Path:
    """Return the workspace's absolute path: the given folder, else `TBI_WORKSPACE`, else `./tbi-data`."""
    folder = path or os.environ.get("TBI_WORKSPACE") or "tbi-data"
    return Path(folder).expanduser().resolve()
