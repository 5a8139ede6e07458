"""osmnx graphs: in memory, or saved as GraphML."""

from typing import Any

from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table
from tbi_loaders.roads.rows import record_table


def read_graph(graph: Any) -> tuple[Table, Table]:
    """The edges and nodes of a NetworkX graph whose nodes have `x` and `y`."""
    edges = (
        graph.edges(keys=True, data=True)
        if graph.is_multigraph()
        else ((u, v, 0, d) for u, v, d in graph.edges(data=True))
    )
    records = [_edge(u, v, key, data, graph.is_directed()) for u, v, key, data in edges]
    nodes = [{**data, "node_id": node} for node, data in graph.nodes(data=True)]
    return record_table(records, graph.graph.get("crs")), record_table(nodes)


def read_graphml(file: Input, encoding: str | None) -> tuple[Table, Table]:
    """The edges and nodes of a GraphML file."""
    names: dict[str | None, str] = {}
    edges, nodes, directed, crs = [], [], True, None
    for element in xml_elements(file, {"key", "node", "edge", "graph"}, encoding):
        data = {names.get(item.get("key"), ""): item.text for item in element.findall("data")}
        if element.tag == "key":
            names[element.get("id")] = element.get("attr.name", "")
        elif element.tag == "node":
            nodes.append({**data, "node_id": element.get("id")})
        elif element.tag == "edge":
            edges.append((element.get("source"), element.get("target"), element.get("id", 0), data))
        else:
            directed, crs = element.get("edgedefault") != "undirected", data.get("crs")
    return record_table([_edge(*edge, directed) for edge in edges], crs), record_table(nodes)


def _edge(u: Any, v: Any, key: Any, data: dict[str, Any], directed: bool) -> dict[str, Any]:
    """An undirected osmnx graph remembers the true direction of each edge in `from` and `to`."""
    record = {
        "oneway": directed,
        **data,
        "key": key,
        "source": data.get("from", u),
        "target": data.get("to", v),
    }
    if "geometry" in record and not isinstance(record["geometry"], str | None):
        record["geometry"] = record["geometry"].wkt
    return record
