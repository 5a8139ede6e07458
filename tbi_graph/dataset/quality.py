"""How much data a dataset has, how good it is, and whether that is enough."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from tbi_graph.analyses.patterns.options import FEWEST_DAYS
from tbi_graph.runs.study import is_stale
from tbi_graph.store import runs
from tbi_graph.store.days import total_tally
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S, diffusion_model
from tbi_graph.traffic.periods import day_type

_NOT_DRIVING = ("parked", "repeated", "same_instant")
_WELL_OBSERVED_PER_HOUR = 6
"""Three vehicles in the half hour over which a speed may be smoothed."""
_FEWEST_EDGES = 5


def quality_summary(state: WorkspaceState) -> dict[str, Any]:
    """The quality summary. Every row that was read is either matched or under a reason in `dropped`."""
    manifest, network = state.manifest, state.network
    days = [manifest.days[date] for date in state.dates]
    fates = sum((Counter(day.fates) for day in manifest.days.values()), Counter[str]())
    rate, matched = match_rate(fates), fates.pop("matched", 0)
    dropped = sum((Counter(source.dropped) for source in manifest.sources.values()), fates)
    counts, vehicles = total_tally(state)
    passages = diffusion_model(network, counts, 1, ALL_DATA_WINDOW_S).vehicles
    hours = np.clip(max(((day.last_ms - day.first_ms) / 3.6e6 for day in days), default=1), 0.5, 24)
    timed = [day for day in days if day.interval_s is not None]
    intervals = np.repeat([day.interval_s or 0 for day in timed], [1 + day.traversals // 10_000 for day in timed])
    interval_s = float(np.median(intervals)) if timed else None
    headers = runs.headers(state.workspace)
    return {
        "workspace": str(state.workspace.path),
        "dataset": manifest.dataset,
        "format_version": manifest.format_version,
        "timezone": manifest.timezone,
        "edges": len(network),
        "network_km": round(float(network.length_m.sum()) / 1000, 1),
        "days": len(days),
        "first_day": min(state.dates, default=None),
        "last_day": max(state.dates, default=None),
        "vehicles": vehicles,
        "trips": sum(day.trips for day in days),
        "traversals": sum(day.traversals for day in days),
        "interval_s": interval_s,
        "fixes_read": sum(source.rows_read for source in manifest.sources.values()),
        "fixes_matched": matched,
        "dropped": dict(dropped.most_common()),
        "match_rate": rate,
        "network_coverage": round(float(network.length_m[passages > 0].sum() / network.length_m.sum()), 6),
        "runs": len(headers),
        "stale_runs": sum(is_stale(state, header) for header in headers),
        "readiness": _readiness(state, passages / hours, interval_s),
    }


def match_rate(fates: Counter[str]) -> float | None:
    """The share of the fixes of moving vehicles that were matched."""
    driving = sum(count for fate, count in fates.items() if fate not in _NOT_DRIVING)
    return round(fates["matched"] / driving, 4) if driving else None


def describe_counts(reasons: Mapping[str, int]) -> str:
    """Counts in words, the largest first."""
    return (
        ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in Counter(reasons).most_common()) or "none"
    )


def _readiness(
    state: WorkspaceState, pooled_per_hour: np.ndarray, interval_s: float | None
) -> dict[str, dict[str, Any]]:
    pooled = int((pooled_per_hour >= _WELL_OBSERVED_PER_HOUR).sum())
    daily = int((pooled_per_hour >= _WELL_OBSERVED_PER_HOUR * max(len(state.dates), 1)).sum())
    alike = max(Counter(map(day_type, state.dates)).values(), default=0)
    needed = min(_FEWEST_EDGES, len(pooled_per_hour))
    seen = f"{{:,}} edges see {_WELL_OBSERVED_PER_HOUR} vehicles an hour"
    history = f"{alike} day(s) of one type, of {FEWEST_DAYS} needed; {seen.format(daily)} on a single day"
    verdicts = {
        "bottlenecks": (pooled >= needed, f"{seen.format(pooled)} with all days pooled"),
        "patterns": (alike >= FEWEST_DAYS and daily >= needed, history),
        "cascades": (alike >= FEWEST_DAYS and daily >= needed, history),
        "hotspots": (
            interval_s is not None and interval_s <= 120,
            "needs GPS fixes" if interval_s is None else f"a fix every {interval_s:g} s, and 120 s at most will do",
        ),
    }
    return {analysis: {"enough": enough, "why": why} for analysis, (enough, why) in verdicts.items()}
