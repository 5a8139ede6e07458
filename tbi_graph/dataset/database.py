"""Start, stop and inspect the Neo4j server of a workspace: what `tbi db` does."""

from typing import Any

from neo4j import exceptions

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.store import browser
from tbi_graph.store.connection import connect, user_server_uri
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.server.health import find_fault
from tbi_graph.store.server.process import ManagedServer, idle_limit_s
from tbi_graph.store.server.recovery import start_working, stores_set_aside
from tbi_graph.store.workspace import Workspace


def start(workspace: WorkspacePath) -> None:
    """Start the managed server for good, unless the user has their own, and bring the graph up to date."""
    store = Workspace(workspace)
    if not user_server_uri():
        start_working(store.server, keep=True)
    if store.exists():
        sync_graph(store, refresh=True)


def browse(workspace: WorkspacePath) -> dict[str, str]:
    """Get ready for Browser, and return how to log in. For the user's own server there is no `url`."""
    store = Workspace(workspace)
    dataset = store.read().manifest.dataset
    sync_graph(store, refresh=True)
    files = {"favourites": str(browser.copy_to(store.path / "browser", dataset))}
    uri = user_server_uri()
    if uri:
        return {"uri": uri, **files}
    server = store.server
    login = {"uri": server.uri, "username": "neo4j", "password": server.password}
    url = browser.opening_url(server.browser_url, server.uri, dataset)
    return {"browser": server.browser_url, **login, **files, "url": url}


def stop(workspace: WorkspacePath) -> bool:
    """Stop the managed server, and say whether it was running. The user's own is never stopped."""
    return Workspace(workspace).server.stop()


def rebuild(workspace: WorkspacePath) -> None:
    """Delete the dataset from the graph, and write it again. What the user added to it is kept."""
    sync_graph(Workspace(workspace), rebuild=True)


def status(workspace: WorkspacePath) -> dict[str, Any]:
    """Return which server is in use, and its state. It is an error if that is the user's own and it cannot be used."""
    server = Workspace(workspace).server
    if uri := user_server_uri():
        with connect(server, "") as graph:
            graph.ping()
            return {"server": "your own (NEO4J_URI)", "state": "running", "uri": uri}
    process = server.process()
    folders = {"home": str(server.home)}
    if set_aside := stores_set_aside(server):
        folders["set_aside"] = ", ".join(map(str, set_aside))
    if process is None:
        return {"server": "managed", "state": "stopped", **folders}
    return {
        "server": "managed",
        **_state(server),
        "until": "`tbi db stop`" if server.kept else f"idle for {idle_limit_s() / 60:g} min",
        "pid": process.pid,
        "uri": server.uri,
        "browser": server.browser_url,
        "username": "neo4j",
        "password_file": str(server.password_file),
        **folders,
    }


def _state(server: ManagedServer) -> dict[str, str]:
    """Return the `state` of a server whose process runs and, if that is `broken`, its `problem`. Nothing is mended."""
    if not server.is_up():
        return {"state": "starting or stopping"}
    try:
        fault = find_fault(server)
    except (exceptions.DriverError, exceptions.Neo4jError, OSError) as error:
        cause = str(error).partition("\n")[0]
        return {"state": "broken", "problem": f"Neo4j runs, but cannot be asked: {cause}"}
    if fault:
        return {"state": "broken", "problem": f"Neo4j runs, but {fault}. The next command that needs it will mend it."}
    return {"state": "running"}
