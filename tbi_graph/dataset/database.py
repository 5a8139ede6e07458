"""Start, stop and inspect the Neo4j server of a workspace: what `tbi db` does."""

from typing import Any

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.store import browser
from tbi_graph.store.connection import connect, user_server_uri
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.server.process import idle_limit_s
from tbi_graph.store.workspace import Workspace


def start(workspace: WorkspacePath) -> None:
    """Start the managed server for good, unless the user has their own, and bring the graph up to date."""
    store = Workspace(workspace)
    if not user_server_uri():
        store.server.start(keep=True)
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
    login = {"uri": server.uri, "username": "neo4j", "password": server.password_file.read_text().strip()}
    url = browser.opening_url(server.browser_url, server.uri, dataset)
    return {"browser": server.browser_url, **login, **files, "url": url}


def stop(workspace: WorkspacePath) -> bool:
    """Stop the managed server, and say whether it was running. The user's own is never stopped."""
    return Workspace(workspace).server.stop()


def rebuild(workspace: WorkspacePath) -> None:
    """Delete the dataset from the graph, and write it again."""
    sync_graph(Workspace(workspace), rebuild=True)


def status(workspace: WorkspacePath) -> dict[str, Any]:
    """Return which server is in use. It is an error if that is the user's own and it cannot be used."""
    server = Workspace(workspace).server
    if uri := user_server_uri():
        with connect(server, ""):
            return {"server": "your own (NEO4J_URI)", "state": "running", "uri": uri}
    process = server.process()
    if process is None:
        return {"server": "managed", "state": "stopped", "home": str(server.home)}
    return {
        "server": "managed",
        "state": "running",
        "until": "`tbi db stop`" if server.kept else f"idle for {idle_limit_s() / 60:g} min",
        "pid": process.pid,
        "uri": server.uri,
        "browser": server.browser_url,
        "username": "neo4j",
        "password_file": str(server.password_file),
        "home": str(server.home),
    }
