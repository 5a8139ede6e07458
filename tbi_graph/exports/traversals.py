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
from tbi_graph.exports.files import spreadsheet_safe, writing
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import utc_offset_s


def save_traversals(path: Path, tables: Iterable[pa.Table], network: Network, timezone: str) -> None:
    """Write stored rows with the user's own ids, and local times."""
    as_csv = path.name.lower().endswith((".csv", ".csv.gz"))
    if not as_csv and path.suffix.lower() != ".parquet":
        raise InputError(f"Cannot write traversals as {path.name!r}. End it with .csv, .csv.gz or .parquet.")
    time_type = pa.string() if as_csv else pa.timestamp("ms", timezone)
    names = [(name, pa.string()) for name in ("vehicle_id", "trip_id", "edge_id")]
    schema = pa.schema(
        [
            *names,
            ("enter", time_type),
            ("leave", time_type),
            ("driven_m", pa.float32()),
            ("occupied", pa.int8()),
        ]
    )

    def text(values: Iterable[str]) -> pa.Array:
        return pa.array(map(spreadsheet_safe, values) if as_csv else values, pa.string())

    def time(ms: pa.ChunkedArray) -> pa.Array:
        return _local_iso(ms.to_numpy(), timezone) if as_csv else ms.cast(time_type)

    edge_ids = text(network.edge_id)
    with (
        writing(path) as scratch,
        pa.output_stream(scratch) as sink,
        pyarrow.csv.CSVWriter(sink, schema) if as_csv else pq.ParquetWriter(sink, schema) as writer,
    ):
        for table in tables:
            coded = table["vehicle_id"].combine_chunks()
            vehicle = text(coded.dictionary.to_pylist()).take(coded.indices)
            columns = [
                vehicle,
                pc.binary_join_element_wise(vehicle, table["trip_start_ms"].cast(pa.string()), ":"),
                edge_ids.take(table["edge"]),
                time(table["enter_ms"]),
                time(table["leave_ms"]),
                table["driven_m"],
                pc.if_else(pc.less(table["occupied"], 0), None, table["occupied"]),
            ]
            writer.write_table(pa.table(columns, schema=schema))


def _local_iso(epoch_ms: Ints, timezone: str) -> pa.Array:
    offset_s = utc_offset_s(epoch_ms / 1000, timezone).astype(np.int64)
    clock = pa.array(epoch_ms + offset_s * 1000, pa.timestamp("ms")).cast(pa.string())
    coded = pc.dictionary_encode(offset_s // 60)
    labels = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in coded.dictionary.to_pylist()]
    return pc.binary_join_element_wise(pc.replace_substring(clock, " ", "T"), pa.array(labels).take(coded.indices), "")
