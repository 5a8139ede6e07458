"""The fields of a review of junctions."""

from typing import Annotated, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.junctions.diagnosis import Cause
from tbi_graph.runs.fields import Ranked


class JunctionRow(Ranked):
    """One junction: a node of the map, or several that short edges join."""

    name: Annotated[str, "Its two busiest roads, or else its node"]
    lon: Annotated[float, "Longitude of its middle (WGS84)"]
    lat: Annotated[float, "Latitude of its middle (WGS84)"]
    delay_h_per_day: Annotated[float, "All the time lost on its approaches and within it, as a ranking counts it"]
    from_ahead_h_per_day: Annotated[float, "The part of that in queues that start beyond it"]
    elsewhere_h_per_day: Annotated[
        float, "The time lost at other junctions, or between them, in queues that start here"
    ]
    caused_h_per_day: Annotated[float, "`delay_h_per_day`, less `from_ahead_h_per_day`, with `elsewhere_h_per_day`"]
    delay_s: Annotated[float | None, "The mean delay of a vehicle"]
    level_of_service: Annotated[str | None, "A to F by that delay, on the scale for signals"]
    observations: Annotated[int, "The probe vehicles followed through it, or a feed's readings, over all days"]
    cycle_s: Annotated[int | None, "Its signal's cycle, if a fixed one shows. Of several plans, the busiest's"]
    cause: Annotated[Cause, "The kind of diagnosis, for the approach that loses most"]
    diagnosis: Annotated[str, "That in a sentence, with its evidence"]
    advice: Annotated[str | None, "What to change, if the evidence supports any change"]
    greens_save_h_per_day: Annotated[float | None, "What the suggested greens should save at this junction"]
    suggested_shift_s: Annotated[int | None, "How much later its whole plan should run. Negative is earlier"]
    shift_saves_h_per_day: Annotated[float | None, "What that should save, here and at the next signals"]
    edge_ids: Annotated[list[str], "Its approaches, and the edges within it"]


class _OfJunction(TypedDict):
    junction: Annotated[int, "The rank of its junction"]
    junction_name: Annotated[str, "That junction's name"]


class _OfApproach(TypedDict):
    edge_id: Annotated[str, "The last edge of the approach"]
    name: Annotated[str, "The road's name"]
    direction: Annotated[str, "The point of the compass that it runs towards"]


class Service(TypedDict):
    """How a junction serves some traffic. What the data cannot tell is None."""

    observations: Annotated[int, "The probe vehicles behind these figures, or a feed's readings, over all days"]
    volume_vph: Annotated[float | None, "Vehicles an hour: of all traffic if the probe share is known, else of probes"]
    delay_s: Annotated[float | None, "The mean time that a vehicle loses, since the last place where queues start"]
    level_of_service: Annotated[str | None, "A to F by that delay, on the scale for signals"]
    queue_m: Annotated[float | None, "The 95th percentile of how far back vehicles first stand"]
    arrivals_on_green: Annotated[float | None, "The share that lose under 10 s"]
    split_failures: Annotated[float | None, "The share that wait through a whole green"]
    blocked: Annotated[float | None, "The share that stand in the 60 m beyond the junction"]


class ApproachRow(_OfJunction, _OfApproach, Service):
    """One approach, or an edge within a junction. The latter has only its hours, its volume and its green."""

    is_inner: Annotated[bool, "Whether it lies within the junction"]
    delay_h_per_day: Annotated[float, "All the time lost on it, back to the junction before or for 400 m"]
    green_s: Annotated[int | None, "The time in which its through movement, or else its busiest, crosses"]
    green_is_least: Annotated[bool | None, "True if nobody waits as that green ends, so that it may be longer"]
    green_start_s: Annotated[int | None, "When that green begins, in cycles that are counted from midnight"]
    suggested_green_s: Annotated[int | None, "`green_s` after any advice. Apply the difference, and not this"]
    offset_s: Annotated[int | None, "How long after the green of `offset_from` its own begins"]
    offset_from: Annotated[str | None, "The approach that feeds it at the signal before, if that has the same cycle"]
    cause: Annotated[Cause | None, "The kind of diagnosis"]
    diagnosis: Annotated[str | None, "That in a sentence, with its evidence"]


class _OfMovement(TypedDict):
    to_edge_id: Annotated[str, "The edge by which it leaves the junction"]
    movement: Annotated[str, "through, left, right or u-turn"]


class MovementRow(_OfJunction, _OfApproach, _OfMovement, Service):
    """One way through a junction."""


class PlanRow(_OfJunction):
    """A span of time in which a signal keeps one plan."""

    from_time: Annotated[str, "When it is first seen, to the quarter-hour"]
    to_time: Annotated[str, "When it is last seen"]
    cycle_s: Annotated[int, "Its cycle"]
    p_value: Annotated[float, "The chance that times with no rhythm would show any cycle as clearly"]
    is_main: Annotated[bool, "Whether the greens and the advice are for this plan"]


class JunctionFindings(TypedDict):
    """What `find_junctions` finds."""

    network_delay_h_per_day: Annotated[float, "All the time lost against free flow in the period"]
    junctions_with_delay: Annotated[int, "How many junctions lose any time, listed or not"]
    fix_interval_s: Annotated[float | None, "The usual time between a vehicle's fixes, if there are any"]
    junctions: Annotated[list[JunctionRow], Table(drawn_by="lon")]
    approaches: Annotated[list[ApproachRow], Table(drawn_by="edge_id")]
    movements: Annotated[list[MovementRow], Table(drawn_by="edge_id")]
    plans: Annotated[list[PlanRow], Table(drawn_by=None)]
