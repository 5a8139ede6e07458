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
    """Text with nothing in it that a terminal would obey."""
    return _CONTROL.sub("\ufffd", str(value))


class _Terminal(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True)
        self._bar = Progress(console=self._console, transient=True)
        self._tasks: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if not (progress := getattr(record, "progress", None)):
            if record.levelno >= logging.ERROR:
                self.close()
            label = f"{record.levelname.capitalize()}: " if record.levelno in _STYLES else ""
            self._console.print(Text(label + plain(record.getMessage()), _STYLES.get(record.levelno, "dim")))
            return
        task, done, total = progress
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


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        text, level = plain(record.getMessage()), record.levelname
        if progress := getattr(record, "progress", None):
            if time.monotonic() - self._last < _QUIET_S:
                return
            text, level = f"{progress[0]}: {progress[1] / max(progress[2], 1):.0%}", "INFO"
        self._last = time.monotonic()
        for line in text.splitlines():
            print(time.strftime("%Y-%m-%d %H:%M:%S"), level, line, file=sys.stderr, flush=True)


def show_messages() -> None:
    """Send the library's log to stderr."""
    if not log.handlers:
        log.addHandler(_Terminal() if sys.stderr.isatty() else _Log())
        log.setLevel(logging.DEBUG)
        logging.getLogger("neo4j").addHandler(logging.NullHandler())


def fail(message: str) -> None:
    """Show the error that ends a command."""
    show_messages()
    log.error("%s", message)
