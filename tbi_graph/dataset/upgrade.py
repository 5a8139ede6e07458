"""Open a dataset, and bring one that an earlier release wrote up to today's format."""

from tbi_graph.dataset.rematch import rematch
from tbi_graph.dataset.workers import workers_for
from tbi_graph.progress import log
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.store.manifest import FORMAT_VERSION
from tbi_graph.store.workspace import Workspace, WorkspaceState


def open_dataset(workspace: Workspace) -> WorkspaceState:
    """Return the last committed state. An earlier format is upgraded first, whole or not at all."""
    state = workspace.read()
    if state.manifest.format_version == FORMAT_VERSION:
        return state
    with workspace.changing() as state:
        if state.manifest.format_version < FORMAT_VERSION:  # unless another command did it meanwhile
            log.info("Upgrading %s to format %d, from its stored fixes", workspace.path, FORMAT_VERSION)
            _add_halts(state)
            state.manifest.format_version = FORMAT_VERSION
    return state


def _add_halts(state: WorkspaceState) -> None:
    """Format 1 kept no halts, so match its days again. Its runs go stale if they counted service stops as delay."""
    with workers_for(state) as workers:
        rematch(state, workers, everything=True)
    stops = ServiceStops.of(state)
    if any(stops.on_day(date).set_aside.any() for date in state.dates):
        state.manifest.stops_from_upgrade = True
