"""Export the stored traversals, a part at a time."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError
from tbi_graph.exports.files import writing
from tbi_graph.exports.text import spreadsheet_safe
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import utc_offset_s


def save_traversals(path: Path, tables: Iterable[pa.Table], network: Network, timezone: str) -> None:
    """Write stored rows as CSV, gzipped CSV or Parquet, with the user's own ids and local times."""
    as_csv = path.name.lower().endswith((".csv", ".csv.gz"))
    if not as_csv and path.suffix.lower() != ".parquet":
        raise InputError(f"Cannot write traversals as {path.name!r}. End it with .csv, .csv.gz or .parquet.")
    time_type = pa.string() if as_csv else pa.timestamp("ms", timezone)
    schema = pa.schema(
        [
            ("vehicle_id", pa.string()),
            ("trip_id", pa.string()),
            ("edge_id", pa.string()),
            ("enter", time_type),
            ("leave", time_type),
            ("driven_m", pa.float32()),
            ("occupied", pa.int8()),
        ]
    )

    def ids(values: Iterable[str]) -> pa.Array:
        return pa.array(map(spreadsheet_safe, values) if as_csv else values, pa.string())

    def times(epoch_ms: pa.ChunkedArray) -> pa.Array:
        return _local_iso(epoch_ms.to_numpy(), timezone) if as_csv else epoch_ms.cast(time_type)

    edge_ids = ids(network.edge_id)
    open_writer = pyarrow.csv.CSVWriter if as_csv else pq.ParquetWriter
    compression = "gzip" if path.suffix.lower() == ".gz" else None
    with writing(path) as scratch, pa.output_stream(scratch, compression) as sink, open_writer(sink, schema) as writer:
        for table in tables:
            coded_vehicle = table["vehicle_id"].combine_chunks()
            vehicle_id = ids(coded_vehicle.dictionary.to_pylist()).take(coded_vehicle.indices)
            columns = {
                "vehicle_id": vehicle_id,
                "trip_id": pc.binary_join_element_wise(vehicle_id, table["trip_start_ms"].cast(pa.string()), ":"),
                "edge_id": edge_ids.take(table["edge"]),
                "enter": times(table["enter_ms"]),
                "leave": times(table["leave_ms"]),
                "driven_m": table["driven_m"],
                "occupied": pc.if_else(pc.less(table["occupied"], 0), None, table["occupied"]),
            }
            writer.write_table(pa.table(columns, schema=schema))


def _local_iso(epoch_ms: Ints, timezone: str) -> pa.Array:
    """Return instants as ISO 8601 local times, each with its offset."""
    offset_s = utc_offset_s(epoch_ms / 1000, timezone).astype(np.int64)
    clock = pa.array(epoch_ms + offset_s * 1000, pa.timestamp("ms")).cast(pa.string())
    coded_offset = pc.dictionary_encode(offset_s // 60)
    labels = pa.array([_offset_label(minutes) for minutes in coded_offset.dictionary.to_pylist()])
    return pc.binary_join_element_wise(pc.replace_substring(clock, " ", "T"), labels.take(coded_offset.indices), "")


def _offset_label(offset_min: int) -> str:
    sign = "-" if offset_min < 0 else "+"
    hours, minutes = divmod(abs(offset_min), 60)
    return f"{sign}{hours:02}:{minutes:02}"
