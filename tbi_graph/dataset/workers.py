"""Where reading and matching run: on this machine's threads, or on a Dask cluster.

Either way the same functions get the same tasks, and results come back in order.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from tbi_graph.arrays import usable_cores
from tbi_graph.dataset.batches import TripMaker
from tbi_graph.errors import TbiError
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import results_in_order

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_MOST_LOCAL_TASKS = 4  # each holds a batch in memory, and matches it on all cores
_TASKS_PER_CLUSTER_THREAD = 2


@dataclass(frozen=True)
class Workers:
    """Runs `function(maker, task)`, where `maker` holds the network."""

    submit: Callable[[Callable[[TripMaker, Any], Any], Any], Any]
    """Takes a function and a task, and returns a future."""
    at_once: int
    """How many tasks may run ahead of the one whose result is awaited."""
    shared_folder: Path | None = None
    """Where to put temporary files that the workers must see."""

    def map(self, function: Callable[[TripMaker, _Task], _Result], tasks: Iterable[_Task]) -> Iterator[_Result]:
        """Yield the results in order. Only a few tasks run ahead of the reader, so memory stays flat."""
        return results_in_order(partial(self.submit, function), tasks, self.at_once)


@contextmanager
def workers_for(state: WorkspaceState, scheduler: str | None = None) -> Iterator[Workers]:
    """Yield workers that hold a state's network: the cluster at `scheduler`, or else this machine's threads."""
    maker = TripMaker(state.network, max_gap_ms=round(state.manifest.max_gap_s * 1000))
    if scheduler:
        try:
            from tbi_graph.dataset.cluster import connect_cluster
        except ImportError as error:
            raise TbiError("--scheduler needs Dask. Install the extra: pip install '.[cluster]'.") from error
        with connect_cluster(scheduler, maker, state.workspace.path) as (submit, threads):
            yield Workers(submit, _TASKS_PER_CLUSTER_THREAD * threads, shared_folder=state.file("cache"))
        return

    at_once = min(usable_cores(), _MOST_LOCAL_TASKS)
    pool = ThreadPoolExecutor(at_once)
    try:
        yield Workers(lambda function, task: pool.submit(function, maker, task), at_once)
    finally:
        pool.shutdown(cancel_futures=True)
