"""The columns of a road layer that no header explains, but whose few values are directions or kinds of feature."""

import logging
import re
from collections import Counter

from tbi_loaders.files.columns.fitting import fits, sample_values
from tbi_loaders.files.columns.roles import find_roles
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, recognise_roles, simplify
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes import kinds, tags

_Values = dict[int, list[str]]
"""The different values of some columns, by the column's number."""

_MOST_VALUES = 50
_LEAST_DIRECTION_SHARE = 0.75
_DIRECTION_HEADER = r".*(dir|way|flow|trav|traf).*"
_KIND_HEADER = r".*(typ|class|kind|feat|categ|mode|desc|func).*"
_OTHER_SUBJECT_HEADER = r".*(name|unit|uom|bike|cycle|pedfac|sidewalk|parking|suffix|cross|left|right|district|note).*"
"""A column that is about what lies on or beside a road, or about how it is measured."""
_VAGUE_DIRECTION = r"-?\d(\.0)?|[a-z]|yes|no|true|false|both|reverse"
"""A direction that could as well be any other flag or code."""


def find_edge_roles(table: Table, synonyms: Synonyms, columns: str | None) -> Roles:
    """Return the column of each role, with `oneway` and `kind` told by their values where no header gives them.

    A column that may be one of those, and is not taken, is named in a warning. `columns` overrules both.
    """
    if table.header is None or (columns and "=" not in columns):
        return find_roles(table, synonyms, columns)
    header = table.header
    chosen = [simplify(pair.partition("=")[0]) for pair in (columns or "").split(",")]
    known = recognise_roles(header, synonyms)
    stated = known.pop("oneway", None)
    values = _few_values(table, [column for column in range(table.width) if column not in known.values()])

    is_chosen = bool(recognise_roles(chosen, {"oneway": synonyms["oneway"]}))
    directions = {} if is_chosen else {column: own for column, own in values.items() if _may_be_directions(own)}
    sure = [column for column, own in directions.items() if _are_directions(header[column], own)]
    if sure and not (stated in values and fits("oneway", values[stated])):
        roles = find_roles(table, {**synonyms, "oneway": ""}, columns) | {"oneway": sure[0]}
    else:
        roles = find_roles(table, synonyms, columns)
    for column, own in _unexplained(directions, header, roles).items():
        _warn(header[column], own, "may say which way a road is driven. If so, pass --columns oneway=NAME.")
    if "kind" not in chosen:
        roles |= _kind_role(_unexplained(values, header, roles), header)
    return roles


def _few_values(table: Table, columns: list[int]) -> _Values:
    """Return all the values of those of some columns that have few. A layer may list its railways last."""
    few = [column for column, own in sample_values(table, columns).items() if len(own) <= _MOST_VALUES]
    found: dict[int, set[str]] = {column: set() for column in few}
    for chunk in table.read(few, Counter()) if few else ():
        for column, own in zip(few, chunk, strict=True):
            found[column].update(texts(own).unique().to_pylist())
    return {column: sorted(own - {""}) for column, own in found.items() if 0 < len(own - {""}) <= _MOST_VALUES}


def _unexplained(values: _Values, header: list[str], roles: Roles) -> _Values:
    """Return the columns that play no role, and whose header does not say that they are about something else."""
    return {
        column: own
        for column, own in values.items()
        if column not in roles.values() and not re.fullmatch(_OTHER_SUBJECT_HEADER, simplify(header[column]))
    }


def _may_be_directions(values: list[str]) -> bool:
    """Say whether some values are mostly directions, and more than any flag would have."""
    known = [value.lower() for value in values if tags.is_direction(value)]
    is_telling = {"f", "t", "b"} <= set(known) or not all(re.fullmatch(_VAGUE_DIRECTION, word) for word in known)
    return is_telling and len(known) >= _LEAST_DIRECTION_SHARE * len(values)


def _are_directions(heading: str, values: list[str]) -> bool:
    """Say whether values that may be directions leave no doubt. `FT` alone may be feet, and `F` anything."""
    name = simplify(heading)
    telling = [
        value for value in values if tags.is_direction(value) and not re.fullmatch(_VAGUE_DIRECTION, value.lower())
    ]
    is_borne_out = len(telling) > 1 or re.fullmatch(_DIRECTION_HEADER, name) is not None
    return bool(telling) and is_borne_out and not re.fullmatch(_OTHER_SUBJECT_HEADER, name)


def _kind_role(values: _Values, header: list[str]) -> Roles:
    """Return the role of the column that tells roads from other features, if one surely does. Warn of any other."""
    role: Roles = {}
    for column, own in values.items():
        others = [value for value in own if kinds.is_other_kind(value)]
        if not others or kinds.are_street_names(own):
            continue
        if not role and any(map(kinds.is_road_kind, own)) and re.fullmatch(_KIND_HEADER, simplify(header[column])):
            role = {"kind": column}
        else:
            _warn(header[column], others, "may mark lines that are no roads. If so, pass --columns kind=NAME.")
    return role


def _warn(heading: str, values: list[str], doubt: str) -> None:
    examples = ", ".join(repr(value[:20]) for value in values[:4])
    note(f"The column {heading!r} is not used, but its values ({examples}) {doubt}", logging.WARNING)
