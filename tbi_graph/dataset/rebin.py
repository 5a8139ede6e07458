"""Bring the stored days of a speed feed into line with its sources and the network, as `rematch` does for GPS."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import starts_of, usable_cores
from tbi_graph.dataset.wanted_days import ONE_DAY, WantedDay, changed_dates, groups_of, up_to_date, wanted_days
from tbi_graph.progress import report_progress
from tbi_graph.store.feed_days import write_feed_day
from tbi_graph.store.manifest import FeedDay
from tbi_graph.store.sources import row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import DAY_S, Period, instant_ms, wall_clock_s
from tbi_graph.traffic.readings import Reported, bin_day, order_by_group

_BATCH_ROWS = 6_000_000
_MOST_THREADS = 2  # each holds a batch in memory


def rebin(state: WorkspaceState, *, everything: bool = False) -> list[str]:
    """Make again the feed's days whose inputs changed, or all of them. Return the dates whose readings changed."""
    manifest = state.manifest
    before = manifest.feed_days
    spans = [span for source in manifest.sources.values() if source.kind == "speeds" for span in source.spans]
    wanted = wanted_days(spans, manifest.timezone, (manifest.network, manifest.timezone))
    manifest.feed_days = {} if everything else up_to_date(state, before, wanted)

    todo = [wanted[date] for date in sorted(wanted) if date not in manifest.feed_days]
    groups = list(groups_of(todo, _BATCH_ROWS))
    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:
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
    rows = _reported(state, row_range(state, "speeds", first_ms, end_ms).read(), str(group[0].date))
    day_number = (rows.clock_s // DAY_S).clip(0, len(group) - 1)

    # The rows of edges that the network no longer has come last in their day.
    order = order_by_group(day_number * (edges + 1) + rows.edge, rows.clock_s, len(group) * (edges + 1))
    bounds = starts_of(day_number, len(group))
    stored = {}
    for number, wanted in enumerate(group):
        own = rows.take(order[bounds[number] : bounds[number + 1]])
        known = own.take(slice(np.searchsorted(own.edge, edges)))
        day = bin_day(known._replace(clock_s=known.clock_s - np.int32(number * DAY_S)), edges)
        with_speed = int(np.count_nonzero(known.speed_kmh > 0))
        fates = {
            "unknown_segment": len(own.edge) - len(known.edge),
            "volume_only": len(known.edge) - with_speed,
            "repeated": with_speed - len(day.readings.edge),
        }
        date = str(wanted.date)
        stored[date] = write_feed_day(state, date, wanted.inputs, day, {fate: n for fate, n in fates.items() if n})
    return stored


def _reported(state: WorkspaceState, table: pa.Table, first_date: str) -> Reported:
    """Return stored rows as arrays, timed from a date's midnight. An unknown edge has the number after the last."""
    network = state.network
    timezone = state.manifest.timezone
    edge_ids = table["edge_id"].combine_chunks()
    row_of_id = pc.index_in(edge_ids.dictionary, pa.array(network.edge_id)).fill_null(len(network)).to_numpy()
    midnight_s = Period((first_date,), 0, DAY_S, timezone).origin_s(first_date)
    clock_s = wall_clock_s(table["time_ms"].to_numpy() / 1000, timezone) - midnight_s
    return Reported(
        edge=row_of_id[edge_ids.indices.to_numpy()],
        clock_s=clock_s.astype(np.int32),
        **{name: table[name].to_numpy() for name in ("speed_kmh", "reference_kmh", "volume", "is_hourly")},
    )
