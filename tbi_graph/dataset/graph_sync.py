"""Make the graph equal to the workspace, changing only what differs.

Every command does this first, so one that was cut short is finished by the next.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from tbi_graph.dataset.period_sync import update_periods
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.progress import log
from tbi_graph.runs.records import write_run_to_graph
from tbi_graph.runs.staleness import is_stale
from tbi_graph.store.additions import hold_additions, return_additions
from tbi_graph.store.connection import Graph, connect
from tbi_graph.store.digests import short_digest
from tbi_graph.store.graph_periods import delete_draft_periods
from tbi_graph.store.graph_runs import delete_graph_runs
from tbi_graph.store.linegraph import write_network
from tbi_graph.store.manifest import FORMAT_VERSION, FeedDay
from tbi_graph.store.run_files import RunHeader, read_body, read_headers
from tbi_graph.store.workspace import Workspace, WorkspaceState, check_version


@dataclass(frozen=True)
class _GraphState:
    """What the graph holds of one dataset."""

    format_version: int = 0
    network: str | None = None
    """The network's digest. It is None while the segments are incomplete."""
    timezone: str | None = None
    segments: int = 0
    day_digests: dict[str, str] = field(default_factory=dict)
    corridor_digests: dict[str, str | None] = field(default_factory=dict)
    """By name. It is None for one whose segments have been deleted."""
    has_drafts: bool = False
    has_stale_periods: bool = False
    has_kept: bool = False
    """Whether any stand-in holds what the user added to a node."""
    has_waiting: bool = False
    """Whether a command that made stand-ins was cut short."""
    run_is_stale: dict[str, bool] = field(default_factory=dict)


@contextmanager
def open_graph(
    workspace: Workspace, *, rebuild: bool = False, refresh: bool = False
) -> Iterator[tuple[Graph, WorkspaceState]]:
    """Yield the up-to-date graph and the state that it shows. No other command changes the graph meanwhile."""
    open_dataset(workspace)  # a mistyped workspace is refused, and not created for the lock
    with workspace.locked("graph"):
        state = workspace.read()
        with connect(workspace.server, state.manifest.dataset) as graph:
            _update(graph, state, rebuild=rebuild, refresh=refresh)
            yield graph, state


def sync_graph(workspace: Workspace, *, rebuild: bool = False, refresh: bool = False) -> None:
    """Bring the graph up to date. With `refresh`, write its stale periods again, and with `rebuild` all of it."""
    with open_graph(workspace, rebuild=rebuild, refresh=refresh):
        pass


def _read_graph_state(graph: Graph) -> _GraphState:
    records = graph.read_latest("schema/state")
    if not records:
        return _GraphState()
    [record] = records
    return _GraphState(
        format_version=record["format_version"],
        network=record["network"],
        timezone=record["timezone"],
        segments=record["segments"],
        day_digests=dict(record["days"]),
        corridor_digests=dict(record["corridors"]),
        has_drafts=record["has_drafts"],
        has_stale_periods=record["has_stale_periods"],
        has_kept=record["has_kept"],
        has_waiting=record["has_waiting"],
        run_is_stale=dict(record["runs"]),
    )


def _update(graph: Graph, state: WorkspaceState, *, rebuild: bool, refresh: bool) -> None:
    """Write what differs, and carry over what the user added to the nodes that this replaces."""
    held = _read_graph_state(graph)
    check_version(held.format_version, f"The graph of dataset {state.manifest.dataset}")
    headers = read_headers(state.workspace)
    everything = rebuild or _lacks_network(held, state)
    days = [date for date, digest in held.day_digests.items() if _day_digest(state, date) != digest]
    runs = held.run_is_stale.keys() - {header.id for header in headers}
    periods_may_change = (
        held.day_digests.keys() != set(state.dates)
        or held.timezone != state.manifest.timezone
        or (refresh and held.has_stale_periods)
    )
    must_return = held.has_waiting
    is_new = held == _GraphState()
    if not is_new and (everything or days or runs or periods_may_change or held.has_drafts):
        must_return |= hold_additions(graph, everything=everything, days=days, runs=runs) or held.has_kept
    _write_differences(graph, state, held, headers, rebuild=rebuild)
    update_periods(graph, state, headers, refresh=refresh)
    if must_return:
        return_additions(graph)


