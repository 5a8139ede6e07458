"""Take inputs into a workspace: skip the known, replace the corrected, and keep what rolled away."""

import hashlib
import logging
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tbi_graph.dataset.batches import TripMaker
from tbi_graph.dataset.workers import Workers
from tbi_graph.errors import InputError
from tbi_graph.progress import log, report_progress
from tbi_graph.store.manifest import ROADS_MARK, Source, source_file
from tbi_graph.store.workspace import DATA_FOLDERS, WorkspaceState
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.inputs import Input, files_in
from tbi_loaders.files.tabular.tables import Table
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions
from tbi_loaders.read_task import Reader, ReadOutcome, ReadTask, read_and_store
from tbi_loaders.rolling import compare_versions
from tbi_loaders.source_index import SourceIndex
from tbi_loaders.sources import FilePath

_KEY_DIGITS = 20
_WORKSPACE_ENTRIES = ("manifest.json", *DATA_FOLDERS, "runs", "cache", "neo4j", "browser")


class _Stamp(NamedTuple):
    """What shows that a file has changed."""

    size_bytes: int
    modified_ns: int


class _Copy(NamedTuple):
    """One of the files that have the same content, as it was before it was read."""

    file: Input
    stamp: _Stamp


@dataclass
class Ingest:
    """The inputs of one load, on their way into one uncommitted state."""

    state: WorkspaceState
    workers: Workers
    kind: str
    reader: Reader
    options: ReadOptions
    force: bool
    dependency_digest: str = ""
    """The digest of what else each source depends on: the fixes that FMM read."""
    pass_over: Callable[[Input], bool] = lambda _file: False
    """Says which files hold no rows to load, though they may lie with those that do."""
    passed_over: list[str] = field(default_factory=list)
    loaded: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    rows_read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    _superseded: dict[str, str] = field(default_factory=dict)
    """For each source whose file now holds other content, the key of the source that it holds now."""

    def __post_init__(self) -> None:
        self._index = SourceIndex(self._sources)

    def add_paths(self, paths: Iterable[FilePath]) -> None:
        """Read the files at some paths, in waves, so that only one archive at a time is unpacked."""
        waiting = deque(self._find_files(paths))
        while waiting:
            with ExitStack() as stack:
                wave = self._next_wave(waiting, stack)
                for done, _ in enumerate(self._add_files(wave), 1):
                    report_progress("Reading", done, len(wave))
        report_progress("Reading", 1, 1)

    def add_table(self, table: Table) -> None:
        """Read a DataFrame. It has no name to be corrected under, so it only ever adds."""
        task = self._task(table, digest="frame", default_vehicle="frame")
        outcome = read_and_store(TripMaker(self.state.network, 0), task)
        self._accept(task, outcome, label=None)

        # Its content is known only now that it is read, so it moves from a stand-in key to its true one.
        source = self._index.remove(task.key)
        source.digest = _hash_of(source.spans)
        key = source.digest[:_KEY_DIGITS]
        task.target.replace(self.state.file(source_file(key)))
        if key in self._sources:
            self.skipped.append("DataFrame")
        else:
            self.loaded.append("DataFrame")
            self._index.add(key, source)

    def drop_replaced_versions(self) -> None:
        """Drop the earlier versions of files, unless they hold data that the file has moved on from."""
        sources = self._sources
        for old_key, new_key in self._superseded.items():
            if old_key not in sources or new_key not in sources or sources[old_key].paths:
                continue
            if not self.state.file(source_file(old_key)).exists():
                self._index.remove(old_key)
                continue
            name = ", ".join(sources[new_key].paths)
            change = compare_versions(self.state, old_key, new_key)
            if change.has_rolled_on:
                log.info("%s has moved on to other times. Its earlier data is kept.", name)
                continue
            self._index.remove(old_key)
            replaced = f"{name} has changed, and replaces its earlier version."
            if change.rows_lost:
                note(
                    f"{replaced} That drops {change.rows_lost:,} row(s) that it lacks or has changed.", logging.WARNING
                )
            else:
                log.info("%s", replaced)

    @property
    def _sources(self) -> dict[str, Source]:
        return self.state.manifest.sources

    def _find_files(self, paths: Iterable[FilePath]) -> list[Path]:
        """Return each data file at the paths once. A path that does not exist is entered as failed."""
        files = []
        for path in paths:
            try:
                found = files_in(Path(path))
            except InputError:
                self.failed[str(path)] = "there is no such file or folder."
            else:
                if self.kind == "speeds":  # where a later file revises an earlier one
                    found.sort(key=_modified_s)
                files += [file for file in found if not _is_part_of_workspace(file, self.state.workspace.path)]
        if not files and not self.failed:
            log.warning("There are no data files to load.")
        return list(dict.fromkeys(files))

    def _next_wave(self, waiting: deque[Path], stack: ExitStack) -> list[Input]:
        """Take files from `waiting` up to and including the first archive, and return them, with that unpacked."""
        wave: list[Input] = []
        while waiting:
            path = waiting.popleft()
            file = Input(str(path), path)
            try:
                members = unpack(file, stack, self.workers.shared_folder)
            except InputError as error:
                self.failed[file.label] = str(error)
                continue
            wave += members
            if members != [file]:
                break
        return wave

    def _add_files(self, files: list[Input]) -> Iterator[None]:
        """Read the files whose content is not yet stored, and yield after each."""
        copies_by_digest = self._new_content(files)
        tasks = []
        for digest, copies in copies_by_digest.items():
            file = copies[0].file
            tasks.append(self._task(file, digest, default_vehicle=file.name.stem))
        for task, outcome in zip(tasks, self.workers.map(read_and_store, tasks), strict=True):
            self._enter_copies(task, outcome, copies_by_digest[task.digest])
            yield

    def _new_content(self, files: list[Input]) -> dict[str, list[_Copy]]:
        """Return the files that need reading, by digest. The others are entered as skipped, passed over or failed."""
        copies_by_digest = defaultdict(list)
        for file in files:
            try:
                stamp = _stamp(file.path)
                digest = file.digest() + self.dependency_digest
            except InputError as error:
                self.failed[file.label] = str(error)
                continue
            reusable_keys = [key for key in self._index.with_content(digest) if self._is_reusable(key)]
            if reusable_keys:
                self.skipped.append(file.label)
                self._assign_path(file.label, reusable_keys[0])
            elif self.pass_over(file):
                self.passed_over.append(file.label)
            else:
                copies_by_digest[digest].append(_Copy(file, stamp))
        return copies_by_digest

    def _enter_copies(self, task: ReadTask, outcome: ReadOutcome, copies: list[_Copy]) -> None:
        """Enter the outcome of reading the first of some files with the same content, for all of them."""
        labels = [copy.file.label for copy in copies]
        try:
            if _stamp(copies[0].file.path) != copies[0].stamp:
                raise InputError("it is still being written. The next load will take it.")
            self._accept(task, outcome, labels[0])
        except InputError as error:
            self.failed |= dict.fromkeys(labels, str(error))
            return
        self.loaded.append(labels[0])
        self.skipped += labels[1:]
        for label in labels:
            self._assign_path(label, task.key)

    def _is_reusable(self, key: str) -> bool:
        """Return whether a stored source can stand for reading its content again, as this load would read it."""
        source = self._sources[key]
        given = self.options.given()
        return (
            not self.force
            and source.kind == self.kind
            and (not given or given == source.options)
            and source.clock_zone in (None, self.state.manifest.timezone)
            and self.state.file(source_file(key)).exists()
            and not (given == source.options and self._may_fit_new_roads(source))
        )

    def _may_fit_new_roads(self, source: Source) -> bool:
        """Return whether what a source holds depends on the roads, and other roads are now stored."""
        _, _, roads_digest = source.digest.partition(ROADS_MARK)
        return bool(roads_digest or "unknown_edge" in source.dropped) and roads_digest != self.state.manifest.network

    def _task(self, data: Input | Table, digest: str, default_vehicle: str) -> ReadTask:
        """Return the task of reading one input. Its key covers everything that the stored rows depend on."""
        timezone = self.state.manifest.timezone
        depends_on: list[object] = [digest, self.kind, self.options.given(), timezone, default_vehicle]
        if self.kind != "fixes":
            depends_on.append(self.state.manifest.network)
        key = _hash_of(tuple(depends_on))[:_KEY_DIGITS]
        target = self.state.file(source_file(key))
        return ReadTask(data, default_vehicle, digest, key, target, self.kind, self.reader, self.options, timezone)

    def _accept(self, task: ReadTask, outcome: ReadOutcome, label: str | None) -> None:
        """Enter what was read in the manifest, or raise its complaint. A DataFrame has no label.

        A file with only a header is fine, unless it would wipe out its earlier rows.
        """
        for text, level in outcome.notes.items():
            note(text, level)
        source = outcome.source
        if source is None:
            raise InputError(outcome.complaint)
        if not source.spans:
            had_rows = any(self._sources[key].spans for key in self._index.at_path(label or ""))
            if source.dropped or label is None or had_rows:
                raise InputError(outcome.complaint)
            log.warning("%s has no rows.", label)
        if self.kind == "speeds":
            source.sequence = self._index.next_sequence()
        for earlier_key in self._index.with_content(task.digest):  # read with other options, or other roads
            earlier = self._index.remove(earlier_key)
            source.paths += earlier.paths
            if earlier.sequence and source.sequence and not self.force:
                source.sequence = earlier.sequence
        if "unknown_edge" in source.dropped:
            source.digest += f"{ROADS_MARK}{self.state.manifest.network}"
        self._index.add(task.key, source)
        self.rows_read += source.rows_read
        self.dropped.update(source.dropped)

    def _assign_path(self, label: str, key: str) -> None:
        """Record that a path now holds this source. If it has gone back to it, that revises what came since."""
        for other_key in self._index.move_path(label, key):
            self._superseded[other_key] = key
            if self._sources[other_key].sequence > self._sources[key].sequence:
                self._sources[key].sequence = self._index.next_sequence()


def _hash_of(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _modified_s(path: Path) -> int:
    """Return when a file last changed, or 0 if that cannot be told. Those of one second keep their order by name."""
    try:
        return int(path.stat().st_mtime)
    except OSError:
        return 0


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}).") from error
    return _Stamp(status.st_size, status.st_mtime_ns)


def _is_part_of_workspace(file: Path, workspace: Path) -> bool:
    """Return whether a file found in a folder belongs to a workspace that lies inside that folder."""
    return file.is_relative_to(workspace) and file.relative_to(workspace).parts[0] in _WORKSPACE_ENTRIES
