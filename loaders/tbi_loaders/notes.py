"""Remarks on how the input was read. A load makes each once, however many files it applies to."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tbi_graph.progress import log

_notes: ContextVar[dict[str, int]] = ContextVar("notes")
_aloud: ContextVar[bool] = ContextVar("aloud", default=True)


@contextmanager
def collecting(*, aloud: bool = True) -> Iterator[dict[str, int]]:
    """Yield the notes of this block, each with its log level. A worker collects them in silence, to send back."""
    notes_before = _notes.set({})
    aloud_before = _aloud.set(aloud)
    try:
        yield _notes.get()
    finally:
        _notes.reset(notes_before)
        _aloud.reset(aloud_before)


def note(text: str, level: int = logging.INFO) -> None:
    """Tell the user, unless this load already has."""
    notes = _notes.get({})
    if text in notes:
        return
    notes[text] = level
    if _aloud.get():
        log.log(level, "%s", text)