def _lacks_network(held: _GraphState, state: WorkspaceState) -> bool:
    return held.network != state.manifest.network or held.segments != len(state.network)


def _day_digest(state: WorkspaceState, date: str) -> str | None:
    day = state.days.get(date)
    return day.digest if day else None


def _write_differences(
    graph: Graph, state: WorkspaceState, held: _GraphState, headers: list[RunHeader], *, rebuild: bool
) -> None:
    """Bring the segments, the days, the corridors and the runs up to date. With `rebuild`, all are written again."""
    manifest = state.manifest
    if rebuild or _lacks_network(held, state):
        _rewrite_network(graph, state)
        held = _GraphState(day_digests=held.day_digests, corridor_digests=dict.fromkeys(held.corridor_digests))
    if 0 < held.format_version < FORMAT_VERSION:
        graph.write("schema/upgrade")
    if (held.network, held.timezone, held.format_version) != (manifest.network, manifest.timezone, FORMAT_VERSION):
        _write_dataset(graph, state, manifest.network)
    _update_days(graph, state, held.day_digests, rebuild=rebuild)
    _update_corridors(graph, state, held.corridor_digests)
    if held.has_drafts:
        delete_draft_periods(graph)
        delete_graph_runs(graph)
    _update_runs(graph, state, headers, held.run_is_stale)


def _write_dataset(graph: Graph, state: WorkspaceState, network_digest: str | None) -> None:
    properties = {"format_version": FORMAT_VERSION, "timezone": state.manifest.timezone, "network": network_digest}
    graph.write("schema/dataset", **properties)


def _rewrite_network(graph: Graph, state: WorkspaceState) -> None:
    """Replace the segments. The periods and runs that were attached to them go too."""
    log.info("Writing the line graph of %s segments to Neo4j", f"{len(state.network):,}")
    graph.create_schema()
    _write_dataset(graph, state, None)
    graph.run_autocommit("schema/clear")
    write_network(graph, state.network)


def _update_days(graph: Graph, state: WorkspaceState, held_digests: dict[str, str], *, rebuild: bool) -> None:
    """Make the graph hold the stored days and no others. With `rebuild`, even those that look right are replaced."""
    rows = []
    days = state.days
    for date in state.dates:
        day = days[date]
        if rebuild or held_digests.get(date) != day.digest:
            names = ["readings"] if isinstance(day, FeedDay) else ["vehicles", "trips", "traversals"]
            counts = {name: getattr(day, name) for name in names}
            rows.append({"date": date, "digest": day.digest, **counts})
    removed = held_digests.keys() - set(state.dates)
    changed = [*removed, *(row["date"] for row in rows)]
    if changed:
        graph.write("schema/days", changed=changed, days=rows)


def _update_corridors(graph: Graph, state: WorkspaceState, held_digests: dict[str, str | None]) -> None:
    """Make the graph hold the saved corridors and no others."""
    saved = state.manifest.corridors
    rows = [{"name": name, "digest": short_digest(repr(own)), **vars(own)} for name, own in saved.items()]
    changed = [row for row in rows if held_digests.get(row["name"]) != row["digest"]]
    removed = sorted(held_digests.keys() - saved.keys())
    if changed or removed:
        graph.write("schema/corridors", removed=removed, corridors=changed)


def _update_runs(graph: Graph, state: WorkspaceState, headers: list[RunHeader], held_stale: dict[str, bool]) -> None:
    """Make the graph hold the stored runs and no others, each marked as stale or not."""
    if deleted := held_stale.keys() - {header.id for header in headers}:
        delete_graph_runs(graph, deleted)
    for header in headers:
        stale = is_stale(state, header)
        if header.id not in held_stale:
            write_run_to_graph(graph, header, read_body(state.workspace, header.id), stale=stale)
        elif held_stale[header.id] != stale:
            graph.write("runs/stale", run=header.id, stale=stale)
