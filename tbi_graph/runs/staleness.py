"""Whether the data behind a stored run has changed since it was made."""

from collections.abc import Mapping
from typing import Any

from tbi_graph.runs.study import Study
from tbi_graph.store.manifest import SpeedSource
from tbi_graph.store.run_files import RunHeader
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import Scope


def is_stale(state: WorkspaceState, run: RunHeader) -> bool:
    """Say whether a run's own days have changed, or the days that it was compared with, or the time zone."""
    if run.kind == "alerts":  # they record what was said at the time, whatever has been loaded since
        return run.parameters["date"] not in state.using(run.source).dates
    if run.parameters.get("timezone", state.manifest.timezone) != state.manifest.timezone:
        return True
    if run.fingerprint != fingerprint_of(state, run.source, run.scope):
        return True
    own = state.using(run.source)
    if run.history_fingerprint is None:  # as in format 1, which only names those days
        return not set(run.parameters.get("history", ())) <= set(own.dates)
    return run.history_fingerprint != history_fingerprint(own, run.parameters)


def history_fingerprint(state: WorkspaceState, parameters: Mapping[str, Any]) -> str | None:
    """Return a value that changes with the days that a run's parameters name as its history, if they name any."""
    dates = parameters.get("history")
    return fingerprint_of(state, state.source, Scope(",".join(dates))) if dates else None


def fingerprint_of(state: WorkspaceState, source: SpeedSource, scope: Scope) -> str:
    """Return a value that changes with the data in a scope. Many runs share one, so it is remembered."""
    known: dict[tuple[SpeedSource, Scope], str] = state.worked_out.setdefault("fingerprints", {})
    if (source, scope) not in known:
        known[source, scope] = Study(state.using(source), scope).fingerprint
    return known[source, scope]
