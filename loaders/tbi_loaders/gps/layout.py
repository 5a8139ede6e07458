"""Which column of a table plays which role."""

import re
from collections import Counter

from tbi_graph.errors import InputError
from tbi_loaders.files.tables import Synonyms, Table, describe_header, recognise_roles, simplify
from tbi_loaders.files.values import texts
from tbi_loaders.notes import note

IDENTITY: Synonyms = {
    "vehicle": "vehicleid vehid vehicle veh taxiid cabid carid busid truckid driverid deviceid unitid userid "
    "probeid agentid objectid vin imei plate taxi cab car driver device unit vid uid",
    "trip": "tripid orderid trajid trajectoryid trackid journeyid trip order",
    "id": "id",
    "occupied": "occupied occupancy hasfare hired",
}
GPS: Synonyms = {
    **IDENTITY,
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
_SKIPPED = ("", "skip", "ignore")
_DEGREES, _ANY = r"-?\d{1,3}[.,]\d+", r".+"
_TIME = r"\d{9,19}(\.\d+)?|\d+[-/.]\d+[-/.]\d+[ T]\d.*"
_KNOWN = {
    "Cabspotting": {"lat": _DEGREES, "lon": _DEGREES, "occupied": "[01]", "time": _TIME},
    "T-Drive": {"vehicle": _ANY, "time": _TIME, "lon": _DEGREES, "lat": _DEGREES},
    "Didi GAIA": {"vehicle": _ANY, "trip": _ANY, "time": _TIME, "lon": _DEGREES, "lat": _DEGREES},
}


def find_roles(table: Table, synonyms: Synonyms, columns: str | None) -> dict[str, int]:
    """The column of each role: as `--columns` says, else by the header, else by a known layout."""
    if columns and "=" not in columns:
        roles = _in_order(columns, table.width, synonyms)
    elif table.header is not None:
        named = _by_name(columns, table.header, synonyms) if columns else {}
        roles = {r: at for r, at in recognise_roles(table.header, synonyms).items() if at not in named.values()} | named
        roles = {role: at for role, at in roles.items() if at >= 0}
    else:
        roles = _known_layout(table) if synonyms is GPS else {}
    fallback = roles.pop("id", roles.get("trip"))
    if "vehicle" not in roles and fallback is not None:
        roles["vehicle"] = roles.get("trip", fallback)
    if "time" not in roles and "date" in roles and synonyms is GPS:
        roles["time"] = roles.pop("date")
    return roles


def require(table: Table, roles: dict[str, int], needed: tuple[str, ...], example: str) -> None:
    """Refuse a table that lacks a role, and otherwise say how it is read."""
    if missing := " or ".join(role for role in needed if role not in roles):
        if table.header is None:
            raise InputError(
                f"it has no header, and its {table.width} column(s) are in no layout that tbi knows. "
                f"Name them in order, such as --columns {example}."
            )
        if {"cpath", "edgeid"} & set(map(simplify, table.header)) and "time" in needed:
            raise InputError("it holds edges, not positions. Load it with `tbi load matched`.")
        raise InputError(
            f"none of its columns ({describe_header(table.header)}) is known as {missing}. "
            f"Say which is, such as --columns {missing.split()[0]}=NAME."
        )
    said = [f"{role} = {table.header[at] if table.header else f'column {at + 1}'}" for role, at in roles.items()]
    note("Columns: " + ", ".join(said if "vehicle" in roles else ["vehicle = the file's name", *said]))


def _role(word: str, synonyms: Synonyms) -> str:
    if found := [word] if word in synonyms else list(recognise_roles([word], synonyms)):
        return found[0]
    raise InputError(f"--columns: {word!r} is not one of {', '.join(synonyms)}. Use _ for a column to skip.")


def _in_order(columns: str, width: int, synonyms: Synonyms) -> dict[str, int]:
    words = [simplify(word) for word in columns.split(",")]
    if len(words) > width:
        raise InputError(f"--columns names {len(words)} columns, but it has {width}.")
    roles = {_role(word, synonyms): at for at, word in enumerate(words) if word not in _SKIPPED}
    if len(roles) < sum(word not in _SKIPPED for word in words):
        raise InputError("--columns gives two columns the same role.")
    return roles


def _by_name(columns: str, header: list[str], synonyms: Synonyms) -> dict[str, int]:
    roles, names = {}, [name.strip().lower() for name in header]
    for role, _, name in (pair.partition("=") for pair in columns.split(",")):
        if name.strip() and name.strip().lower() not in names:
            raise InputError(f"it has no column {name!r}, only {describe_header(header)}.")
        roles[_role(simplify(role), synonyms)] = names.index(name.strip().lower()) if name.strip() else -1
    return roles


def _known_layout(table: Table) -> dict[str, int]:
    first = next(table.read(list(range(table.width)), Counter()), [])
    sample = [texts(column[:50]).to_pylist() for column in first]
    for name, layout in _KNOWN.items():
        if len(layout) == len(sample) and all(
            sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells) / 2
            for pattern, cells in zip(layout.values(), sample, strict=True)
        ):
            note(f"No header: the columns are in {name}'s layout.")
            return {role: at for at, role in enumerate(layout)}
    return {}
