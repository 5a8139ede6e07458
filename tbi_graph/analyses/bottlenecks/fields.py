"""The fields of a ranking, an explanation, a before-and-after and a comparison."""

from collections.abc import Mapping
from typing import Annotated, Literal, NotRequired, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.queues.shares import NetworkDelay
from tbi_graph.runs.fields import Place, Ranked

Verdict = Literal["fixed", "eased", "moved", "unchanged", "unclear", "worse", "new", "unobserved"]
Firmness = Literal["firm", "likely", "untested", "uncertain"]


class DelayFigures(TypedDict):
    """The time lost in a queue."""

    delay_h: Annotated[float, "Vehicle-hours lost in its queue, over all days; each hour counts for one bottleneck"]
    delay_h_per_day: Annotated[float, "The same, for one full day"]
    delay_h_per_day_low: Annotated[float | None, "The low end of its 95% interval, from resampling days"]
    delay_h_per_day_high: Annotated[float | None, "The high end"]
    delay_cost: Annotated[float | None, "delay_h times the value of time"]


class SavingFigures(TypedDict):
    """What a repair would bring."""

    hours_saved_per_day: Annotated[float, "Vehicle-hours a day that would be saved if it ran as it does when quiet"]
    hours_saved_per_day_low: Annotated[float | None, "The low end of its 95% interval"]
    hours_saved_per_day_high: Annotated[float | None, "The high end"]


class QueueFigures(TypedDict):
    """When a queue stands, and how long it is."""

    queue_m: Annotated[float, "The longest queue behind it with the days pooled, in metres"]
    days_observed: Annotated[int, "Days on which vehicles met its queue, or were enough to judge it"]
    days_active: Annotated[int, "Days on which a queue stood behind it, with a fifth of its usual delay or more"]
    recurring: Annotated[bool | None, "Active on two days or more, and on a third of those observed"]
    onset: Annotated[str | None, "When its queue usually begins"]
    clearing: Annotated[str | None, "When its queue is usually gone, or else when the period or the data ends"]
    queued: Annotated[list[str], "When it stands between those two, each time as HH:MM-HH:MM"]
    stood_at_start: Annotated[bool, "Whether it already stood when the period or the data began"]
    stood_at_end: Annotated[bool, "Whether it still stood when the period or the data ended"]
    duration_min: Annotated[float | None, "Minutes queued on the usual day"]
    mean_queue_m: Annotated[float | None, "The mean queue while there is one, in metres"]
    worst_queue_m: Annotated[float | None, "The longest queue on any single day, in metres: at least `queue_m`"]
    base_impact_km_min: Annotated[float, "Queue length summed over its duration and all days, in kilometre-minutes"]


class TripFigures(TypedDict):
    """What the trips through a queue took."""

    travel_time_index: Annotated[float | None, "Mean travel time through its queue's edges, over the free-flow time"]
    planning_time_index: Annotated[float | None, "The same for the 95th percentile"]
    observations: Annotated[int, "Probe vehicles that measured the edge in the period, or a feed's readings of it"]


class Figures(DelayFigures, QueueFigures, TripFigures, SavingFigures):
    """The figures that agencies report for a bottleneck."""

    next_bottleneck: Annotated[str | None, "The head of another queue that most of its traffic would then only join"]
    delay_s_per_vehicle: Annotated[float | None, "Seconds lost in driving its queue's longest branch, while it stands"]
    edge_delay_h_per_day: Annotated[float | None, "All the time lost on the edge itself, in a queue or not"]


class _Gain(TypedDict):
    gain: Annotated[float, "What it adds to those above it: hours of delay (spillback) or edges (spread)"]


class _Diagnosed(TypedDict):
    diagnosis: Annotated[str | None, "Why its queue starts, if that is at a junction and GPS shows why"]


class BottleneckRow(Ranked, Place, _Gain, Figures, _Diagnosed):
    """One bottleneck of a ranking."""

    top_k_share: Annotated[float | None, "The share of resampled days in which it, or the next edge, is chosen again"]
    at_data_edge: Annotated[bool, "The data ends just beyond it, so the true head may lie further on"]
    influenced: Annotated[list[str], "The edges that it influences"]
    group: Annotated[
        int | None, "The first rank among the rows whose queues flow into each other, if it is one of them"
    ]
    evidence: Annotated[
        Firmness | None, "That a queue starts here, among the worst: firm, likely, untested or uncertain"
    ]


