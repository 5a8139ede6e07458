"""Roads from a vendor's list of segments: a TMC or XD identification file, or the NPMRDS shapefile."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.network.plane import Plane
from tbi_loaders.files.coordinates import on_earth
from tbi_loaders.files.tables import Synonyms, Table, recognise_roles
from tbi_loaders.files.text import Opening, header_words
from tbi_loaders.files.units import MILE_M
from tbi_loaders.notes import note
from tbi_loaders.roads.geometry import place_rows
from tbi_loaders.roads.rows import keep_rows, text_frame

SEGMENT_SYNONYMS: Synonyms = {
    "id": "tmc tmccode xd xdid xdsegid",
    "name": "road roadname",
    "number": "roadnum roadnumber",
    "direction": "direction bearing",
    "landmark": "intersection firstname",
    "start_lon": "startlongitude startlong",
    "start_lat": "startlatitude startlat",
    "end_lon": "endlongitude endlong",
    "end_lat": "endlatitude endlat",
    "miles": "miles",
    "order": "roadorder",
    "timezone": "timezonename",
    "since": "activestartdate",
    "aadt": "aadt",
    "one_way_aadt": "aadtunidir",
    "facility": "faciltype",
    "is_primary": "isprimary",
    "system": "fsystem",
    "geometry": "geometry geom wkt",
}
_ENDS = ("start_lon", "start_lat", "end_lon", "end_lat")
_NUMBERS = (*_ENDS, "miles", "order", "aadt", "one_way_aadt", "facility", "is_primary", "system")
_TWO_WAY_FACILITIES = (2, 6)
_CLASS_OF_SYSTEM = {1: "motorway", 2: "trunk", 3: "primary", 4: "secondary", 5: "tertiary", 6: "tertiary"}
_TOUCHING_M = 1.5
_NEAR_M = 50.0
_FURTHEST_IN_ORDER_M = 500.0
_STRAIGHT_ON = np.cos(np.radians(45))
_NO_U_TURN = np.cos(np.radians(150))


def is_segment_list(opening: Opening) -> bool:
    """Return whether a file has the header of a TMC or XD identification file."""
    words = header_words(opening)
    return bool(words & set(SEGMENT_SYNONYMS["id"].split())) and "miles" in words and "measurementtstamp" not in words


def holds_segments(table: Table) -> bool:
    """Return whether a table lists a vendor's segments, and is no ordinary table of edges that mentions them."""
    header = table.header or []
    is_ordinary = recognise_roles(header, {"own": "edgeid linkid source fromnodeid u"})
    return {"id", "miles"} <= recognise_roles(header, SEGMENT_SYNONYMS).keys() and not is_ordinary


def segment_edges(tables: list[Table], crs: str | None) -> pd.DataFrame:
    """Return an edge for each segment, in the columns of `Network`. A drawn line is preferred to two end points."""
    rows = pd.concat([_drawn(table, crs) for table in tables], ignore_index=True)
    rows = keep_rows(rows, (rows["id"] != "").to_numpy(), "with no id")
    if rows["geometry"].isna().all():
        raise InputError(
            "it gives no coordinates for its segments. Load the NPMRDS shapefile of that state and year, "
            "or an identification file that has them."
        )
    rows = _latest_versions(rows)
    rows = keep_rows(rows, rows["geometry"].notna().to_numpy(), "with no coordinates")
    rows = keep_rows(rows, (rows["is_primary"] != 0).to_numpy(), "that overlap another segment (isprimary 0)")

    plane = Plane.around(tuple(shapely.total_bounds(rows["geometry"].to_numpy())))
    lines_m = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    source, target = _junctions(rows, lines_m)
    stated_m = rows["miles"].where(rows["miles"].between(1e-6, 1000)) * MILE_M
    is_two_way = rows["facility"].isin(_TWO_WAY_FACILITIES)
    return pd.DataFrame(
        {
            "edge_id": rows["id"],
            "source_id": source.astype(str),
            "target_id": target.astype(str),
            "name": rows["name"].where(rows["name"] != "", rows["number"]),
            "road_class": rows["system"].map(_CLASS_OF_SYSTEM).fillna(""),
            "length_m": stated_m.fillna(pd.Series(shapely.length(lines_m))).clip(lower=0.1).round(2),
            "geometry": rows["geometry"],
            "landmark": rows["landmark"],
            "aadt": rows["one_way_aadt"].fillna(rows["aadt"] / np.where(is_two_way, 2, 1)),
            "timezone": rows["timezone"],
        }
    )


def _drawn(table: Table, crs: str | None) -> pd.DataFrame:
    """Return a table's rows, each with a line in WGS84 or with None, and whether it `is_drawn` in full."""
    rows = text_frame(table, SEGMENT_SYNONYMS, _NUMBERS).replace("null", "")
    rows["is_drawn"] = shapely.get_num_coordinates(rows["geometry"].to_numpy()) > 1
    lines = np.full(len(rows), None)
    ends = rows[list(_ENDS)].to_numpy().reshape(-1, 2, 2)
    has_ends = (on_earth(ends[..., 0], ends[..., 1]) & ends.any(axis=2)).all(axis=1)
    lines[has_ends] = shapely.linestrings(ends[has_ends])
    if rows["is_drawn"].any():
        drawn = rows.loc[rows["is_drawn"], ["geometry"]].assign(source="", target="").reset_index(names="row")
        placed = place_rows(drawn, None, crs or table.crs)
        lines[placed["row"]] = [_one_line(shape) for shape in placed["geometry"]]
    return rows.assign(geometry=lines)


def _one_line(shape: shapely.Geometry) -> shapely.Geometry:
    """Return a shape of one or more parts as one line, in the direction in which they are drawn."""
    return shapely.LineString(shapely.get_coordinates(shapely.line_merge(shape, directed=True)))


def _latest_versions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each id: that of the latest map, with what it lacks taken from the others."""
    if rows["id"].is_unique:
        return rows
    note("A segment that is listed for several versions of the map is taken from the latest.")
    since = pd.to_datetime(rows["since"], utc=True, format="mixed", errors="coerce")
    latest_last = rows.assign(since=since).sort_values(["is_drawn", "since"], kind="stable", na_position="first")
    merged = latest_last.mask(latest_last.eq("")).groupby("id", as_index=False).last()
    return merged.fillna(dict.fromkeys(SEGMENT_SYNONYMS.keys() - {*_NUMBERS, "since", "geometry"}, ""))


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
        joins += [(other, size + row) for other in chosen]

    led_on = len({end for _, end in joins})
    note(f"{led_on:,} of {size:,} segments lead into another. A queue cannot be traced past the end of the rest.")
    start, end = np.array(joins, np.int64).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(2 * size, 2 * size))
    _, node = connected_components(graph, directed=False)
    return node[:size], node[size:]


def _next_in_order(rows: pd.DataFrame) -> Ints:
    """Return the row that comes next on each row's road and direction by `road_order`, or -1."""
    ordered = rows[rows["order"].notna()].reset_index(names="row").sort_values("order")
    following = ordered.groupby(["name", "direction"])["row"].shift(-1).set_axis(ordered["row"])
    return np.asarray(following.reindex(rows.index).fillna(-1), np.int64)


def _unit(steps: Floats) -> Floats:
    return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9))
