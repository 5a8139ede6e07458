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

Statement = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Graph:
    """One dataset in one database. Every query receives the dataset's name as `$dataset`."""

    driver: neo4j.Driver
    database: str | None
    dataset: str

    def read(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Run a query file that changes nothing."""
        with self.driver.session(database=self.database, fetch_size=-1) as session:
            text = query_text(name)
            return session.execute_read(lambda tx: list(tx.run(text, parameters, dataset=self.dataset)))

    def write(self, *statements: Statement) -> None:
        """Run query files in one transaction. It may be retried, so together they must be idempotent."""

        def work(transaction: neo4j.ManagedTransaction) -> None:
            for name, parameters in statements:
                transaction.run(query_text(name), parameters, dataset=self.dataset).consume()

        with self.driver.session(database=self.database) as session:
            session.execute_write(work)

    def run_alone(self, name: str, /, **parameters: Any) -> None:
        """Run a file whose statements commit by themselves: schema changes and batched deletions."""
        with self.driver.session(database=self.database) as session:
            for statement in query_text(name).split(";\n"):
                if statement.strip():
                    session.run(statement, parameters, dataset=self.dataset).consume()

    def ask(self, cypher: str, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        """Run a user's own Cypher."""
        try:
            with self.driver.session(database=self.database) as session:
                return session.run(cypher, {"dataset": self.dataset, **parameters}).data()
        except exceptions.ClientError as error:
            raise InputError(f"Neo4j refused the query: {error.message}") from error


def own_server() -> str | None:
    """The address of the user's own server, if they chose one."""
    return os.environ.get("NEO4J_URI") or None


def credentials(managed: ManagedServer) -> tuple[str, tuple[str, str], str | None]:
    """The address, login and database of the user's server; or of the managed one, which is started if need be."""
    if uri := own_server():
        auth = (os.environ.get("NEO4J_USERNAME") or "neo4j", os.environ.get("NEO4J_PASSWORD", ""))
        return uri, auth, os.environ.get("NEO4J_DATABASE") or None
    managed.start()
    return managed.uri, ("neo4j", managed.password_file.read_text().strip()), "neo4j"


@contextmanager
def connect(managed: ManagedServer, dataset: str) -> Iterator[Graph]:
    """Connect to whichever server is in use."""
    uri, auth, database = credentials(managed)
    with _explained(uri, auth[0], managed), _driver(uri, auth) as driver:
        agent = driver.get_server_info().agent
        version = tuple(int(part) for part in agent.partition("/")[2].replace("-", ".").split(".")[:2])
        if version < _OLDEST_SERVER:
            raise DatabaseError(f"The server at {uri} is {agent}. tbi-graph needs Neo4j 5.13 or later.")
        yield Graph(driver, database, dataset)


def _driver(uri: str, auth: tuple[str, str]) -> neo4j.Driver:
    try:
        return neo4j.GraphDatabase.driver(
            uri,
            auth=auth,
            connection_timeout=10,
            max_transaction_retry_time=5,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )
    except (ValueError, exceptions.ConfigurationError) as error:
        raise InputError(f"NEO4J_URI is not an address such as bolt://localhost:7687: {error}") from error


@contextmanager
def _explained(uri: str, user: str, managed: ManagedServer) -> Iterator[None]:
    try:
        yield
    except exceptions.AuthError as error:
        fix = "NEO4J_USERNAME and NEO4J_PASSWORD" if own_server() else managed.password_file
        raise DatabaseError(f"Neo4j at {uri} refused the password of user {user!r}. Check {fix}.") from error
    except exceptions.DriverError as error:
        fix = "Check NEO4J_URI and that the server is running, then run" if own_server() else "Run"
        raise DatabaseError(
            f"Cannot reach Neo4j at {uri}: {str(error).splitlines()[0]} "
            f"The workspace is intact. {fix} the command again."
        ) from error
    except exceptions.Neo4jError as error:
        raise DatabaseError(f"Neo4j at {uri} reported: {error.message}") from error
