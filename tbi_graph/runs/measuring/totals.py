"""Totals over many days, to which a new day adds only its own part.

The cache holds the total of the settled days. The last few are added afresh, since a scheduled load still changes them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.runs.measuring.cache import cache_file, day_version, load_arrays, save_arrays
from tbi_graph.store.days import read_tally
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.coverage import STRAY_SHARE
from tbi_graph.traffic.fleets.diffusion import Tally

Arrays = dict[str, Any]
_UNSETTLED_DAYS = 3
"""New rows change their own date, and may change the two before it."""


class FleetTotals(NamedTuple):
    """What a fleet drove on all its days."""

    tally: Tally
    vehicles: int


def settled_and_recent(state: WorkspaceState, dates: list[str]) -> tuple[dict[str, str], list[str]]:
    """Return the settled ones of some dates by their versions, and the rest.

    A wrong clock can put a stray date in the future, so those at the end do not count among the last few.
    """
    sizes = np.array([sum(state.days[date].quarter_counts) for date in dates])
    with_data = np.flatnonzero(sizes >= STRAY_SHARE * sizes.mean()) if dates else [0]
    first_recent = max(int(with_data[-1]) + 1 - _UNSETTLED_DAYS, 0)
    return {day_version(state, date): date for date in dates[:first_recent]}, dates[first_recent:]


def running_total(state: WorkspaceState, kind: str, add: Callable[[Arrays | None, list[str]], Arrays]) -> Arrays:
    """Return a total over all of a state's days. `add` takes a total, or None to begin one, and adds some days."""
    settled, recent = settled_and_recent(state, state.dates)
    path = cache_file(state, kind, [], state.manifest.network)
    total = load_arrays(path)
    included = set() if total is None else set(total.pop("days").tolist())
    if not included <= settled.keys():
        total = None
        included = set()
    if missing := [date for version, date in settled.items() if version not in included]:
        total = add(total, missing)
        save_arrays(path, {"days": list(settled), **total})
    return add(total, recent)


def fleet_totals(state: WorkspaceState) -> FleetTotals:
    """Return the tally of all days together, and the number of different vehicles."""

    def add(total: Arrays | None, dates: list[str]) -> Arrays:
        total = total or {**vars(Tally.empty(state.network)), "vehicles": np.empty(0, np.int64)}
        for date in dates:
            tally, vehicles = read_tally(state, date)
            total["edges"] += tally.edges
            total["moves"] += tally.moves
            total["vehicles"] = np.union1d(total["vehicles"], vehicles)
        return total

    def work_out() -> FleetTotals:
        total = running_total(state, "tally", add)
        return FleetTotals(Tally(total["edges"], total["moves"]), len(total["vehicles"]))

    return state.remembered("fleet totals", work_out)
