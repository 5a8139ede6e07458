"""Make the graph equal to the workspace, changing only what differs.

Every command does this first, so one that was cut short is finished by the next.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from tbi_graph.progress import log
from tbi_graph.runs.study import Study
from tbi_graph.store import runs
from tbi_graph.store.connection import Graph, connect
from tbi_graph.store.linegraph import write_network, write_period
from tbi_graph.store.manifest import FORMAT_VERSION
from tbi_graph.store.workspace import Workspace, WorkspaceState, check_version
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S, DiffusionModel
from tbi_graph.traffic.periods import Scope


@contextmanager
def open_graph(store: Workspace, *, rebuild: bool = False) -> Iterator[tuple[Graph, WorkspaceState]]:
    """Yield the up-to-date graph and the state that it shows. No other command changes it meanwhile."""
    store.read()
    with store.locked("graph"):
        state = store.read()
        with connect(store.server, state.manifest.dataset) as graph:
            _update(graph, state, rebuild)
            yield graph, state


def sync_graph(store: Workspace, *, rebuild: bool = False) -> None:
    """Bring the graph up to date."""
    with open_graph(store, rebuild=rebuild):
        pass


def ensure_period(graph: Graph, study: Study, window_s: int, flows: DiffusionModel) -> str:
    """Write a period's diffusion model unless the graph has it, and return its key."""
    key = study.scope.key(window_s)
    if dict(_held(graph)["periods"]).get(key) != study.fingerprint:
        _write_period(graph, study, window_s, flows)
    return key


def _held(graph: Graph) -> dict[str, Any]:
    nothing: dict[str, Any] = {
        "format_version": 0,
        "network": None,
        "timezone": None,
        "segments": 0,
        "days": [],
        "periods": [],
        "runs": [],
    }
    return next((record.data() for record in graph.read("schema/state")), nothing)


def _update(graph: Graph, state: WorkspaceState, rebuild: bool) -> None:
    manifest, held = state.manifest, _held(graph)
    check_version(held["format_version"], f"The graph of dataset {manifest.dataset}")
    dataset = {"format_version": FORMAT_VERSION, "timezone": manifest.timezone}
    if rebuild or (held["network"], held["segments"]) != (manifest.network, len(state.network)):
        log.info("Writing the line graph of %s segments to Neo4j", f"{len(state.network):,}")
        graph.run_alone("schema/create")
        graph.write(("schema/dataset", {**dataset, "network": None}))
        graph.run_alone("schema/clear")
        write_network(graph, state.network)
        held |= {"network": None, "periods": [], "runs": []}
    if (held["network"], held["timezone"]) != (manifest.network, manifest.timezone):
        graph.write(("schema/dataset", {**dataset, "network": manifest.network}))
    _update_days(graph, state, dict(held["days"]))
    _update_results(graph, state, dict(held["periods"]), dict(held["runs"]))


def _update_days(graph: Graph, state: WorkspaceState, held: dict[str, str]) -> None:
    wanted = {date: state.manifest.days[date] for date in state.dates}
    changed = [date for date in {*held, *wanted} if date not in wanted or held.get(date) != wanted[date].digest]
    rows = [
        {
            "date": date,
            **{name: getattr(wanted[date], name) for name in ("digest", "vehicles", "trips", "traversals")},
        }
        for date in changed
        if date in wanted
    ]
    if changed:
        graph.write(("schema/days", {"changed": changed, "days": rows}))


def _update_results(graph: Graph, state: WorkspaceState, periods: dict[str, str], stale: dict[str, bool]) -> None:
    """The graph holds every stored run, the periods that they expanded, and one period for all data."""
    fingerprint = cache(lambda scope: Study(state, scope).fingerprint)
    headers = {header.id: header for header in runs.headers(state.workspace)}
    for run_id in stale.keys() - headers.keys():
        graph.write(("runs/delete", {"run": run_id}))
    for header in headers.values():
        is_stale = header.fingerprint != fingerprint(header.scope)
        if header.id not in stale:
            runs.write_run(graph, header, runs.body(state.workspace, header.id), stale=is_stale)
        elif stale[header.id] != is_stale:
            graph.write(("runs/stale", {"run": header.id, "stale": is_stale}))
    used = {(header.scope, header.window_s) for header in headers.values() if header.window_s}
    wanted = {
        scope.key(w): (scope, w)
        for scope, w in {*used, (Scope(), ALL_DATA_WINDOW_S)}
        if Study(state, scope).period.dates
    }
    for key in periods.keys() - wanted.keys():
        graph.write(("periods/delete", {"period": key}))
    for key, (scope, window_s) in wanted.items():
        if periods.get(key) != fingerprint(scope):
            study = Study(state, scope)
            _write_period(graph, study, window_s, study.flows(window_s))


def _write_period(graph: Graph, study: Study, window_s: int, flows: DiffusionModel) -> None:
    properties = {**study.parameters(), "window_s": window_s, "digest": study.fingerprint}
    write_period(graph, study.scope.key(window_s), properties, flows)
