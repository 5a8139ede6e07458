"""How a table is described, and the columns that several share."""

from typing import NamedTuple

Columns = dict[str, tuple[type, str]]
"""The type and meaning of each column."""


class TableSpec(NamedTuple):
    """One table of a result."""

    name: str
    drawn_by: str | None
    """The column whose edge id, or list of them, gives a row its geometry. `lon` means a point."""
    columns: Columns


PLACE: Columns = {
    "edge_id": (str, "The directed edge"),
    "name": (str, "The road's name"),
    "cross_street": (str, "The name of another road at its downstream end"),
    "direction": (str, "The point of the compass that it runs towards"),
    "lon": (float, "Longitude of its downstream end (WGS84)"),
    "lat": (float, "Latitude of its downstream end (WGS84)"),
}
RANK: Columns = {"rank": (int, "1 is the worst")}
