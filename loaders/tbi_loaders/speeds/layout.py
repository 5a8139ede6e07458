"""Which column of a table of speeds plays which role, and whose layout it is in."""

import logging
import re
from collections import Counter
from typing import NamedTuple

from tbi_graph.errors import InputError
from tbi_loaders.files.roles import find_roles, note_roles
from tbi_loaders.files.tables import Roles, Synonyms, Table, describe_header, simplify
from tbi_loaders.files.values import texts
from tbi_loaders.notes import note
from tbi_loaders.speeds.timing import MINUTE_HEADERS, without_needless_minute

SEGMENT_HEADERS = (
    "tmccode tmc xdid xd xdsegid edgeid segmentid segid linkid vds vdsid stationid detectorid sensorid roadid "
    "edge segment link station detector sensor id"
)
LANE_HEADERS = {"lane", "laneid", "lanenumber", "laneno"}
SPEED_SYNONYMS: Synonyms = {
    "way": "osmwayid",
    "from_node": "osmstartnodeid",
    "to_node": "osmendnodeid",
    "segment": SEGMENT_HEADERS,
    "time": "measurementtstamp utctimestamp timestamputc timestamp datetime datetimeutc localtime intervalstart "
    "starttime 5minutes 15minutes timeutc time unixtime epoch start ts t hour",
    "date": "date day",
    "minute": MINUTE_HEADERS,
    "speed": "speed speedkmh speedkph speedmph speedms speedmps speedkphmean speedmphmean aggspeed currentspeed "
    "meanspeed meanspeedkmh meanspeedmph avgspeed avgspeedkmh avgspeedmph averagespeed velocity kmh kph mph",
    "travel_time": "traveltimeseconds traveltimes traveltimesec traveltimeminutes traveltimemin traveltime "
    "currenttraveltime journeytime",
    "reference": "referencespeed freeflowspeed",
    "volume": "aggflow totalflow flowvph volumevph vehiclesperhour vph flow volume",
    "observed": "observed pctobserved percentobserved",
    "score": "confidencescore",
    "confidence": "confidence",
    "imputed": "imputed isimputed",
    "datasource": "datasource",
    "lane_type": "lanetype",
}
_STATION_5MIN: Roles = {"time": 0, "segment": 1, "lane_type": 5, "observed": 8, "volume": 9, "speed": 11}
_STATION_5MIN_START = r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d,\d+,\d+,\d+,[NSEW],[A-Z]{2}$"
_PEMS_HEADERS = {"aggspeed", "aggflow", "5minutes", "lanepoints"}


class Layout(NamedTuple):
    """How one table is to be read."""

    roles: Roles
    vendor: str = ""
    """`RITIS` or `PeMS`, whose speeds are in mph and whose times are local. It is empty for any other."""


def find_layout(table: Table, columns: str | None) -> Layout:
    """Return the roles of a table's columns: as `--columns` says, else by its header, else by a known layout."""
    roles = without_needless_minute(table, find_roles(table, SPEED_SYNONYMS, columns))
    if table.header is None:
        if _is_station_5min(table):
            note("No header: the columns are in the layout of PeMS's station files.")
            return Layout(roles or _STATION_5MIN, "PeMS")
        return Layout(roles)

    header = [simplify(name) for name in table.header]
    if "time" not in roles and "date" in roles:
        roles["time"] = roles.pop("date")
    if "volume" in roles and LANE_HEADERS & set(header):
        del roles["volume"]
        note(
            "The rows are by lane. Their speeds are averaged; load their volumes with `tbi load counts`.",
            logging.WARNING,
        )
    if "measurementtstamp" in header:
        if "speed" in roles and header[roles["speed"]] == "averagespeed" and "speed=" not in (columns or ""):
            del roles["speed"]  # there it is the mean of past years
        return Layout(roles, "RITIS")
    return Layout(roles, "PeMS" if _PEMS_HEADERS & set(header) else "")


def check_long_layout(table: Table, roles: Roles, has_segment: bool) -> None:
    """Refuse a table that lacks a segment, a time or a measurement. Otherwise say how it is read."""
    missing = [role for role, is_there in (("segment", has_segment), ("time", "time" in roles)) if not is_there]
    if not {"speed", "travel_time"} & roles.keys() and not ("volume" in roles and "observed" in roles):
        missing.append("speed")
    if not missing:
        note_roles(table, roles)
    elif table.header is None:
        raise InputError(
            f"it has no header, and its {table.width} column(s) are in no layout that tbi knows. "
            "Name them in order, such as --columns segment,time,speed."
        )
    elif {"lat", "latitude"} & {simplify(name) for name in table.header} and "time" in roles:
        raise InputError("it holds positions, not segments. Load it with `tbi load gps`.")
    elif missing == ["speed"] and "volume" in roles:
        raise InputError("it holds volumes, and no speeds. Load it with `tbi load counts`.")
    else:
        raise InputError(
            f"none of its columns ({describe_header(table.header)}) is known as {' or '.join(missing)}, and none is "
            f"headed by an edge's id. Say which is, such as --columns {missing[0]}=NAME."
        )


def _is_station_5min(table: Table) -> bool:
    if table.width <= max(_STATION_5MIN.values()):
        return False
    first_chunk = next(table.read(list(range(_STATION_5MIN["lane_type"] + 1)), Counter()), [])
    first_cells = [cell for column in first_chunk for cell in texts(column[:1]).to_pylist()]
    return re.match(_STATION_5MIN_START, ",".join(first_cells)) is not None
