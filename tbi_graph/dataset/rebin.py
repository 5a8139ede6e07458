"""Bring the stored days of a speed feed into line with its sources and the network, as `rematch` does for GPS."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tbi_graph.dataset.feed_rows import FeedRows, spans_as_instants
from tbi_graph.dataset.wanted_days import WantedDay, changed_dates, groups_of, up_to_date, wanted_days
from tbi_graph.progress import report_progress
from tbi_graph.store.digests import short_digest
from tbi_graph.store.feed_days import write_feed_day
from tbi_graph.store.manifest import FeedDay, Manifest
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.feeds.binning import VolumeHeadings, bin_day
from tbi_graph.traffic.feeds.readings import Readings

_BATCH_ROWS = 4_000_000
_THREADS = 3  # each holds a batch in memory, and spends part of its time waiting for the disk


def rebin(state: WorkspaceState, *, everything: bool = False) -> list[str]:
    """Make again the feed's days whose inputs changed, or all of them. Return the dates whose readings changed."""
    manifest = state.manifest
    before = manifest.feed_days
    rates = rate_headings(manifest)
    if everything:
        manifest.feed_days = {}
    _update_days(state, rates)
    if rate_headings(manifest) != rates:  # what one day shows of some volumes holds for every day
        _update_days(state, rate_headings(manifest))
    return changed_dates(before, manifest.feed_days)


def rate_headings(manifest: Manifest) -> list[str]:
    """Return the headings whose volumes are taken for rates by the hour, though they do not say so."""
    return sorted({heading for day in manifest.feed_days.values() for heading in day.like_rates})


def _update_days(state: WorkspaceState, rates: list[str]) -> None:
    manifest = state.manifest
    spans = []
    for source in manifest.sources.values():
        if source.kind == "speeds":
            # A day depends on these as it does on the rows.
            read_as = int(short_digest(repr((source.sequence, source.volume_heading))), 16)
            own = spans_as_instants(source, manifest.timezone)
            spans += [span._replace(checksum=span.checksum ^ read_as) for span in own]
    knows_inner_nodes = bool(spans) and state.network.inner_nodes is not None  # which its digest leaves out
    wanted = wanted_days(spans, manifest.timezone, (manifest.network, knows_inner_nodes, manifest.timezone, rates))
    manifest.feed_days = up_to_date(state, manifest.feed_days, wanted)

    todo = [wanted[date] for date in sorted(wanted) if date not in manifest.feed_days]
    groups = list(groups_of(todo, _BATCH_ROWS))
    with ThreadPoolExecutor(_THREADS) as pool:
        for done, days in enumerate(pool.map(partial(_store_days, state, rates), groups), 1):
            manifest.feed_days |= days
            report_progress("Sorting into days", done, len(groups))


def _store_days(state: WorkspaceState, rates: list[str], group: list[WantedDay]) -> dict[str, FeedDay]:
    """Store some consecutive dates, and return their entries for the manifest."""
    rows = FeedRows(state, group[0].date, len(group))
    headings = VolumeHeadings([source.volume_heading for source in rows.sources], rates)
    stored = {}
    for number, wanted in enumerate(group):
        reported, left_out = rows.of_day(number)
        day = bin_day(reported, state.network, headings)
        date = str(wanted.date)
        of_trucks = rows.of_day(number, of_trucks=True)[0] if rows.has_trucks else None
        trucks = bin_day(of_trucks, state.network, headings).readings if of_trucks else Readings.empty()
        stored[date] = write_feed_day(state, date, wanted.inputs, day._replace(fates=day.fates | left_out), trucks)
    return stored
