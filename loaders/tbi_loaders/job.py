"""Commit a load to a workspace, whole or not at all. Any load can be run again at any time."""

import hashlib
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import available_timezones

from tbi_graph.dataset.quality import Status, describe_counts, quality_summary
from tbi_graph.dataset.rebin import rebin
from tbi_graph.dataset.recount import recount
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.dataset.workers import workers_for
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.progress import log
from tbi_graph.runs.study import stray_dates
from tbi_graph.store.counts import write_count_source
from tbi_graph.store.manifest import CountSource, Manifest, SpeedSource
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.threads import meanwhile
from tbi_graph.traffic.periods import check_zone
from tbi_loaders.advice import advise, advise_on_feed, advise_on_revisions
from tbi_loaders.files.coordinates import Bounds
from tbi_loaders.files.inputs import errors_labelled
from tbi_loaders.files.tabular.tables import frame_table
from tbi_loaders.gps.trip_names import is_trip_list
from tbi_loaders.ingest import Ingest
from tbi_loaders.notes import collecting, note
from tbi_loaders.options import ReadOptions
from tbi_loaders.read_task import Reader
from tbi_loaders.sources import FilePath, is_path
from tbi_loaders.syncing import syncing_after

if TYPE_CHECKING:
    import pandas as pd

    from tbi_loaders.counts import CountList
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
        The number of fixes, traversals, readings or counts in the loaded inputs, dropped ones included.
        For roads, the number of directed edges in the network.
    days_changed
        The local dates, as YYYY-MM-DD, whose stored trips or readings the load changed.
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
    with syncing_after(store), store.changing() as state:
        already_stored = state.manifest.network == network.digest
        if not already_stored and state.manifest.sources:
            _check_same_city(state, network)
            note("The roads have changed, so all stored traffic is fitted to them again, and older results are stale.")
        if not state.manifest.sources:
            _adopt_zone(state, network)
        state.set_network(network)
        with workers_for(state, scheduler) as workers:
            days_changed = sorted({*rematch(state, workers), *rebin(state)})
        if not already_stored:
            recount(state)
    return LoadReport(
        loaded=[] if already_stored else [label],
        skipped=[label] if already_stored else [],
        failed={},
        rows_read=len(network),
        days_changed=days_changed,
        notes=list(notes),
        status=quality_summary(state),
    )


def commit_stops(store: Workspace, label: str, name: str, read: Callable[[Network], "StopList"]) -> LoadReport:
    """Store the stops that `read` finds around the network, in place of any with that label, and return the report.

    A DataFrame has an empty label, so it only ever adds. `name` is what the report calls the source.
    """
    open_dataset(store)
    with syncing_after(store), collecting() as notes, store.changing() as state:
        manifest = state.manifest
        revision_before = manifest.stops_revision
        stops = read(state.network)
        digest = hashlib.sha256(repr(stops.listed).encode()).hexdigest()
        manifest.listed_stops[label or digest] = stops.listed
        manifest.route_stops[label or digest] = stops.of_route
        set_aside_at = {(point.lon, point.lat) for point in stops.set_aside}
        still_kept = [point for point in manifest.kept_stops if (point.lon, point.lat) not in set_aside_at]
        manifest.kept_stops = sorted({*still_kept, *stops.kept})
        already_stored = manifest.stops_revision == revision_before
    return _report_of_list(store, name, already_stored, stops.rows_read, notes)


def commit_counts(store: Workspace, label: str, read: Callable[[Network, str], "CountList"]) -> LoadReport:
    """Store the counts that `read` finds, given the network and the zone, in place of any with that label.

    A DataFrame has an empty label, so it only adds and revises.
    """
    open_dataset(store)
    with syncing_after(store), collecting() as notes, store.changing() as state:
        manifest = state.manifest
        listed = read(state.network, manifest.timezone)
        digest = write_count_source(state, listed.rows)
        already_stored = digest in manifest.count_sources
        before = None if already_stored else recount(state)
        _enter_count_source(manifest, label, digest, listed.volume_heading)
        counted = recount(state)
        if before and counted:
            advise_on_revisions(counted.fates - before.fates, "count")
    return _report_of_list(store, label or "DataFrame", already_stored, listed.rows_read, notes)


def _enter_count_source(manifest: Manifest, label: str, digest: str, volume_heading: str) -> None:
    """Record that a file now holds some counts. What it held before is dropped, unless a copy still has it."""
    sources = manifest.count_sources
    manifest.counts.pop(label, None)  # as format 2 stored it
    for other_digest, other in list(sources.items()):
        if other_digest != digest and label in other.paths:
            other.paths = [path for path in other.paths if path != label and Path(path).exists()]
            if not other.paths:
                del sources[other_digest]
    sequence = max((source.sequence for source in sources.values()), default=0) + 1
    source = sources.setdefault(digest, CountSource([], sequence, volume_heading))
    if label and label not in source.paths:
        source.paths.append(label)


def _report_of_list(
    store: Workspace, label: str, already_stored: bool, rows_read: int, notes: dict[str, int]
) -> LoadReport:
    """Return the report of a load that changes no day."""
    return LoadReport(
        loaded=[] if already_stored else [label],
        skipped=[label] if already_stored else [],
        failed={},
        rows_read=rows_read,
        days_changed=[],
        notes=list(notes),
        status=quality_summary(store.read()),
    )


