"""The folder that holds a dataset. It is the truth; the graph can be rebuilt from it.

Data files are named by their content and never changed. A writer adds files and then replaces the
manifest, so a crash at any moment leaves the last state whole.
"""

import json
import os
import secrets
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from tbi_graph.atomic import replacing, write_text
from tbi_graph.errors import InputError, WorkspaceError
from tbi_graph.network.model import Network
from tbi_graph.progress import log
from tbi_graph.store.location import WorkspacePath, locate
from tbi_graph.store.manifest import (
    FORMAT_VERSION,
    FeedDay,
    Manifest,
    SpeedSource,
    StopPoint,
    StoredDay,
    is_data_file,
    network_file,
)
from tbi_graph.store.server.process import ManagedServer
from tbi_graph.traffic.coverage import Coverage
from tbi_graph.traffic.periods import parse_date

DATA_FOLDERS = ("network", "sources", "traversals", "readings", "tallies", "halts", "trips", "trucks", "counts")
_SILENT_WAIT_S = 1  # for a lock, before the user is told of the wait
_GRACE_S = 600  # a superseded file outlives the commit by this long, for readers still at work
_Value = TypeVar("_Value")


class Workspace:
    """A workspace folder, which need not exist yet."""

    def __init__(self, path: WorkspacePath = None) -> None:
        self.path = locate(path)
        self.server = ManagedServer(self.path / "neo4j")
        self._manifest = self.path / "manifest.json"

    def exists(self) -> bool:
        """Return whether anything was ever committed here."""
        return self._manifest.exists()

    def version(self) -> tuple[int, int]:
        """Return a value that changes with every commit, and is quick to look up."""
        status = self._manifest.stat()
        return status.st_mtime_ns, status.st_size

    def read(self) -> "WorkspaceState":
        """Return the last committed state."""
        if not self.exists():
            raise InputError(
                f"There is no dataset in {self.path}. Start one with `tbi load roads FILE`, "
                "or choose another with --workspace."
            )
        try:
            stored = json.loads(self._manifest.read_bytes())
            check_version(stored["format_version"], f"The workspace {self.path}")
            return WorkspaceState(self, Manifest.from_dict(stored))
        except (ValueError, KeyError, TypeError) as error:
            raise WorkspaceError(f"{self._manifest} is damaged ({error}). Restore it from a backup.") from error

    @contextmanager
    def changing(self, *, grace_s: float = _GRACE_S) -> Iterator["WorkspaceState"]:
        """Yield a state to edit, and commit it if the block succeeds. Writers take turns.

        Afterwards, the data files that have not been needed for `grace_s` are deleted.
        """
        with self.locked("write"):
            state = self._read_or_begin()
            json_before = state.manifest.to_json()
            files_before = state.manifest.files()
            try:
                yield state
                json_after = state.manifest.to_json()
                if json_after != json_before:
                    self._start_grace(files_before - state.manifest.files())
                    write_text(self._manifest, json_after)
            finally:
                self._delete_unneeded_files(grace_s)

    @contextmanager
    def locked(self, name: str) -> Iterator[None]:
        """Hold one of the workspace's locks, and blame the workspace for any failure to read or write meanwhile."""
        try:
            with self.holding(name):
                yield
        except OSError as error:
            raise WorkspaceError(
                f"Cannot write to {self.path}: {error}. What was stored before is intact; "
                "mend the cause and run the command again."
            ) from error

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """Hold one of the workspace's locks. The system frees it if the process dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / f"{name}.lock")
        try:
            lock.acquire(timeout=_SILENT_WAIT_S)
        except Timeout:
            log.info("Waiting for another tbi command to finish in %s", self.path)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def _read_or_begin(self) -> "WorkspaceState":
        """Return the last committed state or, in a folder that holds no data, that of a new dataset."""
        if self.exists():
            return self.read()
        if any(any(self.path.glob(files)) for files in ("runs/*.jsonl", "traversals/*.parquet", "readings/*.parquet")):
            raise WorkspaceError(f"{self._manifest} is missing, but data is there. Restore it.")
        dataset = f"{self.path.name}-{secrets.token_hex(4)}"
        return WorkspaceState(self, Manifest(dataset))

    def _start_grace(self, superseded: set[str]) -> None:
        """Set the modification time of some files to now, since their grace is counted from it."""
        for name in superseded:
            file = self.path / name
            if file.exists():
                os.utime(file)

    def _delete_unneeded_files(self, grace_s: float) -> None:
        """Delete tbi's files that the committed manifest does not name: scratch at once, others after the grace."""
        needed = self.read().manifest.files() if self.exists() else set()
        for folder in DATA_FOLDERS:
            for file in (self.path / folder).glob("*"):
                if not is_data_file(folder, file.name) or f"{folder}/{file.name}" in needed:
                    continue
                is_scratch = file.name.startswith(".")
                if is_scratch or time.time() - file.stat().st_mtime >= grace_s:
                    file.unlink()


