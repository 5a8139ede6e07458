"""Commit a load to a workspace, whole or not at all. Any load can be run again at any time."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.quality import Status, describe_counts, quality_summary
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.dataset.workers import workers_for
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.progress import log
from tbi_graph.runs.study import stray_dates
from tbi_graph.store.manifest import StoredDay
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import check_zone
from tbi_loaders.advice import advise
from tbi_loaders.files.coordinates import Bounds
from tbi_loaders.files.inputs import errors_labelled
from tbi_loaders.files.tables import frame_table
from tbi_loaders.ingest import Ingest
from tbi_loaders.notes import collecting, note
from tbi_loaders.options import ReadOptions
from tbi_loaders.read_task import Reader
from tbi_loaders.sources import FilePath, is_path

if TYPE_CHECKING:
    import pandas as pd

    from tbi_loaders.stops import StopList

_LOWEST_MAX_GAP_S = 1
_HIGHEST_MAX_GAP_S = 3600
_MOST_FAILURES_LISTED = 5


@dataclass(frozen=True)
class LoadReport:
    """What one load did. Every load returns one.

    Parameters
    ----------
    loaded
        The inputs that were read and stored. A file goes by its path, a file in an archive by `archive!member`,
        and data in memory by its type, such as `DataFrame`.
    skipped
        The inputs whose content was already stored.
    failed
        For each file that could not be read, why not. The others were loaded all the same.
    rows_read
        The number of fixes or traversals in the loaded inputs, dropped ones included.
        For roads, the number of directed edges in the network.
    days_changed
        The local dates, as YYYY-MM-DD, whose stored trips the load changed.
    notes
        Remarks and warnings on how the inputs were read, such as which column was taken for what.
    status
        The whole dataset afterwards, as `tbi_graph.status` gives it.

    Examples
    --------
    >>> from tbi_loaders import load_gps
    >>> report = load_gps("gps/")
    >>> for path, reason in report.failed.items():
    ...     print(path, reason)
    """

    loaded: list[str]
    skipped: list[str]
    failed: dict[str, str]
    rows_read: int
    days_changed: list[str]
    notes: list[str]
    status: Status


def commit_roads(
    store: Workspace, network: Network, label: str, notes: dict[str, int], scheduler: str | None
) -> LoadReport:
    """Make a network the workspace's own, match stored GPS again if it differs, and return the report.

    `label` names the network's source, and `notes` is where this load's notes are being collected.
    """
    if store.exists():
        open_dataset(store)
    with store.changing() as state:
        already_stored = state.manifest.network == network.digest
        if not already_stored and state.manifest.sources:
            _check_same_city(state, network)
            note("The roads have changed, so all stored GPS is matched again, and older results are stale.")
        state.set_network(network)
        with workers_for(state, scheduler) as workers:
            days_changed = rematch(state, workers)
    sync_graph(store)
    return LoadReport(
        loaded=[] if already_stored else [label],
        skipped=[label] if already_stored else [],
        failed={},
        rows_read=len(network),
        days_changed=days_changed,
        notes=list(notes),
        status=quality_summary(state),
    )


def commit_stops(store: Workspace, label: str, read: Callable[[Network], "StopList"]) -> LoadReport:
    """Store the stops that `read` finds around the network, in place of any with that label, and return the report."""
    open_dataset(store)
    with collecting() as notes, store.changing() as state:
        manifest = state.manifest
        revision_before = manifest.stops_revision
        stops = read(state.network)
        manifest.listed_stops[label] = stops.listed
        manifest.kept_stops = sorted({*manifest.kept_stops, *stops.kept})
        already_stored = manifest.stops_revision == revision_before
    sync_graph(store)
    return LoadReport(
        loaded=[] if already_stored else [label],
        skipped=[label] if already_stored else [],
        failed={},
        rows_read=stops.rows_read,
        days_changed=[],
        notes=list(notes),
        status=quality_summary(state),
    )


def commit_trajectories(
    store: Workspace,
    sources: "FilePath | Sequence[FilePath] | pd.DataFrame",
    *,
    kind: str,
    reader: Reader,
    options: ReadOptions,
    tz: str | None,
    force: bool,
    max_gap_s: float | None = None,
    companion_digest: str = "",
    scheduler: str | None = None,
) -> LoadReport:
    """Read and store `fixes` or `traversals`, as `kind` says, match the days that they change, and return the report.

    `companion_digest` is that of a second file which `reader` reads every input with.
    """
    _check_max_gap(max_gap_s)
    open_dataset(store)  # a mistyped workspace is refused, and not created
    with collecting() as notes, store.changing() as state:
        if tz:
            state.manifest.timezone = check_zone(tz)
        state.manifest.max_gap_s = float(max_gap_s or state.manifest.max_gap_s)
        with workers_for(state, scheduler) as workers:
            ingest = Ingest(state, workers, kind, reader, options, force, companion_digest)
            _add_sources(ingest, sources)
            _check_not_all_failed(ingest)
            ingest.drop_replaced_versions()
            _check_one_zone(state)
            days_before = dict(state.manifest.days)
            days_changed = rematch(state, workers, everything=force)
            status = quality_summary(state)
            if ingest.loaded:
                _review(ingest, days_before)
    for label, reason in ingest.failed.items():
        log.error("%s: %s", label, reason)
    sync_graph(store)
    return LoadReport(
        loaded=ingest.loaded,
        skipped=ingest.skipped,
        failed=ingest.failed,
        rows_read=ingest.rows_read,
        days_changed=days_changed,
        notes=list(notes),
        status=status,
    )


def _add_sources(ingest: Ingest, sources: "FilePath | Sequence[FilePath] | pd.DataFrame") -> None:
    """Read one path, a list or tuple of them, or a DataFrame."""
    if is_path(sources):
        ingest.add_paths([sources])
    elif isinstance(sources, list | tuple):
        ingest.add_paths(sources)
    else:
        with errors_labelled("The DataFrame"):
            ingest.add_table(frame_table(sources))


def _review(ingest: Ingest, days_before: dict[str, StoredDay]) -> None:
    """Log what became of the rows that were read and of the days that were matched, and warn if it looks wrong."""
    fates: Counter[str] = Counter()
    for date, day in ingest.state.manifest.days.items():
        if day is not days_before.get(date):
            fates += Counter(day.fates)
    log.info("Read %s rows; dropped on reading: %s", f"{ingest.rows_read:,}", describe_counts(ingest.dropped))
    log.info("On the days that were matched: %s", describe_counts(fates))
    advise(fates, ingest.state.network, ingest.options)
    stray = [date for date in stray_dates(ingest.state) if date not in days_before]
    if stray:
        note(
            f"Next to nothing falls on {', '.join(stray)}, so analyses of several days leave that out. "
            "A wrong clock can do this. `tbi delete days` removes such a day.",
            logging.WARNING,
        )


def _check_max_gap(max_gap_s: float | None) -> None:
    if max_gap_s is not None and not _LOWEST_MAX_GAP_S <= max_gap_s <= _HIGHEST_MAX_GAP_S:
        raise InputError(
            f"--max-gap must be from {_LOWEST_MAX_GAP_S} to {_HIGHEST_MAX_GAP_S} seconds, not {max_gap_s:g}."
        )


def _check_not_all_failed(ingest: Ingest) -> None:
    """Refuse a load in which every input failed, and list the first few."""
    if not ingest.failed or ingest.loaded or ingest.skipped:
        return
    failures = [f"{label}: {reason}" for label, reason in ingest.failed.items()]
    lines = failures[:_MOST_FAILURES_LISTED]
    if len(failures) > len(lines):
        lines.append(f"{len(failures) - len(lines)} more files failed.")
    raise InputError("\n".join(lines))


def _check_one_zone(state: WorkspaceState) -> None:
    """Refuse a change of time zone that would leave local times stored as read in the old one."""
    zone = state.manifest.timezone
    for source in state.manifest.sources.values():
        if source.clock_zone not in (None, zone):
            name = source.paths[0] if source.paths else "earlier data"
            raise InputError(
                f"The times of {name} were read as {source.clock_zone}, "
                f"and a dataset has one zone. To change it to {zone}, include the earlier files in this load."
            )


def _check_same_city(state: WorkspaceState, network: Network) -> None:
    """Refuse new roads that do not overlap the stored ones."""
    old = Bounds(*state.network.bounds)
    new = Bounds(*network.bounds)
    if new.west > old.east or new.east < old.west or new.south > old.north or new.north < old.south:
        raise InputError(
            f"These roads do not overlap those in {state.workspace.path}, which already holds GPS. "
            "Give another city its own --workspace."
        )
