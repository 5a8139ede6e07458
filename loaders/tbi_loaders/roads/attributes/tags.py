"""The meaning of road attributes, in OpenStreetMap's spellings and others."""

import ast
import math
import re
import statistics
from functools import lru_cache

from tbi_loaders.files.units import KMH_PER_MPH

# Which way a row may be driven, relative to how its line is drawn.
FORWARD = "forward"
BACKWARD = "backward"
BOTH = "both"
UNSTATED = ""

NOT_A_ROAD = "not_a_road"
"""The class that marks a row to be left out."""
NO_VEHICLES = "nv"
"""The direction with which a centreline marks a line that is not driven at all."""

_DIRECTIONS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "f", "ft", "forward"), FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse", "t", "tf", "backward"), BACKWARD),
    **dict.fromkeys(("no", "n", "false", "0", "0.0", "b", "both", "reversible", "alternating"), BOTH),
    # As street centrelines spell them out. These keys have no spaces or punctuation.
    **dict.fromkeys(("oneway", "ow", "fromto", "onewayft", "with", "indirection", "samedirection"), FORWARD),
    **dict.fromkeys(("tofrom", "onewaytf", "against", "inoppositedirection", "oppositedirection"), BACKWARD),
    **dict.fromkeys(("twoway", "tw", "2way", "bothways", "bothdirections", "bidirectional"), BOTH),
}
_NOT_FOR_CARS = frozenset(
    [
        "footway",
        "path",
        "pedestrian",
        "steps",
        "cycleway",
        "bridleway",
        "corridor",
        "elevator",
        "escalator",
        "platform",
        "track",
        "raceway",
        "proposed",
        "planned",
        "construction",
        "abandoned",
        "disused",
        "razed",
        "bus_stop",
        "rest_area",
        "services",
        "via_ferrata",
        *("sidewalk", "crosswalk", "trail", "footpath", "walkway", "bikeway"),
        *("rail", "railway", "railroad", "tram", "subway", "light_rail", "monorail", "funicular"),
        *("water", "waterway", "river", "stream", "canal", "ferry", NOT_A_ROAD),
    ]
)
_OTHER_USES = frozenset({"walk", "bike", "rail", "ped", "pedestrian", "bicycle", "tram", "ferry", "none"})
_ZONE_KMH = {
    "urban": 50.0,
    "rural": 90.0,
    "motorway": 120.0,
    "trunk": 100.0,
    "living_street": 10.0,
    "walk": 7.0,
}
"""The limit that a tag such as `DE:urban` stands for."""
_BRITISH_ZONE_MPH = {"restricted": 30, "urban": 30, "single": 60, "rural": 60, "dual": 70, "motorway": 70}
"""The limit that a tag such as `GB:nsl_single` stands for."""
_LOWEST_SANE_KMH = 3
_HIGHEST_SANE_KMH = 160
_KMH_PER_KNOT = 1.852
_KMH_PER_MPS = 3.6

_FLAT_LIST = r"\[[^\[\](){}]{1,2000}\]"
_BETWEEN_SPEEDS = r"[;|]|', *'|, "
_UNSIGNED_NUMBER = r"(?<![-\d])\d{1,6}([.,]\d+)?"


@lru_cache(maxsize=1 << 16)
def list_items(text: str) -> tuple[str, ...]:
    """Return the members of a list as osmnx writes it, such as `['a', 'b']`, or else the text alone."""
    if re.fullmatch(_FLAT_LIST, text):
        try:
            return tuple(str(item) for item in ast.literal_eval(text))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            pass
    return (text,)


def direction(oneway: str, road_class: str, junction: str) -> str:
    """Return which way a row may be driven. Motorways and roundabouts are one-way unless they say not."""
    word = _direction_word(oneway)
    if word in _DIRECTIONS:
        return _DIRECTIONS[word]
    implied = road_class in ("motorway", "motorway_link") or junction.lower() in ("roundabout", "circular")
    return FORWARD if implied else UNSTATED


def is_direction(text: str) -> bool:
    """Say whether a value is a known way to state a direction, or that there is none."""
    return _direction_word(text) in (*_DIRECTIONS, NO_VEHICLES)


@lru_cache(maxsize=1 << 8)
def _direction_word(text: str) -> str:
    """Return a value as `_DIRECTIONS` would list it. Punctuation counts only in a number."""
    word = list_items(text.lower())[0]
    return word if word in _DIRECTIONS else re.sub(r"[\W_]", "", word)


def for_cars(road_class: str, uses: str = "") -> bool:
    """Return whether motor traffic uses this kind of way. `uses` is GMNS's list of allowed uses."""
    only_other_uses = bool(uses) and set(re.findall(r"\w+", uses.lower())) <= _OTHER_USES
    return road_class not in _NOT_FOR_CARS and not road_class.startswith("track_") and not only_other_uses


def only_for_buses(uses: str) -> bool:
    """Return whether GMNS's list of allowed uses names buses, and no other motor traffic."""
    motor_uses = set(re.findall(r"\w+", uses.lower())) - _OTHER_USES
    return bool(motor_uses) and motor_uses <= {"bus", "transit", "taxi"}


def is_tunnel(tunnel: str) -> bool:
    """Return whether a `tunnel` tag means that the road runs underground, and not merely through a building."""
    return list_items(tunnel.lower())[0] in ("yes", "y", "true", "t", "1", "1.0", "tunnel")


@lru_cache(maxsize=1 << 12)
def speed_kmh(text: str) -> float:
    """Return the speed limit in a tag: the mean if there are several, and NaN if none is sane."""
    all_in_mph = text.endswith(" mph")
    speeds_kmh = [_one_speed_kmh(part, all_in_mph) for part in re.split(_BETWEEN_SPEEDS, text.lower())]
    sane_kmh = [speed for speed in speeds_kmh if _LOWEST_SANE_KMH <= speed <= _HIGHEST_SANE_KMH]
    return round(statistics.fmean(sane_kmh), 1) if sane_kmh else math.nan


def _one_speed_kmh(text: str, in_mph: bool) -> float:
    """Return one speed limit, given in lower case as a number or as a kind of zone, or NaN if it is neither."""
    is_british = text.startswith(("gb:", "uk:"))
    number = re.search(_UNSIGNED_NUMBER, text)
    if number is None and is_british:
        return next((mph * KMH_PER_MPH for zone, mph in _BRITISH_ZONE_MPH.items() if zone in text), math.nan)
    if number is None:
        return next((kmh for zone, kmh in _ZONE_KMH.items() if zone in text), math.nan)
    speed = float(number[0].replace(",", "."))
    if in_mph or is_british or "mph" in text:
        return speed * KMH_PER_MPH
    if "m/s" in text:
        return speed * _KMH_PER_MPS
    if "knot" in text:
        return speed * _KMH_PER_KNOT
    return speed
