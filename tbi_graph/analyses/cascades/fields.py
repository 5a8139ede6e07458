"""The fields of a day's cascades, and of an incident log."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, NotRequired, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Location, Ranked


class LoggedIncident(TypedDict):
    """One entry of the user's own log."""

    edge_ids: Sequence[str]
    time: str | datetime


class _Event(TypedDict):
    start: Annotated[str, "When it began, in ISO 8601 local time"]
    end: Annotated[str, "When it cleared"]
    head_edge_id: Annotated[str, "Where it began. The next columns describe that edge"]


class _Impact(TypedDict):
    duration_min: Annotated[int, "Minutes from start to end"]
    reach_m: Annotated[int, "Metres from the head back to its furthest edge"]
    excess_delay_h: Annotated[float, "Vehicle-hours lost beyond what is usual at that place and time"]
    delay_cost: Annotated[float | None, "That, times the value of time"]
    times_usual: Annotated[float, "Its delay over the usual delay, with any daily queue that it joins"]
    vehicles: Annotated[int | None, "Probe vehicles that it held up. A speed feed has none"]
    readings: Annotated[int | None, "From a speed feed, the readings in it"]
    edge_ids: Annotated[list[str], "The edges that were held up"]


class ClusterFigures(TypedDict):
    """The paper's summary of a cascade (Table IV)."""

    segments: Annotated[int, "Congested segments (the paper's cSeg)"]
    components: Annotated[int, "Their connected components (nCC)"]
    nodes: Annotated[int, "The junctions on their paths (uStn)"]
    minutes: Annotated[int, "The minutes in their windows (uTpt)"]
    mean_speed_kmh: Annotated[float, "Their mean speed (mSpd)"]
    mean_membership: Annotated[float, "Their mean membership (mMem)"]
    density: Annotated[float, "The share of their pairs that are connected (D)"]
    weighted_score: Annotated[float, "Their mean congestion score, weighted by membership (wScr)"]
    density_score: Annotated[float, "D times wScr"]


class CascadeRow(Ranked, _Event, Location, _Impact, ClusterFigures):
    """One event."""


class CascadeEdgeRow(TypedDict):
    """One edge of an event."""

    rank: Annotated[int, "The cascade"]
    edge_id: Annotated[str, "One of its edges"]
    name: Annotated[str, "The road's name"]
    onset: Annotated[str, "When the cascade reached it"]
    clearing: Annotated[str, "When it cleared"]
    excess_delay_h: Annotated[float, "Vehicle-hours lost on it beyond what is usual"]


class Cascades(TypedDict):
    """What `find_cascades` finds."""

    cascades: Annotated[list[CascadeRow], Table(drawn_by="edge_ids")]
    edges: Annotated[list[CascadeEdgeRow], Table(drawn_by="edge_id")]
    congested_segments: Annotated[int, "The congested segments of the day, before they were clustered"]
    enough_data: NotRequired[Annotated[bool, "False if there were too few vehicles to tell whether anything happened"]]
    watched_km: NotRequired[Annotated[float, "The length of road that had twice `min_vehicles` in some hour"]]
    network_delay_h_per_day: NotRequired[Annotated[float, "All the time lost against free flow in those hours"]]
    extended_precision: NotRequired[Annotated[list[float], "With a log: EP@1 to EP@5"]]
    incidents: NotRequired[Annotated[int, "With a log: its incidents on that day"]]
    incidents_found: NotRequired[Annotated[int, "With a log: those that a listed cascade overlaps"]]


class _Dated(TypedDict):
    date: Annotated[str, "The local date"]


class DayRow(_Dated):
    """One day of the calendar."""

    day_type: Annotated[str, "workdays, weekends or holidays"]
    cascades: Annotated[int, "How many it had"]
    excess_delay_h: Annotated[float, "Vehicle-hours lost in them beyond what is usual"]
    enough_data: Annotated[bool, "False if the day is too thin to tell: events may then have gone unseen"]
    watched_km: Annotated[float, "The length of road that had twice `min_vehicles` in some hour"]
    compared_with: Annotated[int, "The other days that it was compared with: 0 if it could not be scored"]
    covered: Annotated[float, "The share of a usual day's traffic that its data covers"]
    remarks: Annotated[list[str], "The notes of that day's search"]


class DatedCascadeRow(_Dated, CascadeRow):
    """One event of the calendar."""


class DatedEdgeRow(_Dated, CascadeEdgeRow):
    """One edge of such an event."""


class Calendar(TypedDict):
    """What `cascade_calendar` finds."""

    days: Annotated[list[DayRow], Table(drawn_by=None)]
    cascades: Annotated[list[DatedCascadeRow], Table(drawn_by="edge_ids")]
    edges: Annotated[list[DatedEdgeRow], Table(drawn_by="edge_id")]
