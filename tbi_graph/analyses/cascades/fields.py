"""The tables of a day's cascades."""

from tbi_graph.exports.schema import PLACE, RANK, Columns, TableSpec

_CASCADE: Columns = {
    **RANK,
    "start": (str, "When it began, in ISO 8601 local time"),
    "end": (str, "When it cleared"),
    "head_edge_id": (str, "Where it began. The next columns describe that edge"),
    **{name: column for name, column in PLACE.items() if name != "edge_id"},
    "duration_min": (int, "Minutes from start to end"),
    "reach_m": (int, "Metres from the head back to its furthest edge"),
    "excess_delay_h": (float, "Vehicle-hours lost beyond what is usual at that place and time"),
    "delay_cost": (float, "That, times the value of time"),
    "times_usual": (float, "Its delay over the usual delay, with any daily queue that it joins"),
    "vehicles": (int, "Probe vehicles that it held up"),
    "edge_ids": (list, "The edges that were held up"),
    "segments": (int, "Congested segments (the paper's cSeg)"),
    "components": (int, "Their connected components (nCC)"),
    "nodes": (int, "The junctions on their paths (uStn)"),
    "minutes": (int, "The minutes in their windows (uTpt)"),
    "mean_speed_kmh": (float, "Their mean speed (mSpd)"),
    "mean_membership": (float, "Their mean membership (mMem)"),
    "density": (float, "The share of their pairs that are connected (D)"),
    "weighted_score": (float, "Their mean congestion score, weighted by membership (wScr)"),
    "density_score": (float, "D times wScr"),
}
_EDGE: Columns = {
    "rank": (int, "The cascade"),
    "edge_id": (str, "One of its edges"),
    "name": (str, "The road's name"),
    "onset": (str, "When the cascade reached it"),
    "clearing": (str, "When it cleared"),
    "excess_delay_h": (float, "Vehicle-hours lost on it beyond what is usual"),
}

ALL = [TableSpec("cascades", "edge_ids", _CASCADE), TableSpec("edges", "edge_id", _EDGE)]
