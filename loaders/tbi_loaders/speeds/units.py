"""The unit of a column of speeds or travel times, and whether its values bear that out."""

import logging
import re
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.errors import InputError
from tbi_loaders.files.units import KMH_PER_MPH
from tbi_loaders.notes import note

KMH_PER_UNIT = {"kmh": 1.0, "mph": KMH_PER_MPH, "mps": 3.6}
SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0}

_UNIT_IN_HEADER = {
    "mph": r"mph|mi/h|miles",
    "kmh": r"km/?h|kph",
    "mps": r"m/s|mps|(\b|_|speed)ms$",
    "min": r"min",
    "s": r"sec|(\b|_)s\b",
}
_WORDS = {"kmh": "km/h", "mph": "mph", "mps": "m/s", "s": "seconds", "min": "minutes"}
_FAST_QUANTILE = 0.9
_FEWEST_TO_JUDGE = 20
_SLOWEST_FAST_KMH = 4.0
_FASTEST_FAST_KMH = 155.0
_OF_LIMIT = (0.72, 1.55)
"""The share of the limit at which the fast readings run. Speeds in mph that are read as km/h come to 0.62 of theirs."""


class Unit(NamedTuple):
    """What a column is measured in, and who says so."""

    name: str
    said_by: str
    """`--unit`, `its header`, `its layout`, or nothing if it is only assumed."""


def find_unit(role: str, heading: str, given: str | None, vendor: str, in_mph_country: bool) -> Unit:
    """Return the unit of a column whose role is `speed` or `travel_time`."""
    choices = KMH_PER_UNIT if role == "speed" else SECONDS_PER_UNIT
    if given:
        return Unit(given, "--unit")
    for name in choices:
        if re.search(_UNIT_IN_HEADER[name], heading.lower()):
            return Unit(name, "its header")
    if role == "speed" and (vendor or in_mph_country):
        return Unit("mph", "its layout" if vendor else "")
    return Unit(next(iter(choices)), "")


def fit_to_limits(unit: Unit, values: Floats, limit_kmh: Floats) -> Unit:
    """Return km/h in place of an mph that was only assumed, if some speeds fit their limits in km/h alone."""
    has_limit = limit_kmh > 0
    if unit != Unit("mph", "") or has_limit.sum() < _FEWEST_TO_JUDGE:
        return unit
    of_limit = np.quantile(values[has_limit] / limit_kmh[has_limit], _FAST_QUANTILE)
    if of_limit * KMH_PER_MPH <= _OF_LIMIT[1]:
        return unit
    note(
        "Roads here are signed in mph, but only as km/h do these speeds fit their limits. "
        "Check the unit of both, and state that of the speeds with --unit.",
        logging.WARNING,
    )
    return Unit("kmh", "")


def check_unit(unit: Unit, speed_kmh: Floats, limit_kmh: Floats) -> None:
    """Refuse a unit that some speeds contradict, or warn if someone stated it. `limit_kmh` is that of each's edge."""
    read_as = f"read as {_WORDS[unit.name]}"
    if unit.said_by:
        note(f"Values are {read_as}, as {unit.said_by} says.")
    advice = f"Give the unit with --unit {'|'.join(KMH_PER_UNIT if unit.name in KMH_PER_UNIT else SECONDS_PER_UNIT)}."
    fast_kmh = np.quantile(speed_kmh, _FAST_QUANTILE)
    is_absurd = len(speed_kmh) >= _FEWEST_TO_JUDGE and not _SLOWEST_FAST_KMH < fast_kmh < _FASTEST_FAST_KMH
    if is_absurd and unit.said_by != "--unit":
        raise InputError(f"{read_as}, its faster speeds are about {fast_kmh:,.0f} km/h. {advice}")

    has_limit = limit_kmh > 0
    if has_limit.sum() < _FEWEST_TO_JUDGE:
        if not unit.said_by:
            note(
                f"Nothing states the unit, so it is {read_as}. If that is wrong, load again with --unit.",
                logging.WARNING,
            )
        return
    of_limit = np.quantile(speed_kmh[has_limit] / limit_kmh[has_limit], _FAST_QUANTILE)
    finding = f"{read_as}, its faster speeds are {of_limit:.0%} of the limit"
    if _OF_LIMIT[0] <= of_limit <= _OF_LIMIT[1]:
        if not unit.said_by:
            note(f"Nothing states the unit. It is {read_as}, which fits the speed limits.")
    elif unit.said_by:
        direction = "under" if of_limit < 1 else "over"
        note(f"Read as {unit.said_by} says, speeds are far {direction} the limits. Check the unit.", logging.WARNING)
    else:
        raise InputError(f"it does not state its unit, and {finding}. {advice}")
