"""Overture's segments, whose names, limits and rules are in nested fields."""

from collections import defaultdict
from typing import Any

from tbi_graph.network.model import Access
from tbi_loaders.roads.attributes import rules, tags
from tbi_loaders.roads.attributes.nested import parse_nested

_Rule = dict[str, Any]

_HEADINGS = ("forward", "backward")
_CAR_MODES = frozenset({"vehicle", "motor_vehicle", "car"})
_BUS_MODES = frozenset({"vehicle", "motor_vehicle", "bus"})
_UNUSABLE_FLAGS = ("is_under_construction", "is_abandoned")
_ONEWAY: dict[tuple[str, ...], str] = {("forward",): "yes", ("backward",): "-1"}


def overture_fields(row: dict[str, Any]) -> dict[str, str]:
    """Return the plain cells of a segment. One that no motor traffic uses gets the class `tags.NOT_A_ROAD`."""
    is_unusable = row["subclass"] in rules.PRIVATE_SERVICES or any(_has_flag(row, flag) for flag in _UNUSABLE_FLAGS)
    if row["subtype"] != "road" or is_unusable:
        return {"road_class": tags.NOT_A_ROAD}
    names = parse_nested(row["names"])
    fields = {"name": str(names.get("primary") or "") if isinstance(names, dict) else row["name"]}
    for rule in _general_rules(row["speed_limits"], _CAR_MODES):
        if limit := rule.get("max_speed"):
            heading = rule["when"].get("heading")
            fields[f"maxspeed_{heading}" if heading else "maxspeed"] = f"{limit['value']} {limit['unit']}"
    if _has_flag(row, "is_tunnel"):
        fields["tunnel"] = "yes"
    return fields | _access_fields(row)


def _access_fields(row: dict[str, Any]) -> dict[str, str]:
    """Return the cells that say who may drive on a segment, and which way."""
    is_for_cars = tags.for_cars(row["road_class"])
    if not is_for_cars and row["road_class"] not in rules.OPENABLE_CLASSES:
        return {}
    for modes, access in ((_CAR_MODES, ""), (_BUS_MODES, Access.BUSES.name)):
        restrictions = _general_rules(row["access_restrictions"], modes)
        headings = tuple(heading for heading in _HEADINGS if _is_open(restrictions, heading, by_default=is_for_cars))
        if headings:
            opened = "" if is_for_cars else Access.OPEN.name
            return {"oneway": _ONEWAY.get(headings, "no"), "access": access or opened}
    return {"oneway": "no", "access": Access.CLOSED.name} if is_for_cars else {}


def _is_open(restrictions: list[_Rule], heading: str, *, by_default: bool) -> bool:
    """Say whether a heading may be driven.

    The last rule decides, but one that names the heading goes before those that do not. A path is opened only by a
    rule that names a kind of vehicle.
    """
    own = [rule for rule in restrictions if rule["when"].get("heading") in (None, heading)]
    is_open = by_default
    for rule in sorted(own, key=lambda rule: "heading" in rule["when"]):
        if rule["access_type"] == "denied":
            is_open = False
        elif by_default or "mode" in rule["when"]:
            is_open = True
    return is_open


def _has_flag(row: dict[str, Any], flag: str) -> bool:
    """Say whether a flag holds along most of a segment."""
    flagged = [rule for rule in parse_nested(row["road_flags"]) or () if flag in (rule.get("values") or ())]
    return sum(map(_share, flagged)) > 0.5


def _general_rules(text: str, modes: frozenset[str]) -> list[_Rule]:
    """Return the rules in a nested field that bind some modes at all hours, along most of the segment.

    A rule may be given for several ranges, which then count together. Each has a `when`, with no empty members.
    """
    found: dict[str, _Rule] = {}
    shares: dict[str, float] = defaultdict(float)
    for written in parse_nested(text) or ():
        when = {key: value for key, value in (written.get("when") or {}).items() if value}
        if when.keys() <= {"heading", "mode"} and not modes.isdisjoint(when.get("mode", modes)):
            rule = {key: value for key, value in written.items() if key != "between"} | {"when": when}
            found[repr(rule)] = rule
            shares[repr(rule)] += _share(written)
    return [rule for key, rule in found.items() if shares[key] > 0.5]


def _share(rule: _Rule) -> float:
    """Return the share of a segment's length that a rule is for."""
    start, end = rule.get("between") or (0, 1)
    return float(end - start)
