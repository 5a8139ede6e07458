"""Roads from a feed's list of segments: a TMC or XD map, or any table of start and end points."""

import json
import logging

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from tbi_graph.arrays import Floats, Ints, Texts
from tbi_graph.errors import InputError
from tbi_graph.network.plane import Plane
from tbi_loaders.files.columns.roles import find_roles, note_roles
from tbi_loaders.files.coordinates import on_earth
from tbi_loaders.files.tabular.tables import Roles, Synonyms, Table, recognise_roles
from tbi_loaders.files.units import MILE_M
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes.lengths import length_unit_in, length_unit_m
from tbi_loaders.roads.attributes.limits import LIMIT_HEADERS, stated_unit
from tbi_loaders.roads.ends import END_SYNONYMS, has_end_points, straight_lines
from tbi_loaders.roads.geometry import place_rows
from tbi_loaders.roads.junctions import joined_nodes
from tbi_loaders.roads.rows import keep_rows, text_frame

VENDOR_IDS = "tmc tmccode xd xdid xdsegid"
SEGMENT_SYNONYMS: Synonyms = {
    "id": f"{VENDOR_IDS} segmentid segid edgeid linkid sectionid roadid detectorid sensorid stationid "
    "segment link id code",
    "name": "road roadname street streetname name segmentname linkname",
    "number": "roadnum roadnumber",
    "direction": "direction bearing",
    "landmark": "intersection firstname",
    **END_SYNONYMS,
    "length": "miles lengthm lengthkm lengthmi lengthmiles lengthft length segmentlength linklength distance",
    "maxspeed": LIMIT_HEADERS,
    "order": "roadorder",
    "timezone": "timezonename",
    "since": "activestartdate",
    "aadt": "aadt",
    "one_way_aadt": "aadtunidir",
    "single_trucks": "aadtsingl",
    "combination_trucks": "aadtcombi",
    "facility": "faciltype",
    "is_primary": "isprimary",
    "system": "fsystem",
    "geometry": "geometry geom wkt",
}
_ORDINARY_SYNONYMS: Synonyms = {
    "own_id": "edgeid linkid source fromnodeid u",
    "target": "target targetid tonodeid tonode endnode endnodeid v",
    "rules": "oneway isoneway directed trafdir highway fclass reversecost",
    "miles": "miles",
}
"""What tells a street network from a feed's list."""
_TRUCKS = ["single_trucks", "combination_trucks"]
_NUMBERS = (*END_SYNONYMS, *_TRUCKS, "length", "order", "aadt", "one_way_aadt", "facility", "is_primary", "system")
_LONGEST_M = 1000 * MILE_M
TWO_WAY_FACILITIES = (2, 6)
_CLASS_OF_SYSTEM = {1: "motorway", 2: "trunk", 3: "primary", 4: "secondary", 5: "tertiary", 6: "tertiary"}
_ROUNDING_M = 0.1
_TOUCHING_M = 1.5
_NEAR_M = 50.0
_FURTHEST_IN_ORDER_M = 500.0
_STRAIGHT_ON = np.cos(np.radians(45))
_NO_U_TURN = np.cos(np.radians(150))


def is_vendor_list(table: Table) -> bool:
    """Say whether a table lists TMC or XD segments, and is no ordinary table of edges that mentions them."""
    header = table.header or []
    ordinary = recognise_roles(header, _ORDINARY_SYNONYMS)
    is_readings = bool(recognise_roles(header, {"time": "measurementtstamp"}))
    has_vendor_id = bool(recognise_roles(header, {"id": VENDOR_IDS}))
    return has_vendor_id and "miles" in ordinary and "own_id" not in ordinary and not is_readings


def is_end_point_list(table: Table, columns: str | None = None) -> bool:
    """Say whether a table gives its segments by their end points alone, with no nodes or directions of a network."""
    try:
        roles = find_roles(table, SEGMENT_SYNONYMS, columns)
    except InputError:  # `columns` is about some other table
        return False
    is_network = {"target", "rules"} & recognise_roles(table.header or [], _ORDINARY_SYNONYMS).keys()
    return has_end_points(roles) and "geometry" not in roles and not is_network


