"""OpenStreetMap's rules of the road: who may drive on a way, and in which direction."""

from collections.abc import Mapping

from tbi_graph.network.model import Access
from tbi_loaders.roads.attributes import tags

Tags = Mapping[str, str]

# The keys that can speak for each kind of vehicle, the most specific first.
_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_BUS_KEYS = ("bus", "psv", *_CAR_KEYS[1:])
_TAXI_KEYS = ("taxi", "psv", *_CAR_KEYS[1:])
_FORBIDDING = frozenset({"no", "private", "agricultural", "forestry", "emergency", "bus", "psv"})
_INVITING = frozenset({"yes", "designated", "permissive", "destination"})
_BUS_CLASSES = ("busway", "bus_guideway")
OPENABLE_CLASSES = ("pedestrian", "track")
"""Motor traffic stays off these, unless a tag lets it on."""
PRIVATE_SERVICES = ("parking_aisle", "driveway")
"""The service roads that carry no through traffic."""


def access_of(way: Tags) -> Access:
    """Return who may drive on a way. The most specific tag for each kind of vehicle decides."""
    road_class = way["highway"]
    is_for_cars = road_class not in _BUS_CLASSES and road_class not in OPENABLE_CLASSES
    if _may_drive(way, _CAR_KEYS, by_default=is_for_cars):
        return Access.OPEN
    is_for_buses = road_class not in OPENABLE_CLASSES
    is_named = not {"bus", "psv"}.isdisjoint(way.get(key) for key in _CAR_KEYS)
    if is_named or any(_may_drive(way, keys, by_default=is_for_buses) for keys in (_BUS_KEYS, _TAXI_KEYS)):
        return Access.BUSES
    return Access.CLOSED


def is_core_road(way: Tags) -> bool:
    """Say whether a way is a street by its class and its plainest tags. Only these decide how pieces are numbered."""
    is_closed = way.get("motor_vehicle", way.get("access")) in ("no", "private")
    has_exception = any(way.get(mode) in ("yes", "designated") for mode in ("bus", "psv", "taxi"))
    return _is_street(way) and tags.for_cars(way["highway"]) and (has_exception or not is_closed)


def is_opened_road(way: Tags) -> bool:
    """Say whether a way is one that some tag opens to traffic, such as a pedestrian street with buses."""
    if not _is_street(way) or not (tags.for_cars(way["highway"]) or way["highway"] in OPENABLE_CLASSES):
        return False
    return access_of(way) != Access.CLOSED


def road_fields(way: Tags) -> dict[str, str]:
    """Return a way's direction and access, as cells of a row. It is two-way unless a tag or its kind says otherwise."""
    oneway = _oneway(way, _CAR_KEYS)
    return {
        "oneway": oneway,
        "access": access_of(way).name,
        "reverse_access": Access.CONTRAFLOW.name if _has_contraflow(way, oneway) else "",
    }


def _oneway(way: Tags, keys: tuple[str, ...]) -> str:
    """Return the `oneway` tag as it holds for the kind of vehicle that some keys speak for."""
    is_open_forward = _may_drive(way, tuple(f"{key}:forward" for key in keys), by_default=True)
    is_open_backward = _may_drive(way, tuple(f"{key}:backward" for key in keys), by_default=True)
    implied = tags.direction("", way["highway"], way.get("junction", ""))
    stated = [way[key] for key in (*(f"oneway:{mode}" for mode in keys), "oneway") if key in way]
    oneway = next(iter(stated), "no" if implied == tags.UNSTATED else "")
    is_two_way = tags.direction(oneway, "", "") == tags.BOTH
    if is_two_way and is_open_forward != is_open_backward:
        return "yes" if is_open_forward else "-1"
    return oneway


def _has_contraflow(way: Tags, oneway: str) -> bool:
    """Say whether buses or taxis may drive against a way, if `oneway` makes it one-way for cars."""
    if _oneway(way, _BUS_KEYS) == "no" != oneway:
        return True
    against = "forward" if tags.direction(oneway, "", "") == tags.BACKWARD else "backward"
    for mode in ("bus", "psv", "taxi"):
        is_exempt = way.get(f"oneway:{mode}") == "no" or way.get(f"{mode}:{against}") in _INVITING
        has_lane = way.get(f"lanes:{mode}:{against}", "0") != "0"
        if is_exempt or has_lane or "designated" in way.get(f"{mode}:lanes:{against}", ""):
            return True
    return any(way.get(key, "").startswith("opposite") for key in ("busway", "busway:left", "busway:right"))


def _is_street(way: Tags) -> bool:
    return "highway" in way and way.get("service") not in PRIVATE_SERVICES and way.get("area") != "yes"


def _may_drive(way: Tags, keys: tuple[str, ...], *, by_default: bool) -> bool:
    """Say whether a kind of vehicle may use a way. A general `access=yes` opens no footpath or busway to it."""
    for key in keys:
        if way.get(key) in _FORBIDDING:
            return False
        if way.get(key) in _INVITING and key != "access":
            return True
    return by_default
