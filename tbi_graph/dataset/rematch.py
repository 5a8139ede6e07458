"""Bring the stored days into line with the sources, the network and the settings.

Each day remembers a fingerprint of its inputs, and is matched again when that changes. So the
result depends on what has been loaded, and not on the order or the number of loads.
"""

import math
from contextlib import ExitStack, closing
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.dataset.batches import TripMaker
from tbi_graph.dataset.wanted_days import ONE_DAY, WantedDay, changed_dates, groups_of, up_to_date, wanted_days
from tbi_graph.dataset.workers import Workers
from tbi_graph.matching.tracks import OVERHANG_MS
from tbi_graph.progress import report_progress
from tbi_graph.store.days import DayWriter, Trips
from tbi_graph.store.sources import BUCKETS, TRIP_KINDS, RowRange, row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import instant_ms

BATCH_ROWS = 1_000_000
_LOOK_BACK_MS = 3_600_000  # enough to tell whether a track was already under way at midnight


class _Batch(NamedTuple):
    """One task for a worker: the rows of some whole vehicles on some consecutive dates."""

    rows: RowRange
    midnights_ms: Ints
    """The start of each date, and the end of the last."""


def rematch(state: WorkspaceState, workers: Workers, *, everything: bool = False) -> list[str]:
    """Match the days whose inputs changed, or all days, and return the dates whose traversals changed."""
    manifest = state.manifest
    before = manifest.days
    spans = [span for source in manifest.sources.values() if source.kind in TRIP_KINDS for span in source.spans]
    settings = (manifest.network, manifest.timezone, manifest.max_gap_s)
    wanted = wanted_days(spans, manifest.timezone, settings, before_ms=_LOOK_BACK_MS, after_ms=OVERHANG_MS)
    manifest.days = {} if everything else up_to_date(state, before, wanted)

    _match_days(state, workers, [wanted[date] for date in sorted(wanted) if date not in manifest.days])
    return changed_dates(before, manifest.days)


def _match_days(state: WorkspaceState, workers: Workers, days: list[WantedDay]) -> None:
    """Match some days, which are in order of date. Store them, and enter them in the manifest."""
    plan = [(group, _batches(state, group)) for group in groups_of(days, BATCH_ROWS)]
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


def _batches(state: WorkspaceState, group: list[WantedDay]) -> list[_Batch]:
    """Split the rows of some consecutive dates into batches, by their kind and by ranges of buckets."""
    dates = [day.date for day in group]
    dates.append(dates[-1] + ONE_DAY)
    midnights_ms = np.array([instant_ms(date, 0, state.manifest.timezone) for date in dates])
    first_ms = int(midnights_ms[0]) - _LOOK_BACK_MS
    end_ms = int(midnights_ms[-1]) + OVERHANG_MS

    row_count = sum(day.rows for day in group)
    batches_per_kind = min(math.ceil(row_count / BATCH_ROWS), BUCKETS)
    bucket_bounds = np.linspace(0, BUCKETS, batches_per_kind + 1).astype(int).tolist()

    batches = []
    for kind in TRIP_KINDS:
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
