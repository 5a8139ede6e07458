"""The stored traffic counts: one Parquet file for each that was loaded."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.atomic import replacing
from tbi_graph.store.digests import short_digest
from tbi_graph.store.manifest import counts_file
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.traffic.volumes import Counts

_SCHEMA = pa.schema(
    [("edge_id", pa.string()), ("day_type", pa.int8()), ("hour", pa.int8()), ("vehicles", pa.float64())]
)


def write_counts(state: WorkspaceState, counts: Counts) -> str:
    """Store counts by their edges' ids, and return their digest."""
    table = pa.table([state.network.edge_id[counts.edge], *counts[1:]], _SCHEMA.names).cast(_SCHEMA)
    digest = short_digest(repr(table.to_pydict()))
    with replacing(state.file(counts_file(digest))) as scratch:
        pq.write_table(table, scratch)
    return digest


def read_counts(state: WorkspaceState) -> Counts:
    """Return all the stored counts, less those of edges that the network no longer has."""
    tables = [_SCHEMA.empty_table()]
    for digest in sorted(set(state.manifest.counts.values())):
        path = state.file(counts_file(digest))
        with reading(path):
            tables.append(pq.ParquetFile(path).read())
    table = pa.concat_tables(tables)
    edge = pc.index_in(table["edge_id"], pa.array(state.network.edge_id))
    known = table.set_column(0, "edge", edge).drop_null()
    return Counts._make(np.array(column) for column in known.columns)