def commit_traffic(
    store: Workspace,
    sources: "FilePath | Sequence[FilePath] | pd.DataFrame",
    *,
    kind: str,
    reader: Reader,
    options: ReadOptions,
    tz: str | None,
    force: bool,
    max_gap_s: float | None = None,
    dependency_digest: str = "",
    scheduler: str | None = None,
) -> LoadReport:
    """Read and store `fixes`, `traversals` or `speeds`, remake the days that they change, and return the report.

    `dependency_digest` is that of a second file which `reader` reads every input with.
    """
    _check_max_gap(max_gap_s)
    open_dataset(store)  # a mistyped workspace is refused, and not created
    with ExitStack() as summing_up, syncing_after(store) as start_server:
        with collecting() as notes, store.changing() as state:
            if tz and check_zone(tz) != state.manifest.timezone:
                state.manifest.timezone = check_zone(tz)
                recount(state)
            state.manifest.max_gap_s = float(max_gap_s or state.manifest.max_gap_s)
            with workers_for(state, scheduler) as workers:
                ingest = Ingest(state, workers, kind, reader, options, force, dependency_digest)
                _read_sources(ingest, sources)
                start_server()
                days_changed = _remake_days(ingest)
        for label, reason in ingest.failed.items():
            log.error("%s: %s", label, reason)
        # This comes after the commit, so that it does not hold up alerts, and goes on while the graph is written.
        status = summing_up.enter_context(meanwhile(lambda: quality_summary(state)))
    return LoadReport(
        loaded=ingest.loaded,
        skipped=ingest.skipped,
        failed=ingest.failed,
        rows_read=ingest.rows_read,
        days_changed=days_changed,
        notes=list(notes),
        status=status.result(),
    )


def _read_sources(ingest: Ingest, sources: "FilePath | Sequence[FilePath] | pd.DataFrame") -> None:
    """Read and store the inputs of a load, or refuse it."""
    state = ingest.state
    if ingest.kind == "speeds":
        from tbi_loaders.speeds.companions import is_companion

        ingest.pass_over = is_companion
    elif ingest.kind == "fixes":
        ingest.pass_over = is_trip_list
    state.manifest.preferred_source = state.source
    _add_sources(ingest, sources)
    _check_not_all_failed(ingest)
    ingest.drop_replaced_versions()
    _check_one_zone(state)


def _remake_days(ingest: Ingest) -> list[str]:
    """Match or bin the days that a load's inputs touch, and return the dates that changed."""
    state = ingest.state
    source: SpeedSource = "speeds" if ingest.kind == "speeds" else "gps"
    before = replace(state.manifest, days=dict(state.manifest.days), feed_days=dict(state.manifest.feed_days))
    trips_changed = rematch(state, ingest.workers, everything=ingest.force and source == "gps")
    readings_changed = rebin(state, everything=ingest.force and source == "speeds")
    if ingest.loaded:
        _review(ingest, source, before)
    return sorted({*trips_changed, *readings_changed})


def _add_sources(ingest: Ingest, sources: "FilePath | Sequence[FilePath] | pd.DataFrame") -> None:
    """Read one path, a list or tuple of them, or a DataFrame."""
    if is_path(sources):
        ingest.add_paths([sources])
    elif isinstance(sources, list | tuple):
        ingest.add_paths(sources)
    else:
        with errors_labelled("The DataFrame"):
            ingest.add_table(frame_table(sources))


def _review(ingest: Ingest, source: SpeedSource, before: Manifest) -> None:
    """Log what became of the rows that were read and of the days that were matched, and warn if it looks wrong."""
    state = ingest.state.using(source)
    days_before = before.feed_days if source == "speeds" else before.days
    fates: Counter[str] = Counter()
    for date, day in state.days.items():
        if day is not days_before.get(date):
            fates += Counter(day.fates)
    log.info("Read %s rows; dropped on reading: %s", f"{ingest.rows_read:,}", describe_counts(ingest.dropped))
    if source == "gps":
        log.info("On the days that were matched: %s", describe_counts(fates))
        advise(ingest.dropped, ingest.rows_read, fates, state.network, ingest.options)
    else:
        advise_on_feed(ingest.dropped, ingest.rows_read, before, state.manifest)
    if ingest.state.source != source:
        note(
            f"The dataset has both GPS and segment speeds, which are never mixed. The analyses go by the "
            f"{ingest.state.source}, which came first or was chosen. `tbi use {source}` changes that.",
            logging.WARNING,
        )
    stray = [date for date in stray_dates(state) if date not in days_before]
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
    if ingest.loaded or ingest.skipped:
        return
    if ingest.passed_over and not ingest.failed:
        of_feed = "it holds no readings. If it lists segments, use `tbi load roads`."
        of_fleet = "it lists trips, and holds no positions. Put it in one folder with those, and load that."
        raise InputError(f"{ingest.passed_over[0]}: {of_feed if ingest.kind == 'speeds' else of_fleet}")
    if not ingest.failed:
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


def _adopt_zone(state: WorkspaceState, network: Network) -> None:
    """Give a dataset with no traffic yet the time zone that most of its edges state, if any do."""
    zones = Counter(filter(None, [] if network.timezone is None else network.timezone))
    if not zones or zones.most_common(1)[0][0] not in available_timezones():
        return
    state.manifest.timezone = zones.most_common(1)[0][0]
    note(f"The segments are in {state.manifest.timezone}, so that is the dataset's time zone.")
    if len(zones) > 1:
        note("Some lie in another zone. Their times are kept as their own clocks show them.", logging.WARNING)


def _check_same_city(state: WorkspaceState, network: Network) -> None:
    """Refuse new roads that do not overlap the stored ones."""
    old = Bounds(*state.network.bounds)
    new = Bounds(*network.bounds)
    if new.west > old.east or new.east < old.west or new.south > old.north or new.north < old.south:
        raise InputError(
            f"These roads do not overlap those in {state.workspace.path}, which already holds traffic. "
            "Give another city its own --workspace."
        )
