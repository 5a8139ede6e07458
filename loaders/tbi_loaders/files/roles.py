"""Which column of a table plays which role: as `--columns` says, or else by its header."""

from tbi_graph.errors import InputError
from tbi_loaders.files.tables import Roles, Synonyms, Table, describe_header, recognise_roles, simplify
from tbi_loaders.notes import note

_SKIP_WORDS = ("", "skip", "ignore")
"""What stands in `--columns` for a column to skip, once simplified: `_` becomes empty."""


def find_roles(table: Table, synonyms: Synonyms, columns: str | None) -> Roles:
    """Return the column of each role. There are none if the table has no header and `columns` does not list them."""
    if columns and "=" not in columns:
        return _roles_in_order(columns, table.width, synonyms)
    return {} if table.header is None else _roles_by_header(columns, table.header, synonyms)


def note_roles(table: Table, roles: Roles, *others: str) -> None:
    """Tell the user which column was taken for what, after any other such pairs."""
    pairs = list(others)
    for role, column in roles.items():
        name = table.header[column] if table.header else f"column {column + 1}"
        pairs.append(f"{role} = {name}")
    note("Columns: " + ", ".join(pairs))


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


def _roles_by_header(columns: str | None, header: list[str], synonyms: Synonyms) -> Roles:
    """Return the roles that a header suggests, overridden by a `--columns` such as `vehicle=car,occupied=`."""
    chosen = _chosen_columns(columns, header, synonyms) if columns else {}
    suggested = recognise_roles(header, synonyms)
    not_taken = {role: column for role, column in suggested.items() if column not in chosen.values()}
    merged = not_taken | chosen
    return {role: column for role, column in merged.items() if column is not None}


def _chosen_columns(columns: str, header: list[str], synonyms: Synonyms) -> dict[str, int | None]:
    """Return the column that each `role=name` in `--columns` chooses, or None where the name is left empty."""
    names = [name.strip().lower() for name in header]
    chosen = {}
    for pair in columns.split(","):
        word, _, written_name = pair.partition("=")
        name = written_name.strip().lower()
        if name and name not in names:
            raise InputError(f"it has no column {written_name!r}, only {describe_header(header)}.")
        role = _role_named(simplify(word), synonyms)
        chosen[role] = names.index(name) if name else None
    return chosen
