"""The fields of pattern mining."""

from typing import Annotated, NotRequired, TypedDict

from tbi_graph.analyses.patterns.options import Heuristic
from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Place, Ranked


class _ByHeuristic(TypedDict):
    heuristic: Annotated[Heuristic, "cph, cch, cdh, coi or dcp"]


class PatternBottleneckRow(_ByHeuristic, Ranked, Place):
    """An edge that one heuristic ranks."""

    score: Annotated[float, "What the heuristic ranks by"]
    confidence: Annotated[float, "The share of its observed snapshots in which it was congested"]
    drop_share: Annotated[float, "The share of all snapshots in which it showed a congestion drop"]
    days: Annotated[int, "Days on which it was congested"]
    observations: Annotated[int, "Probe vehicles that measured it, or a feed's readings of it"]


class _OfArea(TypedDict):
    area_id: Annotated[str, "The area; A1 is the most congested. The next columns describe its head"]


class AreaRow(_OfArea, Place):
    """An area that is congested on several days."""

    days: Annotated[int, "Days on which it was congested"]
    confidence: Annotated[float, "Their share of the days"]
    onset: Annotated[str, "The median start of its first snapshot"]
    clearing: Annotated[str, "The median end of its last"]
    congested: Annotated[
        list[str], "When it is congested on half as many days as at its commonest, each time as HH:MM-HH:MM"
    ]
    length_m: Annotated[int, "The length of its edges together"]
    observations: Annotated[int, "Passages of probe vehicles over them, or a feed's readings of them"]
    edge_ids: Annotated[list[str], "The edges that are in a third of its occurrences or more"]


class LinkRow(TypedDict):
    """Congestion in one area that is followed by congestion in another."""

    source: Annotated[str, "The area that journeys pass first; from a feed, the one that is congested first"]
    target: Annotated[str, "The area that they pass next; the same, if it persists"]
    lag_min: Annotated[int, "Minutes between the two snapshots"]
    usual_time: Annotated[str, "The median start of the first snapshot"]
    confidence: Annotated[float, "The share of days that support it"]
    probability: Annotated[float, "How often the target was congested, if observed, that long after the source was"]
    overlap: Annotated[float | None, "The mean demand overlap ratio. A speed feed has none"]
    hops: Annotated[int, "The fewest turns between the two"]
    days: Annotated[int, "Days that support it"]
    journeys: Annotated[int | None, "Probe journeys behind it. A speed feed has none"]
    edge_ids: Annotated[list[str], "The heads of the two areas"]


class TurnRow(TypedDict):
    """One movement at a junction."""

    edge_id: Annotated[str, "The approach"]
    name: Annotated[str, "Its name"]
    to_edge_id: Annotated[str, "The exit"]
    to_name: Annotated[str, "Its name"]
    movement: Annotated[str, "through, left, right or u-turn"]
    delay_s: Annotated[float, "Mean seconds lost on the approach"]
    support: Annotated[float, "Its share of all movements"]
    confidence: Annotated[float, "Its share of the movements from this approach"]
    vehicles: Annotated[int, "Probe vehicles that made it"]


class ConflictRow(Place):
    """Two movements that get in each other's way."""

    other_edge_id: Annotated[str, "The approach that it conflicts with"]
    conflict: Annotated[str, "crossing, or interlaced turns across traffic"]
    delay_s: Annotated[float, "Mean seconds lost in its movement"]
    other_delay_s: Annotated[float, "The same for the other movement"]
    journeys: Annotated[int, "Probe journeys of the smaller demand"]
    days: Annotated[int, "Days on which both demands met"]


class _ByPredictor(TypedDict):
    heuristic: Annotated[str, "The predictor"]


class PredictionScore(TypedDict):
    """How well a prediction came true on the days that were held out."""

    accuracy: Annotated[float, "Of its predicted cells that were observed, the share that were congested"]
    recall: Annotated[float, "Of all congested cells, the share that it predicted"]
    spread: Annotated[float | None, "The standard deviation of its accuracy over the held-out days"]
    tested: Annotated[int, "Its predicted cells that were observed"]


class EvaluationRow(_ByPredictor, PredictionScore):
    """One predictor's score."""


class PredictionRow(_OfArea, Place):
    """An area in which congestion is expected."""

    within_min: Annotated[int, "The minutes within which it follows"]
    by: Annotated[str | None, "The same as a time of day, if the prediction is for one"]
    probability: Annotated[float, "How often it did on the days learned from"]
    after_area_id: Annotated[str, "The congested area whose rule says so"]
    edge_ids: Annotated[list[str], "Its edges"]


class Patterns(TypedDict):
    """What `find_patterns` finds."""

    bottlenecks: Annotated[list[PatternBottleneckRow], Table(drawn_by="edge_id")]
    areas: Annotated[list[AreaRow], Table(drawn_by="edge_ids")]
    rules: Annotated[list[LinkRow], Table(drawn_by="edge_ids")]
    propagation: Annotated[list[LinkRow], Table(drawn_by="edge_ids")]
    turns: Annotated[list[TurnRow], Table(drawn_by="edge_id")]
    conflicts: Annotated[list[ConflictRow], Table(drawn_by="edge_id")]
    evaluation: Annotated[list[EvaluationRow], Table(drawn_by=None)]
    predictions: Annotated[list[PredictionRow], Table(drawn_by="edge_ids")]
    enough_data: NotRequired[Annotated[bool, "False if there were too few vehicles to tell what recurs"]]
    accuracy: NotRequired[Annotated[dict[str, float], "With `--test-days`: the accuracy of each heuristic"]]
    congested_now: NotRequired[Annotated[list[str], "With a prediction: the areas that it starts from"]]
