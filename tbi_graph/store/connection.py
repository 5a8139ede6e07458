"""A connection to Neo4j that runs the project's query files and explains its failures."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import neo4j
from neo4j import exceptions

from tbi_graph.errors import DatabaseError, InputError
from tbi_graph.store.queries import query_text
from tbi_graph.store.server.disk import require_writable
from tbi_graph.store.server.process import ManagedServer
from tbi_graph.store.server.recovery import start_working
from tbi_graph.store.values import plain_value

_OLDEST_SERVER = (5, 13)
_CONNECT_TIMEOUT_S = 10
_RETRY_FOR_S = 60
"""Long enough for a cluster to elect a leader, or for a server to restart."""
_RETRY_MANAGED_FOR_S = 5
"""Nothing restarts the managed server in the middle of a command."""
_ALL_RECORDS = -1


@dataclass(frozen=True)
class Graph:
    """One dataset in one database. Every query receives the dataset's name as `$dataset`.

    All sessions share their bookmarks, so a member of a cluster answers only once it has what was written before.
    """

    driver: neo4j.Driver
    database: str | None
    dataset: str

    def read(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Run a query file that changes nothing, and return all of its records."""
        with self._session() as session:
            return session.execute_read(self._run, query_text(name), parameters)

    def read_latest(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Read from a cluster's leader. This and all later reads then see what earlier commands wrote."""
        with self._session() as session:
            return session.execute_write(self._run, query_text(name), parameters)

    def write(self, name: str, /, **parameters: Any) -> None:
        """Run a query file in a transaction of its own. One that fails for a passing cause is tried again."""
        self.read_latest(name, **parameters)

    def write_with_name(self, name: str, label_or_type: str, /, **parameters: Any) -> None:
        """Run a query file as `write` does, with a label or a relationship's type in place of its `NAME`."""
        escaped = label_or_type.replace("\\", "\\u005C").replace("`", "``")  # Cypher reads \u0060 as a backtick too
        text = _without_comments(query_text(name)).replace("`NAME`", f"`{escaped}`")
        with self._session() as session:
            session.execute_write(self._run, text, parameters)

    def ping(self) -> None:
        """Raise the driver's error at once if the database refuses work, though the server answers."""
        with self._session() as session:
            session.run("RETURN 1").consume()

    def create_schema(self) -> None:
        """Create the constraints that are missing. Two commands that do so at once deadlock, so each is retried."""
        with self._session() as session:
            for statement in _statements("schema/create"):
                session.execute_write(self._run, statement, {})

    def run_autocommit(self, name: str, /, **parameters: Any) -> None:
        """Run a file whose statements commit by themselves, as batched deletions do."""
        with self._session() as session:
            for statement in _statements(name):
                session.run(statement, parameters, dataset=self.dataset).consume()

    def run_user_query(self, cypher: str, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        """Run a user's own Cypher, and return its rows."""
        try:
            with self._session() as session:
                records = session.run(cypher, {"dataset": self.dataset, **parameters})
                return [plain_value(dict(record)) for record in records]
        except exceptions.ClientError as error:
            raise InputError(f"Neo4j refused the query: {error.message}") from error

    def _session(self) -> neo4j.Session:
        bookmarks = self.driver.execute_query_bookmark_manager
        return self.driver.session(database=self.database, fetch_size=_ALL_RECORDS, bookmark_manager=bookmarks)

    def _run(self, transaction: neo4j.ManagedTransaction, text: str, parameters: dict[str, Any]) -> list[neo4j.Record]:
        try:
            return list(transaction.run(text, parameters, dataset=self.dataset))
        except exceptions.Neo4jError as error:
            if _is_out_of_memory(error):  # the driver would take it for a passing fault, and try again
                raise _out_of_memory(error.message) from error
            raise


def _statements(name: str) -> list[str]:
    return [statement for statement in query_text(name).split(";\n") if statement.strip()]


def _without_comments(text: str) -> str:
    return "\n".join(line for line in text.splitlines() if not line.startswith("//"))


def user_server_uri() -> str | None:
    """Return the address of the user's own server, if they chose one."""
    return os.environ.get("NEO4J_URI") or None


def credentials(managed: ManagedServer) -> tuple[str, tuple[str, str], str | None]:
    """Return the address, the user and password, and the database of the server in use.

    That is the user's own server, or else the managed one, which is started and mended if need be.
    """
    uri = user_server_uri()
    if uri:
        user = os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = os.environ.get("NEO4J_PASSWORD", "")
        database = os.environ.get("NEO4J_DATABASE") or None
        return uri, (user, password), database
    start_working(managed)
    return managed.uri, ("neo4j", managed.password), "neo4j"


@contextmanager
def connect(managed: ManagedServer, dataset: str) -> Iterator[Graph]:
    """Connect to whichever server is in use, and yield one dataset's graph."""
    uri, auth, database = credentials(managed)
    user, _ = auth
    with _explaining_failures(uri, user, managed), _open_driver(uri, auth) as driver:
        agent = driver.get_server_info().agent
        if _major_and_minor(agent) < _OLDEST_SERVER:
            raise DatabaseError(f"The server at {uri} is {agent}. tbi-graph needs Neo4j 5.13 or later.")
        yield Graph(driver, database, dataset)


def _major_and_minor(agent: str) -> tuple[int, ...]:
    """Return (5, 26) for a server that calls itself `Neo4j/5.26.30` or `Neo4j/5.26-aura`."""
    _, _, version = agent.partition("/")
    parts = version.replace("-", ".").split(".")
    return tuple(int(part) for part in parts[:2])


def _open_driver(uri: str, auth: tuple[str, str]) -> neo4j.Driver:
    """Return a driver, or raise `InputError` if the address is malformed."""
    try:
        return neo4j.GraphDatabase.driver(
            uri,
            auth=auth,
            connection_timeout=_CONNECT_TIMEOUT_S,
            max_transaction_retry_time=_RETRY_FOR_S if user_server_uri() else _RETRY_MANAGED_FOR_S,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )
    except (ValueError, exceptions.ConfigurationError) as error:
        raise InputError(f"NEO4J_URI is not an address such as bolt://localhost:7687: {error}") from error


@contextmanager
def _explaining_failures(uri: str, user: str, managed: ManagedServer) -> Iterator[None]:
    """Turn the driver's exceptions into a `DatabaseError` that says what to do."""
    try:
        yield
    except exceptions.AuthError as error:
        to_check = "NEO4J_USERNAME and NEO4J_PASSWORD" if user_server_uri() else managed.password_file
        raise DatabaseError(f"Neo4j at {uri} refused the password of user {user!r}. Check {to_check}.") from error
    except exceptions.DriverError as error:
        if not user_server_uri() and managed.ran_out_of_memory():
            raise _out_of_memory("its heap was full, and it stopped") from error
        if not user_server_uri():
            require_writable(managed.home)
        cause = str(error).splitlines()[0]
        advice = "Check NEO4J_URI and that the server is running, then run" if user_server_uri() else "Run"
        raise DatabaseError(
            f"Cannot reach Neo4j at {uri}: {cause} The workspace is intact. {advice} the command again."
        ) from error
    except exceptions.Neo4jError as error:
        if _is_out_of_memory(error):
            raise _out_of_memory(error.message) from error
        complaint = f"Neo4j at {uri} reported: {error.message}"
        if user_server_uri() or isinstance(error, exceptions.ClientError):
            raise DatabaseError(complaint) from error
        require_writable(managed.home)
        raise DatabaseError(
            f"{complaint} The workspace is intact. Run the command again. If this comes back, run `tbi db stop` and "
            f"move {managed.store} away: the graph is then rebuilt, without what you wrote to it yourself."
        ) from error


def _is_out_of_memory(error: exceptions.Neo4jError) -> bool:
    return re.search("OutOfMemory|MemoryLimit|Java heap space", f"{error.code} {error.message}") is not None


def _out_of_memory(cause: str | None) -> DatabaseError:
    """Return the error that names the setting to raise."""
    if user_server_uri():
        advice = "Raise server.memory.heap.max_size in its neo4j.conf, and any limit that it names, and restart it"
    else:
        advice = "Set TBI_NEO4J_HEAP to a larger heap, such as 4g, and run `tbi db stop`"
    return DatabaseError(
        f"Neo4j ran out of memory ({cause}). The workspace is intact. {advice}. Then run the command again."
    )
