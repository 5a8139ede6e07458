"""How a table is described, and the columns that several share."""

from typing import NamedTuple

Columns = dict[str, tuple[type, str]]
"""The type and meaning of each column."""

_TYPE_NAMES = {str: "string", int: "integer", float: "number", bool: "boolean", list: "list"}


class TableSpec(NamedTuple):
    """One table of a result."""

    name: str
    drawn_by: str | None
    """The column whose edge id, or list of them, gives a row its geometry. `lon` means a point."""
    columns: Columns

    def described(self) -> list[dict[str, str]]:
        """Its data dictionary."""
        return [
            {"column": name, "type": _TYPE_NAMES[kind], "description": about}
            for name, (kind, about) in self.columns.items()
        ]


PLACE: Columns = {
    "edge_id": (str, "The directed edge"),
    "name": (str, "The road's name"),
    "cross_street": (str, "The name of another road at its downstream end, or within 150 m beyond"),
    "direction": (str, "The point of the compass that it runs towards"),
    "lon": (float, "Longitude of its downstream end (WGS84)"),
    "lat": (float, "Latitude of its downstream end (WGS84)"),
}
RANK: Columns = {"rank": (int, "1 is the worst")}


ROADS = TableSpec(
    "roads",
    "edge_id",
    {
        "edge_id": (str, "The directed edge"),
        "source_id": (str, "The node that it leaves"),
        "target_id": (str, "The node that it reaches"),
        "name": (str, "The road's name"),
        "road_class": (str, "Its class, as loaded"),
        "length_m": (float, "Its length, in metres"),
        "speed_limit_kmh": (float, "Its speed limit, if known"),
        "vehicles": (int, "Probe vehicles that drove it, over all days"),
    },
)
