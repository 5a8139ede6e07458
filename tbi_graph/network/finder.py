"""Find the edge that a table names."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.network.osm_edges import OsmEdges

UNKNOWN = -1
OSM_SEPARATOR = "\x1f"
"""Stands between an OpenStreetMap way and its two nodes, where they name an edge together."""


class SegmentFinder:
    """Gives the row of each edge that is named by its id, or by an OpenStreetMap way and two of its nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._osm_edges = OsmEdges(network)
        self._found: dict[str, int] = {}

    def edges(self, names: list[str]) -> Ints:
        """Return the edge that each name stands for, or `UNKNOWN`."""
        for name in names:
            if name not in self._found:
                parts = name.split(OSM_SEPARATOR)
                self._found[name] = self._osm_edges.edge_of(*parts) if len(parts) == 3 else self.by_id(name)
        return np.array([self._found[name] for name in names], np.int32)

    def edges_of_column(self, names: pa.ChunkedArray) -> Ints:
        """Return the edge of each row of a stored column of coded names, or `UNKNOWN`."""
        coded = names.combine_chunks()
        return np.asarray(self.edges(coded.dictionary.to_pylist())[coded.indices.to_numpy()])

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