def is_measured(row: Mapping[str, object]) -> bool:
    """Say whether anything was seen of a row's edge. If not, its zeros do not mean that it flowed."""
    return bool(row["observations"] or row["queue_m"])


class Ranking(NetworkDelay):
    """What `find_bottlenecks` finds."""

    coverage: Annotated[float, "The share of the delay in queues (spillback), or of the driven edges (spread)"]
    covered: Annotated[float, "What the bottlenecks cover together: hours of delay (spillback) or edges (spread)"]
    upper_bound: Annotated[float, "No allowed choice covers more than this"]
    gap: Annotated[float, "How far `covered` is under the bound, as a share of the bound"]
    spent: Annotated[float | None, "What the bottlenecks cost together, if there is a budget"]
    held_back: NotRequired[Annotated[dict[str, int], "The rows that the evidence does not support, by the reason"]]
    bottlenecks: Annotated[list[BottleneckRow], Table(drawn_by="edge_id")]


class CauseRow(Ranked, Place):
    """One cause, over all parts of the day."""

    delay_h_per_week: Annotated[float, "Vehicle-hours lost in its queues on five workdays and two weekend days"]
    delay_cost_per_week: Annotated[float | None, "That, times the value of time"]
    hours_saved_per_week: Annotated[float, "Vehicle-hours that a repair would save on those days"]
    observations: Annotated[int, "Probe vehicles that measured its heads in those parts, or a feed's readings"]
    bad_day: Annotated[str | None, "The date that holds far more than its share of the delay, if one does"]
    bad_day_share: Annotated[float | None, "That date's share of the delay"]
    worst_part: Annotated[str, "The part of the day in which it costs most"]
    parts: Annotated[list[str], "The parts in which it has a queue"]
    heads: Annotated[list[str], "The head of its queue in each of those, within 100 m of its own edge's end"]
    influenced: Annotated[list[str], "The edges in any of its queues"]


class _InPart(TypedDict):
    part: Annotated[str, "morning peak, midday, evening peak or weekends"]


class PartRow(_InPart):
    """One part of the day."""

    from_time: Annotated[str, "When it begins"]
    to_time: Annotated[str, "When it ends"]
    days: Annotated[int, "The days that it pools"]
    causes: Annotated[int, "Its queues that the evidence supports, listed or not"]
    delay_h_per_day: Annotated[float, "Vehicle-hours lost in all of those, for one full day"]
    network_delay_h_per_day: Annotated[float, "All the time lost against free flow then, in a queue or not"]


class PartRankingRow(_InPart, BottleneckRow):
    """One bottleneck in the ranking of one part."""


class WholeDay(TypedDict):
    """What `rank_whole_day` finds."""

    causes: Annotated[list[CauseRow], Table(drawn_by="edge_id")]
    parts: Annotated[list[PartRow], Table(drawn_by=None)]
    bottlenecks: Annotated[list[PartRankingRow], Table(drawn_by="edge_id")]


class SpeedDiagram(TypedDict):
    """Speeds along the approach to a head. Its lists have an entry for each edge, from upstream to downstream."""

    edge_ids: list[str]
    head: int
    """The position of the head among the edges."""
    length_m: list[float]
    free_kmh: list[float]
    window_s: float
    speed_kmh: list[list[float | None]]
    """By edge and window; None where it was unobserved."""
    queue_m: list[float]
    """For each window."""


class ExplainedEdge(Place, Figures, _Diagnosed):
    """The edge that was explained, and the figures of its queue."""


class TimelineRow(TypedDict):
    """A queue in one window."""

    time: Annotated[str, "The start of the window"]
    queue_m: Annotated[float, "The queue's length, in metres"]
    speed_kmh: Annotated[float | None, "The speed on the edge itself"]
    delay_h: Annotated[float, "Vehicle-hours lost in the queue during the window, over all days"]
    edge_ids: Annotated[list[str], "The edges in the queue"]


