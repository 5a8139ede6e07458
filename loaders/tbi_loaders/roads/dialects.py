"""Rows that keep a road's kind, name or direction in a form of their own, rewritten in the plain columns.

The forms are Overture's nested fields, GDAL's string of OpenStreetMap tags, pgRouting's signed costs, and `t` and `f`.
"""

import ast
import json
import logging
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_graph.network.model import Access
from tbi_loaders.files.tables import Synonyms
from tbi_loaders.files.values import numbers
from tbi_loaders.notes import note
from tbi_loaders.roads import rules, tags

DIALECT_SYNONYMS: Synonyms = {
    "cost": "cost",
    "reverse_cost": "reversecost rcost",
    "other_tags": "othertags alltags tags",
    "subtype": "subtype",
    "names": "names",
    "speed_limits": "speedlimits",
    "access_restrictions": "accessrestrictions",
    "road_flags": "roadflags",
    **{kind: kind for kind in ("railway", "waterway", "aerialway", "barrier")},
}
NOT_A_ROAD = "not_a_road"
"""The class that marks a row to be left out."""

_HSTORE_PAIR = r'"((?:[^"\\]|\\.)*)" ?=> ?"((?:[^"\\]|\\.)*)"'
_ROLE_OF_TAG = {
    "highway": "road_class",
    "layer": "level",
    "maxspeed:forward": "maxspeed_forward",
    "maxspeed:backward": "maxspeed_backward",
    **{key: key for key in ("name", "ref", "oneway", "junction", "maxspeed", "bridge", "tunnel")},
}
_CLOSED_COST = 1e6
"""osm2po closes a direction with this cost, where pgRouting uses a negative one."""
_NO_COST = ("", "null", "na", "nan", "\\n")
_MOTOR_MODES = {"vehicle", "motor_vehicle", "car"}
_LONGEST_NESTED_TEXT = 100_000


def in_plain_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `rows.edge_rows`, with what their dialect says put into the usual columns."""
    if (rows["other_tags"] != "").any():
        rows = _with_tags(rows)
    if rows["subtype"].isin(["road", "rail", "water"]).all():
        note("These are Overture's segments. Their names, limits and directions are read from the nested fields.")
        rows = _updated(rows, [_overture_fields(row) for row in rows.to_dict("records")])
        if closed := (rows["access"] == Access.CLOSED.name).sum():
            note(f"{closed:,} of them are closed to cars. A route takes one only if its fixes lie on it.")
    is_other_line = (rows[["railway", "waterway", "aerialway", "barrier"]] != "").any(axis=1) & (
        rows["road_class"] == ""
    )
    rows = rows.assign(road_class=rows["road_class"].where(~is_other_line, NOT_A_ROAD))
    rows = _with_booleans(rows)
    if (rows["reverse_cost"] != "").any():
        rows = _with_costs(rows)
    _warn_of_unknown_directions(rows)
    return rows


def _updated(rows: pd.DataFrame, changes: list[dict[str, str]]) -> pd.DataFrame:
    """Return the rows, each with some of its cells changed."""
    rows = rows.copy()
    rows.update(pd.DataFrame(changes, rows.index, dtype=object))
    return rows


def _with_tags(rows: pd.DataFrame) -> pd.DataFrame:
    """Read a column of OpenStreetMap tags. If there are roads among the rows, those with no `highway` are left out."""
    all_tags = [_parsed_tags(text) for text in rows["other_tags"]]
    if not any(all_tags):
        return rows
    columns = rows[list(_ROLE_OF_TAG.values())].to_dict("records")
    ways = [
        own | {key: row[role] for key, role in _ROLE_OF_TAG.items() if row[role]}
        for own, row in zip(all_tags, columns, strict=True)
    ]
    if not any("highway" in way for way in ways):
        return rows
    changes = []
    for way in ways:
        if not (rules.is_core_road(way) or rules.is_opened_road(way)):
            changes.append({"road_class": NOT_A_ROAD})
            continue
        fields = {role: way[key] for key, role in _ROLE_OF_TAG.items() if key in way}
        changes.append(fields | rules.road_fields(way))
    return _updated(rows, changes)


def _parsed_tags(text: str) -> dict[str, str]:
    nested = _nested(text)
    if isinstance(nested, dict):
        return {str(key): str(value) for key, value in nested.items()}
    return {key: value.replace('\\"', '"') for key, value in re.findall(_HSTORE_PAIR, text[:_LONGEST_NESTED_TEXT])}


def _overture_fields(row: dict[str, Any]) -> dict[str, str]:
    """Return the plain cells of an Overture segment. Rules for part of it, or for some hours, are passed over."""
    if row["subtype"] != "road":
        return {"road_class": NOT_A_ROAD}
    names = _nested(row["names"])
    fields = {"name": str(names.get("primary") or "") if isinstance(names, dict) else row["name"]}
    for rule, when in _general_rules(row["speed_limits"]):
        if limit := rule.get("max_speed"):
            role = f"maxspeed_{when['heading']}" if when.get("heading") else "maxspeed"
            fields[role] = f"{limit['value']} {limit['unit']}"
    if any("is_tunnel" in (rule.get("values") or ()) for rule, _ in _general_rules(row["road_flags"])):
        fields["tunnel"] = "yes"

    is_open = {"forward": True, "backward": True}
    for rule, when in _general_rules(row["access_restrictions"]):
        for heading in [when["heading"]] if when.get("heading") else list(is_open):
            is_open[heading] = rule["access_type"] != "denied"
    fields["oneway"] = {(True, False): "yes", (False, True): "-1"}.get((is_open["forward"], is_open["backward"]), "no")
    if not any(is_open.values()):
        fields["access"] = Access.CLOSED.name
    return fields


def _general_rules(text: str) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Return the rules in a nested field that bind all cars along the whole segment, each with its `when`."""
    found = []
    for rule in _nested(text) or ():
        when = rule.get("when") or {}
        binds_cars = not when.get("mode") or not _MOTOR_MODES.isdisjoint(when["mode"])
        has_condition = any(when.get(key) for key in ("during", "using", "recognized", "vehicle"))
        if binds_cars and not has_condition and not rule.get("between"):
            found.append((rule, when))
    return found


