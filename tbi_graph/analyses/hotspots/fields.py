"""The fields of a hot spot prediction, and of its evaluation."""

from typing import Annotated, NotRequired, TypedDict

from tbi_graph.exports.schema import Table

Record = tuple[str, float, float, float]
"""One fix of a live stream: the vehicle, seconds since the epoch, longitude and latitude."""


class Junction(TypedDict):
    """Where a node is."""

    node_id: Annotated[str, "The junction; for a region, its heaviest"]
    name: Annotated[str, "The roads that meet there"]
    lon: Annotated[float, "Its longitude (WGS84)"]
    lat: Annotated[float, "Its latitude (WGS84)"]


class _Load(TypedDict):
    weight: Annotated[float, "Probe vehicles expected to pass (flow), or accumulated weight (ops)"]
    vehicles: Annotated[int, "The vehicles now on the road that contribute"]


class _ByWeight(TypedDict):
    rank: Annotated[int, "1 is the heaviest"]


class NodeRow(_ByWeight, Junction, _Load):
    """A junction that will be busy."""

    hot: Annotated[bool, "Whether its weight is an outlier, from enough vehicles"]
    region_id: Annotated[str | None, "Its region, if any"]
    edge_ids: Annotated[list[str], "The edges that lead into it"]


class _OfRegion(TypedDict):
    region_id: Annotated[str, "Stays the same from step to step"]


class RegionRow(_OfRegion, Junction, _Load):
    """Hot junctions that lie together."""

    pattern: Annotated[str, "stationary, growing, shrinking, growing then shrinking, moving, fluctuating or new"]
    same_vehicles: Annotated[float | None, "Near 1 for a convoy, near 0 for a busy junction"]
    since: Annotated[str, "When it first appeared"]
    node_ids: Annotated[list[str], "Its hot nodes"]
    edge_ids: Annotated[list[str], "The edges between them"]


class Hotspots(TypedDict):
    """One step's prediction."""

    time: Annotated[str, "The moment that it predicts from, in ISO 8601 local time"]
    vehicles: Annotated[int, "The vehicles that were on the road then"]
    nodes: Annotated[list[NodeRow], Table(drawn_by="lon")]
    regions: Annotated[list[RegionRow], Table(drawn_by="edge_ids")]
    records: NotRequired[Annotated[dict[str, int], "In a stream: the records used and dropped so far"]]


class PredictorRow(TypedDict):
    """One predictor's score."""

    predictor: Annotated[str, "A predictor, a baseline, or the best choice in hindsight"]
    passes: Annotated[float, "Vehicles that passed its top nodes within the horizon, averaged over the steps"]
    share_of_best: Annotated[float, "That, as a share of hindsight's"]


class Evaluation(TypedDict):
    """What `evaluate_hotspots` finds."""

    steps: Annotated[int, "The predictions that were scored"]
    predictors: Annotated[list[PredictorRow], Table(drawn_by=None)]
