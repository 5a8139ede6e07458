"""osmnx graphs: in memory, or saved as GraphML."""

from typing import Any, NamedTuple

from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.records import record_table
from tbi_loaders.files.text import Opening
from tbi_loaders.roads.raw import RawRoads, RoadReading
from tbi_loaders.sources import OsmnxGraph


class _Edge(NamedTuple):
    """One edge of a graph. Its key tells it from others between the same nodes."""

    source: Any
    target: Any
    key: Any
    attributes: dict[str, Any]


def read_graph(graph: OsmnxGraph) -> RawRoads:
    """Return the edges and nodes of a NetworkX graph whose nodes have `x` and `y`."""
    if graph.is_multigraph():
        edges = (_Edge(*edge) for edge in graph.edges(keys=True, data=True))
    else:
        edges = (_Edge(source, target, 0, attributes) for source, target, attributes in graph.edges(data=True))
    edge_records = [_edge_record(edge, graph.is_directed()) for edge in edges]
    node_records = [{**attributes, "node_id": node} for node, attributes in graph.nodes(data=True)]
    return RawRoads(record_table(edge_records, graph.graph.get("crs")), record_table(node_records))


def is_graphml(opening: Opening) -> bool:
    """Return whether a file is XML with a `graphml` element near its start."""
    return opening.text.startswith("<") and "<graphml" in opening.text


def read_graphml(file: Input, reading: RoadReading) -> RawRoads:
    """Return the edges and nodes of a GraphML file."""
    attribute_names: dict[str | None, str] = {}
    edges = []
    node_records = []
    directed = True
    crs = None
    for element in xml_elements(file, {"key", "node", "edge", "graph"}, reading.encoding):
        attributes = {attribute_names.get(item.get("key"), ""): item.text for item in element.findall("data")}
        if element.tag == "key":
            attribute_names[element.get("id")] = element.get("attr.name", "")
        elif element.tag == "node":
            node_records.append({**attributes, "node_id": element.get("id")})
        elif element.tag == "edge":
            edges.append(_Edge(element.get("source"), element.get("target"), element.get("id", 0), attributes))
        else:  # the graph itself, which is complete only after its edges
            directed = element.get("edgedefault") != "undirected"
            crs = attributes.get("crs")
    edge_records = [_edge_record(edge, directed) for edge in edges]
    return RawRoads(record_table(edge_records, crs), record_table(node_records))


def _edge_record(edge: _Edge, directed: bool) -> dict[str, Any]:
    """Return an edge as a row. An undirected osmnx graph remembers each edge's true direction in `from` and `to`."""
    record = {
        "oneway": directed,
        **edge.attributes,
        "key": edge.key,
        "source": edge.attributes.get("from", edge.source),
        "target": edge.attributes.get("to", edge.target),
    }
    if "geometry" in record and not isinstance(record["geometry"], str | None):
        record["geometry"] = record["geometry"].wkt
    return record
