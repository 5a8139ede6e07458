"""The types of what a load can be given, apart from a DataFrame."""

import os
from collections.abc import Mapping
from typing import Any, Protocol, TypeGuard

FilePath = str | os.PathLike[str]
"""The path of a file, a folder or an archive."""


class OsmnxGraph(Protocol):
    """What is used of a NetworkX graph, such as osmnx builds. Its nodes need the attributes `x` and `y`."""

    @property
    def graph(self) -> Mapping[str, Any]:
        """The graph's own attributes, such as `crs`."""

    @property
    def nodes(self) -> Any:
        """The view of the nodes, which is called with `data=True`."""

    @property
    def edges(self) -> Any:
        """The view of the edges, which is called with `data=True`, and for a multigraph `keys=True`."""

    def is_directed(self) -> bool:
        """Return whether edges have a direction."""

    def is_multigraph(self) -> bool:
        """Return whether two nodes may have several edges between them."""


def is_path(source: object) -> TypeGuard[FilePath]:
    """Return whether a source is a path, and not data in memory."""
    return isinstance(source, str | os.PathLike)


def is_graph(source: object) -> TypeGuard[OsmnxGraph]:
    """Return whether a source is a NetworkX graph, without importing NetworkX."""
    return hasattr(source, "is_multigraph")
