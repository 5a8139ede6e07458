"""The cleaned rows of each input, kept so that any day can be matched again without the input."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from itertools import chain, islice
from operator import or_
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
E7_PER_DEGREE = 10_000_000
"""One degree, in the units of `lon_e7` and `lat_e7`."""

_TEXT = pa.dictionary(pa.int32(), pa.string())
_SHARED = [("vehicle_id", _TEXT), ("time_ms", pa.int64()), ("trip", pa.int64()), ("occupied", pa.int8())]
SCHEMAS = {
    "fixes": pa.schema(
        [*_SHARED, ("lon_e7", pa.int32()), ("lat_e7", pa.int32()), ("heading", pa.int16()), ("error_m", pa.int16())]
    ),
    "traversals": pa.schema([*_SHARED, ("edge_id", _TEXT), ("leave_ms", pa.int64()), ("driven_m", pa.float32())]),
    "speeds": pa.schema([("edge_id", _TEXT), pa.field("time_ms", pa.int64(), nullable=False)]),
}
"""The columns of each kind of source. The stored file of a kind that makes trips also has each row's `bucket`."""
FEED_EXTRAS = pa.schema(
    [
        ("speed_kmh", pa.float32()),
        ("reference_kmh", pa.float32()),
        ("volume", pa.float32()),
        ("is_hourly", pa.int8()),
        ("is_local", pa.bool_()),  # whether `time_ms` is what a clock showed
        ("is_end", pa.int8()),  # 1 if the stamp ended its interval, and `time_ms` is a second before it
        ("duration_s", pa.int32()),
        ("travel_time_s", pa.float32()),
        ("lane", _TEXT),
        ("vehicle_class", _TEXT),
        ("datasource", pa.int8()),  # NPMRDS's
    ]
)
"""What a feed's source also has, if its file says it. NaN, an integer 0 and an empty text say nothing."""
ALL_VEHICLES, CARS, TRUCKS = range(3)
"""The values of `datasource`."""
TRIP_NAMES = pa.schema([("route_id", pa.string()), ("direction_id", pa.string()), ("source_trip_id", pa.string())])
"""What fixes and traversals also have, if their file says it."""
_OPTIONAL_COLUMNS = ("heading", "error_m", *TRIP_NAMES.names)
"""They are null where the input does not say, and a file of format 1 lacks them."""
TRIP_KINDS = ("fixes", "traversals")

_GROUP_ROWS = 1 << 15  # in one Parquet row group, the least that can be read alone
_CHUNK_ROWS = 1 << 20  # sorted in memory at one time

# These are part of the stored format, since they decide every `Span.checksum`.
_MIX_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
_MIX_SHIFT_BITS = np.uint64(29)
_CHECKSUM_MODULUS = 2**53  # any reader of JSON holds a smaller number exactly


def hash_texts(texts: pa.Array) -> Ints:
    """Return a 64-bit hash of each text, the same in every release."""
    digests = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts.to_pylist())
    return np.frombuffer(digests, "<i8")


def hash_column(column: pa.ChunkedArray) -> Ints:
    """Return a column as 64-bit integers: texts by their hash, other values by their bits."""
    array = column.combine_chunks()
    if pa.types.is_string(array.type):
        array = array.dictionary_encode()
    if pa.types.is_dictionary(array.type):
        hashes = hash_texts(array.dictionary)
        return np.asarray(hashes[array.indices.to_numpy()])
    values = array.to_numpy(zero_copy_only=False)
    bits = values.view(f"i{values.itemsize}")
    return np.asarray(bits.astype(np.int64, copy=False))


