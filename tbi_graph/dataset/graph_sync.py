"""Make the graph equal to the workspace, changing only what differs.

Every command does this first, so one that was cut short is finished by the next.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.progress import log
from tbi_graph.runs.records import write_run_to_graph
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph, connect
from tbi_graph.store.linegraph import write_feed_period, write_network, write_period
from tbi_graph.store.manifest import FORMAT_VERSION, FeedDay, SpeedSource
from tbi_graph.store.run_files import RunHeader, read_body, read_headers
from tbi_graph.store.workspace import Workspace, WorkspaceState, check_version
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S
from tbi_graph.traffic.periods import Scope


@dataclass(frozen=True)
class _GraphState:
    """What the graph holds of one dataset."""

    format_version: int = 0
    network: str | None = None
    """The network's digest. It is None while the segments are incomplete."""
    timezone: str | None = None
    segments: int = 0
    day_digests: dict[str, str] = field(default_factory=dict)
    period_digests: dict[str, str] = field(default_factory=dict)
    run_is_stale: dict[str, bool] = field(default_factory=dict)


@contextmanager
def open_graph(workspace: Workspace, *, rebuild: bool = False) -> Iterator[tuple[Graph, WorkspaceState]]:
    """Yield the up-to-date graph and the state that it shows. No other command changes the graph meanwhile."""
    open_dataset(workspace)  # a mistyped workspace is refused, and not created for the lock
    with workspace.locked("graph"):
        state = workspace.read()
        with connect(workspace.server, state.manifest.dataset) as graph:
            _update(graph, state, rebuild)
            yield graph, state


def sync_graph(workspace: Workspace, *, rebuild: bool = False) -> None:
    """Bring the graph up to date. With `rebuild`, write all of it again."""
    with open_graph(workspace, rebuild=rebuild):
        pass


def ensure_period(graph: Graph, study: Study, window_s: int) -> str:
    """Write a period's measurements unless the graph has them, and return the period's key."""
    key = study.scope.key(window_s, study.state.source)
    if _read_graph_state(graph).period_digests.get(key) != study.fingerprint:
        _write_period(graph, study, window_s)
    return key


def _read_graph_state(graph: Graph) -> _GraphState:
    records = graph.read("schema/state")
    if not records:
        return _GraphState()
    [record] = records
    return _GraphState(
        format_version=record["format_version"],
        network=record["network"],
        timezone=record["timezone"],
        segments=record["segments"],
        day_digests=dict(record["days"]),
        period_digests=dict(record["periods"]),
        run_is_stale=dict(record["runs"]),
    )


def _update(graph: Graph, state: WorkspaceState, rebuild: bool) -> None:
    manifest = state.manifest
    held = _read_graph_state(graph)
    check_version(held.format_version, f"The graph of dataset {manifest.dataset}")
    if rebuild or held.network != manifest.network or held.segments != len(state.network):
        _rewrite_network(graph, state)
        held = _GraphState(day_digests=held.day_digests)
    if (held.network, held.timezone, held.format_version) != (manifest.network, manifest.timezone, FORMAT_VERSION):
        _write_dataset(graph, state, manifest.network)
    _update_days(graph, state, held.day_digests)
    _update_results(graph, state, held)


def _write_dataset(graph: Graph, state: WorkspaceState, network_digest: str | None) -> None:
    properties = {"format_version": FORMAT_VERSION, "timezone": state.manifest.timezone, "network": network_digest}
    graph.write(("schema/dataset", properties))


def _rewrite_network(graph: Graph, state: WorkspaceState) -> None:
    """Replace the segments. The periods and runs that were attached to them go too."""
    log.info("Writing the line graph of %s segments to Neo4j", f"{len(state.network):,}")
    graph.run_autocommit("schema/create")
    _write_dataset(graph, state, None)
    graph.run_autocommit("schema/clear")
    write_network(graph, state.network)


def _update_days(graph: Graph, state: WorkspaceState, held_digests: dict[str, str]) -> None:
    rows = []
    days = state.days
    for date in state.dates:
        day = days[date]
        if held_digests.get(date) != day.digest:
            names = ["readings"] if isinstance(day, FeedDay) else ["vehicles", "trips", "traversals"]
            counts = {name: getattr(day, name) for name in names}
            rows.append({"date": date, "digest": day.digest, **counts})
    removed = held_digests.keys() - set(state.dates)
    changed = [*removed, *(row["date"] for row in rows)]
    if changed:
        graph.write(("schema/days", {"changed": changed, "days": rows}))


def _update_results(graph: Graph, state: WorkspaceState, held: _GraphState) -> None:
    """Make the graph hold every stored run, the periods that they expanded, and one period for all the data."""

    @cache
    def fingerprint(source: SpeedSource, scope: Scope) -> str:
        return Study(state.using(source), scope).fingerprint

    headers = read_headers(state.workspace)
    for run_id in held.run_is_stale.keys() - {header.id for header in headers}:
        graph.write(("runs/delete", {"run": run_id}))
    for header in headers:
        stale = header.fingerprint != fingerprint(header.source, header.scope)
        if header.id not in held.run_is_stale:
            write_run_to_graph(graph, header, read_body(state.workspace, header.id), stale=stale)
        elif held.run_is_stale[header.id] != stale:
            graph.write(("runs/stale", {"run": header.id, "stale": stale}))

    wanted = _wanted_periods(state, headers)
    for key in held.period_digests.keys() - wanted.keys():
        graph.write(("periods/delete", {"period": key}))
    for key, (source, scope, window_s) in wanted.items():
        if held.period_digests.get(key) != fingerprint(source, scope):
            _write_period(graph, Study(state.using(source), scope), window_s)


def _wanted_periods(state: WorkspaceState, headers: list[RunHeader]) -> dict[str, tuple[SpeedSource, Scope, int]]:
    """Return the source, scope and window of each period that belongs in the graph, by its key."""
    periods = {(header.source, header.scope, header.window_s) for header in headers if header.window_s}
    periods.add((state.source, Scope(), ALL_DATA_WINDOW_S))
    return {
        scope.key(window_s, source): (source, scope, window_s)
        for source, scope, window_s in periods
        if Study(state.using(source), scope).named_period.dates
    }


def _write_period(graph: Graph, study: Study, window_s: int) -> None:
    key = study.scope.key(window_s, study.state.source)
    properties = {**study.parameters(), "window_s": window_s, "digest": study.fingerprint}
    if study.is_feed:
        write_feed_period(graph, key, properties, study.observations)
    else:
        write_period(graph, key, properties, study.diffusion(window_s))