def segment_edges(tables: list[Table], crs: str | None, columns: str | None) -> pd.DataFrame:
    """Return an edge for each segment, in the columns of `Network`, but with its limit as `maxspeed` and `speed_unit`.

    A drawn line is preferred to two end points.
    """
    rows = pd.concat([_drawn(table, crs, columns) for table in tables], ignore_index=True)
    rows = keep_rows(rows, (rows["id"] != "").to_numpy(), "with no id")
    if rows["geometry"].isna().all() and not is_vendor_list(tables[0]):
        raise InputError("no row has plain numbers for the longitude and the latitude of both its start and its end.")
    if rows["geometry"].isna().all():
        raise InputError(
            "it gives no coordinates for its segments. Load the NPMRDS shapefile of that state and year, "
            "or an identification file that has them."
        )
    versions = _dated_lengths(rows)
    rows = _latest_versions(rows)
    rows = keep_rows(rows, rows["geometry"].notna().to_numpy(), "with no coordinates")
    rows = keep_rows(rows, (rows["is_primary"] != 0).to_numpy(), "that overlap another segment (isprimary 0)")

    plane = Plane.around(tuple(shapely.total_bounds(rows["geometry"].to_numpy())))
    lines_m = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    source, target = _junctions(rows, lines_m)
    length_m = rows["length_m"].fillna(pd.Series(shapely.length(lines_m))).clip(lower=0.1).round(2)
    is_two_way = rows["facility"].isin(TWO_WAY_FACILITIES)
    truck_share = rows[_TRUCKS].sum(axis=1, min_count=1) / rows["aadt"]
    return pd.DataFrame(
        {
            "edge_id": rows["id"],
            "source_id": source.astype(str),
            "target_id": target.astype(str),
            "name": rows["name"].where(rows["name"] != "", rows["number"]),
            "road_class": rows["system"].map(_CLASS_OF_SYSTEM).fillna(""),
            "length_m": length_m,
            "geometry": rows["geometry"],
            "landmark": rows["landmark"],
            "aadt": rows["one_way_aadt"].fillna(rows["aadt"] / np.where(is_two_way, 2, 1)),
            "truck_share": truck_share.where(truck_share.between(0, 1)),
            "timezone": rows["timezone"],
            "maxspeed": rows["maxspeed"],
            "speed_unit": rows["speed_unit"],
            "length_versions": [
                _as_json(versions.get(edge_id, {}), metres)
                for edge_id, metres in zip(rows["id"], length_m, strict=True)
            ],
        }
    )


def _drawn(table: Table, crs: str | None, columns: str | None) -> pd.DataFrame:
    """Return a table's rows, each with a line in WGS84 or with None, and whether it `is_drawn` in full.

    They also gain the `length_m` and the `speed_unit` that the table states.
    """
    roles = _segment_roles(table, columns)
    headings = {role: table.header[column] for role, column in roles.items()} if table.header else {}
    rows = text_frame(table, SEGMENT_SYNONYMS, _NUMBERS, roles).replace("null", "")
    if "id" not in roles:
        note("No column names the segments, so they are numbered. Name one with --columns id=NAME.", logging.WARNING)
        rows["id"] = rows.index.astype(str)
    rows["is_drawn"] = shapely.get_num_coordinates(rows["geometry"].to_numpy()) > 1
    lines = _placed(rows["geometry"].where(rows["is_drawn"]), crs or table.crs)
    ends = rows[list(END_SYNONYMS)].to_numpy()
    if is_vendor_list(table):  # whose end points are in degrees, whatever its lines are in
        is_on_earth = on_earth(ends[:, ::2], ends[:, 1::2]).all(axis=1, keepdims=True)
        straight = straight_lines(np.where(is_on_earth, ends, np.nan))
    else:
        straight = _placed(pd.Series(straight_lines(ends)), crs or table.crs)
    lines = np.where(shapely.is_missing(lines), straight, lines)
    return rows.assign(
        geometry=lines,
        length_m=_stated_lengths_m(rows["length"], headings.get("length", ""), lines),
        speed_unit=stated_unit(headings.get("maxspeed", ""), columns),
    )


def _segment_roles(table: Table, columns: str | None) -> Roles:
    """Return the column of each role. Unless the layout is a vendor's, say which they are."""
    if is_vendor_list(table):
        return recognise_roles(table.header or [], SEGMENT_SYNONYMS)
    roles = find_roles(table, SEGMENT_SYNONYMS, columns)
    note_roles(table, roles)
    note("Each segment is a straight edge, one-way from its start to its end. Pass --two-way if they are streets.")
    return roles


def _placed(shapes: pd.Series, crs: str | None) -> Texts:
    """Return each of some shapes as one line in WGS84, or None where there is none."""
    lines = np.full(len(shapes), None)
    if shapes.notna().any():
        drawn = shapes.dropna().to_frame("geometry").assign(source="", target="").reset_index(names="row")
        placed = place_rows(drawn, None, crs)
        lines[placed["row"]] = [_one_line(shape) for shape in placed["geometry"]]
    return lines


def _stated_lengths_m(lengths: pd.Series, heading: str, lines: Texts) -> pd.Series:
    """Return lengths in metres, or NaN. Their unit is the one in their heading, else one that fits the lines."""
    unit_m = length_unit_in(heading)
    has_both = (lengths > 0).to_numpy() & ~shapely.is_missing(lines)
    if np.isnan(unit_m) and has_both.any():
        plane = Plane.around(tuple(shapely.total_bounds(lines[has_both])))
        drawn_m = shapely.length(shapely.transform(lines[has_both], plane.project, interleaved=False))
        unit_m = length_unit_m(lengths[has_both].to_numpy(), drawn_m.clip(min=0.1))
        if np.isnan(unit_m):
            note(f"The column {heading!r} fits no unit of length, so lengths are as drawn.", logging.WARNING)
    length_m = lengths * unit_m
    return length_m.where(length_m.between(1e-3, _LONGEST_M))


