"""Start the managed server so that its database works, mending it if need be.

1. A database that has stopped working is restarted, which loses nothing.
2. If it then fails to open, and the machine is not to blame, its store is damaged. That is set aside, never deleted.
3. The server starts with an empty store, which the caller fills from the workspace.
"""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from neo4j import exceptions

from tbi_graph.errors import DatabaseError
from tbi_graph.progress import log
from tbi_graph.store.server import disk, health
from tbi_graph.store.server.process import BootError, ManagedServer

_SET_ASIDE_PREFIX = "damaged-"


class _Fault(NamedTuple):
    """Why a server cannot be used."""

    complaint: str
    at_boot: bool
    """Whether it was booted just now, so that a restart would not help."""
    is_damage: bool = False


def start_working(server: ManagedServer, *, keep: bool = False) -> None:
    """Make sure that the server is up and its database works, or raise `DatabaseError`. `keep` is as for `start`."""
    with server.claimed():
        keep = keep or (server.kept and server.process() is not None)
        fault = _try_to_start(server, keep)
        if fault and not fault.at_boot:
            disk.require_writable(server.home)  # stopping writes to the store too
            log.warning("%s Restarting it.", fault.complaint)
            server.stop()
            fault = _try_to_start(server, keep)
        if fault and fault.is_damage:
            _set_store_aside(server)
            fault = _try_to_start(server, keep)
        if fault:
            raise DatabaseError(fault.complaint)


def stores_set_aside(server: ManagedServer) -> list[Path]:
    """Return the folders that hold a damaged store, the oldest first."""
    return sorted(server.home.glob(f"{_SET_ASIDE_PREFIX}*"))


def _try_to_start(server: ManagedServer, keep: bool) -> _Fault | None:
    """Start the server unless it runs, and return what is wrong with it, if anything is."""
    log_start = health.log_size_bytes(server)
    try:
        booted = server.start(keep=keep)
    except BootError as error:
        return _boot_fault(server, str(error), log_start)
    with suppress(exceptions.DriverError, exceptions.Neo4jError):  # the caller will meet these, and explain them
        if fault := health.find_fault(server):
            complaint = f"Neo4j runs, but {fault} (see {server.debug_log})."
            return _boot_fault(server, complaint, log_start) if booted else _Fault(complaint, at_boot=False)
    return None


def _boot_fault(server: ManagedServer, complaint: str, log_start: int) -> _Fault:
    """Return the fault of a boot that has just failed, going by what it logged from the byte `log_start` on."""
    disk.require_writable(server.home)
    failures = health.failures_to_open(server, log_start)
    if cause := health.outside_cause(failures):
        advice = "Nothing was discarded. Mend that, and run the command again."
        return _Fault(f"Neo4j cannot open its store: {cause} (see {server.debug_log}). {advice}", at_boot=True)
    return _Fault(complaint, at_boot=True, is_damage=bool(failures))


def _set_store_aside(server: ManagedServer) -> None:
    """Stop the server, move its store to a folder named for the time, and warn of that."""
    server.stop()
    disk.require_room_for_another(server.store)
    folder = server.home / f"{_SET_ASIDE_PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    server.store.rename(folder)
    log.warning(
        "Neo4j's store is damaged, and was moved to %s. The dataset and its runs are written again from the workspace. "
        "Anything that you wrote to the graph yourself is only in that folder. If there was nothing, delete it.",
        folder,
    )
