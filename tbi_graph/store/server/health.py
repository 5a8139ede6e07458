"""Tell whether the managed server's database works and, if it does not, whether its store is damaged.

A process that runs proves nothing. After a failed write Neo4j refuses every transaction, and still lists the database
as online. And if the database cannot be opened, the server starts without it.
"""

import re

import neo4j
from neo4j import exceptions

from tbi_graph.store.server.process import ManagedServer

_CONNECT_TIMEOUT_S = 10
_QUOTED_CHARACTERS = 200
_FAILED_TO_OPEN = "Failed to start DatabaseId"
_EXCEPTION_LINE = re.compile(r"^(?:Caused by: )?((?:\w+\.)+[\w$]*(?:Exception|Error)\b.*)", re.MULTILINE)
_OUTSIDE_CAUSE = re.compile(
    r"No space left|not enough space|quota exceeded|File too large|Read-only file system|Input/output error"
    r"|Permission denied|AccessDenied|not permitted|Too many open files|FileLockException|another process"
    r"|OutOfMemory|MemoryLimitExceeded|Cannot allocate memory|NativeMemoryAllocation",
    re.IGNORECASE,
)
"""Reasons for which even a sound store does not open."""


def find_fault(server: ManagedServer) -> str | None:
    """Return why a running server's database refuses all work, or None if it does not.

    The driver's error is raised if the server cannot be asked at all, as with a wrong password.
    """
    auth = ("neo4j", server.password)
    driver = neo4j.GraphDatabase.driver(
        server.uri, auth=auth, connection_timeout=_CONNECT_TIMEOUT_S, telemetry_disabled=True
    )
    try:
        with driver, driver.session(database="neo4j") as session:
            session.run("RETURN 1").consume()
    except exceptions.DatabaseUnavailable:
        return "its database is offline"
    except exceptions.DatabaseError:
        return "its database has stopped after a critical error, such as a full disk"
    return None


def log_size_bytes(server: ManagedServer) -> int:
    """Return the length of the server's log, to tell what is logged from now on."""
    return server.debug_log.stat().st_size if server.debug_log.exists() else 0


def failures_to_open(server: ManagedServer, since_byte: int) -> list[str]:
    """Return the exceptions logged from a place on, the root cause last, if a database failed to open. Else none."""
    if not server.debug_log.exists():
        return []
    logged = server.debug_log.read_bytes()
    was_rotated = len(logged) < since_byte
    text = logged[0 if was_rotated else since_byte :].decode(errors="replace")
    _, _, from_failure = text.partition(_FAILED_TO_OPEN)
    return [line.strip() for line in _EXCEPTION_LINE.findall(from_failure)]


def outside_cause(failures: list[str]) -> str | None:
    """Return the failure that blames the machine, or None if it is the store that is at fault."""
    outside = [failure for failure in failures if _OUTSIDE_CAUSE.search(failure)]
    return outside[-1][:_QUOTED_CHARACTERS] if outside else None
