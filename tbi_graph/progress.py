"""Notes and progress, sent through `logging` so that the caller decides how to show them."""

import logging

log = logging.getLogger("tbi")


def report_progress(task: str, done: int, total: int) -> None:
    """Report how far a long task has come."""
    log.debug("%s: %d of %d", task, done, total, extra={"progress": (task, done, total)})
