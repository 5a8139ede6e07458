"""The stored halts: one Parquet file for the trips that began on each local date."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints
from tbi_graph.atomic import replacing
from tbi_graph.matching.halts import HALT
from tbi_graph.store.manifest import halts_file
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.traffic.fleets.halts import Halts, Parkings

_MEASURED = (*Halts._fields[1:], "parked")


def halt_table(records: np.ndarray, trip: Ints) -> pa.Table:
    """Return the matcher's `HALT` records in the stored form, with the number of each one's trip."""
    return pa.table({"trip": trip.astype(np.int32), **{name: records[name] for name in _MEASURED}})


def write_halts(path: Path, parts: list[pa.Table]) -> None:
    """Store a day's halts."""
    empty = halt_table(np.empty(0, HALT), np.empty(0, np.int32))
    with replacing(path) as scratch:
        table = pa.concat_tables([empty, *parts])
        pq.write_table(table, scratch, compression="lz4", use_dictionary=False, write_statistics=False)


def read_halts(state: WorkspaceState, date: str) -> Halts:
    """Return a day's halts, in the order of their trips."""
    return Halts._make(_read(state, date, Halts._fields, parked=False))


def halts_of(table: pa.Table) -> Halts:
    """Return the halts in a table of the stored form, without its parkings."""
    rows = np.flatnonzero(~table["parked"].to_numpy())
    return Halts._make(table[name].to_numpy()[rows] for name in Halts._fields)


def read_parkings(state: WorkspaceState, date: str) -> Parkings:
    """Return the stays of a day that were taken for parking, with times in seconds since the epoch."""
    edge, from_s, to_s = _read(state, date, ("edge", "from_s", "to_s"), parked=True)
    return Parkings(np.zeros(len(edge), np.int32), edge, from_s, to_s)


def _read(state: WorkspaceState, date: str, columns: tuple[str, ...], *, parked: bool) -> list[np.ndarray]:
    """Return some columns of a day's parkings, or of its other halts. A file with no `parked` has no parkings."""
    path = state.file(halts_file(date, state.manifest.days[date].inputs))
    with reading(path), pq.ParquetFile(path) as file:
        table = file.read([*columns, "parked"], use_threads=False)
    is_parked = table["parked"].to_numpy() if "parked" in table.column_names else np.zeros(len(table), np.bool_)
    rows = np.flatnonzero(is_parked == parked)
    return [table[name].to_numpy()[rows] for name in columns]
