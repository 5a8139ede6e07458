"""Notes, warnings and progress on stderr: bars on a terminal, and plain log lines elsewhere."""

import logging
import re
import sys
import time

from rich.console import Console
from rich.progress import Progress, TaskID
from rich.text import Text

from tbi_graph.progress import log

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_STYLES = {logging.WARNING: "yellow", logging.ERROR: "red"}
_QUIET_S = 10


def plain(value: object) -> str:
    """Return a value as text, with nothing in it that a terminal would obey."""
    return _CONTROL.sub("\ufffd", str(value))


class _TerminalHandler(logging.Handler):
    """Shows messages in colour, and progress as bars."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True)
        self._bar = Progress(console=self._console, transient=True)
        self._tasks: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        progress = getattr(record, "progress", None)
        if progress:
            self._show_progress(*progress)
            return
        if record.levelno >= logging.ERROR:
            self.close()
        label = f"{record.levelname.capitalize()}: " if record.levelno in _STYLES else ""
        self._console.print(Text(label + plain(record.getMessage()), _STYLES.get(record.levelno, "dim")))

    def _show_progress(self, task: str, done: int, total: int) -> None:
        if task not in self._tasks:
            self._bar.start()
            self._tasks[task] = self._bar.add_task(task)
        self._bar.update(self._tasks[task], completed=done, total=total)
        if done >= total:
            self._bar.remove_task(self._tasks.pop(task))
            if not self._tasks:
                self._bar.stop()

    def close(self) -> None:
        self._bar.stop()


class _PlainHandler(logging.Handler):
    """Writes time-stamped lines. Progress shows only after ten seconds of silence."""

    def __init__(self) -> None:
        super().__init__()
        self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        text = plain(record.getMessage())
        level = record.levelname
        progress = getattr(record, "progress", None)
        if progress:
            if time.monotonic() - self._last < _QUIET_S:
                return
            task, done, total = progress
            text = f"{task}: {done / max(total, 1):.0%}"
            level = "INFO"
        self._last = time.monotonic()
        for line in text.splitlines():
            print(time.strftime("%Y-%m-%d %H:%M:%S"), level, line, file=sys.stderr, flush=True)


def show_messages() -> None:
    """Send the library's log to stderr."""
    if not log.handlers:
        log.addHandler(_TerminalHandler() if sys.stderr.isatty() else _PlainHandler())
        log.setLevel(logging.DEBUG)
        logging.getLogger("neo4j").addHandler(logging.NullHandler())


def fail(message: str) -> None:
    """Show the error that ends a command."""
    show_messages()
    log.error("%s", message)
