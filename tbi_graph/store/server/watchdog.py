"""A small process that stops the managed server once it is idle, or its workspace is gone."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from tbi_graph.store.server.process import ManagedServer, alive, idle_limit_s, terminate


def watch(server: ManagedServer) -> None:
    """Return when the server has stopped, for whatever reason."""
    used = server.home / "used"
    while process := server.process():
        with suppress(psutil.NoSuchProcess):
            while alive(process):
                time.sleep(1)
                if not used.exists():
                    terminate(process)
                elif server.kept or _has_clients(process):
                    used.touch()
                elif time.time() - used.stat().st_mtime > idle_limit_s():
                    with server.lock():  # a command that is starting touches `used` under this lock
                        if time.time() - used.stat().st_mtime > idle_limit_s():
                            terminate(process)


def _has_clients(process: psutil.Process) -> bool:
    return any(link.status == psutil.CONN_ESTABLISHED for link in process.net_connections("tcp"))


if __name__ == "__main__":
    home = Path(sys.argv[1])
    with suppress(Timeout), FileLock(home / "watch.lock", timeout=1):
        watch(ManagedServer(home))
