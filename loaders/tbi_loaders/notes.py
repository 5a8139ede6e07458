"""Remarks on how the input was read. A load makes each once, however many files it applies to."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tbi_graph.progress import log

_made: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Yield the list that the notes of this block go into."""
    token = _made.set([])
    try:
        yield _made.get()
    finally:
        _made.reset(token)


def note(text: str, *, warning: bool = False) -> None:
    """Tell the user, unless this load already has."""
    if text not in (made := _made.get([])):
        made.append(text)
        (log.warning if warning else log.info)("%s", text)
