"""The loads. Each commits whole or not at all, and can be run again at any time."""

import os
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.quality import describe_counts, quality_summary
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.workers import workers_for
from tbi_graph.errors import InputError
from tbi_graph.progress import log, report_progress
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import check_zone
from tbi_loaders import notes
from tbi_loaders.advice import advise
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.inputs import Input, errors_labelled, files_in
from tbi_loaders.files.tables import frame_table
from tbi_loaders.gps.formats import read_fixes
from tbi_loaders.ingest import Ingest, Reader
from tbi_loaders.matched import read_matched
from tbi_loaders.options import ReadOptions

_MAX_GAP_RANGE_S = (1, 3600)


@dataclass(frozen=True)
class LoadReport:
    """What one load did."""

    loaded: list[str]
    skipped: list[str]
    """Files whose content was already stored."""
    failed: dict[str, str]
    """For each file that could not be read, why not. The others were loaded all the same."""
    rows_read: int
    days_changed: list[str]
    notes: list[str]
    status: dict[str, Any]
    """The whole dataset afterwards, as `tbi_graph.status` gives it."""


def load_roads(
    source: Any,
    *,
    workspace: WorkspacePath = None,
    nodes: Any = None,
    crs: str | None = None,
    layer: str | None = None,
    two_way: bool | None = None,
    encoding: str | None = None,
    scheduler: str | None = None,
) -> LoadReport:
    """Load a road network from a file, a GeoDataFrame or an osmnx graph.

    If it differs from the one stored, all stored GPS is matched again in the same commit.
    """
    from tbi_loaders.roads.formats import read_network

    store = Workspace(workspace)
    label = str(source) if isinstance(source, str | os.PathLike) else type(source).__name__
    with notes.collecting() as made:
        network = read_network(source, nodes=nodes, crs=crs, layer=layer, two_way=two_way, encoding=encoding)
        with store.changing() as state:
            known = state.manifest.network == network.digest
            if not known and state.manifest.sources:
                _check_same_city(state, network.bounds)
                notes.note("The roads have changed, so all stored GPS is matched again, and older results are stale.")
            state.set_network(network)
            with workers_for(state, scheduler) as workers:
                changed = rematch(state, workers)
    sync_graph(store)
    return LoadReport(
        [] if known else [label],
        [label] if known else [],
        {},
        len(network),
        changed,
        list(made),
        quality_summary(state),
    )


