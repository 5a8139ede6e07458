"""Which column of a table plays which role."""

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.fitting import most_match
from tbi_loaders.files.columns.roles import find_roles, note_roles
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, describe_header, simplify
from tbi_loaders.gps.quality import QUALITY_SYNONYMS
from tbi_loaders.gps.trip_names import ROUTE_SYNONYMS
from tbi_loaders.notes import note

IDENTITY_SYNONYMS: Synonyms = {
    "vehicle": "vehicleid vehid vehicle veh taxiid cabid carid busid truckid driverid deviceid unitid userid "
    "probeid agentid objectid assetid vin imei plate vehiclename devicename unitname assetname "
    "taxi cab car driver device unit asset vid uid vehicleref vehiclevehicleid fleetnumber fleetno",
    "trip": "tripid tripidperformed tripidscheduled vehicletriptripid orderid trajid trajectoryid trackid journeyid "
    "datedvehiclejourneyref trip order",
    "id": "id",
    "occupied": "occupied occupancy hasfare hired",
    **ROUTE_SYNONYMS,
}
FIX_TIME_HEADERS = "gpstime gpstimestamp gpsdatetime fixtime fixtimestamp positiontime locationtime dttracker"
"""Headers that mean the time of the fix itself, and not that of its upload."""
GPS_SYNONYMS: Synonyms = {
    **IDENTITY_SYNONYMS,
    # Not `operator_id`, which is the driver in many transit systems.
    "operator": "operator operatorref operatorname operatorcode agency agencyid agencyname "
    "company companyid companyname",
    "time": f"{FIX_TIME_HEADERS} unixtime unixtimestamp epoch epochs epochms timestamp timestamputc "
    "timestampms eventtimestamp vehicletimestamp recordedattime datetime datetimeutc trackedat recordedat "
    "devicetime localtime timeutc utctime utc timegmt devicets time times timems tst ts t",
    "date": "date day localdate utcdate",
    "lon": "lon longitude lng long gpslon gpslongitude londeg longitudee7 vehiclepositionlongitude x xcoord easting",
    "lat": "lat latitude gpslat gpslatitude latdeg latitudee7 vehiclepositionlatitude y ycoord northing",
    "lon_side": "ew ewindicator lonew londir lonhemisphere longituderef",
    "lat_side": "ns nsindicator latns latdir lathemisphere latituderef",
    "point": "geometry geom thegeom point wkt",
    "polyline": "polyline",
    "path": "cpath",  # never read: it makes FMM's header known, so that the error can point to `tbi load matched`
    "incomplete": "missingdata",
    "speed": "speedkmh speedkph speedmph speedms speedmps speed velocity",
    **QUALITY_SYNONYMS,
}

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


def find_trip_roles(table: Table, synonyms: Synonyms, columns: str | None) -> Roles:
    """Return the column of each role: as `--columns` says, else by the header, else by a known layout."""
    is_gps = synonyms is GPS_SYNONYMS
    roles = find_roles(table, synonyms, columns)
    if is_gps and table.header is None and not roles:
        roles = _roles_by_known_layout(table)
    id_column = roles.pop("id", None)
    vehicle_stand_in = roles.get("trip", id_column)
    if "vehicle" not in roles and vehicle_stand_in is not None:
        roles["vehicle"] = vehicle_stand_in
    if "vehicle" not in roles:
        roles.pop("operator", None)
    if "route" not in roles:  # a cab's direction is its heading
        roles.pop("direction", None)
    if is_gps and "time" not in roles and "date" in roles:
        roles["time"] = roles.pop("date")
    return roles


def require_roles(table: Table, roles: Roles, needed: tuple[str, ...], example: str) -> None:
    """Refuse a table that lacks a needed role, and otherwise say how it is read. `example` is a `--columns` value."""
    missing = [role for role in needed if role not in roles]
    if not missing:
        note_roles(table, roles, *([] if "vehicle" in roles else ["vehicle = the file's name"]))
        return
    if table.header is None:
        raise InputError(
            f"it has no header, and its {table.width} column(s) are in no layout that tbi knows. "
            f"Name them in order, such as --columns {example}."
        )
    holds_edges = any(simplify(name) in ("cpath", "edgeid") for name in table.header)
    if {"tmccode", "xdid", "vds"} & set(map(simplify, table.header)) or (holds_edges and "speed" in roles):
        raise InputError("it holds the speeds of segments, not positions. Load it with `tbi load speeds`.")
    if holds_edges and "time" in needed:
        raise InputError("it holds edges, not positions. Load it with `tbi load matched`.")
    raise InputError(
        f"none of its columns ({describe_header(table.header)}) is known as {' or '.join(missing)}. "
        f"Say which is, such as --columns {missing[0]}=NAME."
    )


def _roles_by_known_layout(table: Table) -> Roles:
    """Return the roles of the first known layout that a table's first rows fit, or no roles."""
    sample = [texts(column).to_pylist() for column in table.first_rows(_LAYOUT_SAMPLE_ROWS)]
    for name, layout in _KNOWN_LAYOUTS.items():
        if len(layout) == len(sample) and all(map(most_match, layout.values(), sample)):
            note(f"No header: the columns are in {name}'s layout.")
            return {role: column for column, role in enumerate(layout)}
    return {}
