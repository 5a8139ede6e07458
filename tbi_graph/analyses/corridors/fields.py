"""The fields of a corridor, and of a ranking of bus routes."""

from typing import Annotated, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Place, Ranked


class EdgeRow(Place):
    """One edge of a corridor."""

    from_m: Annotated[float, "How far along the corridor it begins"]
    length_m: Annotated[float, "Its length"]
    free_flow_kmh: Annotated[float, "Its free-flow speed"]
    speed_kmh: Annotated[float | None, "Its speed in the period, if enough days have one. A route's includes dwell"]
    samples: Annotated[int, "The vehicles or readings behind that"]
    delay_h_per_day: Annotated[float, "All the time lost on it in the period, as a ranking counts it"]


class DepartureRow(TypedDict):
    """The journeys that begin at one time of day."""

    time: Annotated[str, "The time of departure"]
    days: Annotated[int, "The days on which that journey can be timed"]
    mean_s: Annotated[float, "Its mean time on those days"]
    median_s: Annotated[float, "Its median time"]
    p95_s: Annotated[float, "Its 95th percentile, which is the worst day's if there are under 20"]
    observed_share: Annotated[float, "The share of the length that was measured on the journey's own day"]


class CauseRow(Ranked, Place):
    """A bottleneck whose queue stands on a corridor."""

    delay_h_per_day: Annotated[float, "The time lost in its queue on the corridor's own edges"]
    share: Annotated[float, "That, as a share of the corridor's delay"]
    on_corridor: Annotated[bool, "False if its queue reaches the corridor from another road, or from beyond its end"]
    queued: Annotated[list[str], "When its queue stands there with the days pooled, each time as HH:MM-HH:MM"]


class SectionRow(TypedDict):
    """A bus route from one stop to the next. Its time runs from leaving the one to leaving the other."""

    from_stop: Annotated[str, "The stop at which it begins"]
    to_stop: Annotated[str, "The stop at which it ends"]
    from_m: Annotated[float, "How far along the route it begins"]
    length_m: Annotated[float, "Its length"]
    trips: Annotated[int, "The buses that began it in the period, and were followed to its end"]
    p20_kmh: Annotated[float | None, "The speed that a fifth of them did not beat, dwell included"]
    p50_kmh: Annotated[float | None, "Their median speed"]
    p80_kmh: Annotated[float | None, "The speed that a fifth of them beat"]
    mean_s: Annotated[float | None, "Their mean time"]
    running_s: Annotated[float | None, "The part of that in traffic, if the fixes are close enough to tell"]
    dwell_s: Annotated[float | None, "The part at stops"]
    edge_ids: Annotated[list[str], "The edges that it lies on, wholly or in part"]


class Contour(TypedDict):
    """Speeds along a corridor through the day."""

    start_s: int
    """When the first window begins, in seconds after midnight."""
    window_s: int
    speed_kmh: list[list[float | None]]
    """By edge and window: the median of the days, or None where too few have data."""
    places: list[tuple[float, str]]
    """The cross streets or the stops, each after its metres along the corridor."""


class CorridorFindings(TypedDict):
    """What `find_corridor` finds."""

    name: Annotated[str, "The name under which it is saved, or else a description"]
    direction: Annotated[str, "The point of the compass from its start to its end"]
    edge_ids: Annotated[list[str], "Its edges, in order"]
    length_m: Annotated[float, "Its length"]
    free_flow_s: Annotated[float, "The time that it takes in free flow"]
    mean_s: Annotated[float, "The mean time of the journeys that begin in the period. A route's includes dwell"]
    median_s: Annotated[float, "Their median"]
    p95_s: Annotated[float, "Their 95th percentile, over all days and times of departure"]
    travel_time_index: Annotated[float, "`mean_s` over `free_flow_s`"]
    planning_time_index: Annotated[float, "`p95_s` over `free_flow_s`"]
    buffer_index: Annotated[float, "`p95_s` less `mean_s`, over `mean_s`"]
    journeys: Annotated[int, "The journeys behind those figures: one every five minutes of each day"]
    observed_share: Annotated[float, "The share of the length that was measured on a journey's own day"]
    delay_s_per_trip: Annotated[float, "`mean_s` less `free_flow_s`"]
    delay_h_per_day: Annotated[float, "All the time lost on its edges in the period, by all that was measured there"]
    network_delay_h_per_day: Annotated[float, "The same for the whole network"]
    route_delay_h_per_day: Annotated[float | None, "For a bus route, the bus-hours that its own buses lose there"]
    contour: Annotated[Contour, "The speed on each edge, every five minutes"]
    edges: Annotated[list[EdgeRow], Table(drawn_by="edge_id")]
    departures: Annotated[list[DepartureRow], Table(drawn_by=None)]
    bottlenecks: Annotated[list[CauseRow], Table(drawn_by="edge_id")]
    sections: Annotated[list[SectionRow], Table(drawn_by="edge_ids")]


class BusDelay(TypedDict):
    """The time that some buses lost."""

    delay_h_per_day: Annotated[float, "Bus-hours lost against free flow in the period, for one full day"]
    bus_km_per_day: Annotated[float, "The distance that the buses drove meanwhile"]
    speed_kmh: Annotated[float, "Their speed, without the dwell that can be timed"]
    delay_s_per_km: Annotated[float, "The seconds that a bus loses on each kilometre"]


class _OfRoute(TypedDict):
    route_id: Annotated[str, "The route, as loaded"]


class RouteRow(Ranked, _OfRoute, BusDelay):
    """One bus route, in all its directions."""

    buses: Annotated[int, "Its buses that were measured on its busiest edge, over all days"]
    directions: Annotated[list[str], "What `--direction` takes for it, the busiest first"]
    edge_ids: Annotated[list[str], "The edges of its usual ways"]


class _OfStretch(TypedDict):
    from_place: Annotated[str, "The stop or cross street at which it begins"]
    to_place: Annotated[str, "The one at which it ends"]
    direction: Annotated[str, "The point of the compass that it runs towards"]
    length_m: Annotated[float, "Its length"]
    route_ids: Annotated[list[str], "The routes whose usual ways follow all of it"]


class StretchRow(Ranked, _OfStretch, BusDelay):
    """Up to a kilometre of road that several routes share."""

    buses: Annotated[int, "The buses that were measured on its busiest edge, over all days"]
    edge_ids: Annotated[list[str], "Its edges, in order"]


class RouteFindings(TypedDict):
    """What `rank_routes` finds."""

    network_delay_h_per_day: Annotated[float, "All the time that the fleet lost in the period, on a route or not"]
    routes: Annotated[list[RouteRow], Table(drawn_by="edge_ids")]
    stretches: Annotated[list[StretchRow], Table(drawn_by="edge_ids")]
