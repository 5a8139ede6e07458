"""Find the edge that a table names."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.network.osm_edges import OsmEdges
from tbi_loaders.files.tables import Chunk
from tbi_loaders.files.values import coded_texts, texts

UNKNOWN = -1
OSM_ROLES = ("way", "from_node", "to_node")


class SegmentFinder:
    """Gives the row of each edge that is named by its id, or by an OpenStreetMap way and two of its nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._osm_edges = OsmEdges(network)
        self.first_unknown = ""

    def edges(self, chunk: Chunk) -> Ints:
        """Return the edge of each row, or `UNKNOWN`."""
        if all(role in chunk for role in OSM_ROLES):
            keys = pc.binary_join_element_wise(*(texts(chunk[role]).cast(pa.string()) for role in OSM_ROLES), " ")
            names, codes = coded_texts(keys)
            rows = [self._by_osm(*name.split(" ", 2)) for name in names.to_pylist()]
        else:
            names, codes = coded_texts(chunk["segment"])
            rows = [self.by_id(name) for name in names.to_pylist()]
        if UNKNOWN in rows and not self.first_unknown:
            self.first_unknown = names[rows.index(UNKNOWN)].as_py()
        return np.asarray(np.array(rows, np.int32)[codes])

    def by_id(self, name: str) -> int:
        """Return the edge that has an id. A spreadsheet may change its case, or write 1378 as 1378.0 or 1,378."""
        if name in self._network.rows:
            return self._network.rows[name]
        if re.fullmatch(r"\d{1,3}(\W\d{3})+", name):
            name = re.sub(r"\W", "", name)
        return self._by_loose_id.get(name.lower().removesuffix(".0"), UNKNOWN)

    def in_name(self, file_name: str) -> str | None:
        """Return the id of the one edge that a file's name holds, as a whole or as a word."""
        ids = {word for word in (file_name, *re.split(r"[\s_.-]+", file_name)) if word in self._network.rows}
        return ids.pop() if len(ids) == 1 else None

    @cached_property
    def _by_loose_id(self) -> dict[str, int]:
        rows: dict[str, int] = {}
        for row, edge_id in enumerate(self._network.edge_id):
            rows[edge_id.lower()] = UNKNOWN if edge_id.lower() in rows else row
        return rows

    def _by_osm(self, way: str, from_node: str, to_node: str) -> int:
        """Return the edge that is driven from one node of a way to another."""
        return self._osm_edges.edge_of(way, from_node, to_node)
