"""How much data a dataset has, how good it is, and whether that is enough."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.runs.catalog import analyses
from tbi_graph.runs.readiness import WELL_OBSERVED_PER_HOUR, DataSummary, Readiness
from tbi_graph.runs.stop_table import StopTotals, stop_totals
from tbi_graph.runs.study import day_shares, is_stale
from tbi_graph.store.days import total_tally
from tbi_graph.store.manifest import StoredDay
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.coverage import FULL_SHARE
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S, diffusion_model
from tbi_graph.traffic.periods import day_type

_NOT_DRIVING = ("parked", "repeated", "same_instant")
_HOUR_MS = 3_600_000
_TRAVERSALS_PER_VOTE = 10_000


class Status(TypedDict):
    """The quality summary. Every row that was read is either matched, or counted under a reason in `dropped`."""

    workspace: str
    dataset: str
    format_version: int
    timezone: str
    edges: int
    network_km: float
    days: int
    first_day: str | None
    last_day: str | None
    vehicles: int
    trips: int
    traversals: int
    interval_s: float | None
    """The usual time between a vehicle's fixes."""
    fixes_read: int
    fixes_matched: int
    dropped: dict[str, int]
    match_rate: float | None
    """The share of the fixes of moving vehicles that were matched."""
    network_coverage: float
    """The share of the network's length that was ever driven."""
    partial_days: dict[str, float]
    """The dates that cover under 90% of a usual day's traffic, each with its share."""
    service_stops: StopTotals
    runs: int
    stale_runs: int
    readiness: dict[str, Readiness]


def quality_summary(state: WorkspaceState) -> Status:
    """Return the size and quality of a dataset, and whether it is enough for each analysis."""
    manifest = state.manifest
    network = state.network
    days = [manifest.days[date] for date in state.dates]

    fates: Counter[str] = Counter()
    for day in manifest.days.values():
        fates.update(day.fates)
    dropped = fates.copy()
    del dropped["matched"]
    for source in manifest.sources.values():
        dropped.update(source.dropped)

    counts, fleet_size = total_tally(state)
    edge_vehicles = diffusion_model(network, counts, 1, ALL_DATA_WINDOW_S).vehicles
    driven_m = network.length_m[edge_vehicles > 0].sum()
    shares = day_shares(state)
    data = _data_summary(state, edge_vehicles, shares)
    headers = read_headers(state.workspace)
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
        "vehicles": fleet_size,
        "trips": sum(day.trips for day in days),
        "traversals": sum(day.traversals for day in days),
        "interval_s": data.interval_s,
        "fixes_read": sum(source.rows_read for source in manifest.sources.values()),
        "fixes_matched": fates["matched"],
        "dropped": dict(dropped.most_common()),
        "match_rate": match_rate(fates),
        "network_coverage": round(float(driven_m / network.length_m.sum()), 6),
        "partial_days": {date: round(share, 2) for date, share in shares.items() if share < FULL_SHARE},
        "service_stops": stop_totals(state),
        "runs": len(headers),
        "stale_runs": sum(is_stale(state, header) for header in headers),
        "readiness": {name: analysis.readiness(data) for name, analysis in analyses().items()},
    }


def match_rate(fates: Counter[str]) -> float | None:
    """Return the share of the fixes of moving vehicles that were matched, or None if there were none."""
    driving = sum(count for fate, count in fates.items() if fate not in _NOT_DRIVING)
    return round(fates["matched"] / driving, 4) if driving else None


def describe_counts(reasons: Mapping[str, int]) -> str:
    """Write counts in words, the largest first: `1,200 parked, 3 no route`."""
    parts = [f"{count:,} {reason.replace('_', ' ')}" for reason, count in Counter(reasons).most_common()]
    return ", ".join(parts) or "none"


def _data_summary(state: WorkspaceState, edge_vehicles: Ints, shares: dict[str, float]) -> DataSummary:
    days_by_type: dict[str, float] = defaultdict(float)
    for date, share in shares.items():
        days_by_type[day_type(date)] += share
    days = [state.manifest.days[date] for date in state.dates]
    longest_day_h = max(((day.last_ms - day.first_ms) / _HOUR_MS for day in days), default=1)
    pooled_per_hour = edge_vehicles / np.clip(longest_day_h, 0.5, 24)
    return DataSummary(
        edges=len(edge_vehicles),
        edges_observed_pooled=int((pooled_per_hour >= WELL_OBSERVED_PER_HOUR).sum()),
        edges_observed_daily=int((pooled_per_hour >= WELL_OBSERVED_PER_HOUR * max(sum(shares.values()), 1)).sum()),
        days_of_one_type=round(max(days_by_type.values(), default=0)),
        interval_s=_usual_interval_s(days),
    )


def _usual_interval_s(days: list[StoredDay]) -> float | None:
    """Return the median of the days' intervals between fixes. A day with more traffic has more votes."""
    votes: list[float] = []
    for day in days:
        if day.interval_s is not None:
            votes += [day.interval_s] * (1 + day.traversals // _TRAVERSALS_PER_VOTE)
    return float(np.median(votes)) if votes else None
