"""Notes and progress, sent through `logging` so that the caller decides how to show them."""

import logging

log = logging.getLogger("tbi")


def report_progress(task: str, done: int, total: int) -> None:
    """Log that `done` of a long task's `total` steps are finished. The record carries all three as `progress`."""
    log.debug("%s: %d of %d", task, done, total, extra={"progress": (task, done, total)})
