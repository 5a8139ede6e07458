"""Which column of a table plays which role."""

import re
from collections import Counter

from tbi_graph.errors import InputError
from tbi_loaders.files.tables import Roles, Synonyms, Table, describe_header, recognise_roles, simplify
from tbi_loaders.files.values import texts
from tbi_loaders.notes import note

IDENTITY_SYNONYMS: Synonyms = {
    "vehicle": "vehicleid vehid vehicle veh taxiid cabid carid busid truckid driverid deviceid unitid userid "
    "probeid agentid objectid vin imei plate taxi cab car driver device unit vid uid",
    "trip": "tripid orderid trajid trajectoryid trackid journeyid trip order",
    "id": "id",
    "occupied": "occupied occupancy hasfare hired",
}
GPS_SYNONYMS: Synonyms = {
    **IDENTITY_SYNONYMS,
    "time": "unixtime unixtimestamp epoch epochs epochms timestamp timestamputc timestampms datetime "
    "datetimeutc trackedat recordedat gpstime fixtime localtime timeutc utc time times timems ts t",
    "date": "date day",
    "lon": "lon longitude lng long gpslon gpslongitude londeg x xcoord easting",
    "lat": "lat latitude gpslat gpslatitude latdeg y ycoord northing",
    "point": "geometry geom point wkt",
    "polyline": "polyline",
    "path": "cpath",
    "incomplete": "missingdata",
    "speed": "speedkmh speedkph speedmph speedms speedmps speed velocity",
}

_SKIP_WORDS = ("", "skip", "ignore")
"""What stands in `--columns` for a column to skip, once simplified: `_` becomes empty."""

_ANY = r".+"
_DEGREES = r"-?\d{1,3}[.,]\d+"
_TIME = r"\d{9,19}(\.\d+)?|\d+[-/.]\d+[-/.]\d+[ T]\d.*"
_KNOWN_LAYOUTS = {
    "Cabspotting": {"lat": _DEGREES, "lon": _DEGREES, "occupied": "[01]", "time": _TIME},
    "T-Drive": {"vehicle": _ANY, "time": _TIME, "lon": _DEGREES, "lat": _DEGREES},
    "Didi GAIA": {"vehicle": _ANY, "trip": _ANY, "time": _TIME, "lon": _DEGREES, "lat": _DEGREES},
}
"""Published data that has no header: the role of each column in order, and what its values look like."""
_LAYOUT_SAMPLE_ROWS = 50


def find_roles(table: Table, synonyms: Synonyms, columns: str | None) -> Roles:
    """Return the column of each role: as `--columns` says, else by the header, else by a known layout."""
    is_gps = synonyms is GPS_SYNONYMS
    if columns and "=" not in columns:
        roles = _roles_in_order(columns, table.width, synonyms)
    elif table.header is not None:
        roles = _roles_by_header(columns, table.header, synonyms)
    elif is_gps:
        roles = _roles_by_known_layout(table)
    else:
        roles = {}
    id_column = roles.pop("id", None)
    vehicle_stand_in = roles.get("trip", id_column)
    if "vehicle" not in roles and vehicle_stand_in is not None:
        roles["vehicle"] = vehicle_stand_in
    if is_gps and "time" not in roles and "date" in roles:
        roles["time"] = roles.pop("date")
    return roles


def require_roles(table: Table, roles: Roles, needed: tuple[str, ...], example: str) -> None:
    """Refuse a table that lacks a needed role, and otherwise say how it is read. `example` is a `--columns` value."""
    missing = [role for role in needed if role not in roles]
    if not missing:
        _note_roles(table, roles)
        return
    if table.header is None:
        raise InputError(
            f"it has no header, and its {table.width} column(s) are in no layout that tbi knows. "
            f"Name them in order, such as --columns {example}."
        )
    holds_edges = any(simplify(name) in ("cpath", "edgeid") for name in table.header)
    if holds_edges and "time" in needed:
        raise InputError("it holds edges, not positions. Load it with `tbi load matched`.")
    raise InputError(
        f"none of its columns ({describe_header(table.header)}) is known as {' or '.join(missing)}. "
        f"Say which is, such as --columns {missing[0]}=NAME."
    )


def _note_roles(table: Table, roles: Roles) -> None:
    """Tell the user which column was taken for what."""
    pairs = [] if "vehicle" in roles else ["vehicle = the file's name"]
    for role, column in roles.items():
        name = table.header[column] if table.header else f"column {column + 1}"
        pairs.append(f"{role} = {name}")
    note("Columns: " + ", ".join(pairs))


def _role_named(word: str, synonyms: Synonyms) -> str:
    """Return the role that a word in `--columns` stands for: the role's own name, or one of its headers."""
    if word in synonyms:
        return word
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


def _roles_by_known_layout(table: Table) -> Roles:
    """Return the roles of the first known layout that a table's first rows fit, or no roles."""
    first_chunk = next(table.read(list(range(table.width)), Counter()), [])
    sample = [texts(column[:_LAYOUT_SAMPLE_ROWS]).to_pylist() for column in first_chunk]
    for name, layout in _KNOWN_LAYOUTS.items():
        if len(layout) == len(sample) and all(map(_most_match, layout.values(), sample)):
            note(f"No header: the columns are in {name}'s layout.")
            return {role: column for column, role in enumerate(layout)}
    return {}


def _most_match(pattern: str, cells: list[str]) -> bool:
    """Return whether over half of the cells match a pattern."""
    matching = [cell for cell in cells if re.fullmatch(pattern, cell)]
    return len(matching) > len(cells) / 2