class Explanation(NetworkDelay):
    """What `explain` finds."""

    bottleneck: Annotated[ExplainedEdge, "The edge, with the figures that a ranking would give it"]
    timeline: Annotated[list[TimelineRow], Table(drawn_by="edge_ids")]
    diagram: Annotated[SpeedDiagram, "The speed on each edge of its approach, in each window"]


class ChangeRow(Place):
    """What became of one bottleneck."""

    verdict: Annotated[Verdict, "fixed, eased, moved, unchanged, unclear, worse, new or unobserved"]
    before_h_per_day: Annotated[float | None, "Delay in its queue before, unless it was not observed then"]
    after_h_per_day: Annotated[float | None, "The same, after"]
    change_low: Annotated[float | None, "The low end of the 95% interval of the change"]
    change_high: Annotated[float | None, "The high end"]
    nearby_before_h_per_day: Annotated[float | None, "Delay in other queues within the radius or on its roads, before"]
    nearby_after_h_per_day: Annotated[float | None, "The same, after"]
    moved_to: Annotated[str | None, "The nearby head whose delay grew most, if the queue moved"]
    vehicles_before: Annotated[int | None, "Probe vehicles on the edge before. A speed feed has none"]
    vehicles_after: Annotated[int | None, "The same, after"]


class CorridorChange(TypedDict):
    """A corridor's journeys on both sides, and the 95% interval of the change in their mean."""

    name: str
    length_m: float
    before_mean_s: float
    after_mean_s: float
    before_p95_s: float
    after_p95_s: float
    before_observed_share: float
    after_observed_share: float
    change_low_s: float | None
    change_high_s: float | None
    before_h_per_day: float | None
    after_h_per_day: float | None
    """None unless both sides observed most of it."""


class Changes(TypedDict):
    """What `before_after` finds."""

    before_h_per_day: Annotated[float, "Delay before, in all the queues on the roads that both sides observed"]
    after_h_per_day: Annotated[float, "The same, after"]
    network_before_h_per_day: Annotated[float, "All the time lost on those roads before, in a queue or not"]
    network_after_h_per_day: Annotated[float, "The same, after"]
    corridor: Annotated[
        CorridorChange | None,
        "If one was named: its `mean_s`, `p95_s`, `observed_share` and `h_per_day`, each after `before_` and `after_`; "
        "and from `change_low_s` to `change_high_s`, the 95% interval of the change in the mean",
    ]
    changes: Annotated[list[ChangeRow], Table(drawn_by="edge_id")]


class MethodScore(TypedDict):
    """How well and how fast one method chose."""

    method: Annotated[str, "exact, BF, SG, CG, CB, topKM or Caltrans; or a plain ranking by volume, speed or delay"]
    coverage: Annotated[float, "The coverage ratio"]
    covered: Annotated[float, "What it covers: hours of delay (spillback) or edges (spread)"]
    gap: Annotated[float, "How far that is under the upper bound, as a share of the bound"]
    select_s: Annotated[float, "Seconds to select"]
    prepare_s: Annotated[float, "Seconds to make its partition, communities or clusters"]


class MethodRow(MethodScore):
    """One method at the chosen settings."""

    edge_ids: Annotated[list[str], "The edges that it chose"]


class _SweepPoint(TypedDict):
    parameter: Annotated[str, "The parameter swept"]
    value: Annotated[float, "Its value"]


class SweepRow(_SweepPoint, MethodScore):
    """One method at one value of a swept parameter."""


class CaltransRow(Ranked, Place):
    """A bottleneck by Caltrans's rule."""

    days_active: Annotated[int, "Days on which it was sustained"]
    delay_h_per_day: Annotated[float, "Vehicle-hours lost in its queue against 60 mph, for one full day"]


class Comparison(NetworkDelay):
    """What `compare` finds."""

    methods: Annotated[list[MethodRow], Table(drawn_by="edge_ids")]
    sweeps: Annotated[list[SweepRow], Table(drawn_by=None)]
    caltrans: Annotated[list[CaltransRow], Table(drawn_by="edge_id")]
