"""Store results in the workspace and the graph, and find them again."""

import secrets
from collections.abc import Iterable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from tbi_graph.errors import InputError
from tbi_graph.runs.catalog import analyses, result_kinds
from tbi_graph.runs.notes import Note, details_of, note_from
from tbi_graph.runs.run import Findings, Run
from tbi_graph.runs.staleness import history_fingerprint, is_stale
from tbi_graph.runs.study import Study, last_full_day
from tbi_graph.store.connection import Graph
from tbi_graph.store.graph_runs import write_run
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.run_files import RunBody, RunHeader, read_body, read_headers, save_run
from tbi_graph.store.workspace import Workspace, WorkspaceState


def new_run(
    study: Study, kind: str, parameters: dict[str, Any], findings: Findings, notes: Iterable[Note]
) -> Run[Findings]:
    """Return a result that is not stored yet, and so has no id."""
    created = datetime.now(ZoneInfo(study.period.timezone)).isoformat()
    return Run("", kind, created, parameters, findings, list(notes), False, study.state.network)


def store_run(
    graph: Graph,
    study: Study,
    run: Run[Findings],
    *,
    details: dict[str, Any] | None = None,
    window_s: int | None = None,
) -> Run[Findings]:
    """Store a result in the workspace and then in the graph, and return it with its id.

    `details` is what only the graph and the report need. `window_s` says that the run expanded paths over its
    period, which then stays in the graph.
    """
    created = datetime.fromisoformat(run.created)
    run_id = f"{run.kind}-{created:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    header = RunHeader(
        id=run_id,
        kind=run.kind,
        created=run.created,
        parameters=run.parameters,
        scope=study.scope,
        fingerprint=study.fingerprint,
        window_s=window_s,
        history_fingerprint=history_fingerprint(study.state, run.parameters),
        last_full_day=last_full_day(study.state),
    )
    note_details = [details_of(note) for note in run.notes]
    body = RunBody(findings=run.findings, details=details or {}, notes=run.notes, note_details=note_details)
    save_run(study.state.workspace, header, body)
    write_run_to_graph(graph, header, body, stale=False)
    return _stored_run(study.state, header, body)


def write_run_to_graph(graph: Graph, header: RunHeader, body: RunBody, *, stale: bool) -> None:
    """Put a run and all that it found in the graph, whole or not at all."""
    kind = result_kinds()[header.kind]
    assert kind.graph_query is not None
    findings = body["findings"]
    figures = {name: value for name, value in findings.items() if name not in kind.tables}
    if kind.graph_tables:
        tables = kind.graph_tables(findings, body["details"])
    else:
        tables = {name: findings[name] for name in kind.tables}
    write_run(graph, header, kind.graph_query, figures, tables, stale=stale)


def get_run(run: str, *, workspace: WorkspacePath = None) -> Run:
    """Return a stored run.

    Parameters
    ----------
    run
        The run's id. The name of an analysis, such as `"bottlenecks"`, stands for its latest run. The ranking
        that the report makes for its view of the two models does not count as that.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> run = tbi_graph.get_run("bottlenecks")
    """
    state = Workspace(workspace).read()
    matches = [header for header in read_headers(state.workspace) if run in (header.id, header.kind)]
    matches = [header for header in matches if not header.parameters.get("for_report")] or matches
    if matches:
        return _stored_run(state, matches[-1], read_body(state.workspace, matches[-1].id))
    if run in analyses():
        advice = f"Run `tbi {run}` first."
    else:
        advice = f"Name one of {', '.join(analyses())}, or an id from `tbi list runs`."
    raise InputError(f"There is no stored run for {run!r}. {advice}")


def _stored_run(state: WorkspaceState, header: RunHeader, body: RunBody) -> Run:
    return Run(
        id=header.id,
        kind=header.kind,
        created=header.created,
        parameters=header.parameters,
        findings=body["findings"],
        notes=[*map(note_from, body.get("note_details", ()))] or body["notes"],
        stale=is_stale(state, header),
        _network=state.network,
    )
