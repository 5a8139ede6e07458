"""The meaning of road attributes, in OpenStreetMap's spellings and others."""

import ast
import math
import re
import statistics
from functools import lru_cache

FORWARD, BACKWARD, BOTH, UNSTATED = "forward", "backward", "both", ""
_DIRECTIONS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0", "f", "ft"), FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse", "t", "tf"), BACKWARD),
    **dict.fromkeys(("no", "n", "false", "0", "0.0", "b", "both", "reversible", "alternating"), BOTH),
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
        "razed",
        "bus_stop",
        "rest_area",
        "services",
        "via_ferrata",
    ]
)
_ZONE_KMH = {
    "urban": 50.0,
    "rural": 90.0,
    "motorway": 120.0,
    "trunk": 100.0,
    "living_street": 10.0,
    "walk": 7.0,
}
_SANE_KMH = (3, 160)


@lru_cache(maxsize=1 << 16)
def items(text: str) -> tuple[str, ...]:
    """The members of a list as osmnx writes it, or else the text alone."""
    if re.fullmatch(r"\[[^\[\](){}]{1,2000}\]", text):
        try:
            return tuple(str(item) for item in ast.literal_eval(text))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            pass
    return (text,)


def direction(oneway: str, road_class: str, junction: str) -> str:
    """Which way a row may be driven. Motorways and roundabouts are one-way unless they say not."""
    if stated := _DIRECTIONS.get(items(oneway.lower())[0]):
        return stated
    implied = road_class in ("motorway", "motorway_link") or junction.lower() in ("roundabout", "circular")
    return FORWARD if implied else UNSTATED


def for_cars(road_class: str, uses: str = "") -> bool:
    """Whether motor traffic uses this kind of way."""
    on_foot = bool(uses) and set(re.findall(r"\w+", uses.lower())) <= {"walk", "bike", "rail"}
    return road_class not in _NOT_FOR_CARS and not road_class.startswith("track_") and not on_foot


@lru_cache(maxsize=1 << 12)
def speed_kmh(text: str) -> float:
    """A speed limit: the mean if there are several, and NaN if none is sane."""
    speeds = []
    for part in re.split(r"[;|]|', *'|, ", text.lower()):
        if number := re.search(r"(?<![-\d])\d{1,6}([.,]\d+)?", part):
            unit = 1.609344 if "mph" in part or text.endswith(" mph") else 1.852 if "knot" in part else 1
            speeds.append(float(number[0].replace(",", ".")) * unit)
        else:
            speeds += [kmh for zone, kmh in _ZONE_KMH.items() if zone in part][:1]
    sane = [speed for speed in speeds if _SANE_KMH[0] <= speed <= _SANE_KMH[1]]
    return round(statistics.fmean(sane), 1) if sane else math.nan
