"""The baseline of some days, from counts of paces that are kept, so that a new day costs only a day."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tbi_graph.arrays import Ints, ranges
from tbi_graph.progress import report_progress
from tbi_graph.runs.measuring.cache import cache_file, cached_arrays, load_arrays, save_arrays
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.runs.measuring.speeds import samples_of_days, sampling_digest
from tbi_graph.runs.measuring.totals import settled_and_recent
from tbi_graph.store.days import TRAVERSAL_COLUMNS, as_arrays, day_tables, on_local_clock
from tbi_graph.store.halts import read_halts
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import in_threads
from tbi_graph.traffic.baseline import Baseline, PaceCounts, baseline_from
from tbi_graph.traffic.fleets.halts import dwell_in
from tbi_graph.traffic.samples import SpeedSamples, samples_of

_NO_HALTS = np.empty(0, np.int32)


def baseline_of(state: WorkspaceState, dates: list[str]) -> Baseline:
    """Return the free-flow and quiet paces that some days show."""
    path = cache_file(state, "baseline", dates, sampling_digest(state))
    group = "all" if dates == state.dates else "some"
    arrays = cached_arrays(path, lambda: _baseline_from_counts(state, _pace_counts(state, dates, group))._asdict())
    return Baseline(arrays["free_pace"], arrays["quiet_pace"], bool(arrays["is_assumed"]))


def _baseline_from_counts(state: WorkspaceState, counts: PaceCounts) -> Baseline:
    """Return the baseline of some counts, with any free-flow speeds that a feed states."""
    return baseline_from(state.network, counts, Feed.of(state).reference_kmh if state.source == "speeds" else None)


def _pace_counts(state: WorkspaceState, dates: list[str], group: str) -> PaceCounts:
    """Return the counts of some days. Those of the settled ones are cached under the name of their group.

    A new day can change which halts of earlier days are service stops. So the cache notes those of each day, and only
    the passages that such a change touches are counted again.
    """
    network = state.network
    path = cache_file(state, "paces", [], state.manifest.network, state.source, group)
    settled, recent = settled_and_recent(state, dates)
    set_aside = {version: _halts_set_aside(state, date) for version, date in settled.items()}

    cached = load_arrays(path)
    counted = {} if cached is None else _ledger(cached)
    if cached is not None and counted.keys() <= settled.keys():
        counts = PaceCounts.from_arrays(network, cached)
    else:
        counts = PaceCounts.empty(network)
        counted = {}
    del cached

    changed = [version for version, halts in counted.items() if not np.array_equal(halts, set_aside[version])]
    for pairs in in_threads(
        lambda version: _revised(state, settled[version], counted[version], set_aside[version]), changed
    ):
        for before, after in pairs:
            counts.add(network, before, sign=-1)
            counts.add(network, after)
    missing = [date for version, date in settled.items() if version not in counted]
    _add_days(state, counts, missing)
    if changed or missing:
        halts = {"halts": np.concatenate(list(set_aside.values())), "sizes": [len(own) for own in set_aside.values()]}
        save_arrays(path, {"days": list(settled), **halts, **counts.to_arrays()})
    _add_days(state, counts, recent)
    return counts


def _add_days(state: WorkspaceState, counts: PaceCounts, dates: list[str]) -> None:
    for done, samples in enumerate(samples_of_days(state, dates), 1):
        counts.add(state.network, samples)
        report_progress("Learning the quiet speeds", min(done, len(dates)), len(dates))


def _halts_set_aside(state: WorkspaceState, date: str) -> Ints:
    return _NO_HALTS if state.source == "speeds" else ServiceStops.of(state).rows_set_aside(date)


def _ledger(cached: dict[str, Any]) -> dict[str, Ints]:
    """Return the halts that were set aside when each cached day was counted, by the day's version."""
    return dict(zip(cached["days"].tolist(), np.split(cached["halts"], np.cumsum(cached["sizes"])[:-1]), strict=True))


def _revised(
    state: WorkspaceState, date: str, earlier: Ints, current: Ints
) -> Iterable[tuple[SpeedSamples, SpeedSamples]]:
    """Return the samples of a day that have changed since other halts were set aside: as they were, and as they are."""
    network = state.network
    halts = read_halts(state, date)
    trips = np.unique(halts.trip[np.setxor1d(earlier, current)])
    pairs = []
    for table in day_tables(state, date, TRAVERSAL_COLUMNS):
        first, end = np.searchsorted(table["trip"].to_numpy(), [trips, trips + 1])
        part = as_arrays(table, rows=ranges(first, end - first))
        before = part._replace(dwell_s=dwell_in(network, part, halts.take(earlier)))
        after = part._replace(dwell_s=dwell_in(network, part, halts.take(current)))
        differs = before.dwell_s != after.dwell_s
        was, now = (on_local_clock(own.take(differs), state.manifest.timezone) for own in (before, after))
        pairs.append((samples_of(network, was), samples_of(network, now)))
    return pairs
