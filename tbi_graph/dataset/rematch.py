"""Bring the stored days into line with the sources, the network and the settings.

Each day remembers a fingerprint of its inputs, and is matched again when that changes. So the
result depends on what has been loaded, and not on the order or the number of loads.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import date as Date  # noqa: N812
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.dataset.batches import TripMaker
from tbi_graph.dataset.workers import Workers
from tbi_graph.matching.tracks import OVERHANG_MS
from tbi_graph.progress import report_progress
from tbi_graph.store.days import DayWriter, Trips, short_digest
from tbi_graph.store.manifest import Manifest, Span, StoredDay
from tbi_graph.store.sources import BUCKETS, SCHEMAS, RowRange, row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import instant_ms

BATCH_ROWS = 1_000_000
_MOST_DAYS_AT_ONCE = 32
_LOOK_BACK_MS = 3_600_000  # enough to tell whether a track was already under way at midnight
_ONE_DAY = timedelta(days=1)


class _WantedDay(NamedTuple):
    """A local date for which the sources have rows."""

    date: Date
    inputs: str
    """What its `StoredDay.inputs` must be."""
    rows: int
    """An estimate, for sizing batches."""


class _Batch(NamedTuple):
    """One task for a worker: the rows of some whole vehicles on some consecutive dates."""

    rows: RowRange
    midnights_ms: Ints
    """The start of each date, and the end of the last."""


def rematch(state: WorkspaceState, workers: Workers, *, everything: bool = False) -> list[str]:
    """Match the days whose inputs changed, or all days, and return the dates whose traversals changed."""
    manifest = state.manifest
    digests_before = _traversal_digests(manifest)
    wanted = _wanted_days(manifest)
    manifest.days = {} if everything else _up_to_date_days(state, wanted)

    todo = [wanted[date] for date in sorted(wanted) if date not in manifest.days]
    _match_days(state, workers, todo)

    digests_after = _traversal_digests(manifest)
    dates = digests_before.keys() | digests_after.keys()
    return sorted(date for date in dates if digests_before.get(date) != digests_after.get(date))


def _traversal_digests(manifest: Manifest) -> dict[str, str]:
    """Return the digest of each stored day that has traversals, by its date."""
    return {date: day.digest for date, day in manifest.days.items() if day.traversals}


def _wanted_days(manifest: Manifest) -> dict[str, _WantedDay]:
    """Return every local date for which the sources have rows, with the fingerprint of its inputs."""
    zone = ZoneInfo(manifest.timezone)
    rows: dict[Date, int] = defaultdict(int)
    spans_read: dict[Date, list[Span]] = defaultdict(list)
    for source in manifest.sources.values():
        for span in source.spans:
            own_dates = _local_dates(span.first_ms, span.last_ms, zone)
            for date in own_dates:
                rows[date] += math.ceil(span.rows / len(own_dates))
            # Matching a date also reads a little before it, and some hours after it.
            for date in _local_dates(span.first_ms - OVERHANG_MS, span.last_ms + _LOOK_BACK_MS, zone):
                spans_read[date].append(span)

    settings = (manifest.network, manifest.timezone, manifest.max_gap_s)
    wanted = {}
    for date, row_count in rows.items():
        inputs = short_digest(repr((settings, sorted(spans_read[date]))))
        wanted[str(date)] = _WantedDay(date, inputs, row_count)
    return wanted


def _local_dates(first_ms: int, last_ms: int, zone: ZoneInfo) -> list[Date]:
    """Return the local dates from that of one instant to that of another, both included."""
    first = datetime.fromtimestamp(first_ms / 1000, zone).date()
    last = datetime.fromtimestamp(last_ms / 1000, zone).date()
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def _up_to_date_days(state: WorkspaceState, wanted: dict[str, _WantedDay]) -> dict[str, StoredDay]:
    """Return the stored days that are still wanted, were made from today's inputs, and have all their files."""
    up_to_date = {}
    for date, day in state.manifest.days.items():
        has_same_inputs = date in wanted and day.inputs == wanted[date].inputs
        if has_same_inputs and all(state.file(name).exists() for name in day.files(date)):
            up_to_date[date] = day
    return up_to_date


def _match_days(state: WorkspaceState, workers: Workers, days: list[_WantedDay]) -> None:
    """Match some days, which are in order of date. Store them, and enter them in the manifest."""
    plan = [(group, _batches(state, group)) for group in _groups(days)]
    # The workers get the batches of all groups as one stream, so that they do not idle between groups.
    all_batches = [batch for _, batches in plan for batch in batches]
    results = workers.map(_make_trips, all_batches)
    done = 0
    for group, batches in plan:
        with ExitStack() as stack:
            writers = [stack.enter_context(closing(DayWriter(state, str(day.date)))) for day in group]
            for _ in batches:
                report_progress("Matching", done, len(all_batches))
                for day_number, trips in next(results).items():
                    writers[day_number].add(trips)
                done += 1
                report_progress("Matching", done, len(all_batches))
            for day, writer in zip(group, writers, strict=True):
                state.manifest.days[str(day.date)] = writer.finish(day.inputs)


def _groups(days: list[_WantedDay]) -> Iterator[list[_WantedDay]]:
    """Yield runs of consecutive dates that fit in one batch. A larger date stands alone."""
    group: list[_WantedDay] = []
    for day in days:
        if group and not _can_join(group, day):
            yield group
            group = []
        group.append(day)
    if group:
        yield group


def _can_join(group: list[_WantedDay], day: _WantedDay) -> bool:
    """Return whether a day comes straight after a group's last one, and the group has room for it."""
    is_next = day.date == group[-1].date + _ONE_DAY
    rows = sum(member.rows for member in group) + day.rows
    return is_next and len(group) < _MOST_DAYS_AT_ONCE and rows <= BATCH_ROWS


def _batches(state: WorkspaceState, group: list[_WantedDay]) -> list[_Batch]:
    """Split the rows of some consecutive dates into batches, by their kind and by ranges of buckets."""
    dates = [day.date for day in group]
    dates.append(dates[-1] + _ONE_DAY)
    midnights_ms = np.array([instant_ms(date, 0, state.manifest.timezone) for date in dates])
    first_ms = int(midnights_ms[0]) - _LOOK_BACK_MS
    end_ms = int(midnights_ms[-1]) + OVERHANG_MS

    row_count = sum(day.rows for day in group)
    batches_per_kind = min(math.ceil(row_count / BATCH_ROWS), BUCKETS)
    bucket_bounds = np.linspace(0, BUCKETS, batches_per_kind + 1).astype(int).tolist()

    batches = []
    for kind in SCHEMAS:
        all_rows = row_range(state, kind, first_ms, end_ms)
        if not all_rows.paths:
            continue
        for first_bucket, end_bucket in pairwise(bucket_bounds):
            rows = all_rows._replace(buckets=range(first_bucket, end_bucket))
            batches.append(_Batch(rows, midnights_ms))
    return batches


def _make_trips(maker: TripMaker, batch: _Batch) -> dict[int, Trips]:
    """Read a batch on a worker, and return its trips by the number of their date within the batch."""
    table = batch.rows.read()
    if not len(table):
        return {}
    return maker.trips(batch.rows.kind, table, batch.midnights_ms)