def without_unused_texts(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """Return a column of coded texts without the texts that no row has. A part of a table inherits them all."""
    array = column.combine_chunks()
    used_codes = pc.dictionary_encode(array.indices)
    used_texts = array.dictionary.take(used_codes.dictionary)
    return pa.DictionaryArray.from_arrays(used_codes.indices, used_texts)


def write_source(path: Path, kind: str, tables: Iterable[pa.Table]) -> list[Span]:
    """Store rows, grouped so that a range of days and buckets can be read alone. Return their spans, in order."""
    spans: dict[int, Span] = {}
    tables = iter(tables)
    first = list(islice(tables, 1))
    schema = _with_extras(kind, first[0].column_names if first else [])
    if kind == "speeds":
        schema = pa.schema(field.with_nullable(False) for field in schema)  # which is quicker to write
    with replacing(path) as scratch, _open_writer(scratch, _file_schema(kind, schema)) as writer:
        for chunk in _chunks(_conformed(table, schema) for table in chain(first, tables)):
            time_ms = chunk["time_ms"].to_numpy()
            utc_day = time_ms // DAY_MS
            id_hash = hash_column(chunk.column(0))
            _add_spans(spans, utc_day, time_ms, _row_checksums(chunk, id_hash))

            day_key = utc_day.astype(np.uint16)  # narrow keys sort faster
            if kind in TRIP_KINDS:
                bucket = (id_hash % BUCKETS).astype(np.uint8)
                with_buckets = chunk.append_column("bucket", pa.array(bucket))
                _write_row_groups(writer, with_buckets.take(np.lexsort((bucket, day_key))))
            else:
                _write_row_groups(writer, chunk.take(np.argsort(day_key, kind="stable")))
    return [spans[day] for day in sorted(spans)]


def stored_rows(state: WorkspaceState, key: str) -> Iterator[pa.Table]:
    """Yield all rows of one source, a part at a time."""
    path = state.file(source_file(key))
    with reading(path):
        for batch in pq.ParquetFile(path).iter_batches(_GROUP_ROWS):
            yield _conformed(pa.table(batch), _with_extras(state.manifest.sources[key].kind, batch.schema.names))


class RowRange(NamedTuple):
    """Some stored fixes or traversals, described so that another machine can read them."""

    kind: str
    paths: list[str]
    first_ms: int
    end_ms: int
    buckets: range

    def read(self, columns: list[str] | None = None, only: pc.Expression | None = None) -> pa.Table:
        """Return the rows, or `only` some of them. One that several sources hold comes once for each."""
        schema = _with_extras(self.kind, TRIP_NAMES.names)
        if not self.paths:
            return schema.empty_table()
        bucket = pc.field("bucket")
        in_time = _between(self.first_ms, self.end_ms) if only is None else only
        in_buckets = (bucket >= self.buckets[0]) & (bucket <= self.buckets[-1])
        with reading(Path(self.paths[0]).parent):
            files = ds.dataset(self.paths, _file_schema(self.kind, schema), format="parquet")
            return files.to_table(columns or schema.names, filter=in_time & in_buckets).combine_chunks()


def read_spans(state: WorkspaceState, kind: str, spans_ms: list[tuple[int, int]], columns: list[str]) -> list[pa.Table]:
    """Return some columns of the rows in each of some spans of time, which are in order. Each file is read once."""
    rows = row_range(state, kind, spans_ms[0][0], spans_ms[-1][1])
    in_span = [_between(*span) for span in spans_ms]
    table = rows.read(columns, reduce(or_, in_span))
    return [table.filter(own).combine_chunks() for own in in_span]


def _between(first_ms: int, end_ms: int) -> pc.Expression:
    return (pc.field("time_ms") >= first_ms) & (pc.field("time_ms") < end_ms)


def row_range(
    state: WorkspaceState, kind: str, first_ms: int, end_ms: int, buckets: range = range(BUCKETS)
) -> RowRange:
    """Describe the rows of all sources of one kind, from `first_ms` up to `end_ms`."""
    paths = []
    for key, source in state.manifest.sources.items():
        if source.kind != kind:
            continue
        if any(span.first_ms < end_ms and span.last_ms >= first_ms for span in source.spans):
            paths.append(str(state.file(source_file(key))))
    return RowRange(kind, paths, first_ms, end_ms, buckets)


def feed_rows(state: WorkspaceState, keys: list[str], first_ms: int, end_ms: int) -> pa.Table:
    """Return the rows of some of a feed's sources, from `first_ms` up to `end_ms`.

    If there are several, the column `source` has the position of each row's in `keys`.
    """
    paths = [state.file(source_file(key)) for key in keys]
    time_ms = pc.field("time_ms")
    with reading(state.file("sources")):
        schema = _with_extras("speeds", {name for path in paths for name in pq.read_schema(path).names})
        of_source = ["__fragment_index"] if len(keys) > 1 else []
        files = ds.dataset(paths, schema, format="parquet")
        table = files.to_table([*schema.names, *of_source], filter=(time_ms >= first_ms) & (time_ms < end_ms))
    return table.rename_columns(dict.fromkeys(of_source, "source")).combine_chunks()


def _with_extras(kind: str, names: Collection[str]) -> pa.Schema:
    """Return the columns of a kind of source, with those of its `FEED_EXTRAS` or `TRIP_NAMES` that are named."""
    extras = [field for field in (FEED_EXTRAS if kind == "speeds" else TRIP_NAMES) if field.name in names]
    return pa.schema([*SCHEMAS[kind], *extras])


def _conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Return a table with just the columns of a schema. An optional one that it lacks is null."""
    for name in _OPTIONAL_COLUMNS:
        if name in schema.names and name not in table.column_names:
            table = table.append_column(name, pa.nulls(len(table), schema.field(name).type))
    return table.select(schema.names).cast(schema)


def _file_schema(kind: str, schema: pa.Schema) -> pa.Schema:
    return schema.append(pa.field("bucket", pa.uint8())) if kind in TRIP_KINDS else schema


def _open_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Open a source's file. Times and coordinates are stored as differences, and most other columns as codes."""
    encodings = {name: "DELTA_BINARY_PACKED" for name in schema.names if name.endswith(("_ms", "_e7"))}
    encodings |= {field.name: "PLAIN" for field in schema if field.name in FEED_EXTRAS.names and field.type != _TEXT}
    return pq.ParquetWriter(
        path,
        schema,
        compression="lz4",
        column_encoding=encodings,
        use_dictionary=[name for name in schema.names if name not in encodings],
        write_statistics=["time_ms", "bucket"],
    )


def _write_row_groups(writer: pq.ParquetWriter, table: pa.Table) -> None:
    """Write a table in small row groups, each with only its own ids in the first column."""
    for first in range(0, len(table), _GROUP_ROWS):
        group = table.slice(first, _GROUP_ROWS)
        writer.write_table(group.set_column(0, table.field(0), without_unused_texts(group.column(0))))


def _chunks(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join tables into ones of at least `_CHUNK_ROWS` rows. The last may have fewer, but none is empty."""
    pending: list[pa.Table] = []
    pending_rows = 0
    for table in tables:
        pending.append(table)
        pending_rows += len(table)
        if pending_rows >= _CHUNK_ROWS:
            yield pa.concat_tables(pending).combine_chunks()
            pending = []
            pending_rows = 0
    if pending_rows:
        yield pa.concat_tables(pending).combine_chunks()


def _row_checksums(table: pa.Table, id_hash: Ints) -> Ints:
    """Return a hash of each whole row. `id_hash` is that of the first column."""
    checksums = id_hash.astype(np.uint64)
    for name in table.column_names[1:]:
        if name not in _OPTIONAL_COLUMNS:
            _mix(checksums, hash_column(table[name]))
        elif table[name].null_count < len(table):  # a null leaves the hash as it was in format 1
            mixed = checksums.copy()
            _mix(mixed, hash_column(table[name].fill_null("" if name in TRIP_NAMES.names else 0)))
            checksums = np.where(table[name].is_valid(), mixed, checksums)
    return checksums


@kernel
def _mix(checksums: Ints, values: Ints) -> None:
    """Mix one more value into each row's checksum."""
    for row, value in enumerate(values):
        mixed = (checksums[row] ^ np.uint64(value)) * _MIX_MULTIPLIER
        checksums[row] = mixed ^ (mixed >> _MIX_SHIFT_BITS)


def _add_spans(spans: dict[int, Span], utc_day: Ints, time_ms: Ints, checksums: Ints) -> None:
    """Add some rows to `spans`, whose keys are days since the epoch."""
    first_day = int(utc_day.min())
    totals = _day_totals(utc_day - first_day, time_ms, checksums)
    for offset in np.flatnonzero(totals.rows).tolist():
        day = first_day + offset
        first_ms = int(totals.first_ms[offset])
        so_far = spans.get(day, Span(first_ms=first_ms, last_ms=0, rows=0, checksum=0))
        spans[day] = Span(
            first_ms=min(so_far.first_ms, first_ms),
            last_ms=max(so_far.last_ms, int(totals.last_ms[offset])),
            rows=so_far.rows + int(totals.rows[offset]),
            checksum=(so_far.checksum + int(totals.checksum[offset])) % _CHECKSUM_MODULUS,
        )


class _DayTotals(NamedTuple):
    """The fields of `Span`, with one value for each day."""

    first_ms: Ints
    last_ms: Ints
    rows: Ints
    checksum: Ints


def _day_totals(days: Ints, time_ms: Ints, checksums: Ints) -> _DayTotals:
    """Sum up some rows by their day, which `days` numbers from 0."""
    rows = np.bincount(days)
    totals = _DayTotals(
        first_ms=np.full(len(rows), time_ms.max()),
        last_ms=np.zeros(len(rows), np.int64),
        rows=rows,
        checksum=np.zeros(len(rows), np.uint64),
    )
    np.minimum.at(totals.first_ms, days, time_ms)
    np.maximum.at(totals.last_ms, days, time_ms)
    np.add.at(totals.checksum, days, checksums)
    return totals
