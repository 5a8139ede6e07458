"""The route, direction and id that the input gave each trip: one Parquet file for each local date that has any."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints
from tbi_graph.atomic import replacing
from tbi_graph.store.manifest import trip_names_file
from tbi_graph.store.sources import TRIP_NAMES
from tbi_graph.store.workspace import WorkspaceState, reading


def names_of_trips(rows: pa.Table, first_row: Ints) -> pa.Table:
    """Return the stored form for the trips that begin at some rows of a source. One with no name is left out."""
    names = rows.select(TRIP_NAMES.names).take(first_row)
    is_named = np.any([pc.is_valid(column).to_numpy() for column in names.columns], axis=0).astype(np.bool_)
    return names.add_column(0, "trip", pa.array(np.arange(len(first_row), dtype=np.int32))).filter(is_named)


def write_trip_names(path: Path, names: pa.Table) -> None:
    """Store a day's names."""
    with replacing(path) as scratch:
        pq.write_table(names, scratch, compression="lz4", write_statistics=False)


def read_trip_names(state: WorkspaceState, date: str) -> pa.Table:
    """Return the `TRIP_NAMES` of a day, with a row for each of its trips. What the input did not say is null."""
    day = state.manifest.days[date]
    if not day.named_trips:
        return pa.table({field.name: pa.nulls(day.trips, field.type) for field in TRIP_NAMES})
    path = state.file(trip_names_file(date, day.digest))
    with reading(path):
        stored = pq.ParquetFile(path).read()
    row_of_trip = pc.index_in(pa.array(np.arange(day.trips, dtype=np.int32)), stored["trip"])
    return stored.select(TRIP_NAMES.names).take(row_of_trip)
