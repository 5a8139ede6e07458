"""Arrays that were worked out from stored days, kept in the workspace's `cache/`. Losing one only costs time."""

import hashlib
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from tbi_graph.atomic import replacing
from tbi_graph.store.manifest import FORMAT_VERSION
from tbi_graph.store.workspace import WorkspaceState

_FILES_OF_A_KIND = 8


def cache_file(state: WorkspaceState, kind: str, dates: Iterable[str], *settings: object) -> Path:
    """Return the path for something that depends on some days and settings. It changes when they do.

    All but the newest few files of that kind are deleted.
    """
    with suppress(OSError):
        newest_first = sorted(state.file("cache").glob(f"{kind}-*"), key=lambda path: -path.stat().st_mtime)
        for old in newest_first[_FILES_OF_A_KIND:]:
            old.unlink()
    manifest = state.manifest
    days = state.days
    digests = [days[date].digest for date in dates]
    key = (version("tbi-graph"), FORMAT_VERSION, manifest.timezone, manifest.stops_revision, digests, settings)
    return state.file(f"cache/{kind}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.npz")


def load_arrays(path: Path) -> dict[str, Any] | None:
    """Return the arrays in a cache file, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        return dict(stored)
    return None


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write a cache file, if the workspace can be written to."""
    with suppress(OSError), replacing(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)
