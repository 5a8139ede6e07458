"""Warn when a load succeeded, but what it matched suggests that something was misread."""

import logging
from collections import Counter

from tbi_graph.dataset.quality import match_rate
from tbi_graph.network.model import Network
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


def advise_on_feed(dropped: Counter[str], rows_read: int) -> None:
    """Warn if much of a speed feed was of no use. `dropped` counts the rows of this load by the reason."""
    imputed = dropped["imputed"] + dropped["mostly_imputed"]
    if imputed > _NOTABLE_DROPPED_SHARE * rows_read:
        note(f"{imputed / rows_read:.0%} of the rows were filled in by the vendor. They count as unobserved.")
    if dropped["unknown_segment"] > _NOTABLE_DROPPED_SHARE * rows_read:
        note(
            f"{dropped['unknown_segment'] / rows_read:.0%} of the rows are for segments that the network lacks. "
            "To use them, load roads that have them, and then these files again.",
            logging.WARNING,
        )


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
