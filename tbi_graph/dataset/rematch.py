"""Bring the stored days into line with the sources, the network and the settings.

Each day remembers a fingerprint of its inputs, and is matched again when that changes. So the
result depends on what has been loaded, and not on the order or the number of loads.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import date as Date  # noqa: N812
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.dataset.batches import TripMaker, Trips
from tbi_graph.dataset.workers import Workers
from tbi_graph.matching.tracks import OVERHANG_MS
from tbi_graph.progress import report_progress
from tbi_graph.store.days import DayWriter
from tbi_graph.store.manifest import Manifest, Span, day_file
from tbi_graph.store.sources import BUCKETS, SCHEMAS, RowRange, row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import instant_ms

BATCH_ROWS = 1_000_000
_MOST_DAYS_AT_ONCE = 32
_LOOK_BACK_MS = 3_600_000  # enough to tell whether a track was already under way at midnight


@dataclass(frozen=True)
class _Wanted:
    date: Date
    inputs: str
    rows: int


def rematch(state: WorkspaceState, workers: Workers, *, everything: bool = False) -> list[str]:
    """Match the days whose inputs changed, and return the dates whose traversals did."""
    manifest = state.manifest
    before = dict(manifest.days)
    wanted = _wanted_days(manifest)
    manifest.days = {
        date: day
        for date, day in before.items()
        if not everything
        and date in wanted
        and day.inputs == wanted[date].inputs
        and state.file(day_file(date, day.digest)).exists()
    }
    todo = [day for date, day in sorted(wanted.items()) if date not in manifest.days]
    plan = [(group, _batches(state, group)) for group in _groups(todo)]
    results = workers.map(_make_trips, (batch for _, batches in plan for batch in batches))
    done, total = 0, sum(len(batches) for _, batches in plan)
    for group, batches in plan:
        with ExitStack() as stack:
            writers = [stack.enter_context(closing(DayWriter(state, str(day.date)))) for day in group]
            for _ in batches:
                report_progress("Matching", done, total)
                for number, trips in next(results).items():
                    writers[number].add(*trips)
                report_progress("Matching", done := done + 1, total)
            for day, writer in zip(group, writers, strict=True):
                manifest.days[str(day.date)] = writer.finish(day.inputs)
    old, new = ({d: day.digest for d, day in days.items() if day.traversals} for days in (before, manifest.days))
    return sorted(date for date in old | new if old.get(date) != new.get(date))


def _batches(state: WorkspaceState, group: list[_Wanted]) -> list[tuple[RowRange, Ints]]:
    """The rows of some consecutive dates in batches of whole vehicles, each with the dates' midnights."""
    dates = [*(day.date for day in group), group[-1].date + timedelta(1)]
    midnights = np.array([instant_ms(date, 0, state.manifest.timezone) for date in dates])
    count = min(-(-sum(day.rows for day in group) // BATCH_ROWS), BUCKETS)
    bounds = np.linspace(0, BUCKETS, count + 1).astype(int).tolist()
    stretches = (
        row_range(state, kind, int(midnights[0]) - _LOOK_BACK_MS, int(midnights[-1]) + OVERHANG_MS) for kind in SCHEMAS
    )
    return [
        (whole._replace(buckets=range(*pair)), midnights)
        for whole in stretches
        if whole.paths
        for pair in pairwise(bounds)
    ]


def _make_trips(maker: TripMaker, batch: tuple[RowRange, Ints]) -> dict[int, Trips]:
    stretch, midnights = batch
    table = stretch.read()
    return maker.trips(stretch.kind, table, midnights) if len(table) else {}


def _wanted_days(manifest: Manifest) -> dict[str, _Wanted]:
    zone = ZoneInfo(manifest.timezone)

    def dates(first_ms: int, last_ms: int) -> list[Date]:
        first, last = (datetime.fromtimestamp(ms / 1000, zone).date() for ms in (first_ms, last_ms))
        return [first + timedelta(days) for days in range((last - first).days + 1)]

    rows: dict[Date, int] = defaultdict(int)
    near: dict[Date, list[Span]] = defaultdict(list)
    for span in (span for source in manifest.sources.values() for span in source.spans):
        for date in (own := dates(span.first_ms, span.last_ms)):
            rows[date] += -(-span.rows // len(own))
        for date in dates(span.first_ms - OVERHANG_MS, span.last_ms + _LOOK_BACK_MS):
            near[date].append(span)
    settings = (manifest.network, manifest.timezone, manifest.max_gap_s)
    digests = {date: hashlib.sha256(repr((settings, sorted(near[date]))).encode()) for date in rows}
    return {str(date): _Wanted(date, digests[date].hexdigest()[:16], count) for date, count in rows.items()}


def _groups(days: list[_Wanted]) -> Iterator[list[_Wanted]]:
    """Runs of consecutive dates that fit in one batch. A larger date stands alone."""
    group: list[_Wanted] = []
    for day in days:
        full = len(group) == _MOST_DAYS_AT_ONCE or sum(d.rows for d in group) + day.rows > BATCH_ROWS
        if group and (full or day.date != group[-1].date + timedelta(1)):
            yield group
            group = []
        group.append(day)
    if group:
        yield group
