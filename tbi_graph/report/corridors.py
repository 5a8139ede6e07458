"""The corridors that the report shows."""

from tbi_graph.analyses.corridors.run import corridor_again
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.runs.records import get_run
from tbi_graph.runs.run import Run
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import Workspace


def corridors_to_show(workspace: Workspace, named: list[Run]) -> list[Run]:
    """Return the corridor runs that the user named. Else return the latest of all, and those of the saved corridors.

    A saved corridor has its latest run for each span of hours. One of those that is stale is made again.
    """
    if chosen := [run for run in named if run.kind == "corridor"]:
        return chosen
    saved = workspace.read().manifest.corridors
    headers = [header for header in read_headers(workspace) if header.kind == "corridor"]
    latest = {(own.parameters["name"], own.parameters["from"], own.parameters["to"]): own.id for own in headers}
    run_ids = [run_id for (name, *_), run_id in sorted(latest.items()) if name in saved or run_id == headers[-1].id]
    shown = []
    for run in (get_run(run_id, workspace=workspace.path) for run_id in run_ids):
        try:
            shown.append(corridor_again(workspace.path, run) if run.stale else run)
        except InputError as error:
            log.warning("The report leaves out %s: %s", run.findings["name"], error)
    return shown
