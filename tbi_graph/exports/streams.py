"""Write a table that is too long to hold, a part at a time, as CSV, gzipped CSV or Parquet."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints
from tbi_graph.exports.files import writing
from tbi_graph.exports.text import spreadsheet_safe
from tbi_graph.traffic.periods import utc_offset_s


def can_stream(path: Path) -> bool:
    """Say whether a file's suffix names one of the three formats."""
    return path.name.lower().endswith((".csv", ".csv.gz", ".parquet"))


def save_parts(path: Path, schema: pa.Schema, parts: Iterable[pa.Table]) -> None:
    """Write some tables as one. In CSV, times are local with their offset, and no text is a formula."""
    as_csv = path.suffix.lower() != ".parquet"
    if as_csv:
        parts = map(for_csv, parts)
        schema = pa.schema(own.with_type(pa.string()) if pa.types.is_timestamp(own.type) else own for own in schema)
    open_writer = pyarrow.csv.CSVWriter if as_csv else pq.ParquetWriter
    compression = "gzip" if path.suffix.lower() == ".gz" else None
    with writing(path) as scratch, pa.output_stream(scratch, compression) as sink, open_writer(sink, schema) as writer:
        for part in parts:
            writer.write_table(part.cast(schema))


def for_csv(table: pa.Table) -> pa.Table:
    """Return a table with its times as text, and its texts safe for a spreadsheet."""
    return pa.table([_column_for_csv(column) for column in table.columns], table.column_names)


def _column_for_csv(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return _local_iso(column.cast(pa.int64()).to_numpy(), column.type)
    if not pa.types.is_string(column.type):
        return column
    coded = pc.dictionary_encode(column.combine_chunks())
    return pa.array(map(spreadsheet_safe, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _local_iso(since_epoch: Ints, kind: pa.TimestampType) -> pa.Array:
    """Return instants in seconds or milliseconds as ISO 8601 local times, each with its offset."""
    in_a_second = 1000 if kind.unit == "ms" else 1
    offset_s = utc_offset_s(since_epoch / in_a_second, kind.tz).astype(np.int64)
    clock = pa.array(since_epoch + offset_s * in_a_second, pa.timestamp(kind.unit)).cast(pa.string())
    coded_offset = pc.dictionary_encode(offset_s // 60)
    labels = pa.array([_offset_label(minutes) for minutes in coded_offset.dictionary.to_pylist()], pa.string())
    return pc.binary_join_element_wise(pc.replace_substring(clock, " ", "T"), labels.take(coded_offset.indices), "")


def _offset_label(offset_min: int) -> str:
    sign = "-" if offset_min < 0 else "+"
    hours, minutes = divmod(abs(offset_min), 60)
    return f"{sign}{hours:02}:{minutes:02}"
