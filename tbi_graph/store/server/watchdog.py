"""A small process that stops the managed server once it is idle, or its workspace is gone."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from tbi_graph.store.server.process import ManagedServer, alive, idle_limit_s, terminate

_CHECK_EVERY_S = 1
_LOCK_WAIT_S = 1


def watch(server: ManagedServer) -> None:
    """Return when the server has stopped, for whatever reason."""
    while process := server.process():
        with suppress(psutil.NoSuchProcess):
            while alive(process):
                time.sleep(_CHECK_EVERY_S)
                _stop_if_unwanted(server, process)


def _stop_if_unwanted(server: ManagedServer, process: psutil.Process) -> None:
    """Stop the server if it is idle or its workspace is gone. If it is in use, note the time in the file `used`."""
    used = server.home / "used"
    if not used.exists():
        terminate(process)
    elif server.kept or _has_clients(process):
        used.touch()
    elif _is_past_idle_limit(used):
        with server.lock():  # a command that is starting touches `used` under this lock
            if _is_past_idle_limit(used):
                terminate(process)


def _is_past_idle_limit(used: Path) -> bool:
    idle_s = time.time() - used.stat().st_mtime
    return idle_s > idle_limit_s()


def _has_clients(process: psutil.Process) -> bool:
    try:
        return any(link.status == psutil.CONN_ESTABLISHED for link in process.net_connections("tcp"))
    except psutil.AccessDenied:  # a system that will not tell must not have a busy server stopped
        return True


if __name__ == "__main__":
    home = Path(sys.argv[1])
    with suppress(Timeout), FileLock(home / "watch.lock", timeout=_LOCK_WAIT_S):  # one watchdog is enough
        watch(ManagedServer(home))
