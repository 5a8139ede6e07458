"""The network of a speed feed, whose edges are the feed's own segments, stations or detectors."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from tbi_graph.network.model import Network
from tbi_loaders.files.tabular.tables import recognise_roles
from tbi_loaders.roads.attributes import tags
from tbi_loaders.roads.attributes.limits import with_limit_units
from tbi_loaders.roads.build import plane_around
from tbi_loaders.roads.feeds.detector_tables import detector_roles, link_roles
from tbi_loaders.roads.feeds.detectors import detector_edges
from tbi_loaders.roads.feeds.files import NamedTable, has_readings
from tbi_loaders.roads.feeds.segments import is_end_point_list, is_vendor_list, segment_edges
from tbi_loaders.roads.feeds.stations import holds_stations, station_edges
from tbi_loaders.roads.rows import EDGE_SYNONYMS

_NUMBERS = ("length_m", "speed_limit_kmh", "aadt", "truck_share")


def feed_network(files: list[NamedTable], crs: str | None, columns: str | None, two_way: bool | None) -> Network | None:
    """Return the network that some files list, or None if they are not a feed's."""
    tables = [file.table for file in files if file.table is not None]
    if vendor_lists := list(filter(is_vendor_list, tables)):
        edges = segment_edges(vendor_lists, crs, columns)
    elif station_lists := list(filter(holds_stations, tables)):
        edges = station_edges(station_lists)
    else:
        edges = None if two_way else _edges_of_other_lists(files, crs, columns)
    if edges is None:
        return None
    plane_around(edges["geometry"].to_numpy())  # which refuses too wide a region
    limits = with_limit_units(edges)["maxspeed"].map(tags.speed_kmh) if "maxspeed" in edges else np.nan
    edges = edges.assign(speed_limit_kmh=limits).sort_values("edge_id")
    if "length_versions" in edges and (edges["length_versions"] == "").all():
        del edges["length_versions"]
    if "truck_share" in edges and edges["truck_share"].isna().all():
        del edges["truck_share"]
    return Network(**{field.name: _column(edges[field.name]) for field in fields(Network) if field.name in edges})


def _edges_of_other_lists(files: list[NamedTable], crs: str | None, columns: str | None) -> pd.DataFrame | None:
    """Return the edges of a list in no vendor's layout, or None if there is none, or a road network lies beside it."""
    if any(_is_road_network(file) for file in files):
        return None
    tables = [(file.name, file.table) for file in files if file.table is not None]
    if segments := [table for _, table in tables if is_end_point_list(table, columns)]:
        # Readings may repeat the end points on every row. They are the list only if there is no other.
        return segment_edges([table for table in segments if not has_readings(table)] or segments, crs, columns)
    detectors = [(table, roles) for name, table in tables if (roles := detector_roles(table, name, columns))]
    detectors = [(table, roles) for table, roles in detectors if "next" in roles or not has_readings(table)]
    links = [(table, roles) for name, table in tables if (roles := link_roles(table, name))]
    return detector_edges(detectors, links, crs, columns) if detectors else None


def _is_road_network(file: NamedTable) -> bool:
    """Say whether a file is a network's nodes, or is named for roads and draws them."""
    if file.table is not None and detector_roles(file.table, file.name, None):
        return False
    is_drawn = file.table is None or "geometry" in recognise_roles(file.table.header or [], EDGE_SYNONYMS)
    return "node" in file.name or (file.is_named_for_roads and is_drawn)


def _column(values: pd.Series) -> Any:
    return np.array(values, np.float64 if values.name in _NUMBERS else object)
