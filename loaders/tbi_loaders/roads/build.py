"""From placed rows to a routable network that has each direction of each road exactly once.

The rows begin with the columns of `rows.edge_rows`. On the way they gain these:

- `own_id`: the id as the file gave it, which may be empty.
- `length_m`: the length that the edge will have.
- `middle_m`: the line's centroid on the plane, as x + iy.
- `direction`: one of `tags.FORWARD`, `BACKWARD`, `BOTH` and `UNSTATED`.
"""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.arrays import Bools, Floats, Texts
from tbi_graph.errors import InputError
from tbi_graph.network.model import REVERSE_SUFFIX, Access, Network
from tbi_graph.network.plane import Plane
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes import tags
from tbi_loaders.roads.attributes.lengths import length_unit_m
from tbi_loaders.roads.attributes.limits import with_limit_units
from tbi_loaders.roads.geometry import as_complex, follow_nodes, single_lines
from tbi_loaders.roads.junctions import cut_at_junctions, name_missing_nodes
from tbi_loaders.roads.routes import are_routes, merge_routes
from tbi_loaders.roads.rows import keep_rows

WIDEST_DEGREES = 15

_SHORTEST_M = 0.1

_LARGEST_STATED_LENGTH = 1e9  # in any unit, against overflow

# A straight line stands for a bend if its stated length is longer by more than rounding, and not absurdly so.
_ROUNDING_RATIO = 1.005
_ROUNDING_M = 0.2
_HIGHEST_BEND_RATIO = 20

# A row's twin is the other direction of the same road.
_TWIN_DISTANCE_M = 15.0
_MOST_TWINNED_SHARE = 0.1
"""A file in which more of the rows have a twin has a row for each direction."""
_LEAST_ROUND_TRIP_SHARE = 0.8
"""A file in which more of the nodes can all reach each other, driving only as drawn, is routable as it is."""


def build_network(rows: pd.DataFrame, two_way: bool | None) -> Network:
    """Return the network of some placed rows. `two_way` settles the rows that do not state their direction."""
    road_class = [tags.list_items(text.lower())[0] for text in rows["road_class"]]
    rows = rows.assign(own_id=rows["id"], id=_edge_ids(rows), road_class=road_class)
    for_cars = np.array(list(map(tags.for_cars, rows["road_class"], rows["uses"]))) | (rows["access"] != "").to_numpy()
    rows = keep_rows(rows, for_cars, "that are not for cars")
    rows = with_limit_units(rows)
    plane = plane_around(rows["geometry"].to_numpy())
    has_nodes = _most_have_nodes(rows)
    rows = single_lines(rows)
    if has_nodes:
        rows = follow_nodes(name_missing_nodes(rows))
    elif are_routes(rows, plane):
        rows = merge_routes(rows, plane)
    else:
        rows = cut_at_junctions(rows)
    rows = _measure(rows, plane)
    rows = _point_forwards(rows)
    rows = _drop_repeats(rows, has_nodes)
    rows = _add_reverse_edges(rows, two_way, has_nodes)
    return _as_network(rows.sort_values("id"))


def _edge_ids(rows: pd.DataFrame) -> pd.Series:
    """Return each row's own id; else osmnx's `u-v-key`; else its OSM way; else its number in the file."""
    osmnx_id = rows["source"] + "-" + rows["target"] + "-" + rows["key"]
    fallback = osmnx_id.where(rows["key"] != "", rows["osm_way"])
    fallback = fallback.where(fallback != "", rows.index.astype(str))
    return rows["id"].where(rows["id"] != "", fallback)


def _make_unique(ids: pd.Series) -> pd.Series:
    """Return the ids, with a number added to each that is shared. A numbered id may clash anew, so this repeats."""
    while not ids.is_unique:
        note("Rows that were cut at junctions, or that share an id, are numbered: id#1, id#2 and so on.")
        shared = ids.duplicated(keep=False)
        number = ids.groupby(ids).cumcount() + 1
        ids = ids.where(~shared, ids + "#" + number.astype(str))
    return ids


