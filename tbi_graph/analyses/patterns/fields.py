"""The tables of pattern mining."""

from tbi_graph.exports.schema import PLACE, RANK, Columns, TableSpec

_BOTTLENECK: Columns = {
    "heuristic": (str, "cph, cch, cdh, coi or dcp"),
    **RANK,
    **PLACE,
    "score": (float, "What the heuristic ranks by"),
    "confidence": (float, "The share of its observed snapshots in which it was congested"),
    "drop_share": (float, "The share of all snapshots in which it showed a congestion drop"),
    "days": (int, "Days on which it was congested"),
    "observations": (int, "Probe vehicles that measured it"),
}
_AREA: Columns = {
    "area_id": (str, "A1 is the most congested. The next columns describe its head"),
    **PLACE,
    "days": (int, "Days on which it was congested"),
    "confidence": (float, "Their share of the days"),
    "onset": (str, "The median start of its first snapshot"),
    "clearing": (str, "The median end of its last"),
    "length_m": (int, "The length of its edges together"),
    "observations": (int, "Passages of probe vehicles over them"),
    "edge_ids": (list, "The edges that are in a third of its occurrences or more"),
}
_LINK: Columns = {
    "source": (str, "The area that journeys pass first"),
    "target": (str, "The area that they pass next; the same, if it persists"),
    "lag_min": (int, "Minutes between the two snapshots"),
    "usual_time": (str, "The median start of the first snapshot"),
    "confidence": (float, "The share of days that support it"),
    "probability": (float, "How often the target was congested, that long after the source was"),
    "overlap": (float, "The mean demand overlap ratio"),
    "hops": (int, "The fewest turns from the source to the target"),
    "days": (int, "Days that support it"),
    "journeys": (int, "Probe journeys behind it"),
    "edge_ids": (list, "The heads of the two areas"),
}
_TURN: Columns = {
    "edge_id": (str, "The approach"),
    "name": (str, "Its name"),
    "to_edge_id": (str, "The exit"),
    "to_name": (str, "Its name"),
    "movement": (str, "through, left, right or u-turn"),
    "delay_s": (float, "Mean seconds lost on the approach"),
    "support": (float, "Its share of all movements"),
    "confidence": (float, "Its share of the movements from this approach"),
    "vehicles": (int, "Probe vehicles that made it"),
}
_CONFLICT: Columns = {
    **PLACE,
    "other_edge_id": (str, "The approach that it conflicts with"),
    "conflict": (str, "crossing, or interlaced turns across traffic"),
    "delay_s": (float, "Mean seconds lost in its movement"),
    "other_delay_s": (float, "The same for the other movement"),
    "journeys": (int, "Probe journeys of the smaller demand"),
    "days": (int, "Days on which both demands met"),
}
_EVALUATION: Columns = {
    "heuristic": (str, "The predictor"),
    "accuracy": (float, "Of its predicted cells that were observed, the share that were congested"),
    "recall": (float, "Of all congested cells, the share that it predicted"),
    "spread": (float, "The standard deviation of its accuracy over the held-out days"),
    "tested": (int, "Its predicted cells that were observed"),
}
_PREDICTION: Columns = {
    "area_id": (str, "The area that follows. The next columns describe its head"),
    **PLACE,
    "within_min": (int, "The minutes within which it does"),
    "by": (str, "The same as a time of day, if the prediction is for one"),
    "probability": (float, "How often it did on the days learned from"),
    "after_area_id": (str, "The congested area whose rule says so"),
    "edge_ids": (list, "Its edges"),
}

ALL = [
    TableSpec("bottlenecks", "edge_id", _BOTTLENECK),
    TableSpec("areas", "edge_ids", _AREA),
    TableSpec("rules", "edge_ids", _LINK),
    TableSpec("propagation", "edge_ids", _LINK),
    TableSpec("turns", "edge_id", _TURN),
    TableSpec("conflicts", "edge_id", _CONFLICT),
    TableSpec("evaluation", None, _EVALUATION),
    TableSpec("predictions", "edge_ids", _PREDICTION),
]
