"""A connection to a Dask cluster whose workers share this machine's files."""

import re
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import distributed

from tbi_graph.dataset.batches import TripMaker
from tbi_graph.errors import InputError, TbiError
from tbi_graph.network.model import Network
from tbi_graph.progress import log

_TIMEOUT_S = 10
_WORKER_WAIT_S = 60


class _TripMakerPlugin(distributed.WorkerPlugin):  # type: ignore[misc]
    """Gives each worker its own `TripMaker`.

    The scheduler sends this once to each worker, also to one that joins or restarts later.
    """

    def __init__(self, maker: TripMaker) -> None:
        self._network_table = maker.network.to_table()
        self._max_gap_ms = maker.max_gap_ms

    def setup(self, worker: Any) -> None:
        """Rebuild the network. Dask calls this on the worker."""
        self.maker = TripMaker(Network.from_table(self._network_table), self._max_gap_ms)


def _run_on_worker(plugin_name: str, function: Callable[[TripMaker, Any], Any], task: Any) -> Any:
    """Return `function(maker, task)`, with the `TripMaker` of the worker that this runs on."""
    plugin = distributed.get_worker().plugins[plugin_name]
    return function(plugin.maker, task)


@contextmanager
def connect_cluster(address: str, maker: TripMaker, workspace: Path) -> Iterator[tuple[Callable[..., Any], int]]:
    """Yield a function that submits a task, and the number of threads that the workers have."""
    _check_address(address)
    try:
        client = distributed.Client(address, timeout=_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TbiError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    plugin_name = f"tbi-{secrets.token_hex(4)}"

    def submit(function: Callable[[TripMaker, Any], Any], task: Any) -> Any:
        return client.submit(_run_on_worker, plugin_name, function, task, pure=False)

    with client:
        try:
            client.wait_for_workers(1, _WORKER_WAIT_S)
            _check_installed(client)
            _check_workers_see(client, workspace)
            client.register_plugin(_TripMakerPlugin(maker), name=plugin_name)
            threads = sum(client.nthreads().values())
            log.info("Working on %d threads of the cluster at %s", threads, address)
            yield submit, threads
        except (CancelledError, ConnectionError) as error:
            raise TbiError(f"The scheduler at {address} went away. Nothing was changed: run it again.") from error
        except (distributed.KilledWorker, TimeoutError, ImportError) as error:
            raise TbiError(
                f"The cluster at {address} failed ({error}). Nothing was changed. "
                "Check that it has workers, with the same tbi-graph and enough memory."
            ) from error
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(plugin_name)


def _check_installed(client: distributed.Client) -> None:
    """Raise `TbiError` if the scheduler or a worker lacks this package. The scheduler unpacks each task too."""
    for who, run in (("The scheduler", client.run_on_scheduler), ("A worker", client.run)):
        try:
            run(metadata.version, "tbi-graph")
        except ImportError as error:
            raise TbiError(
                f"{who} has no tbi-graph. Install the same version there, with its cluster extra."
            ) from error


def _check_workers_see(client: distributed.Client, workspace: Path) -> None:
    """Raise `InputError` if some worker does not have the workspace at the same path."""
    answers = client.run((workspace / "network").exists)
    for worker, sees_workspace in answers.items():
        if not sees_workspace:
            raise InputError(f"Worker {worker} cannot see {workspace}. Mount it, and the input, at the same paths.")


def _check_address(address: str) -> None:
    """Raise `InputError` for an address that Dask cannot use, since it hangs on its way out after a malformed one."""
    if not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:\d{1,5}", address):
        raise InputError(f"--scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r}.")
    if address.startswith("tls:") and not distributed.Security().get_connection_args("client")["ssl_context"]:
        raise InputError("A tls:// scheduler needs certificates, under distributed.comm.tls in Dask's configuration.")
