"""The tables of a hot spot prediction, and of its evaluation."""

from tbi_graph.exports.schema import Columns, TableSpec

_JUNCTION: Columns = {
    "node_id": (str, "The junction; for a region, its heaviest"),
    "name": (str, "The roads that meet there"),
    "lon": (float, "Its longitude (WGS84)"),
    "lat": (float, "Its latitude (WGS84)"),
    "weight": (float, "Probe vehicles expected to pass (flow), or accumulated weight (ops)"),
    "vehicles": (int, "The vehicles now on the road that contribute"),
}
_NODE: Columns = {
    "rank": (int, "1 is the heaviest"),
    **_JUNCTION,
    "hot": (bool, "Whether its weight is an outlier, from enough vehicles"),
    "region_id": (str, "Its region, if any"),
    "edge_ids": (list, "The edges that lead into it"),
}
_REGION: Columns = {
    "region_id": (str, "Stays the same from step to step"),
    **_JUNCTION,
    "pattern": (str, "stationary, growing, shrinking, growing then shrinking, moving, fluctuating or new"),
    "same_vehicles": (float, "Near 1 for a convoy, near 0 for a busy junction"),
    "since": (str, "When it first appeared"),
    "node_ids": (list, "Its hot nodes"),
    "edge_ids": (list, "The edges between them"),
}
_SCORE: Columns = {
    "predictor": (str, "A predictor, a baseline, or the best choice in hindsight"),
    "passes": (float, "Vehicles that passed its top nodes within the horizon, averaged over the steps"),
    "share_of_best": (float, "That, as a share of hindsight's"),
}

ALL = [TableSpec("nodes", "lon", _NODE), TableSpec("regions", "edge_ids", _REGION)]
EVALUATION = TableSpec("predictors", None, _SCORE)
