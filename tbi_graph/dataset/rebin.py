"""Bring the stored days of a speed feed into line with its sources and the network, as `rematch` does for GPS."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Ints, kernel
from tbi_graph.dataset.wanted_days import ONE_DAY, WantedDay, changed_dates, groups_of, up_to_date, wanted_days
from tbi_graph.progress import report_progress
from tbi_graph.store.feed_days import write_feed_day
from tbi_graph.store.manifest import FeedDay
from tbi_graph.store.sources import row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, instant_ms, wall_clock_s
from tbi_graph.traffic.readings import Reported, bin_day, sort_into_groups

_BATCH_ROWS = 4_000_000
_THREADS = 3  # each holds a batch in memory, and spends part of its time waiting for the disk
_QUARTER_MS = 1000 * QUARTER_S


def rebin(state: WorkspaceState, *, everything: bool = False) -> list[str]:
    """Make again the feed's days whose inputs changed, or all of them. Return the dates whose readings changed."""
    manifest = state.manifest
    before = manifest.feed_days
    spans = [span for source in manifest.sources.values() if source.kind == "speeds" for span in source.spans]
    wanted = wanted_days(spans, manifest.timezone, (manifest.network, manifest.timezone))
    manifest.feed_days = {} if everything else up_to_date(state, before, wanted)

    todo = [wanted[date] for date in sorted(wanted) if date not in manifest.feed_days]
    groups = list(groups_of(todo, _BATCH_ROWS))
    with ThreadPoolExecutor(_THREADS) as pool:
        for done, days in enumerate(pool.map(partial(_store_days, state), groups), 1):
            manifest.feed_days |= days
            report_progress("Sorting into days", done, len(groups))
    return changed_dates(before, manifest.feed_days)


def _store_days(state: WorkspaceState, group: list[WantedDay]) -> dict[str, FeedDay]:
    """Store some consecutive dates, and return their entries for the manifest."""
    timezone = state.manifest.timezone
    edges = len(state.network)
    first_ms = instant_ms(group[0].date, 0, timezone)
    end_ms = instant_ms(group[-1].date + ONE_DAY, 0, timezone)
    table = row_range(state, "speeds", first_ms, end_ms).read()
    rows, edge_day = _reported(state, table, first_ms, end_ms, len(group))

    # The rows of edges that the network no longer has come last in their day.
    order, start = sort_into_groups(edge_day, rows.clock_s, len(group) * (edges + 1))
    day_start = start[:: edges + 1]
    stored = {}
    for number, wanted in enumerate(group):
        own = rows.take(order[day_start[number] : day_start[number + 1]])
        known = own.take(slice(np.searchsorted(own.edge, edges)))
        day = bin_day(known, edges)
        with_speed = int(np.count_nonzero(known.speed_kmh > 0))
        fates = {
            "unknown_segment": len(own.edge) - len(known.edge),
            "volume_only": len(known.edge) - with_speed,
            "repeated": with_speed - len(day.readings.edge),
        }
        date = str(wanted.date)
        stored[date] = write_feed_day(state, date, wanted.inputs, day, {fate: n for fate, n in fates.items() if n})
    return stored


def _reported(state: WorkspaceState, table: pa.Table, first_ms: int, end_ms: int, days: int) -> tuple[Reported, Ints]:
    """Return the stored rows of some days as arrays, and one number for each's day and edge.

    An edge that the network lacks has the number after the last.
    """
    network = state.network
    edge_ids = table["edge_id"].chunk(0) if len(table) else table["edge_id"].combine_chunks()
    row_of_id = pc.index_in(edge_ids.dictionary, pa.array(network.edge_id)).fill_null(len(network)).to_numpy()
    edge = row_of_id[edge_ids.indices.to_numpy()]

    quarter_s = np.arange(first_ms, end_ms, _QUARTER_MS) / 1000  # clocks change only on a quarter
    quarter_clock_s = wall_clock_s(quarter_s, state.manifest.timezone).astype(np.int64)
    quarter_day = (quarter_clock_s // DAY_S - quarter_clock_s[0] // DAY_S).clip(0, days - 1)
    time_ms = table["time_ms"].to_numpy()
    clock_s, edge_day = _place(time_ms, first_ms, quarter_clock_s % DAY_S, quarter_day * (len(network) + 1), edge)
    values = {name: table[name].to_numpy() for name in ("speed_kmh", "reference_kmh", "volume", "is_hourly")}
    return Reported(edge, clock_s, **values), edge_day


@kernel
def _place(time_ms: Ints, first_ms: int, quarter_clock_s: Ints, quarter_key: Ints, edge: Ints) -> tuple[Ints, Ints]:
    """Return each row's time of day, and its edge plus its quarter-hour's key. The quarters count from `first_ms`."""
    clock_s = np.empty(len(edge), np.int32)
    key = np.empty(len(edge), np.int32)
    for row in range(len(edge)):
        quarter, into_ms = divmod(time_ms[row] - first_ms, _QUARTER_MS)
        clock_s[row] = quarter_clock_s[quarter] + into_ms // 1000
        key[row] = quarter_key[quarter] + edge[row]
    return clock_s, key
