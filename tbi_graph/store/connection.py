"""A connection to Neo4j that runs the project's query files and explains its failures."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import neo4j
from neo4j import exceptions

from tbi_graph.errors import DatabaseError, InputError
from tbi_graph.store.queries import query_text
from tbi_graph.store.server.process import ManagedServer

_OLDEST_SERVER = (5, 13)
_CONNECT_TIMEOUT_S = 10
_RETRY_FOR_S = 5
_ALL_RECORDS = -1

Statement = tuple[str, dict[str, Any]]
"""The name of a query file, and its parameters."""


@dataclass(frozen=True)
class Graph:
    """One dataset in one database. Every query receives the dataset's name as `$dataset`."""

    driver: neo4j.Driver
    database: str | None
    dataset: str

    def read(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Run a query file that changes nothing, and return all of its records."""

        def work(transaction: neo4j.ManagedTransaction) -> list[neo4j.Record]:
            return list(transaction.run(query_text(name), parameters, dataset=self.dataset))

        with self.driver.session(database=self.database, fetch_size=_ALL_RECORDS) as session:
            return session.execute_read(work)

    def write(self, *statements: Statement) -> None:
        """Run query files in one transaction. It may be retried, so together they must be idempotent."""

        def work(transaction: neo4j.ManagedTransaction) -> None:
            for name, parameters in statements:
                transaction.run(query_text(name), parameters, dataset=self.dataset).consume()

        with self.driver.session(database=self.database) as session:
            session.execute_write(work)

    def run_autocommit(self, name: str, /, **parameters: Any) -> None:
        """Run a file whose statements commit by themselves: schema changes and batched deletions."""
        with self.driver.session(database=self.database) as session:
            for statement in query_text(name).split(";\n"):
                if statement.strip():
                    session.run(statement, parameters, dataset=self.dataset).consume()

    def run_user_query(self, cypher: str, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        """Run a user's own Cypher, and return its rows."""
        try:
            with self.driver.session(database=self.database) as session:
                return session.run(cypher, {"dataset": self.dataset, **parameters}).data()
        except exceptions.ClientError as error:
            raise InputError(f"Neo4j refused the query: {error.message}") from error


def user_server_uri() -> str | None:
    """Return the address of the user's own server, if they chose one."""
    return os.environ.get("NEO4J_URI") or None


def credentials(managed: ManagedServer) -> tuple[str, tuple[str, str], str | None]:
    """Return the address, the user and password, and the database of the server in use.

    That is the user's own server, or else the managed one, which is started if need be.
    """
    uri = user_server_uri()
    if uri:
        user = os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = os.environ.get("NEO4J_PASSWORD", "")
        database = os.environ.get("NEO4J_DATABASE") or None
        return uri, (user, password), database
    managed.start()
    password = managed.password_file.read_text().strip()
    return managed.uri, ("neo4j", password), "neo4j"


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
            max_transaction_retry_time=_RETRY_FOR_S,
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
        cause = str(error).splitlines()[0]
        advice = "Check NEO4J_URI and that the server is running, then run" if user_server_uri() else "Run"
        raise DatabaseError(
            f"Cannot reach Neo4j at {uri}: {cause} The workspace is intact. {advice} the command again."
        ) from error
    except exceptions.Neo4jError as error:
        raise DatabaseError(f"Neo4j at {uri} reported: {error.message}") from error
