"""Warn when a load succeeded, but what it matched suggests that something was misread."""

import logging
from collections import Counter

from tbi_graph.dataset.quality import match_rate
from tbi_graph.network.model import Network
from tbi_loaders.files.coordinates import CHINA
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions

_LOW_MATCH_RATE = 0.8
_MANY_AT_ONE_INSTANT = 0.2


def advise(fates: Counter[str], network: Network, options: ReadOptions) -> None:
    """Look at the fates of the fixes on the days that a load matched."""
    if fates["same_instant"] > _MANY_AT_ONE_INSTANT * fates.total():
        note(
            f"{fates['same_instant'] / fates.total():.0%} of the fixes share their instant with another of the same "
            "vehicle, and were dropped. Have the times lost their seconds, or do vehicles share an id?",
            logging.WARNING,
        )
    rate = match_rate(fates)
    if rate is None or rate >= _LOW_MATCH_RATE:
        return
    advice = "Check that the roads cover where the fleet drives."
    if fates["too_short"] > fates["off_network"]:
        advice = (
            "Most of the rest stand alone, and a trip needs two fixes of one vehicle within --max-gap. "
            "If the wrong column was taken for the vehicle, name it with --columns vehicle=NAME."
        )
    west, south, east, north = CHINA
    if west < network.plane.lon < east and south < network.plane.lat < north and not options.crs:
        advice += " GPS from China is often in GCJ-02: try --crs gcj02."
    note(f"Only {rate:.1%} of the moving fixes on the days just loaded were matched. {advice}", logging.WARNING)
