"""The stored traffic counts: one Parquet file for each that was loaded, and one of what they come to by the hour."""

import hashlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.atomic import replacing
from tbi_graph.store.digests import short_digest
from tbi_graph.store.manifest import DERIVED_COUNTS, counts_file
from tbi_graph.store.sources import hash_column
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.traffic.counts.volumes import Counts

_SCHEMA = pa.schema(
    [("edge_id", pa.string()), ("day_type", pa.int8()), ("hour", pa.int8()), ("vehicles", pa.float64())]
)
_TEXT = pa.dictionary(pa.int32(), pa.string())
SOURCE_SCHEMA = pa.schema(
    [
        ("edge_id", _TEXT),
        ("when", pa.int8()),
        ("time_ms", pa.int64()),
        ("is_local", pa.int8()),
        ("is_end", pa.int8()),
        ("duration_s", pa.int32()),
        ("lane", _TEXT),
        ("vehicle_class", _TEXT),
        ("over", pa.int8()),
        ("vehicles", pa.float64()),
    ]
)
"""A file's rows as it gave them. `when` and `over` are as in `CountRows`, and the others as in a feed's source."""


def write_count_source(state: WorkspaceState, rows: pa.Table) -> str:
    """Store the rows of one file, and return their digest."""
    digest = hashlib.sha256()
    for column in rows.columns:
        digest.update(np.ascontiguousarray(hash_column(column)).data)
    with replacing(state.file(counts_file(digest.hexdigest()[:16]))) as scratch:
        pq.write_table(rows, scratch)
    return digest.hexdigest()[:16]


def read_count_source(state: WorkspaceState, digest: str) -> pa.Table:
    """Return the rows that `write_count_source` stored."""
    return _read(state, digest).cast(SOURCE_SCHEMA)


def write_counts(state: WorkspaceState, counts: Counts) -> str:
    """Store counts by their edges' ids, and return their digest."""
    table = pa.table([state.network.edge_id[counts.edge], *counts[1:]], _SCHEMA.names).cast(_SCHEMA)
    digest = short_digest(repr(table.to_pydict()))
    with replacing(state.file(counts_file(digest))) as scratch:
        pq.write_table(table, scratch)
    return digest


def read_counts(state: WorkspaceState) -> Counts:
    """Return the counts by the hour, less those of edges that the network no longer has.

    Format 2 kept only these. Those that it stored give way to any later ones for the same edge and hour.
    """
    digests = dict(state.manifest.counts)
    derived = _read(state, digests.pop(DERIVED_COUNTS)) if DERIVED_COUNTS in digests else _SCHEMA.empty_table()
    earlier = [_read(state, digest) for digest in sorted(set(digests.values()))]
    unrevised = [own.join(derived, _SCHEMA.names[:3], join_type="left anti", use_threads=False) for own in earlier]
    table = pa.concat_tables([derived, *unrevised])
    edge = pc.index_in(table["edge_id"], pa.array(state.network.edge_id))
    known = table.set_column(0, "edge", edge).drop_null()
    return Counts._make(np.array(column) for column in known.columns)


def _read(state: WorkspaceState, digest: str) -> pa.Table:
    path = state.file(counts_file(digest))
    with reading(path):
        return pq.ParquetFile(path).read()
