"""Open a dataset, and bring one that an earlier release wrote up to today's format."""

from tbi_graph.dataset.rebin import rebin
from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.workers import workers_for
from tbi_graph.progress import log
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.store.manifest import FORMAT_VERSION, ROADS_MARK, source_file
from tbi_graph.store.workspace import Workspace, WorkspaceState

_FILE_DIGEST_DIGITS = 64


def open_dataset(workspace: Workspace) -> WorkspaceState:
    """Return the last committed state. An earlier format is upgraded first, whole or not at all."""
    state = workspace.read()
    if state.manifest.format_version == FORMAT_VERSION:
        return state
    with workspace.changing() as state:
        if state.manifest.format_version < FORMAT_VERSION:  # unless another command did it meanwhile
            log.info("Upgrading %s to format %d, from its stored rows", workspace.path, FORMAT_VERSION)
            if state.manifest.format_version == 1:
                _add_halts(state)
            _add_durations(state)
            state.manifest.format_version = FORMAT_VERSION
    return state


def _add_halts(state: WorkspaceState) -> None:
    """Format 1 kept no halts, so match its days again. Its runs go stale if they counted service stops as delay."""
    with workers_for(state) as workers:
        rematch(state, workers, everything=True)
    stops = ServiceStops.of(state)
    if any(stops.on_day(date).set_aside.any() for date in state.dates):
        state.manifest.stops_from_upgrade = True


def _add_durations(state: WorkspaceState) -> None:
    """Format 2 gave all of a day's readings one interval, so sort its feed into days again.

    It kept no order of its sources, so they go by when they were stored. They were read by the roads of that time.
    """
    sources = {key: source for key, source in state.manifest.sources.items() if source.kind == "speeds"}

    def stored_at_ns(key: str) -> int:
        path = state.file(source_file(key))
        return path.stat().st_mtime_ns if path.exists() else 0

    for sequence, key in enumerate(sorted(sources, key=stored_at_ns), 1):
        source = sources[key]
        source.sequence = sequence
        if roads_digest := source.digest[_FILE_DIGEST_DIGITS:]:
            source.digest = source.digest[:_FILE_DIGEST_DIGITS] + ROADS_MARK + roads_digest
    if sources:
        rebin(state, everything=True)
