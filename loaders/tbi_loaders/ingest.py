"""Take inputs into a workspace: skip the known, replace the corrected, and keep what rolled away."""

import hashlib
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Ints
from tbi_graph.dataset.batches import TripMaker
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.dataset.workers import Workers
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.store.manifest import Source, source_file
from tbi_graph.store.sources import hash_column, stored_rows, write_source
from tbi_graph.store.workspace import WorkspaceState
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table
from tbi_loaders.gps.raw import Reading
from tbi_loaders.notes import collecting, note
from tbi_loaders.options import ReadOptions

Reader = Callable[[Input | Table, Reading], Iterator[pa.Table]]
_TABLES_AHEAD = 6


class _Job(NamedTuple):
    """One input to read, here or on a cluster."""

    source: Input | Table
    stem: str
    digest: str
    key: str
    target: Path
    kind: str
    reader: Reader
    options: ReadOptions
    timezone: str


class _Outcome(NamedTuple):
    stored: Source | None
    complaint: str
    """Why it could not be read; or, if it had no usable rows, why not."""
    notes: dict[str, int]


def _read(maker: TripMaker, job: _Job) -> _Outcome:
    reading = Reading(job.options, maker.network, job.timezone, job.stem)
    with collecting(aloud=False) as made:
        try:
            with closing(_ahead(job.reader(job.source, reading))) as tables:
                spans = write_source(job.target, job.kind, tables)
        except InputError as error:
            return _Outcome(None, str(error), made)
    dropped = dict(sorted((+reading.dropped).items()))
    rows, zone = sum(span.rows for span in spans) + sum(dropped.values()), job.timezone if reading.used_zone else None
    source = Source(job.kind, job.digest, [], job.options.given(), zone, rows, dropped, spans)
    return _Outcome(source, "" if spans else _why_nothing(reading), made)


