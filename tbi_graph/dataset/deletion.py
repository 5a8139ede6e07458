"""Delete runs, days and counts from a dataset."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date as Date  # noqa: N812

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools, Ints
from tbi_graph.dataset.feed_rows import spans_as_instants
from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.rebin import rebin
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.dataset.workers import workers_for
from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list
from tbi_graph.runs.measuring.cache import clear_cache
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import Span, source_file
from tbi_graph.store.run_files import delete_run, read_headers
from tbi_graph.store.sources import stored_rows, write_source
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import DAY_S, Period, select_dates, with_dates


def delete_runs(run_ids: Iterable[str], *, workspace: WorkspacePath = None) -> None:
    """Delete runs from the workspace and the graph. If any id is unknown, none is deleted.

    Parameters
    ----------
    run_ids
        The ids that `list_runs` gives.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.delete_runs([row["run_id"] for row in tbi_graph.list_runs() if row["stale"]])
    """
    store = Workspace(workspace)
    wanted = set(as_id_list(run_ids))
    store.read()  # so that a mistyped workspace is refused, and not created for the lock
    with store.locked("graph"):
        unknown = wanted - {header.id for header in read_headers(store)}
        if unknown:
            raise InputError(f"There is no run {min(unknown)!r}. `tbi list runs` shows them.")
        for run_id in wanted:
            delete_run(store, run_id)
    sync_graph(store)


def delete_days(days: str | Date, *, workspace: WorkspacePath = None) -> list[str]:
    """Delete the fixes, traversals and readings of some days, and return their dates.

    The data is cut at local midnight, so a trip that runs over it loses only the part on a deleted date.
    The files stay known, so a scheduled load does not bring the days back, unless it has to read a file again.

    Parameters
    ----------
    days
        Which days, as for `find_bottlenecks`.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.delete_days("2026-03-05..2026-03-06")
    ['2026-03-05', '2026-03-06']
    """
    store = Workspace(workspace)
    open_dataset(store)  # a mistyped workspace is refused, and not created for the lock
    with store.changing(grace_s=0) as state:
        with_readings = (date for date, day in state.manifest.feed_days.items() if day.has_traffic or day.fates)
        dates = select_dates(sorted({*state.manifest.days, *with_readings}), with_dates(days, state.manifest.timezone))
        if not dates:
            raise InputError(f"No stored day matches {str(days)!r}. `tbi list days` shows them.")
        whole_days = Period(dates, 0, DAY_S, state.manifest.timezone)
        bounds_ms = np.array([whole_days.bounds_ms(date) for date in dates])
        clock_bounds_ms = np.array([replace(whole_days, timezone="UTC").bounds_ms(date) for date in dates])
        for key, source in list(state.manifest.sources.items()):
            if _has_rows_within(spans_as_instants(source, state.manifest.timezone), bounds_ms):
                _cut_source(state, key, bounds_ms, clock_bounds_ms)
        with workers_for(state) as workers:
            rematch(state, workers)
        rebin(state)
        clear_cache(state)
    sync_graph(store)
    return list(dates)


def delete_counts(*, workspace: WorkspacePath = None) -> None:
    """Forget all the traffic counts that were loaded.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.delete_counts()
    """
    store = Workspace(workspace)
    open_dataset(store)
    with store.changing() as state:
        state.manifest.counts = {}
        state.manifest.count_sources = {}
    sync_graph(store)


def _has_rows_within(spans: list[Span], bounds_ms: Ints) -> bool:
    """Say whether some spans overlap any of some ranges of time. `bounds_ms` has a start and an end in each row."""
    start_ms, end_ms = bounds_ms.T
    return any(((start_ms <= span.last_ms) & (end_ms > span.first_ms)).any() for span in spans)


def _cut_source(state: WorkspaceState, key: str, bounds_ms: Ints, clock_bounds_ms: Ints) -> None:
    """Replace a source with a copy that lacks the rows in some sorted ranges of time: as instants, and by the clock."""

    def is_outside(table: pa.Table, bounds: Ints) -> Bools:
        bounds_passed = np.searchsorted(bounds.ravel(), table["time_ms"].to_numpy(), side="right")
        return np.asarray(bounds_passed % 2 == 0)  # an odd count means a start with no end: inside a range

    def remaining_rows() -> Iterator[pa.Table]:
        for table in stored_rows(state, key):
            is_local = table["is_local"].to_numpy() if "is_local" in table.column_names else False
            yield table.filter(np.where(is_local, is_outside(table, clock_bounds_ms), is_outside(table, bounds_ms)))

    source = state.manifest.sources[key]
    new_key = hashlib.sha256(key.encode() + bounds_ms.tobytes()).hexdigest()[:20]
    spans = write_source(state.file(source_file(new_key)), source.kind, remaining_rows())
    deleted = sum(span.rows for span in source.spans) - sum(span.rows for span in spans)
    dropped = Counter(source.dropped) + Counter(deleted=deleted)
    del state.manifest.sources[key]
    state.manifest.sources[new_key] = replace(source, spans=spans, dropped=dict(dropped))
