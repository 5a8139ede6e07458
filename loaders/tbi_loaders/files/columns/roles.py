"""Which column of a table plays which role: as `--columns` says, or else by its header and its values."""

import logging
import re
from collections.abc import Mapping

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.fitting import FULL_TIME, fits, has_look, most_match, sample_values
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, describe_header, recognise_roles, simplify
from tbi_loaders.notes import note

_NEEDED_ROLES = ("time", "lon", "lat")
"""A column that is named for one of these keeps it whatever its values, so that the error can show them."""
_SKIP_WORDS = ("", "skip", "ignore")
"""What stands in `--columns` for a column to skip, once simplified: `_` becomes empty."""


def find_roles(table: Table, synonyms: Synonyms, columns: str | None) -> Roles:
    """Return the column of each role. There are none if the table has no header and `columns` does not list them."""
    if columns and "=" not in columns:
        return _roles_in_order(columns, table.width, synonyms)
    return {} if table.header is None else _roles_by_header(columns, table, table.header, synonyms)


def names_chosen_columns(columns: str | None, cells: list[str]) -> bool:
    """Say whether a line has every heading that a `--columns` such as `edge=Site Number` names."""
    chosen = {simplify(pair.partition("=")[2]) for pair in (columns or "").split(",")} - {""}
    return bool(chosen) and chosen <= set(map(simplify, cells))


def note_roles(table: Table, roles: Roles, *others: str) -> None:
    """Tell the user which column was taken for what, after any other such pairs."""
    pairs = list(others)
    for role, column in roles.items():
        name = table.header[column] if table.header else f"column {column + 1}"
        pairs.append(f"{role} = {name}")
    note("Columns: " + ", ".join(pairs))


def warn_of_unused(table: Table, roles: Roles, advice_by_header: Mapping[str, str]) -> None:
    """Name each unused column that has values, and whose simplified header matches one of some patterns."""
    advice = {}
    for column, name in enumerate(table.header or []):
        for pattern, text in advice_by_header.items():
            if column not in roles.values() and re.fullmatch(pattern, simplify(name)):
                advice[column] = f"The column {name!r} is not used. {text}"
    for column, values in sample_values(table, advice).items():
        if values:
            note(advice[column], logging.WARNING)


def _role_named(word: str, synonyms: Synonyms) -> str:
    """Return the role that a word in `--columns` stands for: the role's own name, or one of its headers."""
    for role in synonyms:
        if simplify(role) == word:
            return role
    matches = list(recognise_roles([word], synonyms))
    if not matches:
        raise InputError(f"--columns: {word!r} is not one of {', '.join(synonyms)}. Use _ for a column to skip.")
    return matches[0]


def _roles_in_order(columns: str, width: int, synonyms: Synonyms) -> Roles:
    """Return the roles in a `--columns` such as `lat,lon,_,time`."""
    words = [simplify(word) for word in columns.split(",")]
    if len(words) > width:
        raise InputError(f"--columns names {len(words)} columns, but it has {width}.")
    used = [column for column, word in enumerate(words) if word not in _SKIP_WORDS]
    roles = {_role_named(words[column], synonyms): column for column in used}
    if len(roles) < len(used):
        raise InputError("--columns gives two columns the same role.")
    return roles


def _roles_by_header(columns: str | None, table: Table, header: list[str], synonyms: Synonyms) -> Roles:
    """Return the roles that a header suggests, overridden by a `--columns` such as `vehicle=car,occupied=`."""
    chosen = _chosen_columns(columns, header, synonyms) if columns else {}
    simple_header = [simplify(name) for name in header]
    candidates = {
        role: [simple_header.index(name) for name in names.split() if name in simple_header]
        for role, names in synonyms.items()
        if role not in chosen
    }
    is_in_doubt = {
        role: has_look(role) and (len(own) > 1 or role not in _NEEDED_ROLES) for role, own in candidates.items()
    }
    samples = sample_values(table, (column for role, own in candidates.items() if is_in_doubt[role] for column in own))
    roles = dict(chosen)
    for role, own in candidates.items():
        free = [column for column in own if column not in roles.values()]
        if role == "time" and len(free) > 1 and not candidates.get("date"):
            free.sort(key=lambda column: not most_match(FULL_TIME, samples[column]))
        if free:
            roles[role] = _confirmed(role, free, header, samples) if is_in_doubt[role] else free[0]
    return {role: column for role in synonyms if (column := roles.get(role)) is not None}


def _confirmed(role: str, columns: list[int], header: list[str], samples: dict[int, list[str]]) -> int | None:
    """Return the first of some columns whose values fit a role. If none does, say so."""
    fitting = [column for column in columns if fits(role, samples[column])]
    empty = [column for column in columns if not samples[column]]
    if fitting or empty or role in _NEEDED_ROLES:
        return (*fitting, *empty, *columns)[0]
    examples = ", ".join(repr(value[:20]) for value in samples[columns[0]][:4])
    note(
        f"The column {header[columns[0]]!r} is not used for {role}, which its values ({examples}) do not fit. "
        f"To use it all the same, pass --columns {role}=NAME.",
        logging.WARNING,
    )
    return None


def _chosen_columns(columns: str, header: list[str], synonyms: Synonyms) -> dict[str, int | None]:
    """Return the column that each `role=name` in `--columns` chooses, or None where the name is left empty."""
    names = [name.strip().lower() for name in header]
    simple_names = [simplify(name) for name in header]
    chosen = {}
    for pair in columns.split(","):
        word, _, written_name = pair.partition("=")
        name = written_name.strip().lower()
        if name and name not in names and simplify(name) in simple_names:
            name = names[simple_names.index(simplify(name))]
        if name and name not in names:
            raise InputError(f"it has no column {written_name!r}, only {describe_header(header)}.")
        role = _role_named(simplify(word), synonyms)
        chosen[role] = names.index(name) if name else None
    return chosen
