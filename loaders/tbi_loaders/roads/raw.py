"""What every road reader returns, and what it is told."""

from contextlib import ExitStack
from typing import NamedTuple

from tbi_loaders.files.tabular.tables import Table
from tbi_loaders.roads.restrictions import Restriction


class RoadReading(NamedTuple):
    """The settings for reading a road file."""

    layer: str | None
    encoding: str | None
    stack: ExitStack
    """Holds open whatever a reader's tables need, until the network is built."""
    columns: str | None = None
    node_columns: str | None = None


class RawRoads(NamedTuple):
    """Roads as read. The headers that mean something are `EDGE_SYNONYMS` and `NODE_SYNONYMS` in `rows.py`."""

    edges: Table
    nodes: Table | None = None
    """The positions of the nodes, if the format keeps them apart from the edges."""
    restrictions: tuple[Restriction, ...] = ()