def _nested(text: str) -> Any:
    """Return a list or an object that was written as JSON or as Python writes it, or else None."""
    if not text.startswith(("[", "{")) or len(text) > _LONGEST_NESTED_TEXT:
        return None
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None


def _with_booleans(rows: pd.DataFrame) -> pd.DataFrame:
    """Tell PostgreSQL's `t` and `f`, for true and false, from the `T` and `F` of Esri and HERE, for to and from."""
    words = set(rows["oneway"]) - {""}
    if words and words <= {"t", "f"}:
        note("The directions are t and f, which are taken for true and false: t is one-way, as drawn.")
        return rows.assign(oneway=rows["oneway"].replace({"t": "yes", "f": "no"}))
    if words and words <= {"T", "F"} and (rows["oneway"] != "").all():
        note(
            "The oneway column has only T and F. F is taken for one-way as drawn, and T for one-way against it. "
            "If they mean true and false, write those words.",
            logging.WARNING,
        )
    return rows


def _with_costs(rows: pd.DataFrame) -> pd.DataFrame:
    """Take directions from pgRouting's costs. A direction is closed if its cost is negative."""
    note("Directions are taken from cost and reverse_cost: a negative one closes its direction.")
    cost, reverse_cost = (numbers(pa.array(rows[role], pa.string())) for role in ("cost", "reverse_cost"))
    for role, values in (("cost", cost), ("reverse_cost", reverse_cost)):
        unread = rows[role][np.isnan(values) & ~rows[role].str.lower().isin(_NO_COST)]
        if len(unread):
            raise InputError(
                f"its {role} has {unread.iloc[0][:40]!r}, which is no number. --columns reverse_cost= ignores it."
            )
    forward = ~((cost < 0) | (cost >= _CLOSED_COST))
    backward = (reverse_cost >= 0) & (reverse_cost < _CLOSED_COST)
    oneway = np.select([np.isnan(reverse_cost), forward & backward, forward], [rows["oneway"], "no", "yes"], "-1")
    is_closed = ~forward & ~backward & ~np.isnan(reverse_cost)
    return rows.assign(oneway=oneway.astype(object), road_class=rows["road_class"].where(~is_closed, NOT_A_ROAD))


def _warn_of_unknown_directions(rows: pd.DataFrame) -> None:
    words = rows["oneway"][rows["oneway"] != ""].value_counts()
    unknown = words[[tags.direction(word, "", "") == tags.UNSTATED for word in words.index]]
    if len(unknown):
        note(
            f"{unknown.sum():,} row(s) have a direction that tbi does not know, such as {unknown.index[0][:40]!r}. "
            "They count as stating none.",
            logging.WARNING,
        )
