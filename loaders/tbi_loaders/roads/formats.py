"""Tell a road file's format from its content, and read it into a network.

To add a format, write a file like `gtfs.py`, with a function that recognises it and one that reads it.
Then import it here, and give it a line in `FORMATS`.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

import pandas as pd

from tbi_graph.network.model import Network
from tbi_loaders.files.documents import malformed_explained, read_json
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.layers import is_gis_file
from tbi_loaders.files.tabular.tables import frame_table, open_table
from tbi_loaders.files.text import Opening, read_opening
from tbi_loaders.roads.build import build_network
from tbi_loaders.roads.feeds.files import NamedTable, feed_tables, open_list
from tbi_loaders.roads.feeds.network import feed_network
from tbi_loaders.roads.folders import choose_files, road_files
from tbi_loaders.roads.geometry import place_rows
from tbi_loaders.roads.raw import RawRoads, RoadReading
from tbi_loaders.roads.readers import gdal, geojson, gmns, graphs, gtfs, osm
from tbi_loaders.roads.restrictions import Restriction, with_restrictions
from tbi_loaders.roads.rows import EDGE_SYNONYMS, NODE_SYNONYMS, edge_rows, node_positions
from tbi_loaders.sources import FilePath, OsmnxGraph, is_graph, is_path


class RoadFormat(NamedTuple):
    """One format of road file."""

    name: str
    recognise: Callable[[Opening], bool]
    """Says from the start of a file whether it is in this format."""
    read: Callable[[Input, RoadReading], RawRoads]
    """Returns the roads as written. They are reprojected, joined and directed afterwards, as for every format."""


def _is_json(opening: Opening) -> bool:
    """Return whether a file opens with a JSON object, perhaps after the record separator of a sequence."""
    return opening.text.startswith(("{", "\x1e{"))


def _read_json(file: Input, reading: RoadReading) -> RawRoads:
    """Return the roads in an Overpass reply, GeoJSON or a table, which are told apart only once parsed."""
    documents = read_json(file, reading.encoding)
    if "elements" in documents[0]:
        return osm.read_overpass(documents[0])
    if not {"features", "geometry", "coordinates"} & documents[0].keys() or isinstance(
        documents[0].get("geometry"), str
    ):
        return _read_edge_table(file, reading)
    return geojson.read_geojson(documents)


def _read_edge_table(file: Input, reading: RoadReading) -> RawRoads:
    """Return the roads in a file that is a table."""
    table = reading.stack.enter_context(open_table(file, reading.encoding, EDGE_SYNONYMS))
    return RawRoads(table)


# The first format that recognises a file reads it, so a narrow test goes above a broad one. The last takes any file.
FORMATS = (
    RoadFormat("GeoPackage, shapefile or FlatGeobuf", is_gis_file, gdal.read_layer),
    RoadFormat("OpenStreetMap PBF", osm.is_pbf, osm.read_pbf),
    RoadFormat("GraphML", graphs.is_graphml, graphs.read_graphml),
    RoadFormat("OpenStreetMap XML", osm.is_xml, osm.read_xml),
    RoadFormat("Overpass JSON or GeoJSON", _is_json, _read_json),
    RoadFormat("GTFS shapes", gtfs.is_shapes, gtfs.read_shapes),
    RoadFormat("Parquet or delimited text", lambda _opening: True, _read_edge_table),
)


def read_network(
    source: FilePath | pd.DataFrame | OsmnxGraph,
    *,
    nodes: FilePath | pd.DataFrame | None = None,
    crs: str | None = None,
    layer: str | None = None,
    two_way: bool | None = None,
    encoding: str | None = None,
    columns: str | None = None,
    node_columns: str | None = None,
) -> Network:
    """Return the network in a file, a folder or archive of them, a GeoDataFrame or an osmnx graph.

    `load_roads` describes each option.
    """
    with ExitStack() as stack:
        reading = RoadReading(layer, encoding, stack, columns, node_columns)
        if is_path(source):
            label = str(source)
            files = road_files(source, reading.stack)
            tables = feed_tables(files, reading) + _node_tables(nodes, reading)
        else:
            label = f"The {type(source).__name__}"
            with errors_labelled(label):
                roads = graphs.read_graph(source) if is_graph(source) else RawRoads(frame_table(source))
            tables = [NamedTable("", roads.edges), *_node_tables(nodes, reading)]
        with errors_labelled(label):
            if (network := feed_network(tables, crs, columns, two_way)) is not None:
                return network

        if is_path(source):
            rows, restrictions = _rows_from_files(files, nodes, crs, reading)
        else:
            restrictions = []
            positions = _read_nodes(nodes, reading)
            with errors_labelled(label):
                rows = _placed_rows(roads, positions, crs, reading)
        with errors_labelled(label):
            return with_restrictions(build_network(rows, two_way), restrictions)


def _node_tables(nodes: FilePath | pd.DataFrame | None, reading: RoadReading) -> list[NamedTable]:
    """Return the table that `nodes` gives, if any. Its header may say that it holds the positions of detectors."""
    if nodes is None:
        return []
    if reading.node_columns or not is_path(nodes):
        return [NamedTable("nodes", None)]
    return [NamedTable("nodes", open_list(road_files(nodes, reading.stack)[0], reading))]


def _rows_from_files(
    files: list[Input], nodes: FilePath | pd.DataFrame | None, crs: str | None, reading: RoadReading
) -> tuple[pd.DataFrame, list[Restriction]]:
    """Return the placed rows and the turn restrictions of some files. `nodes` overrides a node file among them."""
    edge_files, node_file = choose_files(files)
    positions = _read_nodes(node_file if nodes is None else nodes, reading)
    gmns_tables = gmns.find_tables(files)
    parts = []
    restrictions: list[Restriction] = []
    for file in edge_files:
        with errors_labelled(file.label), malformed_explained():
            roads = _format_of(file).read(file, reading)
            parts.append(_placed_rows(roads, positions, crs, reading, gmns_tables))
            restrictions += roads.restrictions
    return pd.concat(parts, ignore_index=True), restrictions


def _format_of(file: Input) -> RoadFormat:
    """Return the first format that recognises a file."""
    opening = read_opening(file)
    return next(candidate for candidate in FORMATS if candidate.recognise(opening))


def _read_nodes(source: FilePath | Input | pd.DataFrame | None, reading: RoadReading) -> pd.DataFrame | None:
    """Return the positions in a node table, or None if there is no such table."""
    if source is None:
        return None
    if is_path(source):
        source = road_files(source, reading.stack)[0]
    if isinstance(source, Input):
        with errors_labelled(source.label), open_table(source, reading.encoding, NODE_SYNONYMS) as table:
            return node_positions(table, reading.node_columns)
    return node_positions(frame_table(source), reading.node_columns)


def _placed_rows(
    roads: RawRoads,
    positions: pd.DataFrame | None,
    crs: str | None,
    reading: RoadReading,
    gmns_tables: gmns.GmnsTables | None = None,
) -> pd.DataFrame:
    """Return the roads as rows with lines in WGS84. Their own nodes, if they have any, override `positions`."""
    rows, own_crs = edge_rows(roads.edges, reading.columns)
    if gmns_tables is not None:
        rows, configured_crs = gmns.completed(rows, gmns_tables, reading.encoding)
        own_crs = own_crs or configured_crs
    if roads.nodes is not None:
        positions = node_positions(roads.nodes)
    return place_rows(rows, positions, crs or own_crs)
