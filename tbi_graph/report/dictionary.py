"""The data dictionary: the tables of each analysis, and the type and meaning of every column."""

from typing import NamedTuple


class TableSpec(NamedTuple):
    """One table of a result."""

    name: str
    drawn_by: str | None
    """The column whose edge id, or list of them, gives a row its geometry. `lon` means a point."""
    columns: dict[str, tuple[type, str]]


_PLACE: dict[str, tuple[type, str]] = {
    "edge_id": (str, "The directed edge"),
    "name": (str, "The road's name"),
    "cross_street": (str, "The name of another road at its downstream end"),
    "direction": (str, "The point of the compass that it runs towards"),
    "lon": (float, "Longitude of its downstream end (WGS84)"),
    "lat": (float, "Latitude of its downstream end (WGS84)"),
}
_RANK: dict[str, tuple[type, str]] = {"rank": (int, "1 is the worst")}

_BOTTLENECKS = TableSpec(
    "bottlenecks",
    "edge_id",
    {
        **_RANK,
        **_PLACE,
        "gain": (float, "What it adds to those above it: hours of delay (spillback) or edges (spread)"),
        "delay_h": (
            float,
            "Vehicle-hours lost in its queue, over all days; each hour counts for one bottleneck",
        ),
        "delay_h_per_day": (float, "The same, for one day"),
        "queue_m": (float, "The longest queue behind it, in metres"),
        "observations": (int, "Probe vehicles that measured the edge in the period"),
        "at_data_edge": (bool, "Most trajectories end within 400 m, so the true head may lie further on"),
        "influenced": (list, "The edges that it influences"),
    },
)

TABLES: dict[str, dict[str, TableSpec]] = {
    kind: {spec.name: spec for spec in specs} for kind, specs in {"bottlenecks": [_BOTTLENECKS]}.items()
}
