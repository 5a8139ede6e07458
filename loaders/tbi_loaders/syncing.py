"""Keep Neo4j out of a load's way: it starts while files are worked on, and several loads update it once."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.store.connection import credentials
from tbi_graph.store.workspace import Workspace
from tbi_graph.threads import meanwhile

_start_server: ContextVar[Callable[[], object] | None] = ContextVar("start_server", default=None)


@contextmanager
def syncing_after(store: Workspace) -> Iterator[Callable[[], object]]:
    """Bring the graph up to date when a block ends, or when the outermost of several does.

    It yields a function that starts the server in the background. Call that once the input is known to be good.
    """
    if outer := _start_server.get():
        yield outer
        outer()
        return
    with ExitStack() as stack:
        start_server = cache(lambda: stack.enter_context(meanwhile(lambda: credentials(store.server))))
        stack.callback(_start_server.reset, _start_server.set(start_server))
        yield start_server
    sync_graph(store)
