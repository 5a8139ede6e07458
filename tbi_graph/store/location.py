"""Where the workspace is."""

import os
from pathlib import Path

WorkspacePath = str | os.PathLike[str] | None


def locate(path: WorkspacePath) -> Path:
    """The given folder, else `TBI_WORKSPACE`, else `./tbi-data`."""
    return Path(path or os.environ.get("TBI_WORKSPACE") or "tbi-data").expanduser().resolve()
