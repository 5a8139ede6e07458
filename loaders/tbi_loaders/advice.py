"""Warn when a load succeeded, but what it matched suggests that something was misread."""

import logging
from collections import Counter

from tbi_graph.dataset.quality import match_rate
from tbi_graph.dataset.rebin import rate_headings
from tbi_graph.network.model import Network
from tbi_graph.store.manifest import Manifest
from tbi_graph.traffic.counts.counting import Counted
from tbi_loaders.files.coordinates import CHINA
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions

_LOW_MATCH_RATE = 0.8
_NOTABLE_DROPPED_SHARE = 0.05
_MOST_MARKED_BAD_SHARE = 0.2
_MOST_SAME_INSTANT_SHARE = 0.2


def advise(dropped: Counter[str], rows_read: int, fates: Counter[str], network: Network, options: ReadOptions) -> None:
    """Warn of what looks misread.

    `dropped` counts the rows of this load by the reason, and `fates` what became of the fixes on the days it matched.
    """
    marked_bad = dropped["invalid_fix"] + dropped["inexact_fix"]
    if marked_bad > _MOST_MARKED_BAD_SHARE * rows_read:
        note(
            f"{marked_bad / rows_read:.0%} of the rows were dropped, since a column marks them as bad fixes. If it "
            "means something else, ignore it with --columns valid=,accuracy=,hdop=,satellites=.",
            logging.WARNING,
        )
    _warn_of_shared_instants(fates)
    _warn_of_low_match_rate(fates, network, options)


def advise_on_feed(dropped: Counter[str], rows_read: int, before: Manifest, after: Manifest) -> None:
    """Say what a load did to a speed feed, and warn of what looks misread.

    `dropped` counts the rows of this load by the reason. The manifests are those from before it and after it.
    """
    imputed = dropped["imputed"] + dropped["mostly_imputed"]
    if imputed > _NOTABLE_DROPPED_SHARE * rows_read:
        note(f"{imputed / rows_read:.0%} of the rows were filled in by the vendor. They count as unobserved.")

    fates = _feed_fates(after) - _feed_fates(before)
    if fates["unknown_segment"] > _NOTABLE_DROPPED_SHARE * rows_read:
        note(
            f"{min(fates['unknown_segment'] / rows_read, 1):.0%} of the rows are for segments that the network lacks. "
            "They are kept, and will count once roads that have them are loaded.",
            logging.WARNING,
        )
    advise_on_revisions(fates, "reading")
    if fates["same_instant"] > _MOST_SAME_INSTANT_SHARE * rows_read:
        note(
            f"{min(fates['same_instant'] / rows_read, 1):.0%} of the rows have the segment and the time of another in "
            "their file, and were averaged with it. Is the time of day, a direction or a lane in a column of its own?",
            logging.WARNING,
        )
    if fates["outage"]:
        note(f"{fates['outage']:,} rows are left out as outages: no vehicle, and one speed, for two hours or more.")
    overfull = sum(day.overfull for day in after.feed_days.values()) - sum(
        day.overfull for day in before.feed_days.values()
    )
    _advise_on_volumes(sorted(set(rate_headings(after)) - set(rate_headings(before))), overfull)


def advise_on_revisions(fates: Counter[str], noun: str) -> None:
    """Say what a load did to the readings or counts that were stored. `fates` has what it added to each reason."""
    if fates["revised"]:
        note(f"{fates['revised']:,} stored {noun}(s) changed: a later file has other values for their time.")
    if fates["other_interval"]:
        note(
            f"{fates['other_interval']:,} stored {noun}(s) changed: a later file has their time at another interval. "
            "If it only corrects some rows, load it again and give their length with --minutes.",
            logging.WARNING,
        )
    if fates["in_earlier_total"]:
        note(
            f"{fates['in_earlier_total']:,} row(s) of a lane or a class are not used, since an earlier file has the "
            "total for their time. To correct a total, load a total.",
            logging.WARNING,
        )


def advise_on_counts(counted: Counted) -> None:
    """Say how some counts were read, and warn of what is not credible."""
    lengths = [f"{seconds / 60:g} minutes" for seconds in counted.intervals_s]
    if len(lengths) == 1:
        note(f"Each count is taken to be for {lengths[0]}.")
    elif lengths:
        note(f"The edges are counted at different intervals: {', '.join(lengths)}. Each goes by its own.")
    _advise_on_volumes(counted.rate_headings, counted.overfull)


def _advise_on_volumes(of_rates: list[str], overfull: int) -> None:
    for heading in of_rates:
        note(
            f"The volumes under {heading!r} are read as vehicles an hour, in every file, since they are not credible "
            "as counts of each interval. If some are counts, put `count` in their heading.",
            logging.WARNING,
        )
    if overfull > 0:
        note(
            f"{overfull:,} row(s) have more vehicles an hour than their road can carry. If their volumes are rates by "
            "the hour, pass --columns hourly=NAME.",
            logging.WARNING,
        )


def _feed_fates(manifest: Manifest) -> Counter[str]:
    fates: Counter[str] = Counter()
    for day in manifest.feed_days.values():
        fates.update(day.fates)
    return fates


def _warn_of_shared_instants(fates: Counter[str]) -> None:
    if fates["same_instant"] > _MOST_SAME_INSTANT_SHARE * fates.total():
        share = fates["same_instant"] / fates.total()
        note(
            f"{share:.0%} of the fixes share their instant with another of the same vehicle, and were dropped. "
            "Have the times lost their seconds, or do vehicles share an id?",
            logging.WARNING,
        )


def _warn_of_low_match_rate(fates: Counter[str], network: Network, options: ReadOptions) -> None:
    rate = match_rate(fates)
    if rate is None or rate >= _LOW_MATCH_RATE:
        return
    if fates["too_short"] > fates["off_network"]:
        advice = (
            "Most of the rest stand alone, and a trip needs two fixes of one vehicle within --max-gap. "
            "If the wrong column was taken for the vehicle, name it with --columns vehicle=NAME."
        )
    else:
        advice = "Check that the roads cover where the fleet drives."
    in_china = CHINA.west < network.plane.lon < CHINA.east and CHINA.south < network.plane.lat < CHINA.north
    if in_china and not options.crs:
        advice += " GPS from China is often in GCJ-02: try --crs gcj02."
    note(f"Only {rate:.1%} of the moving fixes on the days just loaded were matched. {advice}", logging.WARNING)
