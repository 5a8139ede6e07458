"""Export the stored traversals, a part at a time."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.errors import InputError
from tbi_graph.exports.streams import can_stream, save_parts
from tbi_graph.network.model import Network

_NAMES = ("route_id", "direction_id", "source_trip_id")


def save_traversals(path: Path, tables: Iterable[tuple[pa.Table, pa.Table]], network: Network, timezone: str) -> None:
    """Write stored rows with the user's own ids and local times. Each table comes with the names of its day's trips."""
    if not can_stream(path):
        raise InputError(f"Cannot write traversals as {path.name!r}. End it with .csv, .csv.gz or .parquet.")
    time_type = pa.timestamp("ms", timezone)
    schema = pa.schema(
        [
            ("vehicle_id", pa.string()),
            ("trip_id", pa.string()),
            ("edge_id", pa.string()),
            ("enter", time_type),
            ("leave", time_type),
            ("driven_m", pa.float32()),
            ("occupied", pa.int8()),
            *((name, pa.string()) for name in _NAMES),
        ]
    )
    edge_ids = pa.array(network.edge_id, pa.string())

    def part(table: pa.Table, names: pa.Table) -> pa.Table:
        vehicle_id = table["vehicle_id"].cast(pa.string())
        columns = {
            "vehicle_id": vehicle_id,
            "trip_id": pc.binary_join_element_wise(vehicle_id, table["trip_start_ms"].cast(pa.string()), ":"),
            "edge_id": edge_ids.take(table["edge"]),
            "enter": table["enter_ms"].cast(time_type),
            "leave": table["leave_ms"].cast(time_type),
            "driven_m": table["driven_m"],
            "occupied": pc.if_else(pc.less(table["occupied"], 0), None, table["occupied"]),
        }
        return pa.table(columns | {name: names[name].take(table["trip"]) for name in _NAMES})

    save_parts(path, schema, (part(table, names) for table, names in tables))
