"""Which column of a table of speeds plays which role, and whose layout it is in."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_graph.network.finder import SegmentFinder
from tbi_loaders.files.columns.roles import find_roles, names_chosen_columns, warn_of_unused
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, describe_header, names_two_roles, simplify
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions
from tbi_loaders.speeds.survey import OSM_ROLES, SHARED_SYNONYMS
from tbi_loaders.speeds.timing import has_only_dates, settle_time_roles
from tbi_loaders.speeds.units import SECONDS_PER_UNIT
from tbi_loaders.speeds.wide import in_long_form, is_wide_header

SEGMENT_HEADERS = (
    "tmccode tmc xdid xd xdsegid edgeid segmentid segid linkid linkref vds vdsid stationid detectorid sensorid roadid "
    "siteid edge segment link station detector sensor id"
)
HOURLY_HEADERS = "vehiclesperhour vehperhour vph vehh hourlyvolume hourlycount volumevph flowvph flowrate"
SPEED_SYNONYMS: Synonyms = {
    "way": "osmwayid",
    "from_node": "osmstartnodeid",
    "to_node": "osmendnodeid",
    "segment": SEGMENT_HEADERS,
    **SHARED_SYNONYMS,
    "speed": "speed speedkmh speedkph speedmph speedms speedmps speedkphmean speedmphmean aggspeed currentspeed "
    "meanspeed meanspeedkmh meanspeedmph avgspeed avgspeedkmh avgspeedmph averagespeed velocity kmh kph mph",
    "travel_time": "traveltimeseconds traveltimes traveltimesec traveltimeminutes traveltimemin traveltime "
    "currenttraveltime journeytime",
    "reference": "referencespeed refspeed freeflowspeed",
    "hourly": HOURLY_HEADERS,
    "volume": "aggflow totalflow totalvolume flow volume vehiclecount",
    "unit": "unit units speedunit",
    "datasource": "datasource",
}
_STATION_5MIN: Roles = {"time": 0, "segment": 1, "lane_type": 5, "observed": 8, "volume": 9, "speed": 11}
_STATION_5MIN_START = r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d,\d+,\d+,\d+,[NSEW],[A-Z]{2}$"
_PEMS_HEADERS = {"aggspeed", "aggflow", "5minutes", "lanepoints"}
_VOLUME_ADVICE = {r"count|vehicles|.*(volume|flow)\d*": "If it counts all the traffic, pass --columns volume=NAME."}
_STATION_DAY_COLUMNS = 16


class Layout(NamedTuple):
    """How one table is to be read."""

    table: Table
    """With a row for each reading, and a column that names its segment."""
    roles: Roles
    vendor: str = ""
    """`RITIS` or `PeMS`, whose speeds are in mph and whose times are local. It is empty for any other."""


def is_header(synonyms: Synonyms, columns: str | None, finder: SegmentFinder, cells: list[str]) -> bool:
    """Say whether a line names two roles, has the headings that `--columns` chooses, or heads a wide table."""
    return names_two_roles(synonyms, cells) or names_chosen_columns(columns, cells) or is_wide_header(cells, finder)


def find_layout(table: Table, options: ReadOptions, finder: SegmentFinder, file_name: str) -> Layout:
    """Return the roles of a table's columns: as `--columns` says, else by its header, else by a known layout."""
    _, roles, vendor = _by_header(table, options.columns)
    in_cells = "travel_time" if options.unit in SECONDS_PER_UNIT else "speed"
    if roles.keys().isdisjoint(("speed", "travel_time")) and (long := in_long_form(table, roles, finder, in_cells)):
        table, roles = long
        vendor = ""
    if "time" not in roles and "date" in roles:
        roles["time"] = roles.pop("date")
    if {"speed", "travel_time"} <= roles.keys():
        del roles["speed" if options.unit in SECONDS_PER_UNIT else "travel_time"]
    if "hourly" in roles:
        roles.pop("volume", None)

    if "segment" not in roles and not all(role in roles for role in OSM_ROLES):
        if only_segment := finder.in_name(file_name):
            roles = {"segment": table.width, **roles}
            table = _with_constant(table, "the file's name", only_segment)
        elif vendor == "PeMS":
            raise InputError("it does not say which station it is of. Put the station's id in the file's name.")
    _check_complete(table, roles)
    if roles.keys().isdisjoint(("volume", "hourly")):
        warn_of_unused(table, roles, _VOLUME_ADVICE)
    return Layout(table, roles, vendor)


def _by_header(table: Table, columns: str | None) -> Layout:
    roles = settle_time_roles(table, find_roles(table, SPEED_SYNONYMS, columns))
    if table.header is None:
        if not _is_station_5min(table):
            return Layout(table, roles)
        if table.width == _STATION_DAY_COLUMNS and has_only_dates(table, 0):
            raise InputError(
                "it is one of PeMS's Station Day files, which hold hours of delay and no speeds. "
                "Download Station 5-Minute or Station Hour instead."
            )
        note("No header: the columns are in the layout of PeMS's station files.")
        return Layout(table, roles or dict(_STATION_5MIN), "PeMS")

    header = [simplify(name) for name in table.header]
    if "measurementtstamp" in header:
        if "speed" in roles and header[roles["speed"]] == "averagespeed" and "speed=" not in (columns or ""):
            del roles["speed"]  # there it is the mean of past years
        return Layout(table, roles, "RITIS")
    return Layout(table, roles, "PeMS" if _PEMS_HEADERS & set(header) else "")


def _with_constant(table: Table, heading: str, value: str) -> Table:
    """Return a table with one more column, which has the same value in every row."""

    def read(columns: list[int], dropped: Counter[str]) -> Iterator[list[pa.Array]]:
        own = [column if column < table.width else min(columns) % table.width for column in columns]
        for arrays in table.read(own, dropped):
            constant = pa.repeat(value, len(arrays[0]))
            yield [array if column < table.width else constant for column, array in zip(columns, arrays, strict=True)]

    return replace(table, header=table.header and [*table.header, heading], width=table.width + 1, read=read)


def _check_complete(table: Table, roles: Roles) -> None:
    """Refuse a table that lacks a segment, a time or a measurement."""
    has_segment = "segment" in roles or all(role in roles for role in OSM_ROLES)
    has_volume = "volume" in roles or "hourly" in roles
    missing = [role for role, is_there in (("segment", has_segment), ("time", "time" in roles)) if not is_there]
    if not {"speed", "travel_time"} & roles.keys() and not (has_volume and "observed" in roles):
        missing.append("speed")
    if not missing:
        return
    if table.header is None:
        raise InputError(
            f"it has no header, and its {table.width} column(s) are in no layout that tbi knows. "
            "Name them in order, such as --columns segment,time,speed."
        )
    if {"lat", "latitude"} & {simplify(name) for name in table.header} and "time" in roles:
        raise InputError("it holds positions, not segments. Load it with `tbi load gps`.")
    if missing == ["speed"] and has_volume:
        raise InputError("it holds volumes, and no speeds. Load it with `tbi load counts`.")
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
