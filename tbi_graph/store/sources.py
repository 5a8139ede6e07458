"""The cleaned rows of each input, kept so that any day can be matched again without the input."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints, kernel
from tbi_graph.atomic import replacing
from tbi_graph.store.manifest import Span, source_file
from tbi_graph.store.workspace import WorkspaceState, reading

DAY_MS = 86_400_000
BUCKETS = 128
"""Vehicles are dealt into buckets, so that a large day can be matched a few buckets at a time."""
DEGREE = 10_000_000

_TEXT = pa.dictionary(pa.int32(), pa.string())
_SHARED = [("vehicle_id", _TEXT), ("time_ms", pa.int64()), ("trip", pa.int64()), ("occupied", pa.int8())]
SCHEMAS = {
    "fixes": pa.schema([*_SHARED, ("lon_e7", pa.int32()), ("lat_e7", pa.int32())]),
    "traversals": pa.schema([*_SHARED, ("edge_id", _TEXT), ("leave_ms", pa.int64()), ("driven_m", pa.float32())]),
}
_GROUP_ROWS = 1 << 15
_CHUNK_ROWS = 1 << 20


def hash_texts(texts: pa.Array) -> Ints:
    """A 64-bit hash of each text, the same in every release."""
    digests = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts.to_pylist())
    return np.frombuffer(digests, "<i8")


def hash_column(column: pa.ChunkedArray) -> Ints:
    """A column as integers: texts by their hash, other values by their bits."""
    array = column.combine_chunks()
    if pa.types.is_dictionary(array.type):
        return np.asarray(hash_texts(array.dictionary)[array.indices.to_numpy()])
    values = array.to_numpy(zero_copy_only=False)
    return np.asarray(values.view(f"i{values.itemsize}").astype(np.int64, copy=False))


def without_unused_texts(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """A column of coded texts, without the texts that no row has. A part of a table inherits them all."""
    array = column.combine_chunks()
    used = pc.dictionary_encode(array.indices)
    return pa.DictionaryArray.from_arrays(used.indices, array.dictionary.take(used.dictionary))


def write_source(path: Path, kind: str, tables: Iterable[pa.Table]) -> list[Span]:
    """Store rows, grouped so that a range of days and buckets can be read alone."""
    schema = SCHEMAS[kind].append(pa.field("bucket", pa.uint8()))
    spans: dict[int, Span] = {}
    encodings = {name: "DELTA_BINARY_PACKED" for name in schema.names if name.endswith(("_ms", "_e7"))}
    with (
        replacing(path) as scratch,
        pq.ParquetWriter(
            scratch,
            schema,
            compression="lz4",
            column_encoding=encodings,
            use_dictionary=[name for name in schema.names if name not in encodings],
            write_statistics=["time_ms", "bucket"],
        ) as writer,
    ):
        for table in _chunks(table.cast(SCHEMAS[kind]) for table in tables):
            time_ms, vehicle = table["time_ms"].to_numpy(), hash_column(table["vehicle_id"])
            checksum = vehicle.astype(np.uint64)
            for column in table.columns[1:]:
                _mix(checksum, hash_column(column))
            day = time_ms // DAY_MS
            _add_spans(spans, day, time_ms, checksum)
            bucket = (vehicle % BUCKETS).astype(np.uint8)
            table = table.append_column("bucket", pa.array(bucket))  # noqa: PLW2901
            ordered = table.take(np.lexsort((bucket, day.astype(np.uint16))))
            for first in range(0, len(ordered), _GROUP_ROWS):
                group = ordered.slice(first, _GROUP_ROWS)
                writer.write_table(group.set_column(0, schema.field(0), without_unused_texts(group["vehicle_id"])))
    return [spans[day] for day in sorted(spans)]


def stored_rows(state: WorkspaceState, key: str) -> Iterator[pa.Table]:
    """All rows of one source, a part at a time."""
    with reading(path := state.file(source_file(key))):
        for batch in pq.ParquetFile(path).iter_batches(_GROUP_ROWS):
            yield pa.table(batch).drop_columns("bucket")


class RowRange(NamedTuple):
    """Some stored rows, described so that another machine can read them."""

    kind: str
    paths: list[str]
    first_ms: int
    end_ms: int
    buckets: range

    def read(self) -> pa.Table:
        """The rows, repeats included."""
        if not self.paths:
            return SCHEMAS[self.kind].empty_table()
        time_ms, bucket = pc.field("time_ms"), pc.field("bucket")
        wanted = (
            (time_ms >= self.first_ms)
            & (time_ms < self.end_ms)
            & (bucket >= self.buckets[0])
            & (bucket <= self.buckets[-1])
        )
        with reading(Path(self.paths[0]).parent):
            return (
                ds.dataset(self.paths, format="parquet")
                .to_table(SCHEMAS[self.kind].names, filter=wanted)
                .combine_chunks()
            )


def row_range(
    state: WorkspaceState, kind: str, first_ms: int, end_ms: int, buckets: range = range(BUCKETS)
) -> RowRange:
    """The rows of all sources of one kind between two times."""
    paths = [
        str(state.file(source_file(key)))
        for key, source in state.manifest.sources.items()
        if source.kind == kind and any(s.first_ms < end_ms and s.last_ms >= first_ms for s in source.spans)
    ]
    return RowRange(kind, paths, first_ms, end_ms, buckets)


def _chunks(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    for table in tables:
        held.append(table)
        if sum(map(len, held)) >= _CHUNK_ROWS:
            yield pa.concat_tables(held).combine_chunks()
            held = []
    if sum(map(len, held)):
        yield pa.concat_tables(held).combine_chunks()


def _add_spans(spans: dict[int, Span], day: Ints, time_ms: Ints, checksum: Ints) -> None:
    first, last, rows, sums = _by_day(day - day.min(), time_ms, checksum)
    for at in np.flatnonzero(rows):
        old = spans.get(key := int(at + day.min()), Span(int(first[at]), 0, 0, 0))
        spans[key] = Span(
            min(old.first_ms, int(first[at])),
            max(old.last_ms, int(last[at])),
            old.rows + int(rows[at]),
            (old.checksum + int(sums[at])) % 2**53,
        )


@kernel
def _by_day(day: Ints, time_ms: Ints, checksum: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    days = day.max() + 1
    first, last = np.full(days, time_ms.max()), np.zeros(days, np.int64)
    rows, sums = np.zeros(days, np.int64), np.zeros(days, np.uint64)
    for row, at in enumerate(day):
        first[at], last[at] = min(first[at], time_ms[row]), max(last[at], time_ms[row])
        rows[at] += 1
        sums[at] += checksum[row]
    return first, last, rows, sums


@kernel
def _mix(checksum: Ints, values: Ints) -> None:
    for row, value in enumerate(values):
        mixed = (checksum[row] ^ np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
        checksum[row] = mixed ^ (mixed >> np.uint64(29))
