"""Take inputs into a workspace: skip the known, replace the corrected, and keep what rolled away."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from tbi_graph.api.quality import counted
from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.store.manifest import Source, source_file
from tbi_graph.store.sources import hash_column, stored_rows, write_source
from tbi_graph.store.workspace import Snapshot
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table
from tbi_loaders.gps.raw import Reading
from tbi_loaders.options import ReadOptions

Reader = Callable[[Input | Table, Reading], Iterator[pa.Table]]


@dataclass
class Ingest:
    """The inputs of one load, on their way into one uncommitted state."""

    state: Snapshot
    kind: str
    reader: Reader
    options: ReadOptions
    force: bool
    salt: str = ""
    """The digest of a second file that every input is read with."""
    loaded: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    rows_read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    _superseded: dict[str, str] = field(default_factory=dict)

    def add_file(self, file: Input) -> None:
        """Read a file unless its content is already stored."""
        stamp, digest = _stamp(file.path), file.digest() + self.salt
        sources = self.state.manifest.sources
        same = [key for key, source in sources.items() if source.digest == digest]
        if key := next((key for key in same if self._still_good(key)), None):
            self.skipped.append(file.label)
        else:
            key = self._read(file, digest, file.name.stem)
            if _stamp(file.path) != stamp:
                if key not in same:
                    del sources[key]
                raise InputError("it is still being written. The next load will take it.")
            for other in set(same) - {key}:
                sources[key].paths += sources.pop(other).paths
            self.loaded.append(file.label)
        for other, source in sources.items():
            if other != key and file.label in source.paths:
                source.paths.remove(file.label)
                self._superseded[other] = key
        others = [path for path in sources[key].paths if Path(path.partition("!")[0]).exists()]
        sources[key].paths = sorted({file.label, *others})

    def add_table(self, table: Table) -> None:
        """Read a DataFrame. It has no name to be corrected under, so it only ever adds."""
        sources = self.state.manifest.sources
        source = sources.pop(scratch := self._read(table, "frame", "frame"))
        source.digest = hashlib.sha256(repr(source.spans).encode()).hexdigest()
        self.state.file(source_file(scratch)).replace(self.state.file(source_file(source.digest[:20])))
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

    def _read(self, source: Input | Table, digest: str, stem: str) -> str:
        manifest, given = self.state.manifest, self.options.given()
        key = hashlib.sha256(repr((digest, self.kind, given, manifest.timezone, stem)).encode()).hexdigest()[:20]
        reading = Reading(self.options, self.state.network, manifest.timezone, stem)
        spans = write_source(self.state.file(source_file(key)), self.kind, self.reader(source, reading))
        dropped = dict(sorted((+reading.dropped).items()))
        if not spans and (dropped or stem == "frame" or any(_had_rows(s, source) for s in manifest.sources.values())):
            raise InputError(_why_nothing(reading))
        if not spans:
            log.warning("%s has no rows.", getattr(source, "label", "The table"))
        rows = sum(span.rows for span in spans) + sum(dropped.values())
        zone = manifest.timezone if reading.used_zone else None
        paths = manifest.sources[key].paths if key in manifest.sources else []
        manifest.sources[key] = Source(self.kind, digest, paths, given, zone, rows, dropped, spans)
        self.rows_read += rows
        self.dropped.update(dropped)
        return key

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


def _had_rows(stored: Source, source: Input | Table) -> bool:
    return isinstance(source, Input) and source.label in stored.paths and bool(stored.spans)


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}).") from error
    return status.st_size, status.st_mtime_ns


def _why_nothing(reading: Reading) -> str:
    if not (dropped := +reading.dropped):
        return "it has no rows."
    counts = counted(dropped)
    first, edge_id = f"Its first time is {reading.first_time[:60]!r}.", reading.network.edge_id[0]
    advice = {
        "no_time": f"{first} Use ISO 8601 or epoch times, or check --columns.",
        "time_out_of_range": f"{first} Times must be real ones, from 1980 to 2099.",
        "no_position": "Positions must be plain numbers, such as -8.6186. Check --columns.",
        "unknown_edge": f"The network's edge ids look like {edge_id!r}. Load the roads that it was matched to.",
        "not_in_fixes": "--fixes must be the very file that FMM read, with the same ids and points.",
    }
    return f"none of its rows can be used ({counts}). {advice.get(dropped.most_common(1)[0][0], 'Check --columns.')}"
