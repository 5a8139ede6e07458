"""From placed rows to a routable network that has each direction of each road exactly once."""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.arrays import Bools, Floats, Texts
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.network.plane import Plane
from tbi_loaders.notes import note
from tbi_loaders.roads import tags
from tbi_loaders.roads.geometry import follow_nodes, keep, single_lines
from tbi_loaders.roads.junctions import name_missing_nodes, node_lines

REVERSE_SUFFIX = ":r"
WIDEST_DEGREES = 15
_SHORTEST_M = 0.1
_TWIN_DISTANCE_M = 15.0
_METRES_PER_UNIT = (1.0, 1000.0, 1609.344, 0.3048)


def build_network(rows: pd.DataFrame, two_way: bool | None) -> Network:
    """Build the network. `two_way` settles the rows that do not state their direction."""
    rows = rows.assign(
        own_id=rows["id"], id=_ids(rows), road_class=[tags.items(text.lower())[0] for text in rows["road_class"]]
    )
    rows = keep(rows, np.array(list(map(tags.for_cars, rows["road_class"], rows["uses"]))), "that are not for cars")
    plane = _plane(rows["geometry"].to_numpy())
    has_nodes = bool(((rows["source"] != "") & (rows["target"] != "")).mean() > 0.5)
    rows = single_lines(rows)
    rows = follow_nodes(name_missing_nodes(rows)) if has_nodes else node_lines(rows)
    flat = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    rows["length"] = _lengths_m(flat, rows["length"].to_numpy())
    rows["middle"] = shapely.get_coordinates(shapely.centroid(flat)) @ np.array([1, 1j])
    rows = keep(
        rows,
        ((rows["source"] != rows["target"]) | (rows["length"] > _SHORTEST_M)).to_numpy(),
        "of zero length",
    )
    rows["way"] = list(map(tags.direction, rows["oneway"], rows["road_class"], rows["junction"]))
    rows = _reversed(rows, (rows["way"] == tags.BACKWARD).to_numpy())
    drawn = rows[["own_id", "source", "target"]].assign(line=shapely.to_wkb(rows["geometry"].to_numpy()))
    rows = keep(rows, ~drawn.duplicated().to_numpy(), "that repeat another")
    twinned, unstated = _has_twin(rows), (rows["way"] == tags.UNSTATED).to_numpy()
    if two_way is None and (unstated & ~twinned).any():
        two_way = _looks_undirected(rows, twinned, has_nodes)
    rows["id"] = _unique(rows["id"])
    back = rows[((rows["way"] == tags.BOTH) | (unstated & bool(two_way))) & ~twinned]
    back = _reversed(back.assign(id=back["id"] + REVERSE_SUFFIX), np.ones(len(back), np.bool_))
    rows = pd.concat([rows, back], ignore_index=True)
    rows = rows.assign(id=_unique(rows["id"])).sort_values("id")
    names = [" / ".join(tags.items(name or ref)) for name, ref in zip(rows["name"], rows["ref"], strict=True)]
    return Network(
        edge_id=rows["id"].to_numpy(dtype=object),
        source_id=rows["source"].to_numpy(dtype=object),
        target_id=rows["target"].to_numpy(dtype=object),
        name=np.array(names, dtype=object),
        road_class=rows["road_class"].to_numpy(dtype=object),
        length_m=np.array(rows["length"]),
        speed_limit_kmh=np.array([tags.speed_kmh(text) for text in rows["maxspeed"]]),
        geometry=np.array(rows["geometry"]),
    )


def _ids(rows: pd.DataFrame) -> pd.Series:
    """The row's own id; else osmnx's `u-v-key`; else its OSM way; else its number in the file."""
    by_nodes = (rows["source"] + "-" + rows["target"] + "-" + rows["key"]).where(rows["key"] != "", rows["way"])
    fallback = by_nodes.where(by_nodes != "", rows.index.astype(str))
    return rows["id"].where(rows["id"] != "", fallback)


def _unique(ids: pd.Series) -> pd.Series:
    while (shared := ids.duplicated(keep=False)).any():
        note("Rows that were cut at junctions, or that share an id, are numbered: id#1, id#2 and so on.")
        ids = ids.where(~shared, ids + "#" + (ids.groupby(ids).cumcount() + 1).astype(str))
    return ids


def _plane(geometry: Texts) -> Plane:
    west, south, east, north = shapely.total_bounds(geometry).tolist()
    if max(east - west, north - south) > WIDEST_DEGREES:
        raise InputError(
            f"its roads span longitude {west:.2f} to {east:.2f} and latitude {south:.2f} to {north:.2f}, "
            f"and the limit is {WIDEST_DEGREES}°. Cut it to one region, or check --crs."
        )
    return Plane.around((west, south, east, north))


def _lengths_m(flat: Texts, stated: Floats) -> Floats:
    """The drawn length. A straight line may stand for a bend, so its stated length counts if longer."""
    drawn_m = np.maximum(shapely.length(flat), _SHORTEST_M)
    known = stated > 0
    typical = np.median(stated[known].clip(max=1e9) / drawn_m[known]) if known.any() else 0
    unit_m = next((unit for unit in _METRES_PER_UNIT if 0.9 < typical * unit < 1.5), np.nan)
    stated_m = stated.clip(max=1e9) * unit_m
    bends = (shapely.get_num_points(flat) == 2) & (stated_m > 1.005 * drawn_m + 0.2) & (stated_m < 20 * drawn_m)
    return np.asarray(np.where(bends, stated_m, drawn_m).round(2))


def _reversed(rows: pd.DataFrame, which: Bools) -> pd.DataFrame:
    geometry = rows["geometry"].to_numpy()
    return rows.assign(
        source=rows["source"].where(~which, rows["target"]),
        target=rows["target"].where(~which, rows["source"]),
        geometry=np.where(which, shapely.reverse(geometry), geometry),
    )


def _has_twin(rows: pd.DataFrame) -> Bools:
    """The rows whose opposite direction is already a row."""
    own = rows[["source", "target", "middle"]].reset_index()
    pairs = own.merge(own, left_on=["source", "target"], right_on=["target", "source"])
    same_road = (pairs["middle_x"] - pairs["middle_y"]).abs() < _TWIN_DISTANCE_M
    return np.isin(rows.index, pairs["index_x"][same_road & (pairs["index_x"] != pairs["index_y"])])


def _looks_undirected(rows: pd.DataFrame, twinned: Bools, has_nodes: bool) -> bool:
    """Whether a file that states no directions has one row for each street, not for each direction."""
    if twinned.mean() > 0.1:
        return False
    nodes, names = pd.factorize(pd.concat([rows["source"], rows["target"]]))
    graph = sparse.coo_array((np.ones(len(rows)), tuple(nodes.reshape(2, -1))), shape=(len(names),) * 2)
    round_trips = np.bincount(connected_components(graph, connection="strong")[1]).max() > 0.8 * len(names)
    corridor = has_nodes and len(rows) < len(names)
    stated_one_way = (rows["way"] == tags.FORWARD).any() and (rows["oneway"] != "").any()
    undirected = bool(stated_one_way or not (round_trips or corridor))
    taken, other = ("two-way", "--one-way") if undirected else ("one-way", "--two-way")
    note(f"Rows that state no direction are taken as {taken}. Pass {other} if they are not.")
    return undirected