@dataclass
class Ingest:
    """The inputs of one load, on their way into one uncommitted state."""

    state: WorkspaceState
    workers: Workers
    kind: str
    reader: Reader
    options: ReadOptions
    force: bool
    salt: str = ""
    """The digest of a second file that every input is read with."""
    loaded: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    rows_read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    _superseded: dict[str, str] = field(default_factory=dict)

    def add_files(self, files: list[Input]) -> Iterator[None]:
        """Read the files whose content is not yet stored, and yield after each."""
        jobs: dict[str, _Job] = {}
        copies = defaultdict(list)
        for file in files:
            try:
                stamp, digest = _stamp(file.path), file.digest() + self.salt
            except InputError as error:
                self.failed[file.label] = str(error)
                continue
            if key := next((key for key in self._with_digest(digest) if self._still_good(key)), None):
                self.skipped.append(file.label)
                self._point(file.label, key)
            else:
                jobs.setdefault(digest, self._job(file, digest, file.name.stem))
                copies[digest].append((file, stamp))
        for job, outcome in zip(jobs.values(), self.workers.map(_read, jobs.values()), strict=True):
            (file, stamp), *others = copies[job.digest]
            try:
                if _stamp(file.path) != stamp:
                    raise InputError("it is still being written. The next load will take it.")
                self._accept(job, outcome, file.label)
            except InputError as error:
                self.failed |= {copy.label: str(error) for copy, _ in copies[job.digest]}
            else:
                self.loaded.append(file.label)
                self.skipped += [copy.label for copy, _ in others]
                for copy, _ in copies[job.digest]:
                    self._point(copy.label, job.key)
            yield

    def add_table(self, table: Table) -> None:
        """Read a DataFrame. It has no name to be corrected under, so it only ever adds."""
        sources, job = self.state.manifest.sources, self._job(table, "frame", "frame")
        self._accept(job, _read(TripMaker(self.state.network, 0), job), None)
        source = sources.pop(job.key)
        source.digest = hashlib.sha256(repr(source.spans).encode()).hexdigest()
        job.target.replace(self.state.file(source_file(source.digest[:20])))
        (self.skipped if source.digest[:20] in sources else self.loaded).append("DataFrame")
        sources.setdefault(source.digest[:20], source)

    def finish(self) -> None:
        """Drop the earlier versions of files, unless they hold data that the file has moved on from."""
        sources = self.state.manifest.sources
        for old, new in self._superseded.items():
            if old not in sources or new not in sources or sources[old].paths:
                continue
            name = ", ".join(sources[new].paths)
            if self._rolled_on(old, new):
                log.info("%s has moved on to other times. Its earlier data is kept.", name)
            else:
                log.info("%s has changed, and replaces its earlier version.", name)
                del sources[old]

    def _still_good(self, key: str) -> bool:
        source, given = self.state.manifest.sources[key], self.options.given()
        return (
            not self.force
            and source.kind == self.kind
            and given in ({}, source.options)
            and source.clock_zone in (None, self.state.manifest.timezone)
            and self.state.file(source_file(key)).exists()
        )

    def _with_digest(self, digest: str) -> list[str]:
        return [key for key, source in self.state.manifest.sources.items() if source.digest == digest]

    def _job(self, source: Input | Table, digest: str, stem: str) -> _Job:
        zone = self.state.manifest.timezone
        key = hashlib.sha256(repr((digest, self.kind, self.options.given(), zone, stem)).encode()).hexdigest()[:20]
        return _Job(
            source, stem, digest, key, self.state.file(source_file(key)), self.kind, self.reader, self.options, zone
        )

    def _accept(self, job: _Job, outcome: _Outcome, label: str | None) -> None:
        """Enter what was read. A file with only a header is fine, unless it would wipe out its earlier rows."""
        sources, source = self.state.manifest.sources, outcome.stored
        for text, level in outcome.notes.items():
            note(text, level)
        if source is None:
            raise InputError(outcome.complaint)
        if not source.spans:
            if source.dropped or label is None or any(label in old.paths and old.spans for old in sources.values()):
                raise InputError(outcome.complaint)
            log.warning("%s has no rows.", label)
        for earlier in self._with_digest(job.digest):  # the same content, read with other options
            source.paths += sources.pop(earlier).paths
        sources[job.key] = source
        self.rows_read += source.rows_read
        self.dropped.update(source.dropped)

    def _point(self, label: str, key: str) -> None:
        """Record that a path now holds this source, and no longer any other."""
        sources = self.state.manifest.sources
        for other, source in sources.items():
            if other != key and label in source.paths:
                source.paths.remove(label)
                self._superseded[other] = key
        others = [path for path in sources[key].paths if Path(path.partition("!")[0]).exists()]
        sources[key].paths = sorted({label, *others})

    def _rolled_on(self, old: str, new: str) -> bool:
        """Whether a file is a moving window on the data, and not a correction of itself.

        It is if the versions share no time, or if it now starts later, ends later, and still has
        nearly all of the old rows between.
        """
        before, after = (self.state.manifest.sources[key].spans for key in (old, new))
        if not before or not after:
            return bool(before)
        if after[0].first_ms > before[-1].last_ms or after[-1].last_ms < before[0].first_ms:
            return True
        if after[0].first_ms <= before[0].first_ms or after[-1].last_ms <= before[-1].last_ms:
            return False
        shared = after[0].first_ms, before[-1].last_ms
        return bool(np.isin(self._row_hashes(old, *shared), self._row_hashes(new, *shared)).mean() > 0.9)

    def _row_hashes(self, key: str, first_ms: int, last_ms: int) -> Ints:
        hashes = []
        for table in stored_rows(self.state, key):
            time_ms = table["time_ms"].to_numpy()
            mixed = hash_column(table["vehicle_id"]) + time_ms + (hash_column(table.column(4)) << 32)
            hashes.append(mixed[(time_ms >= first_ms) & (time_ms <= last_ms)])
        return np.concatenate(hashes)


def _ahead(tables: Iterator[pa.Table]) -> Generator[pa.Table, None, None]:
    """Parse the next tables on a second thread while these are stored, so that one large file uses two cores."""
    context = copy_context()  # it holds the load's notes

    def fetch() -> pa.Table | None:
        return context.run(lambda: next(tables, None))

    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(fetch) for _ in range(_TABLES_AHEAD))
        while (table := coming.popleft().result()) is not None:
            coming.append(pool.submit(fetch))
            yield table


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}).") from error
    return status.st_size, status.st_mtime_ns


def _why_nothing(reading: Reading) -> str:
    if not (dropped := +reading.dropped):
        return "it has no rows."
    counts = describe_counts(dropped)
    first, edge_id = f"Its first time is {reading.first_time[:60]!r}.", reading.network.edge_id[0]
    advice = {
        "no_time": f"{first} Use ISO 8601 or epoch times, or check --columns.",
        "time_out_of_range": f"{first} Times must be real ones, from 1980 to 2099.",
        "no_position": "Positions must be plain numbers, such as -8.6186. Check --columns.",
        "unknown_edge": f"The network's edge ids look like {edge_id!r}. Load the roads that it was matched to.",
        "not_in_fixes": "--fixes must be the very file that FMM read, with the same ids and points.",
    }
    return f"none of its rows can be used ({counts}). {advice.get(dropped.most_common(1)[0][0], 'Check --columns.')}"
