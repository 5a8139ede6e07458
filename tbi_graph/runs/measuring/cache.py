"""Arrays that were worked out from stored days, kept in the workspace's `cache/`. Losing one only costs time."""

import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tbi_graph.atomic import replacing
from tbi_graph.source_digest import package_digest
from tbi_graph.store.digests import short_digest
from tbi_graph.store.manifest import DATE_PATTERN, DIGEST_PATTERN, SCRATCH_PATTERN
from tbi_graph.store.workspace import WorkspaceState

_FILES_OF_A_KIND = 12
_KINDS = (
    "baseline",
    "halts",
    "losses",
    "norms",  # of format 1
    "paces",
    "passage-norms",
    "probes",
    "resamples",
    "spots",
    "stops",
    "tally",
    "usage",
)
"""What `clear_cache` deletes. Add each new kind: `cache/` may also hold the user's files, named much like these."""


def cache_file(state: WorkspaceState, kind: str, dates: Iterable[str], *settings: object) -> Path:
    """Return the path for something that depends on some days and settings. It changes when they or the code do.

    All but the newest few files of that kind are deleted.
    """
    with suppress(OSError):
        newest_first = sorted(_files_named(state, re.escape(kind)), key=lambda path: -path.stat().st_mtime)
        for old in newest_first[_FILES_OF_A_KIND:]:
            old.unlink()
    manifest = state.manifest
    days = state.days
    digests = [days[date].digest for date in dates]
    key = (package_digest(), manifest.timezone, manifest.stops_revision, digests, settings, state.is_past)
    return state.file(f"cache/{kind}-{short_digest(repr(key))}.npz")


def day_cache_file(state: WorkspaceState, kind: str, date: str) -> Path:
    """Return the path for something that depends on one day alone. If that is missing, older ones are deleted."""
    key = (package_digest(), state.manifest.timezone, day_version(state, date))
    path = state.file(f"cache/{kind}-{date}-{short_digest(repr(key))}.npz")
    with suppress(OSError):
        if not path.exists():
            for old in _files_named(state, re.escape(f"{kind}-{date}")):
                old.unlink()
    return path


def clear_cache(state: WorkspaceState) -> None:
    """Delete every cache file that tbi has made, whole or not."""
    any_kind = "|".join(_KINDS)
    for path in _files_named(state, f"({SCRATCH_PATTERN})?({any_kind})(-{DATE_PATTERN})?"):
        path.unlink(missing_ok=True)


def day_version(state: WorkspaceState, date: str) -> str:
    """Return a text that changes with anything that is stored of a day."""
    day = state.days[date]
    return f"{date} {day.digest} {day.inputs}"


def cached_arrays(path: Path, work_out: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Return the arrays in a cache file. If there is none, work them out and write it."""
    arrays = load_arrays(path)
    if arrays is None:
        arrays = work_out()
        save_arrays(path, arrays)
    return arrays


def load_arrays(path: Path) -> dict[str, Any] | None:
    """Return the arrays in a cache file, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as stored:
        return dict(stored)
    return None


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write a cache file, if the workspace can be written to."""
    with suppress(OSError), replacing(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)


def _files_named(state: WorkspaceState, start_pattern: str) -> list[Path]:
    """Return the cache files whose names are a match for a regular expression, and then a digest."""
    name = re.compile(rf"{start_pattern}-{DIGEST_PATTERN}\.npz")
    return [path for path in state.file("cache").glob("*.npz") if name.fullmatch(path.name)]
