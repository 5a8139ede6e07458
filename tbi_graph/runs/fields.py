"""The columns that the tables of several analyses share."""

from typing import Annotated, TypedDict


class Ranked(TypedDict):
    """A row of a ranking."""

    rank: Annotated[int, "1 is the worst"]


class Location(TypedDict):
    """Where an edge is."""

    name: Annotated[str, "The road's name"]
    cross_street: Annotated[str, "A road met within 150 m of its end, else one crossing within 400 m, or a landmark"]
    direction: Annotated[str, "The point of the compass that it runs towards"]
    lon: Annotated[float, "Longitude of its downstream end (WGS84)"]
    lat: Annotated[float, "Latitude of its downstream end (WGS84)"]


class _OnEdge(TypedDict):
    edge_id: Annotated[str, "The directed edge"]


class Place(_OnEdge, Location):
    """An edge, and where it is."""
