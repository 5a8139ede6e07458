"""Roads as read: one row for each line of the input, before any is split or given directions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Texts
from tbi_graph.errors import InputError
from tbi_loaders.files.tables import Synonyms, Table, describe_header, recognise_roles, simplify, to_arrow
from tbi_loaders.files.values import geometries, numbers, texts
from tbi_loaders.notes import note

EDGES: Synonyms = {
    "id": "edgeid linkid id uniqueid segmentid roadid fid gid objectid",
    "source": "source sourceid fromnodeid fromnode fromid startnode startnodeid fnode from u",
    "target": "target targetid tonodeid tonode toid endnode endnodeid tnode to v",
    "key": "key",
    "way": "osmid wayid",
    "name": "name streetname roadname street fullname",
    "ref": "ref",
    "road_class": "highway fclass roadclass linktypename facilitytype class",
    "maxspeed": "maxspeed speedlimit speedlimitkmh speedlimitmph maxspeedkmh maxspeedmph "
    "speedkph speedkmh speedmph freespeed speed",
    "oneway": "oneway directed direction",
    "junction": "junction",
    "level": "layer",
    "bridge": "bridge",
    "tunnel": "tunnel",
    "uses": "alloweduses",
    "length": "lengthm length",
    "geometry": "geometry geom wkt wkbgeometry shape",
}
NODES: Synonyms = {
    "id": "nodeid osmid id node",
    "x": "x xcoord lon longitude lng long easting",
    "y": "y ycoord lat latitude northing",
    "geometry": "geometry geom wkt",
}


def edge_rows(table: Table) -> pd.DataFrame:
    """A table's columns by role: `geometry`, `length`, and the rest as text, empty where missing."""
    roles = recognise_roles(table.header or [], EDGES)
    if "geometry" not in roles and not {"source", "target"} <= roles.keys():
        raise InputError(
            f"its columns ({describe_header(table.header)}) hold no roads. "
            "An edge table needs a header with `geometry` as WKT, or with `source` and `target`. "
            "A node table goes with --nodes."
        )
    columns = _whole(table, roles)
    size = len(next(iter(columns.values())))
    plain = {
        role: texts(columns.get(role, pa.nulls(size))).to_numpy(zero_copy_only=False)
        for role in EDGES
        if role != "geometry"
    }
    rows = pd.DataFrame(plain, dtype=object)
    for end in {"source", "target"} & columns.keys():
        rows[end] = _node_ids(columns[end])
    rows["length"] = numbers(columns.get("length", pa.nulls(size)))
    rows["geometry"] = geometries(columns["geometry"]) if "geometry" in columns else None
    if table.header and "maxspeed" in roles and "mph" in table.header[roles["maxspeed"]].lower():
        rows["maxspeed"] += " mph"
    return rows


def node_places(table: Table) -> pd.DataFrame:
    """The `x` and `y` of each node, indexed by its id."""
    roles = recognise_roles(table.header or [], NODES)
    if "id" not in roles or not ({"x", "y"} <= roles.keys() or "geometry" in roles):
        raise InputError(f"a node table needs columns such as id, x and y, not {describe_header(table.header)}.")
    columns = _whole(table, roles)
    if {"x", "y"} <= roles.keys():
        x, y = numbers(columns["x"]), numbers(columns["y"])
    else:
        x, y, _, _ = shapely.bounds(geometries(columns["geometry"])).T
    places = pd.DataFrame({"x": x, "y": y}, index=_node_ids(columns["id"])).dropna()
    return places[~places.index.duplicated()]


def record_table(records: Sequence[Mapping[str, Any]], crs: Any = None) -> Table:
    """Dictionaries as a table. Values other than geometry become text, so that ids stay exact."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for record in records for name in record):
        spellings.setdefault(simplify(str(name)), []).append(name)
    header = list(spellings.values())

    def column(names: list[str]) -> pa.Array:
        values = [record.get(names[0]) for record in records]
        for name in names[1:]:
            values = [record.get(name, value) for record, value in zip(records, values, strict=True)]
        if any(isinstance(value, shapely.Geometry) for value in values):
            return to_arrow(np.array([v if isinstance(v, shapely.Geometry) else None for v in values]))
        return pa.array([_as_text(value) for value in values], pa.string())

    return Table(
        [str(names[0]) for names in header],
        len(header),
        lambda wanted, _: iter([[column(header[at]) for at in wanted]]),
        crs,
    )


def _node_ids(column: pa.Array) -> Texts:
    """One table may have 378.0 where the other has 378."""
    return np.asarray(pc.replace_substring_regex(texts(column), r"^(\d+)\.0$", r"\1"), dtype=object)


def _as_text(value: Any) -> str | None:
    if isinstance(value, float):
        return None if np.isnan(value) else f"{value:.0f}" if value.is_integer() else str(value)
    return None if value is None else str(value).encode(errors="replace").decode()


def _whole(table: Table, roles: dict[str, int]) -> dict[str, pa.Array]:
    dropped: Counter[str] = Counter()
    chunks = list(table.chunks(roles, dropped))
    if not chunks:
        raise InputError("it has no rows.")
    if dropped:
        note(f"Left out {dropped.total():,} malformed row(s).")
    return {role: pa.concat_arrays([chunk[role] for chunk in chunks]) for role in roles}
