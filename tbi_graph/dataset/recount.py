"""Bring the counts by the hour into line with their sources, the roads and the time zone."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Ints
from tbi_graph.dataset.feed_rows import part_numbers
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.network.model import REVERSE_SUFFIX, Network
from tbi_graph.store.counts import read_count_source, write_counts
from tbi_graph.store.manifest import DERIVED_COUNTS
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.counts.counting import Counted, CountRows, hourly_counts
from tbi_graph.traffic.counts.volumes import WHOLE_DAY, Counts


def recount(state: WorkspaceState) -> Counted | None:
    """Work the counts out again from all their sources, store them, and return them if there are any sources."""
    manifest = state.manifest
    manifest.counts.pop(DERIVED_COUNTS, None)
    digests = sorted(manifest.count_sources, key=lambda digest: manifest.count_sources[digest].sequence)
    if not digests:
        return None
    tables = [read_count_source(state, digest) for digest in digests]
    headings = [manifest.count_sources[digest].volume_heading for digest in digests]
    counted = work_out_counts(tables, headings, state.network, manifest.timezone)
    manifest.counts[DERIVED_COUNTS] = write_counts(state, counted.counts)
    return counted


def work_out_counts(tables: Sequence[pa.Table], headings: Sequence[str], network: Network, timezone: str) -> Counted:
    """Return what some stored sources come to, the earliest first. `headings` has the `volume_heading` of each."""
    table = pa.concat_tables(tables).combine_chunks()
    edge = SegmentFinder(network).edges_of_column(table["edge_id"])
    rows = CountRows(
        edge=edge,
        when=table["when"].to_numpy(),
        clock_s=_clock_s(table, timezone),
        is_end=table["is_end"].to_numpy(),
        stated_s=table["duration_s"].to_numpy(),
        source=np.repeat(np.arange(len(tables)), [len(own) for own in tables]),
        lane=part_numbers(table["lane"]),
        vehicle_class=part_numbers(table["vehicle_class"]),
        over=table["over"].to_numpy(),
        vehicles=table["vehicles"].to_numpy(),
    )
    counted = hourly_counts(rows.take(edge != UNKNOWN), network, headings)
    return counted._replace(counts=_shared_by_direction(counted.counts, network))


def _clock_s(table: pa.Table, timezone: str) -> Ints:
    """Return what the local clock showed at each row's time, in seconds since 1970."""
    import pandas as pd

    time_s = table["time_ms"].to_numpy() // 1000
    in_zone = pd.to_datetime(time_s, unit="s", utc=True).tz_convert(timezone).tz_localize(None)
    return np.asarray(np.where(table["is_local"].to_numpy(), time_s, in_zone.as_unit("s").asi8))


def _shared_by_direction(counts: Counts, network: Network) -> Counts:
    """Halve the AADT of a two-way road between its directions, unless both have counts."""
    reverse_ids = (edge_id + REVERSE_SUFFIX for edge_id in network.edge_id[counts.edge])
    reverse = np.array([network.rows.get(edge_id, UNKNOWN) for edge_id in reverse_ids], np.int64)
    is_for_both = (counts.hour == WHOLE_DAY) & (reverse != UNKNOWN) & ~np.isin(reverse, counts.edge)
    halved = counts._replace(vehicles=np.where(is_for_both, counts.vehicles / 2, counts.vehicles))
    other_way = halved._replace(edge=reverse)
    return Counts._make(np.append(own, other[is_for_both]) for own, other in zip(halved, other_way, strict=True))
