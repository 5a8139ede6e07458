"""How much data a dataset has, how good it is, and whether that is enough."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.runs.catalog import Analysis, analyses
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.stop_table import StopTotals, stop_totals
from tbi_graph.runs.measuring.totals import fleet_totals
from tbi_graph.runs.readiness import WELL_OBSERVED_PER_HOUR, DataSummary, Readiness
from tbi_graph.runs.scale import counted_share
from tbi_graph.runs.staleness import is_stale
from tbi_graph.runs.study import Study, day_shares, observations_by_edge
from tbi_graph.store.counts import read_counts
from tbi_graph.store.manifest import Source, SpeedSource, StoredDay
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.sources import TRIP_KINDS
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.counts.probe_share import ProbeShare
from tbi_graph.traffic.coverage import FULL_SHARE
from tbi_graph.traffic.fleets.diffusion import tally_columns
from tbi_graph.traffic.periods import QUARTER_S, Scope, day_type

_NOT_DRIVING = ("parked", "repeated", "same_instant", "frozen")
_HOUR_MS = 3_600_000
_TRAVERSALS_PER_VOTE = 10_000


class FeedStatus(TypedDict):
    """What a speed feed holds. Every row that was read is either a reading, or counted under a reason in `dropped`."""

    days: int
    first_day: str | None
    last_day: str | None
    interval_s: int
    rows_read: int
    readings: int
    dropped: dict[str, int]
    edges: int
    """Those that have any reading."""
    completeness: float
    """Of the time on those edges, in the hours that the feed covers, the share that has a reading."""
    edges_with_volumes: int
    """Those that have a volume of their own."""


class Status(TypedDict):
    """The quality summary. Every row that was read is either matched, or counted under a reason in `dropped`."""

    workspace: str
    dataset: str
    format_version: int
    timezone: str
    source: SpeedSource
    """What the analyses go by. The days, the coverage and the readiness are of that source."""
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
    """The share of the network's length that was ever driven, or has any reading."""
    partial_days: dict[str, float]
    """The dates that cover under 90% of a usual day's traffic, each with its share."""
    service_stops: StopTotals
    speeds: FeedStatus | None
    counted_edges: int
    probe_share: ProbeShare | None
    """The fleet's share of the traffic on those edges, if they are enough to tell."""
    runs: int
    stale_runs: int
    readiness: dict[str, Readiness]


def quality_summary(state: WorkspaceState) -> Status:
    """Return the size and quality of a dataset, and whether it is enough for each analysis."""
    manifest = state.manifest
    network = state.network
    fleet = state.using("gps")
    days = [manifest.days[date] for date in fleet.dates]
    sources = [source for source in manifest.sources.values() if source.kind in TRIP_KINDS]

    fates: Counter[str] = Counter()
    for day in manifest.days.values():
        fates.update(day.fates)
    dropped = fates.copy()
    del dropped["matched"]
    fixes_read, dropped_on_reading = _rows_read(sources)
    dropped.update(dropped_on_reading)

    counts, fleet_size = fleet_totals(fleet)
    _, seconds_driven, _ = tally_columns(counts)
    seconds_at_work = QUARTER_S * sum(np.count_nonzero(day.quarter_counts) for day in days)
    observations = observations_by_edge(state)
    driven_m = network.length_m[observations > 0].sum()
    shares = day_shares(state)
    data = _data_summary(state, observations, shares, _usual_interval_s(days))
    data = data._replace(vehicles_at_once=float(seconds_driven.sum() / max(seconds_at_work, 1)))
    headers = read_headers(state.workspace)
    return {
        "workspace": str(state.workspace.path),
        "dataset": manifest.dataset,
        "format_version": manifest.format_version,
        "timezone": manifest.timezone,
        "source": state.source,
        "edges": len(network),
        "network_km": round(float(network.length_m.sum()) / 1000, 1),
        "days": len(state.dates),
        "first_day": min(state.dates, default=None),
        "last_day": max(state.dates, default=None),
        "vehicles": fleet_size,
        "trips": sum(day.trips for day in days),
        "traversals": sum(day.traversals for day in days),
        "interval_s": data.interval_s,
        "fixes_read": fixes_read,
        "fixes_matched": fates["matched"],
        "dropped": dict(dropped.most_common()),
        "match_rate": match_rate(fates),
        "network_coverage": round(float(driven_m / network.length_m.sum()), 6),
        "partial_days": {date: round(share, 2) for date, share in shares.items() if share < FULL_SHARE},
        "service_stops": stop_totals(state),
        "speeds": _feed_status(state.using("speeds")),
        "counted_edges": len(np.unique(read_counts(state).edge)),
        "probe_share": counted_share(Study(fleet, Scope())) if fleet.dates else None,
        "runs": len(headers),
        "stale_runs": sum(is_stale(state, header) for header in headers),
        "readiness": {name: _readiness(analysis, data, has_trips=bool(days)) for name, analysis in analyses().items()},
    }


