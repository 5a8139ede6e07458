"""Work ahead on a second thread, so that one large file uses several cores."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

_Part = TypeVar("_Part")


def read_ahead(parts: Iterator[_Part], most_ahead: int) -> Generator[_Part, None, None]:
    """Yield the parts of a file, while the next few are being made."""
    context = copy_context()  # it holds the load's notes

    def next_part() -> _Part | None:
        return context.run(lambda: next(parts, None))

    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(next_part) for _ in range(most_ahead))
        while (part := coming.popleft().result()) is not None:
            coming.append(pool.submit(next_part))
            yield part
