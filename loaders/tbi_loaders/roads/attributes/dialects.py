"""Rows that keep a road's kind, name or direction in a form of their own, rewritten in the plain columns.

The forms are Overture's nested fields, GDAL's string of OpenStreetMap tags, pgRouting's signed costs, `t` and `f`, and
the words and codes of a city's street centrelines.
"""

import logging
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_graph.network.model import Access
from tbi_loaders.files.columns.values import numbers
from tbi_loaders.files.tabular.tables import Synonyms
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes import kinds, rules, tags
from tbi_loaders.roads.attributes.nested import LONGEST_NESTED_TEXT, parse_nested
from tbi_loaders.roads.attributes.overture import overture_fields
from tbi_loaders.roads.attributes.tags import NOT_A_ROAD

DIALECT_SYNONYMS: Synonyms = {
    "cost": "cost",
    "reverse_cost": "reversecost rcost",
    "other_tags": "othertags alltags tags",
    "subtype": "subtype",
    "subclass": "subclass",
    "names": "names",
    "speed_limits": "speedlimits",
    "access_restrictions": "accessrestrictions",
    "road_flags": "roadflags",
    **{kind: kind for kind in ("railway", "waterway", "aerialway", "barrier")},
}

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
_KIND_ROLES = ("kind", "road_class", "subtype", "subclass", "level")
"""The last is headed `layer`, where a GIS also puts the names of layers that it has merged."""
_MOST_EXAMPLES = 8
_NO_COST = ("", "null", "na", "nan", "\\n")


def in_plain_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `rows.edge_rows`, with what their dialect says put into the usual columns."""
    if (rows["other_tags"] != "").any():
        rows = _with_tags(rows)
    if rows["subtype"].isin(["road", "rail", "water"]).all():
        note("These are Overture's segments. Their names, limits and directions are read from the nested fields.")
        rows = _updated(rows, [overture_fields(row) for row in rows.to_dict("records")])
        if closed := (rows["access"] == Access.CLOSED.name).sum():
            note(f"{closed:,} of them are closed to cars. A route takes one only if its fixes lie on it.")
    is_other_line = (rows[["railway", "waterway", "aerialway", "barrier"]] != "").any(axis=1) & (
        rows["road_class"] == ""
    )
    rows = rows.assign(road_class=rows["road_class"].where(~is_other_line, NOT_A_ROAD))
    rows = _with_kinds(rows)
    rows = _with_closing_directions(rows)
    rows = _with_booleans(rows)
    if (rows["reverse_cost"] != "").any():
        rows = _with_directions_from_costs(rows)
    rows = _without_closed_by_cost(rows)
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
    nested = parse_nested(text)
    if isinstance(nested, dict):
        return {str(key): str(value) for key, value in nested.items()}
    return {key: value.replace('\\"', '"') for key, value in re.findall(_HSTORE_PAIR, text[:LONGEST_NESTED_TEXT])}


def _marked_as_no_road(rows: pd.DataFrame, which: pd.Series, because: str) -> pd.DataFrame:
    """Return the rows with some marked to be left out. A note counts those, and gives the reason."""
    if which.any():
        note(f"{which.sum():,} row(s) are not for cars, since {because}.")
    return rows.assign(road_class=rows["road_class"].mask(which, NOT_A_ROAD), access=rows["access"].mask(which, ""))


def _with_kinds(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the rows that are described as something other than a road, unless their class or access settles it."""
    for role in _KIND_ROLES:
        is_unsettled = (rows["access"] == "") & rows["road_class"].str.lower().map(tags.for_cars)
        values = [value for value in rows[role][is_unsettled].unique() if tags.list_items(value) == (value,)]
        others = sorted(filter(kinds.is_other_kind, values))
        if others and (role == "kind" or not kinds.are_street_names(values)):
            examples = ", ".join(repr(value[:30]) for value in others[:_MOST_EXAMPLES])
            is_other = is_unsettled & rows[role].isin(others)
            rows = _marked_as_no_road(rows, is_other, f"they are of a kind such as {examples}")
    return rows


def _with_closing_directions(rows: pd.DataFrame) -> pd.DataFrame:
    """Read the directions that allow neither way: `NV`, and `N` where another code stands for both ways."""
    words = rows["oneway"].str.lower()
    codes = set(words)
    has_no_vehicles = words == tags.NO_VEHICLES
    rows = _marked_as_no_road(rows, has_no_vehicles, "their direction is NV")
    if "n" in codes and codes & {"ft", "tf"} and codes & {"b", "tw"}:
        is_closed = (words == "n") & rows["road_class"].str.lower().map(tags.for_cars)
        note(f"{is_closed.sum():,} row(s) have the direction N, for neither way, and are closed to cars.")
        rows = rows.assign(access=rows["access"].mask(is_closed, Access.CLOSED.name))
    return rows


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


def _with_directions_from_costs(rows: pd.DataFrame) -> pd.DataFrame:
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


def _without_closed_by_cost(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark the rows that have a negative cost, and no reverse cost to open the other direction."""
    cost, reverse_cost = (numbers(pa.array(rows[role], pa.string())) for role in ("cost", "reverse_cost"))
    is_closed = pd.Series((cost < 0) & np.isnan(reverse_cost), rows.index)
    return _marked_as_no_road(rows, is_closed, "their cost is negative")


def _warn_of_unknown_directions(rows: pd.DataFrame) -> None:
    words = rows["oneway"][rows["oneway"] != ""].value_counts()
    unknown = words[[not tags.is_direction(word) for word in words.index]]
    if len(unknown):
        note(
            f"{unknown.sum():,} row(s) have a direction that tbi does not know, such as {unknown.index[0][:40]!r}. "
            "They count as stating none.",
            logging.WARNING,
        )
