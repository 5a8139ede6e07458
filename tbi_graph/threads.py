"""Work on several threads, with results in order and only a few in memory at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from tbi_graph.arrays import usable_cores

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_MOST_THREADS = 8


def in_threads(function: Callable[[_Task], _Result], tasks: Iterable[_Task], ahead: int = 0) -> Iterator[_Result]:
    """Yield the result of each task in turn, while this machine's cores work on the next few.

    If results are small, let more of them run `ahead`, so that a slow task holds up no other.
    """
    threads = min(usable_cores(), _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    try:
        yield from results_in_order(lambda task: pool.submit(function, task), tasks, max(threads, ahead))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def meanwhile(work: Callable[[], _Result]) -> Iterator[Future[_Result]]:
    """Do some work on another thread while a block runs. The block's end waits for it, and raises any error of its."""
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(work)
        yield outcome
        outcome.result()


def results_in_order(submit: Callable[[_Task], Any], tasks: Iterable[_Task], at_once: int) -> Iterator[Any]:
    """Yield the results of the futures that `submit` returns. At most `at_once` run ahead of the reader."""
    running: deque[Any] = deque()
    for task in tasks:
        running.append(submit(task))
        if len(running) > at_once:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


if TYPE_CHECKING:
    from functools import cached_property as unlocked_property
else:

    class unlocked_property:  # noqa: N801
        """A cached property. That of Python 3.11 has one lock for all instances, at which threads would queue."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self._function = function
            self.__doc__ = function.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self._function.__name__, self._function(instance))


__all__ = ["in_threads", "meanwhile", "results_in_order", "unlocked_property"]
