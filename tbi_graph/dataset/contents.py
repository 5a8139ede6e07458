"""Look at a dataset, query it, and delete from it."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.quality import quality_summary
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.workers import workers_for
from tbi_graph.errors import InputError
from tbi_graph.exports import files as exports
from tbi_graph.exports.schema import ROADS
from tbi_graph.exports.traversals import save_traversals
from tbi_graph.runs.study import Study, is_stale
from tbi_graph.store import runs
from tbi_graph.store.connection import connect
from tbi_graph.store.days import day_tables
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import source_file
from tbi_graph.store.sources import stored_rows, write_source
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S
from tbi_graph.traffic.periods import Period, Scope, day_type, select_dates


def status(*, workspace: WorkspacePath = None) -> dict[str, Any]:
    """The size and quality of the data, and whether it is enough for each analysis."""
    return quality_summary(Workspace(workspace).read())


def query(
    cypher: str, parameters: dict[str, Any] | None = None, *, workspace: WorkspacePath = None
) -> list[dict[str, Any]]:
    """Run Cypher on the up-to-date graph. `$dataset` holds the name of this workspace's dataset."""
    store, dataset = Workspace(workspace), ""
    if store.exists():
        sync_graph(store)
        dataset = store.read().manifest.dataset
    with connect(store.server, dataset) as graph:
        return graph.ask(cypher, parameters or {})


def export_traversals(path: str | os.PathLike[str], *, days: str = "all", workspace: WorkspacePath = None) -> None:
    """Write the matched traversals as CSV, gzipped CSV or Parquet, by the suffix."""
    study = Study.of_days(state := Workspace(workspace).read(), days)
    tables = (table for date in study.period.dates for table in day_tables(state, date))
    save_traversals(Path(path), tables, state.network, state.manifest.timezone)


def export_roads(path: str | os.PathLike[str], *, workspace: WorkspacePath = None) -> None:
    """Write the directed edges, with the ids that every result uses."""
    state = Workspace(workspace).read()
    columns = state.network.to_table().append_column(
        "vehicles", [Study(state, Scope()).flows(ALL_DATA_WINDOW_S).vehicles]
    )
    limits = pa.array(state.network.speed_limit_kmh, from_pandas=True)
    rows = (
        columns.drop_columns("speed_limit_kmh")
        .append_column("speed_limit_kmh", limits)
        .select(list(ROADS.columns))
        .to_pylist()
    )
    exports.save(Path(path), rows, [exports.layer_of(ROADS, rows, state.network)])


def list_days(*, workspace: WorkspacePath = None) -> list[dict[str, Any]]:
    """One row for each stored day."""
    return [
        {
            "date": date,
            "type": day_type(date),
            "vehicles": day.vehicles,
            "trips": day.trips,
            "traversals": day.traversals,
            "fixes": sum(day.fates.values()),
            "fixes_matched": day.fates.get("matched", 0),
            "interval_s": day.interval_s,
        }
        for date, day in sorted(Workspace(workspace).read().manifest.days.items())
        if day.fates
    ]


def list_runs(*, workspace: WorkspacePath = None) -> list[dict[str, Any]]:
    """One row for each stored run, oldest first."""
    state = Workspace(workspace).read()
    return [
        {
            "run_id": header.id,
            "kind": header.kind,
            "created": header.created,
            **{name: header.parameters.get(name) for name in ("days", "from", "to", "model")},
            "stale": is_stale(state, header),
        }
        for header in runs.headers(state.workspace)
    ]


def delete_runs(run_ids: Iterable[str], *, workspace: WorkspacePath = None) -> None:
    """Delete runs from the workspace and the graph."""
    store, wanted = Workspace(workspace), {run_ids} if isinstance(run_ids, str) else set(run_ids)
    store.read()
    with store.locked("graph"):
        if unknown := wanted - {header.id for header in runs.headers(store)}:
            raise InputError(f"There is no run {min(unknown)!r}. `tbi list runs` shows them.")
        for run_id in wanted:
            runs.delete_run(store, run_id)
    sync_graph(store)


def delete_days(days: str, *, workspace: WorkspacePath = None) -> list[str]:
    """Delete the fixes and traversals of some days, and return their dates.

    Their files stay known, so a scheduled load does not bring them back.
    """
    store = Workspace(workspace)
    store.read()
    with store.changing(grace_s=0) as state:
        dates = select_dates(sorted(state.manifest.days), days)
        if not dates:
            raise InputError(f"No stored day matches {days!r}. `tbi list days` shows them.")
        whole_days = Period(dates, 0, 86_400, state.manifest.timezone)
        bounds_ms = np.array([whole_days.bounds_ms(date) for date in dates]).ravel()
        for key, source in list(state.manifest.sources.items()):
            if any(((bounds_ms[::2] <= s.last_ms) & (bounds_ms[1::2] > s.first_ms)).any() for s in source.spans):
                _cut_source(state, key, bounds_ms)
        with workers_for(state) as workers:
            rematch(state, workers)
        for cached in state.file("cache").glob("*.npz"):
            cached.unlink()
    sync_graph(store)
    return list(dates)


def _cut_source(state: WorkspaceState, key: str, bounds_ms: np.ndarray) -> None:
    def remaining() -> Iterator[pa.Table]:
        for table in stored_rows(state, key):
            yield table.filter(np.searchsorted(bounds_ms, table["time_ms"].to_numpy(), side="right") % 2 == 0)

    source, new_key = (
        state.manifest.sources[key],
        hashlib.sha256(key.encode() + bounds_ms.tobytes()).hexdigest()[:20],
    )
    spans = write_source(state.file(source_file(new_key)), source.kind, remaining())
    gone = sum(span.rows for span in source.spans) - sum(span.rows for span in spans)
    del state.manifest.sources[key]
    state.manifest.sources[new_key] = replace(
        source, spans=spans, dropped=dict(Counter(source.dropped) + Counter(deleted=gone))
    )
