"""Roads as rows: one for each line of the input, before any is split or given directions."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Bools, Texts
from tbi_graph.errors import InputError
from tbi_loaders.files.columns.fitting import most_match, sample_values
from tbi_loaders.files.columns.roles import find_roles, note_roles, warn_of_unused
from tbi_loaders.files.columns.values import geometries, numbers, stated_srid, texts
from tbi_loaders.files.documents import malformed_explained
from tbi_loaders.files.tabular.tables import (
    Chunk,
    Roles,
    Synonyms,
    Table,
    chunk_length,
    describe_header,
    recognise_roles,
    simplify,
)
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes.dialects import DIALECT_SYNONYMS, in_plain_columns
from tbi_loaders.roads.attributes.limits import LIMIT_HEADERS, OSM_UNIT, stated_unit, unit_in
from tbi_loaders.roads.attributes.unknown_columns import find_edge_roles
from tbi_loaders.roads.ends import END_SYNONYMS, has_end_points, straight_lines

EDGE_SYNONYMS: Synonyms = {
    "id": "edgeid linkid id uniqueid segmentid roadid fid gid objectid",
    "source": "source sourceid fromnodeid fromnode fromid startnode startnodeid fnode refinid from u",
    "target": "target targetid tonodeid tonode toid endnode endnodeid tnode nrefinid to v",
    "key": "key",
    "osm_way": "osmid wayid",
    "name": "name streetname roadname street fullname fullstreetname stname osmname",
    "ref": "ref",
    "road_class": "highway fclass roadclass linktypename facilitytype class",
    "kind": "",  # which only its values tell
    "maxspeed": f"{LIMIT_HEADERS} speedkph speedkmh speedmph freespeed speed kmh",
    "speed_unit": "speedunit speedunits speedlimitunit maxspeedunit",
    "maxspeed_forward": "maxspeedforward frspdlim",
    "maxspeed_backward": "maxspeedbackward tospdlim",
    "access": "tbiaccess",
    "reverse_access": "tbireverseaccess",
    "inner_nodes": "tbiinnernodes",
    "oneway": "oneway isoneway directed direction",
    "junction": "junction",
    "level": "layer",
    "bridge": "bridge",
    "tunnel": "tunnel",
    "uses": "alloweduses",
    "length": "lengthm length",
    "geometry": "geometry geom thegeom geomway wkt wkb wkbgeometry geometrywkt wktgeom shape linestring",
    "geometry_id": "geometryid",
    "dir_flag": "dirflag",
    **END_SYNONYMS,
    **DIALECT_SYNONYMS,
}
_ADVICE_BY_HEADER = {
    r"dir|(traf|traffic|travel|flow)dir(ection)?|dirtravel|diroftravel|dirflow|\w*oneway\w*|bidirectional|twoway": (
        "If it says which way a road is driven, pass --columns oneway=NAME."
    ),
    r"crs|srid|epsg": "If the lines are not in WGS84, pass --crs.",
    r"arauto|(car|auto)access|closed|isclosed": "If it marks roads that are closed to cars, take those out first.",
    r"rwtype|mtfcc": "If its codes mark rail, ferries or paths, take those out first.",
    r"prohibitedtransitions": "Turn restrictions are read from OpenStreetMap alone.",
}
NODE_SYNONYMS: Synonyms = {
    "id": "nodeid osmid id node",
    "x": "x xcoord lon longitude lng long easting",
    "y": "y ycoord lat latitude northing",
    "geometry": "geometry geom thegeom wkt",
}


def edge_rows(table: Table, named_columns: str | None = None) -> tuple[pd.DataFrame, Any]:
    """Return an edge table with a column for each role in `EDGE_SYNONYMS`, and the CRS that it states, if any.

    `geometry` holds Shapely geometries, and `length` numbers in the file's own unit. The rest are text, empty where
    missing.
    """
    roles = _edge_roles(table, named_columns)
    if "access" not in roles:  # which only our own OpenStreetMap reader makes
        note_roles(table, roles)
        warn_of_unused(table, roles, _ADVICE_BY_HEADER)
    columns = _read_whole(table, roles)
    nulls = pa.nulls(chunk_length(columns))
    text_columns = {
        role: texts(columns.get(role, nulls)).to_numpy(zero_copy_only=False)
        for role in EDGE_SYNONYMS
        if role != "geometry" and role not in END_SYNONYMS
    }
    rows = pd.DataFrame(text_columns, dtype=object)
    for end in ("source", "target"):
        if end in columns:
            rows[end] = _node_ids(columns[end])
    rows["length"] = numbers(columns.get("length", nulls))
    rows["geometry"] = geometries(columns["geometry"]) if "geometry" in columns else None
    if has_end_points(columns):
        rows["geometry"] = straight_lines(np.column_stack([numbers(columns[role]) for role in END_SYNONYMS]))
    rows["speed_unit"] = rows["speed_unit"].map(unit_in).replace("", _limit_unit(table, roles, named_columns))
    crs = table.crs or (stated_srid(columns["geometry"]) if "geometry" in columns else None)
    with malformed_explained():
        return in_plain_columns(rows), crs


def _edge_roles(table: Table, named_columns: str | None) -> Roles:
    """Return the column of each role that is of use, or refuse a table that places no roads."""
    is_openstreetmap = "tbi_access" in (table.header or [])
    roles = (find_roles if is_openstreetmap else find_edge_roles)(table, EDGE_SYNONYMS, named_columns)
    if "geometry" not in roles:
        roles |= _unnamed_geometry(table, roles)
    if "geometry" in roles or not has_end_points(roles):
        roles = {role: column for role, column in roles.items() if role not in END_SYNONYMS}
    if "geometry" not in roles and not has_end_points(roles) and not {"source", "target"} <= roles.keys():
        raise InputError(
            f"its columns ({describe_header(table.header)}) hold no roads. An edge table needs a header with "
            "`geometry` as WKT, with `source` and `target`, or with `start_lon`, `start_lat`, `end_lon` and `end_lat`. "
            "Name others with --columns, such as id,source,target. A node table goes with --nodes."
        )
    return roles


def _limit_unit(table: Table, roles: Roles, named_columns: str | None) -> str:
    """Return the unit that a table's headers or `--columns` give its limits, which may be none."""
    headings = {role: table.header[column] for role, column in roles.items()} if table.header else {}
    if unit := stated_unit(headings.get("maxspeed", ""), named_columns):
        return unit
    if "access" in roles:
        return "km/h"
    has_osm_class = simplify(headings.get("road_class", "")) in ("highway", "fclass")
    has_osm_limit = simplify(headings.get("maxspeed", "maxspeed")) == "maxspeed"
    return OSM_UNIT if has_osm_limit and (has_osm_class or {"osm_way", "other_tags"} & roles.keys()) else ""


