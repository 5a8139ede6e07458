"""Recognise a table of detectors' positions, and a table of the links between them."""

import re
from collections import Counter

import pyarrow as pa
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.fitting import most_match, sample_values
from tbi_loaders.files.columns.roles import find_roles
from tbi_loaders.files.columns.values import geometries
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, recognise_roles, simplify
from tbi_loaders.roads.attributes.limits import LIMIT_HEADERS

DETECTOR_IDS = "sensorid detectorid stationid vdsid siteid loopid detid sensor detector station vds"


def _headers(words: str) -> str:
    """Return the simplified headers for a detector that plays some part, such as `next` and `nextsensorid`."""
    nouns = ("", "id", *DETECTOR_IDS.split(), "site")
    return " ".join(f"{word}{noun}" for word in words.split() for noun in nouns)


DETECTOR_SYNONYMS: Synonyms = {
    "id": f"{DETECTOR_IDS} id site",
    "lon": "longitude lon lng long x easting",
    "lat": "latitude lat y northing",
    "geometry": "geometry geom wkt",
    "next": _headers("next downstream successor"),
    "previous": _headers("previous prev upstream predecessor"),
    "road": "road roadname fwy freeway highway route corridor street",
    "direction": "direction dir",
    "name": "name location description",
    "type": "type",
    "maxspeed": LIMIT_HEADERS,
    "timezone": "timezonename timezone",
}
LINK_SYNONYMS: Synonyms = {
    "from": _headers("from source upstream origin src"),
    "to": _headers("to target downstream destination dst"),
    "distance": "distance distancem distancekm distancemi distancemiles dist length lengthm cost",
}

_DETECTOR_FILE = r".*(sensor|detector|station|loop|site|location|position|meta).*"
_LINK_FILE = r"(?!.*(speed|time|flow|reading|data)).*(dist|link|adj).*"
_NODE_FILE = r".*node.*"
_BARE_COLUMNS = 3
_SAMPLE_ROWS = 100
_DEGREES = r"-?\d{1,3}[.,]\d{3,}"


def detector_roles(table: Table, file_name: str, columns: str | None) -> Roles:
    """Return the columns of a table of detectors, or none if it is some other table.

    A network's nodes have ids and positions too, so a header or the file's name must speak of detectors or their order.
    """
    is_named = re.fullmatch(_DETECTOR_FILE, file_name) is not None and not re.fullmatch(_NODE_FILE, file_name)
    if table.header is None and not columns:
        return _bare_position_roles(table) if is_named else {}
    header = table.header or []
    try:
        roles = find_roles(table, DETECTOR_SYNONYMS, columns)
    except InputError:  # `columns` is about some other table
        return {}
    if "geometry" in roles and not _has_points(table, roles["geometry"]):
        return {}
    if "id" not in roles or not ("geometry" in roles or {"lon", "lat"} <= roles.keys()):
        return {}
    has_own_id = bool(header) and simplify(header[roles["id"]]) in DETECTOR_IDS.split()
    has_order = not roles.keys().isdisjoint({"next", "previous"}) or {"road", "direction"} <= roles.keys()
    return roles if is_named or has_own_id or (has_order and not re.fullmatch(_NODE_FILE, file_name)) else {}


def link_roles(table: Table, file_name: str) -> Roles:
    """Return the columns of a table of links, or none if it is some other table."""
    if table.header is not None:
        roles = recognise_roles(table.header, LINK_SYNONYMS)
        return roles if {"from", "to"} <= roles.keys() else {}
    if table.width == _BARE_COLUMNS and re.fullmatch(_LINK_FILE, file_name):
        return {role: column for column, role in enumerate(LINK_SYNONYMS)}
    return {}


def _has_points(table: Table, column: int) -> bool:
    """Say whether a column of geometry begins with points."""
    shapes = geometries(next(table.read([column], Counter()), [pa.nulls(0)])[0][:_SAMPLE_ROWS])
    return bool((shapely.get_type_id(shapes) == shapely.GeometryType.POINT).any())


def _bare_position_roles(table: Table) -> Roles:
    """Return the roles of a table with no header, if it is an id, a latitude and a longitude, as PEMS-BAY's is."""
    if table.width == _BARE_COLUMNS and all(most_match(_DEGREES, own) for own in sample_values(table, [1, 2]).values()):
        return {"id": 0, "lat": 1, "lon": 2}
    return {}
