"""A run as py2neo objects, for notebooks that are written in them. It needs the `py2neo` extra."""

from typing import Any

from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import TbiError
from tbi_graph.runs.run import Run, get_run
from tbi_graph.store.connection import credentials
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.queries import query_text
from tbi_graph.store.workspace import Workspace


def to_py2neo(run: Run | str, *, workspace: WorkspacePath = None) -> Any:
    """A stored run, its results and their segments, as a `py2neo.Subgraph` bound to the server."""
    try:
        import py2neo
    except ImportError as error:
        raise TbiError("py2neo is not installed. Install tbi-graph with its extra: pip install '.[py2neo]'.") from error
    store = Workspace(workspace)
    run_id = get_run(run if isinstance(run, str) else run.id, workspace=store.path).id
    with open_graph(store) as (graph, _):
        uri, auth, database = credentials(store.server)
        remote = py2neo.Graph(uri, auth=auth, name=database)
        return remote.run(query_text("runs/subgraph"), {"dataset": graph.dataset, "run": run_id}).to_subgraph()
