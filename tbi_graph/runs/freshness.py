"""How far a dataset's traffic reaches towards the present."""

import time

from tbi_graph.store.workspace import WorkspaceState

_CLOCK_ERROR_MS = 300_000


def latest_data_ms(state: WorkspaceState) -> int | None:
    """Return the instant of the latest traffic, or None if there is none. A wrong clock's future does not count."""
    now_ms = round(1000 * time.time())
    begun = [day for day in state.days.values() if day.has_traffic and day.first_ms <= now_ms + _CLOCK_ERROR_MS]
    return min(max(day.last_ms for day in begun), now_ms) if begun else None