@dataclass
class WorkspaceState:
    """A workspace as one manifest describes it."""

    workspace: Workspace
    manifest: Manifest
    only: SpeedSource | None = None
    """Set to see the days of one source, whichever the dataset prefers."""
    worked_out: dict[str, Any] = field(default_factory=dict)
    """What the layers above have made from this state, so that they need not make it again."""
    is_past: bool = False
    """Whether it leaves out the later days. Totals over such a state are cached apart from those over all days."""

    def before(self, date: str, days: int) -> "WorkspaceState":
        """Return the same state with only so many days before a date."""
        first = str(parse_date(date) - timedelta(days))
        past = replace(self, only=self.source, worked_out={}, is_past=True)
        past.manifest = replace(
            self.manifest,
            days={own: day for own, day in self.manifest.days.items() if first <= own < date},
            feed_days={own: day for own, day in self.manifest.feed_days.items() if first <= own < date},
        )
        past.network = self.network
        return past

    def using(self, source: SpeedSource) -> "WorkspaceState":
        """Return the same state, with the days of one source."""
        other = copy(self)  # with the network, if that has been read
        other.only = source
        return other

    @property
    def source(self) -> SpeedSource:
        """Whose days are analysed: the one source that has any, or else the preferred one."""
        if self.only:
            return self.only
        has_trips = any(day.has_traffic for day in self.manifest.days.values())
        has_feed = any(day.has_traffic for day in self.manifest.feed_days.values())
        if has_trips == has_feed:
            return self.manifest.preferred_source
        return "speeds" if has_feed else "gps"

    @property
    def days(self) -> Mapping[str, StoredDay | FeedDay]:
        """The stored days of that source, by date."""
        return self.manifest.feed_days if self.source == "speeds" else self.manifest.days

    def file(self, name: str) -> Path:
        """Return the full path of a stored file."""
        return self.workspace.path / name

    @cached_property
    def network(self) -> Network:
        """The road network."""
        if self.manifest.network is None:
            raise InputError(f"{self.workspace.path} has no roads yet. Run `tbi load roads FILE` first.")
        path = self.file(network_file(self.manifest.network))
        with reading(path):
            status = path.stat()
            return _read_network(path, (status.st_mtime_ns, status.st_size), tuple(self.manifest.all_listed_stops()))

    def set_network(self, network: Network) -> None:
        """Store a network in place of any other."""
        with replacing(self.file(network_file(network.digest))) as scratch:
            pq.write_table(network.to_table(), scratch, compression="zstd")
        self.manifest.network = network.digest
        self.network = network

    def coverage(self) -> Coverage:
        """Return how much of any period each stored day covers."""
        days = {date: day.quarter_counts for date, day in self.days.items() if day.has_traffic}
        return self.remembered("coverage", lambda: Coverage(days))

    def remembered(self, name: str, work_out: Callable[[], _Value]) -> _Value:
        """Return something that depends on the days, the network and the stops. It is made again if they change."""
        manifest = self.manifest
        version = ([day.inputs for day in self.days.values()], manifest.network, manifest.stops_revision)
        key = f"{name} of {self.source}"
        if key not in self.worked_out or self.worked_out[key][0] != version:
            self.worked_out[key] = (version, work_out())
        value: _Value = self.worked_out[key][1]
        return value

    @property
    def dates(self) -> list[str]:
        """The local dates that have traffic, in order."""
        return sorted(date for date, day in self.days.items() if day.has_traffic)


@lru_cache(maxsize=1)
def _read_network(path: Path, _version: tuple[int, int], stops: tuple[StopPoint, ...]) -> Network:
    """Return a stored network. The last is kept, with all that it has worked out, for the process's next state."""
    return replace(Network.from_table(pq.ParquetFile(path).read()), stops=stops)


def check_version(found: int, what: str) -> None:
    """Raise `WorkspaceError` if a later release wrote something. `what` names it in the message."""
    if found > FORMAT_VERSION:
        raise WorkspaceError(
            f"{what} has format version {found}, and this tbi-graph reads up to {FORMAT_VERSION}. "
            "Upgrade tbi-graph. Nothing was changed."
        )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read a stored file, which is missing or damaged, into a `WorkspaceError`."""
    try:
        yield
    except (OSError, pa.ArrowInvalid, zipfile.BadZipFile) as error:
        raise WorkspaceError(
            f"Cannot read {path}: {error}. Restore it from a backup, or load the inputs again with --force."
        ) from error