def plane_around(geometry: Texts) -> Plane:
    """Return the plane on which to measure some lines. Refuse them if they span too much for one."""
    west, south, east, north = shapely.total_bounds(geometry).tolist()
    if max(east - west, north - south) > WIDEST_DEGREES:
        raise InputError(
            f"its roads span longitude {west:.2f} to {east:.2f} and latitude {south:.2f} to {north:.2f}, "
            f"and the limit is {WIDEST_DEGREES}°. Cut it to one region, or check --crs."
        )
    return Plane.around((west, south, east, north))


def _most_have_nodes(rows: pd.DataFrame) -> bool:
    """Return whether over half of the rows name both of their nodes."""
    names_both = (rows["source"] != "") & (rows["target"] != "")
    return bool(names_both.mean() > 0.5)


def _measure(rows: pd.DataFrame, plane: Plane) -> pd.DataFrame:
    """Return the rows with `length_m` and `middle_m`, less the loops of no length."""
    lines_m = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    rows = rows.assign(
        length_m=_lengths_m(lines_m, rows["length"].to_numpy()),
        middle_m=as_complex(shapely.get_coordinates(shapely.centroid(lines_m))),
    )
    leads_somewhere = (rows["source"] != rows["target"]) | (rows["length_m"] > _SHORTEST_M)
    return keep_rows(rows, leads_somewhere.to_numpy(), "of zero length")


def _lengths_m(lines_m: Texts, stated_length: Floats) -> Floats:
    """Return each line's drawn length. A straight line may stand for a bend, so its stated length counts if longer."""
    drawn_m = np.maximum(shapely.length(lines_m), _SHORTEST_M)
    stated_length = stated_length.clip(max=_LARGEST_STATED_LENGTH)
    stated_m = stated_length * length_unit_m(stated_length, drawn_m)
    is_straight = shapely.get_num_points(lines_m) == 2
    is_longer = stated_m > _ROUNDING_RATIO * drawn_m + _ROUNDING_M
    is_plausible = stated_m < _HIGHEST_BEND_RATIO * drawn_m
    length_m = np.where(is_straight & is_longer & is_plausible, stated_m, drawn_m)
    return np.asarray(length_m.round(2))