def _unnamed_geometry(table: Table, roles: Roles) -> Roles:
    """Return the role of the first unused column that holds lines, whatever it is called."""
    unused = [column for column in range(table.width) if column not in roles.values()]
    for column, values in sample_values(table, unused).items():
        if most_match(r"(srid=\d+;)?(multi)?linestring.*|(\\x)?010[25][0-9a-f]{40,}", values):
            return {"geometry": column}
    return {}


def node_positions(table: Table, named_columns: str | None = None) -> pd.DataFrame:
    """Return the `x` and `y` of each node in a node table, indexed by its id."""
    roles = find_roles(table, NODE_SYNONYMS, named_columns)
    has_coordinates = "x" in roles and "y" in roles
    if "id" not in roles or not (has_coordinates or "geometry" in roles):
        raise InputError(
            f"a node table needs columns such as id, x and y, not {describe_header(table.header)}. "
            "Name them with --node-columns, such as id,x,y."
        )
    columns = _read_whole(table, roles)
    if has_coordinates:
        x = numbers(columns["x"])
        y = numbers(columns["y"])
    else:
        x, y, _, _ = shapely.bounds(geometries(columns["geometry"])).T
    positions = pd.DataFrame({"x": x, "y": y}, index=_node_ids(columns["id"])).dropna()
    return positions[~positions.index.duplicated()]


def text_frame(
    table: Table, synonyms: Synonyms, number_roles: tuple[str, ...], roles: Roles | None = None
) -> pd.DataFrame:
    """Return a table with a column for every role: numbers for some, shapes for `geometry`, and else text.

    The columns are those in `roles`, or else those that the header names.
    """
    columns = _read_whole(table, roles or recognise_roles(table.header or [], synonyms))
    frame: dict[str, np.ndarray] = {}
    for role in synonyms:
        column = columns.get(role, pa.nulls(chunk_length(columns)))
        if role in number_roles:
            frame[role] = numbers(column)
        else:
            frame[role] = geometries(column) if role == "geometry" else _node_ids(column)
    return pd.DataFrame(frame)


def keep_rows(rows: pd.DataFrame, wanted: Bools, others_are: str) -> pd.DataFrame:
    """Return the wanted rows, renumbered. A note counts the others, and describes them with `others_are`."""
    if not wanted.any():
        raise InputError(f"it has only rows {others_are}.")
    if not wanted.all():
        note(f"Left out {(~wanted).sum():,} row(s) {others_are}.")
    return rows[wanted].reset_index(drop=True)


def _node_ids(column: pa.Array) -> Texts:
    """Return node ids as text, less any `.0`: one table may have 378.0 where the other has 378."""
    return np.asarray(pc.replace_substring_regex(texts(column), r"^(\d+)\.0$", r"\1"), dtype=object)


def _read_whole(table: Table, roles: Roles) -> Chunk:
    """Return all rows of a table as one chunk."""
    dropped: Counter[str] = Counter()
    if not roles:
        raise InputError(f"none of its columns ({describe_header(table.header)}) is known.")
    chunks = list(table.chunks(roles, dropped))
    if not chunks:
        raise InputError("it has no rows.")
    if dropped:
        note(f"Left out {dropped.total():,} malformed row(s).")
    return {role: pa.concat_arrays([chunk[role] for chunk in chunks]) for role in roles}
