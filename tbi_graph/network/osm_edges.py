"""Find the edge that an OpenStreetMap way and two of its nodes name."""

from collections import Counter, defaultdict
from functools import cached_property

from tbi_graph.network.model import Network

NO_EDGE = -1


class OsmEdges:
    """The edges of a network, by OpenStreetMap's ids. Nothing is indexed until the first search."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def edge_of(self, way: str, from_node: str, to_node: str) -> int:
        """Return the row of the edge that is driven from one node of a way to another, or -1 if there is none.

        The nodes may lie inside the edge. Of several edges between them, the one with most of the stretch is taken.
        If either node is not known to be on the way, the ends of the edges decide.
        """
        nodes_of = {edge: self._nodes_along(edge) for edge in self._edges_of_way.get(way, [])}
        on_way = {node for nodes in nodes_of.values() for node in nodes}
        if from_node not in on_way or to_node not in on_way:
            return self._by_end_nodes(way, from_node, to_node)
        walks = [_walk(nodes_of, edge, from_node, to_node) for edge in nodes_of if from_node in nodes_of[edge][:-1]]
        shortest = min(filter(None, walks), key=len, default=[NO_EDGE])
        return Counter(shortest).most_common(1)[0][0]

    def _nodes_along(self, edge: int) -> list[str]:
        """Return the known nodes of an edge, in the order of travel."""
        network = self._network
        inner = [] if network.inner_nodes is None else network.inner_nodes[edge].split()
        return [network.source_id[edge], *inner, network.target_id[edge]]

    def _by_end_nodes(self, way: str, from_node: str, to_node: str) -> int:
        """Return the edge that fits most of the way, the first node and the last, if it fits at least two."""
        network = self._network
        best = NO_EDGE
        best_fit = 1
        for edge in self._edges_at_node.get(from_node, []) + self._edges_at_node.get(to_node, []):
            is_of_way = network.edge_id[edge].startswith(f"{way}-")
            fit = is_of_way + (network.source_id[edge] == from_node) + (network.target_id[edge] == to_node)
            if fit > best_fit:
                best = edge
                best_fit = fit
        return best

    @cached_property
    def _edges_of_way(self) -> dict[str, list[int]]:
        edges = defaultdict(list)
        for edge, edge_id in enumerate(self._network.edge_id):
            edges[edge_id.rpartition("-")[0]].append(edge)
        return edges

    @cached_property
    def _edges_at_node(self) -> dict[str, list[int]]:
        edges = defaultdict(list)
        for edge, ends in enumerate(zip(self._network.source_id, self._network.target_id, strict=True)):
            for node in ends:
                edges[node].append(edge)
        return edges


def _walk(nodes_of: dict[int, list[str]], edge: int, from_node: str, to_node: str) -> list[int]:
    """Follow a way from a node of one of its edges, without turning back.

    Return the edge of each step from node to node as far as `to_node`, or nothing if the way does not lead there.
    """
    steps: list[int] = []
    ahead = nodes_of[edge][nodes_of[edge].index(from_node) + 1 :]
    for _ in range(len(nodes_of) + 1):  # a ring may lead back into the first edge
        if to_node in ahead:
            return steps + [edge] * (ahead.index(to_node) + 1)
        steps += [edge] * len(ahead)
        behind = nodes_of[edge]
        onward = [other for other, nodes in nodes_of.items() if nodes[0] == behind[-1] and nodes != behind[::-1]]
        if not onward:
            break
        edge = onward[0]
        ahead = nodes_of[edge][1:]
    return []
