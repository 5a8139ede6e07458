"""A run as py2neo objects, for notebooks that are written in them. It needs the `py2neo` extra."""

from typing import TYPE_CHECKING

from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import TbiError
from tbi_graph.runs.records import get_run
from tbi_graph.runs.run import Run
from tbi_graph.store.connection import credentials
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.queries import query_text
from tbi_graph.store.workspace import Workspace

if TYPE_CHECKING:
    from py2neo import Subgraph


def to_py2neo(run: Run | str, *, workspace: WorkspacePath = None) -> "Subgraph":
    """Return a stored run, its results and their segments, as a subgraph that is bound to the server.

    Parameters
    ----------
    run
        A stored run or its id. The name of an analysis stands for its latest run.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> nodes = tbi_graph.to_py2neo("bottlenecks").nodes
    """
    try:
        import py2neo
    except ImportError as error:
        raise TbiError("py2neo is not installed. Install tbi-graph with its extra: pip install '.[py2neo]'.") from error
    store = Workspace(workspace)
    run_id = get_run(run if isinstance(run, str) else run.id, workspace=store.path).id
    with open_graph(store) as (graph, _):
        uri, auth, database = credentials(store.server)
        remote = py2neo.Graph(uri, auth=auth, name=database)
        cursor = remote.run(query_text("runs/subgraph"), {"dataset": graph.dataset, "run": run_id})
        return cursor.to_subgraph()