def match_rate(fates: Counter[str]) -> float | None:
    """Return the share of the fixes of moving vehicles that were matched, or None if there were none."""
    driving = sum(count for fate, count in fates.items() if fate not in _NOT_DRIVING)
    return round(fates["matched"] / driving, 4) if driving else None


def describe_counts(reasons: Mapping[str, int]) -> str:
    """Write counts in words, the largest first: `1,200 parked, 3 no route`."""
    parts = [f"{count:,} {reason.replace('_', ' ')}" for reason, count in Counter(reasons).most_common()]
    return ", ".join(parts) or "none"


def _rows_read(sources: list[Source]) -> tuple[int, Counter[str]]:
    """Return the rows that some sources had, and those that were dropped on reading. Deleted days count in neither."""
    rows_read = 0
    dropped: Counter[str] = Counter()
    for source in sources:
        if source.spans or "deleted" not in source.dropped:
            rows_read += source.rows_read
            dropped.update(source.dropped)
    deleted = dropped.pop("deleted", 0)
    return rows_read - deleted, dropped


def _readiness(analysis: Analysis, data: DataSummary, has_trips: bool) -> Readiness:
    if analysis.needs_trips and data.is_feed and not has_trips:
        return {"enough": False, "why": "needs the paths of vehicles, which segment speeds do not show"}
    return analysis.readiness(data)


def _feed_status(state: WorkspaceState) -> FeedStatus | None:
    """Return what a dataset's speed feed holds, or None if none was loaded."""
    sources = [source for source in state.manifest.sources.values() if source.kind == "speeds"]
    if not sources:
        return None
    days = state.manifest.feed_days.values()
    rows_read, dropped = _rows_read(sources)
    dropped = sum((Counter(day.fates) for day in days), dropped)
    feed = Feed.of(state)
    readings = sum(day.readings for day in days)
    edges = int(np.count_nonzero(feed.totals.readings))
    covered_min = sum(np.count_nonzero(day.quarter_counts) for day in days) * QUARTER_S / 60
    read_min = sum(sum(day.quarter_counts) for day in days)
    return {
        "days": len(state.dates),
        "first_day": min(state.dates, default=None),
        "last_day": max(state.dates, default=None),
        "interval_s": feed.interval_s(state.dates),
        "rows_read": rows_read,
        "readings": readings,
        "dropped": dict(dropped.most_common()),
        "edges": edges,
        "completeness": round(float(read_min / max(edges * covered_min, 1)), 4),
        "edges_with_volumes": int((feed.volumes.is_own & (feed.totals.readings > 0)).sum()) if feed.volumes else 0,
    }


def _data_summary(
    state: WorkspaceState, observations: Ints, shares: dict[str, float], fix_interval_s: float | None
) -> DataSummary:
    days_by_type: dict[str, float] = defaultdict(float)
    for date, share in shares.items():
        days_by_type[day_type(date)] += share
    longest_day_h = max(((day.last_ms - day.first_ms) / _HOUR_MS for day in state.days.values()), default=1)
    pooled_per_hour = observations / np.clip(longest_day_h, 0.5, 24)
    feed_interval_s = Study(state, Scope()).interval_s
    needed_per_hour = 3600 / feed_interval_s / 2 if feed_interval_s else WELL_OBSERVED_PER_HOUR
    return DataSummary(
        edges=len(observations),
        edges_observed_pooled=int((pooled_per_hour >= needed_per_hour).sum()),
        edges_observed_daily=int((pooled_per_hour >= needed_per_hour * max(sum(shares.values()), 1)).sum()),
        days_of_one_type=round(max(days_by_type.values(), default=0)),
        interval_s=fix_interval_s,
        is_feed=feed_interval_s is not None,
    )


def _usual_interval_s(days: list[StoredDay]) -> float | None:
    """Return the median of the days' intervals between fixes. A day with more traffic has more votes."""
    votes: list[float] = []
    for day in days:
        if day.interval_s is not None:
            votes += [day.interval_s] * (1 + day.traversals // _TRAVERSALS_PER_VOTE)
    return float(np.median(votes)) if votes else None
