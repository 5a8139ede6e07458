"""A connection to a Dask cluster whose workers share this machine's files."""

import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import distributed

from tbi_graph.api.batches import TripMaker
from tbi_graph.errors import InputError, TbiError
from tbi_graph.network.model import Network
from tbi_graph.progress import log

_TIMEOUT_S = 10
_WORKER_WAIT_S = 60


class _Holder(distributed.WorkerPlugin):  # type: ignore[misc]
    """The scheduler sends this once to each worker, also to one that joins or restarts later."""

    def __init__(self, maker: TripMaker) -> None:
        self._table, self._max_gap_ms = maker.network.to_table(), maker.max_gap_ms

    def setup(self, worker: Any) -> None:
        self.maker = TripMaker(Network.from_table(self._table), self._max_gap_ms)


def _run(holder: str, function: Callable[[TripMaker, Any], Any], task: Any) -> Any:
    return function(distributed.get_worker().plugins[holder].maker, task)


@contextmanager
def connect_cluster(address: str, maker: TripMaker, workspace: Path) -> Iterator[tuple[Callable[..., Any], int]]:
    """Yield a function that submits a task, and the number of threads that the workers have."""
    try:
        client = distributed.Client(address, timeout=_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TbiError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    name = f"tbi-{secrets.token_hex(4)}"
    with client:
        try:
            client.wait_for_workers(1, _WORKER_WAIT_S)
            if blind := [
                worker for worker, sees in client.run((workspace / "manifest.json").exists).items() if not sees
            ]:
                raise InputError(
                    f"Worker {blind[0]} cannot see {workspace}. Mount it, and the input, at the same paths."
                )
            client.register_plugin(_Holder(maker), name=name)
            threads = sum(client.nthreads().values())
            log.info("Working on %d threads of the cluster at %s", threads, address)
            yield lambda function, task: client.submit(_run, name, function, task, pure=False), threads
        except (distributed.KilledWorker, CancelledError, TimeoutError, ConnectionError, ImportError) as error:
            raise TbiError(
                f"The cluster at {address} failed ({error}). Nothing was changed. "
                "Check that it has workers, with the same tbi-graph and enough memory."
            ) from error
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(name)
