"""Totals over many days, to which a new day adds only its own part.

The cache holds the total of the settled days. The last two are added afresh, since a scheduled load still changes them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.runs.cache import cache_file, day_version, load_arrays, save_arrays
from tbi_graph.store.days import read_tally
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.diffusion import Tally

Arrays = dict[str, Any]
UNSETTLED_DAYS = 2


class FleetTotals(NamedTuple):
    """What a fleet drove on all its days."""

    tally: Tally
    vehicles: int


def running_total(state: WorkspaceState, kind: str, add: Callable[[Arrays | None, list[str]], Arrays]) -> Arrays:
    """Return a total over all of a state's days. `add` takes a total, or None to begin one, and adds some days."""
    dates = state.dates
    settled = {day_version(state, date): date for date in dates[:-UNSETTLED_DAYS]}
    path = cache_file(state, kind, [], state.manifest.network)
    total = load_arrays(path)
    included = set() if total is None else set(total.pop("days").tolist())
    if not included <= settled.keys():
        total = None
        included = set()
    if missing := [date for version, date in settled.items() if version not in included]:
        total = add(total, missing)
        save_arrays(path, {"days": list(settled), **total})
    return add(total, dates[-UNSETTLED_DAYS:])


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