def _dated_lengths(rows: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Return, for each id that is listed more than once, its length in metres from each ISO date on."""
    repeated = rows[rows["id"].duplicated(keep=False)]
    # A version begins at a midnight, which may be written by another zone's clock.
    since = _instants(repeated["since"]).dt.round("D").dt.strftime("%Y-%m-%d")
    dated = repeated.assign(since=since, length_m=repeated["length_m"].clip(lower=0.1).round(2))
    versions: dict[str, dict[str, float]] = {}
    for row in dated[["id", "since", "length_m"]].dropna().itertuples():
        versions.setdefault(row.id, {})[row.since] = row.length_m
    return versions


def _as_json(versions: dict[str, float], length_m: float) -> str:
    """Return an edge's dated lengths as `Network.length_versions` has them: empty if all are its own length."""
    is_unchanged = all(abs(metres - length_m) < _ROUNDING_M for metres in versions.values())
    return "" if is_unchanged else json.dumps(sorted(versions.items()))


def _instants(written: pd.Series) -> pd.Series:
    return pd.to_datetime(written, utc=True, format="mixed", errors="coerce")


def _one_line(shape: shapely.Geometry) -> shapely.Geometry:
    """Return a shape of one or more parts as one line, in the direction in which they are drawn."""
    merged = shapely.line_merge(shape, directed=True)
    return shapely.LineString(shapely.get_coordinates(shape if merged.is_empty else merged))


def _latest_versions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each id: that of the latest map, with what it lacks taken from the others."""
    if rows["id"].is_unique:
        return rows
    since = _instants(rows["since"])
    if since.notna().any() or rows["is_drawn"].any():
        note("A segment that is listed for several versions of the map is taken from the latest.")
    else:
        note(
            f"Left out {rows['id'].duplicated().sum():,} row(s) whose id comes again. The last of each is taken.",
            logging.WARNING,
        )
    latest_last = rows.assign(since=since).sort_values(["is_drawn", "since"], kind="stable", na_position="first")
    merged = latest_last.mask(latest_last.eq("")).groupby("id", as_index=False).last()
    text_roles = SEGMENT_SYNONYMS.keys() - {*_NUMBERS, "since", "geometry"}
    return merged.fillna(dict.fromkeys([*text_roles, "speed_unit"], ""))


def _junctions(rows: pd.DataFrame, lines_m: np.ndarray) -> tuple[Ints, Ints]:
    """Number the node at each segment's start and end.

    Ends that touch are one node. A segment that then leads nowhere is joined to one that starts just ahead,
    or to the next of its road by `road_order`.
    """
    size = len(rows)
    first, second, last_but_one, last = (
        shapely.get_coordinates(shapely.get_point(lines_m, index)) for index in (0, 1, -2, -1)
    )
    leaving = _unit(second - first)
    arriving = _unit(last - last_but_one)
    starts = KDTree(first)
    following = _next_in_order(rows)
    joins = []
    for row, nearby in enumerate(starts.query_ball_point(last, _NEAR_M)):
        others = np.setdiff1d(nearby, [row]).astype(np.int64)
        gap_m = np.linalg.norm(first[others] - last[row], axis=1)
        alignment = leaving[others] @ arriving[row]
        chosen = others[(gap_m <= _TOUCHING_M) & (alignment > _NO_U_TURN)].tolist()
        is_ahead = (alignment > _STRAIGHT_ON) & ((last[others] - last[row]) @ arriving[row] > 0)
        in_order = following[row]
        if not chosen and in_order >= 0:
            is_near = np.linalg.norm(first[in_order] - last[row]) <= _FURTHEST_IN_ORDER_M
            chosen = [in_order] if is_near and (last[in_order] - last[row]) @ arriving[row] > 0 else []
        if not chosen and is_ahead.any():
            chosen = [others[is_ahead][gap_m[is_ahead].argmin()]]
        joins += [(row, other) for other in chosen]

    led_on = len({row for row, _ in joins})
    note(f"{led_on:,} of {size:,} segments lead into another. A queue cannot be traced past the end of the rest.")
    return joined_nodes(np.array(joins, np.int64).reshape(-1, 2), size)


def _next_in_order(rows: pd.DataFrame) -> Ints:
    """Return the row that comes next on each row's road and direction by `road_order`, or -1."""
    ordered = rows[rows["order"].notna()].reset_index(names="row").sort_values("order")
    following = ordered.groupby(["name", "direction"])["row"].shift(-1).set_axis(ordered["row"])
    return np.asarray(following.reindex(rows.index).fillna(-1), np.int64)


def _unit(steps: Floats) -> Floats:
    return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9))