def _point_forwards(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their `direction`, and with those that are driven only against their line reversed."""
    rows = rows.assign(direction=list(map(tags.direction, rows["oneway"], rows["road_class"], rows["junction"])))
    return _reverse(rows, (rows["direction"] == tags.BACKWARD).to_numpy())


def _reverse(rows: pd.DataFrame, which: Bools) -> pd.DataFrame:
    """Return the rows, with the nodes, the line and the limits of some turned round."""
    geometry = rows["geometry"].to_numpy()
    inner_nodes = np.array(rows["inner_nodes"], dtype=object)
    inner_nodes[which] = [" ".join(nodes.split()[::-1]) for nodes in inner_nodes[which]]
    return rows.assign(
        inner_nodes=inner_nodes,
        source=rows["source"].where(~which, rows["target"]),
        target=rows["target"].where(~which, rows["source"]),
        maxspeed_forward=rows["maxspeed_forward"].where(~which, rows["maxspeed_backward"]),
        maxspeed_backward=rows["maxspeed_backward"].where(~which, rows["maxspeed_forward"]),
        geometry=np.where(which, shapely.reverse(geometry), geometry),
    )


def _drop_repeats(rows: pd.DataFrame, has_nodes: bool) -> pd.DataFrame:
    """Return the rows, less those that repeat an earlier one.

    One line under two ids is one road, unless the file has node ids: it may then draw parallel roads straight.
    """
    telling = ["own_id"] if has_nodes else ["direction", "road_class", "level", "bridge", "tunnel"]
    identity = rows[[*telling, "source", "target"]].assign(line=shapely.to_wkb(rows["geometry"].to_numpy()))
    return keep_rows(rows, ~identity.duplicated().to_numpy(), "that repeat another")


def _add_reverse_edges(rows: pd.DataFrame, two_way: bool | None, has_nodes: bool) -> pd.DataFrame:
    """Return the rows and a reversed copy of each two-way row that has no twin, all with unique ids."""
    twinned = _has_twin(rows)
    unstated = (rows["direction"] == tags.UNSTATED).to_numpy()
    if two_way is None and (unstated & ~twinned).any():
        two_way = _looks_undirected(rows, twinned, has_nodes)
    is_two_way = (rows["direction"] == tags.BOTH).to_numpy()
    if two_way:
        is_two_way = is_two_way | unstated
    rows = rows.assign(id=_make_unique(rows["id"]))
    has_contraflow = (rows["reverse_access"] != "").to_numpy() & ~is_two_way
    copies = rows.assign(
        id=rows["id"] + REVERSE_SUFFIX, access=rows["access"].where(~has_contraflow, rows["reverse_access"])
    )
    copies = copies[(is_two_way | has_contraflow) & ~twinned]
    copies = _reverse(copies, np.ones(len(copies), np.bool_))
    rows = pd.concat([rows, copies], ignore_index=True)
    return rows.assign(id=_make_unique(rows["id"]))


def _has_twin(rows: pd.DataFrame) -> Bools:
    """Return which rows already have their opposite direction as another row."""
    ends = rows[["source", "target", "middle_m"]].reset_index()
    pairs = ends.merge(ends, left_on=["source", "target"], right_on=["target", "source"], suffixes=("", "_opposite"))
    same_road = (pairs["middle_m"] - pairs["middle_m_opposite"]).abs() < _TWIN_DISTANCE_M
    another_row = pairs["index"] != pairs["index_opposite"]
    return np.isin(rows.index, pairs["index"][same_road & another_row])


def _looks_undirected(rows: pd.DataFrame, twinned: Bools, has_nodes: bool) -> bool:
    """Return whether a file that states no directions has one row for each street, not for each direction."""
    if twinned.mean() > _MOST_TWINNED_SHARE:
        return False
    end_numbers, nodes = pd.factorize(pd.concat([rows["source"], rows["target"]]))
    source, target = end_numbers.reshape(2, -1)
    graph = sparse.coo_array((np.ones(len(rows)), (source, target)), shape=(len(nodes), len(nodes)))
    _, component = connected_components(graph, connection="strong")
    allows_round_trips = np.bincount(component).max() > _LEAST_ROUND_TRIP_SHARE * len(nodes)
    is_corridor = has_nodes and len(rows) < len(nodes)
    marks_one_way_rows = (rows["direction"] == tags.FORWARD).any() and (rows["oneway"] != "").any()
    undirected = bool(marks_one_way_rows or not (allows_round_trips or is_corridor))
    if undirected:
        note("Rows that state no direction are taken as two-way. Pass --one-way if they are not.")
    else:
        note("Rows that state no direction are taken as one-way. Pass --two-way if they are not.")
    return undirected


def _as_network(rows: pd.DataFrame) -> Network:
    """Return finished rows as a network, an edge for each."""
    names = [" / ".join(tags.list_items(name or ref)) for name, ref in zip(rows["name"], rows["ref"], strict=True)]
    maxspeed = rows["maxspeed_forward"].where(rows["maxspeed_forward"] != "", rows["maxspeed"])
    is_tunnel = rows["tunnel"].map(tags.is_tunnel).to_numpy(np.bool_)
    access = np.array([Access.__members__.get(name, Access.OPEN) for name in rows["access"]], np.int8)
    access[rows["uses"].map(tags.only_for_buses).to_numpy(np.bool_)] = Access.BUSES
    return Network(
        edge_id=rows["id"].to_numpy(dtype=object),
        source_id=rows["source"].to_numpy(dtype=object),
        target_id=rows["target"].to_numpy(dtype=object),
        name=np.array(names, dtype=object),
        road_class=rows["road_class"].to_numpy(dtype=object),
        length_m=np.array(rows["length_m"]),
        speed_limit_kmh=np.array([tags.speed_kmh(text) for text in maxspeed]),
        geometry=np.array(rows["geometry"]),
        is_tunnel=is_tunnel if is_tunnel.any() else None,
        access=access if access.any() else None,
        inner_nodes=rows["inner_nodes"].to_numpy(dtype=object) if (rows["inner_nodes"] != "").any() else None,
    )
