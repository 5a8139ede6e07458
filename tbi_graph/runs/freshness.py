"""How far a dataset's traffic reaches towards the present."""

import time

from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import QUARTER_S, instant_ms, parse_date

_QUARTER_MS = 1000 * QUARTER_S


def latest_data_ms(state: WorkspaceState) -> int | None:
    """Return the instant that the traffic has reached, or None if there is none.

    A device with a wrong clock must not set it. So rows count only up to now, and only if they lie in a quarter-hour
    that has a fair part of its usual data, or just after one.
    """
    now_ms = round(1000 * time.time())
    coverage = state.coverage()
    for date in reversed(coverage.dates):
        for quarter in reversed(coverage.working_quarters(date).tolist()):
            start_ms = instant_ms(parse_date(date), quarter * QUARTER_S, state.manifest.timezone)
            if start_ms <= now_ms:
                last_ms = max(day.last_ms for day in state.days.values() if day.first_ms < start_ms + _QUARTER_MS)
                return min(last_ms if last_ms <= start_ms + 2 * _QUARTER_MS else start_ms + _QUARTER_MS, now_ms)
    return None