def load_gps(
    sources: Any,
    *,
    workspace: WorkspacePath = None,
    tz: str | None = None,
    crs: str | None = None,
    columns: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    max_gap_s: float | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> LoadReport:
    """Load and match GPS from a file, a folder, a list of them, or a DataFrame.

    A bad file among good ones is listed in the report's `failed`. If all are bad, it is an error.
    With the address of a Dask `scheduler`, reading and matching run on its workers.
    """
    options = ReadOptions(crs, columns, date_order, encoding)
    return _load(
        sources, Workspace(workspace), "fixes", read_fixes, options, tz, force, max_gap_s=max_gap_s, scheduler=scheduler
    )


def load_matched(
    sources: Any,
    *,
    workspace: WorkspacePath = None,
    fixes: str | os.PathLike[str] | None = None,
    tz: str | None = None,
    crs: str | None = None,
    columns: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    force: bool = False,
) -> LoadReport:
    """Load tables of edge traversals, or FMM's output together with the `fixes` that it read."""
    options, timed = ReadOptions(crs, columns, date_order, encoding), None
    if fixes is not None:
        if not Path(fixes).is_file():
            raise InputError(f"{fixes}: there is no such file.")
        timed = Input(str(fixes), Path(fixes))
    reader = partial(read_matched, fixes_file=timed)
    return _load(
        sources,
        Workspace(workspace),
        "traversals",
        reader,
        options,
        tz,
        force,
        salt=timed.digest() if timed else "",
    )


def _load(
    sources: Any,
    store: Workspace,
    kind: str,
    reader: Reader,
    options: ReadOptions,
    tz: str | None,
    force: bool,
    *,
    max_gap_s: float | None = None,
    salt: str = "",
    scheduler: str | None = None,
) -> LoadReport:
    if max_gap_s is not None and not _MAX_GAP_RANGE_S[0] <= max_gap_s <= _MAX_GAP_RANGE_S[1]:
        raise InputError(f"--max-gap must be from 1 to 3600 seconds, not {max_gap_s:g}.")
    store.read()  # so that a mistyped workspace is not created
    with notes.collecting() as made, store.changing() as state, ExitStack() as stack:
        manifest = state.manifest
        manifest.timezone = check_zone(tz) if tz else manifest.timezone
        manifest.max_gap_s = float(max_gap_s or manifest.max_gap_s)
        workers = stack.enter_context(workers_for(state, scheduler))
        ingest = Ingest(state, workers, kind, reader, options, force, salt)
        if isinstance(sources, str | os.PathLike | list | tuple):
            _ingest_paths(ingest, [sources] if isinstance(sources, str | os.PathLike) else sources)
        else:
            with errors_labelled("The DataFrame"):
                ingest.add_table(frame_table(sources))
        failed = ingest.failed
        if failed and not ingest.loaded and not ingest.skipped:
            more = f"\n{len(failed) - 5} more files failed." if len(failed) > 5 else ""
            raise InputError("\n".join(f"{name}: {why}" for name, why in list(failed.items())[:5]) + more)
        ingest.finish()
        _check_one_zone(state)
        before = dict(manifest.days)
        changed = rematch(state, workers, everything=force)
        status = quality_summary(state)
        if ingest.loaded:
            matched = (day for date, day in manifest.days.items() if day is not before.get(date))
            fates = sum((Counter(day.fates) for day in matched), Counter[str]())
            log.info("Read %s rows; dropped on reading: %s", f"{ingest.rows_read:,}", describe_counts(ingest.dropped))
            log.info("On the days that were matched: %s", describe_counts(fates))
            advise(fates, state.network, options)
    for name, why in failed.items():
        log.error("%s: %s", name, why)
    sync_graph(store)
    return LoadReport(ingest.loaded, ingest.skipped, failed, ingest.rows_read, changed, list(made), status)


def _ingest_paths(ingest: Ingest, paths: Iterable[Any]) -> None:
    files, home = [], ingest.state.workspace.path
    for path in paths:
        try:
            files += [file for file in files_in(Path(path)) if not _is_ours(file, home)]
        except InputError:
            ingest.failed[str(path)] = "there is no such file or folder."
    if not files and not ingest.failed:
        log.warning("There are no data files to load.")
    waiting = deque(dict.fromkeys(files))
    while waiting:
        with ExitStack() as stack:  # in waves, so that only one archive at a time is unpacked
            members, unpacked = list[Input](), False
            while waiting and not unpacked:
                file = Input(str(path := waiting.popleft()), path)
                try:
                    members += (inner := unpack(file, stack, ingest.workers.shared_folder))
                    unpacked = inner != [file]
                except InputError as error:
                    ingest.failed[file.label] = str(error)
            for done, _ in enumerate(ingest.add_files(members), 1):
                report_progress("Reading", done, len(members))
    report_progress("Reading", 1, 1)


def _is_ours(file: Path, workspace: Path) -> bool:
    """Whether a file found in a folder belongs to a workspace that lies inside that folder."""
    own = ("manifest.json", "network", "sources", "traversals", "tallies", "runs", "cache", "neo4j", "browser")
    return file.is_relative_to(workspace) and file.relative_to(workspace).parts[0] in own


def _check_one_zone(state: WorkspaceState) -> None:
    zone = state.manifest.timezone
    for source in state.manifest.sources.values():
        if source.clock_zone not in (None, zone):
            raise InputError(
                f"The times of {source.paths[0] if source.paths else 'earlier data'} were read as {source.clock_zone}, "
                f"and a dataset has one zone. To change it to {zone}, include the earlier files in this load."
            )


def _check_same_city(state: WorkspaceState, bounds: tuple[float, float, float, float]) -> None:
    west, south, east, north = state.network.bounds
    if bounds[0] > east or bounds[2] < west or bounds[1] > north or bounds[3] < south:
        raise InputError(
            f"These roads do not overlap those in {state.workspace.path}, which already holds GPS. "
            "Give another city its own --workspace."
        )
