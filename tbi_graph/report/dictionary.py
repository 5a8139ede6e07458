"""The data dictionary: the tables of each analysis, and the type and meaning of every column."""

from typing import NamedTuple


class TableSpec(NamedTuple):
    """One table of a result."""

    name: str
    drawn_by: str | None
    """The column whose edge id, or list of them, gives a row its geometry. `lon` means a point."""
    columns: dict[str, tuple[type, str]]


_PLACE: dict[str, tuple[type, str]] = {
    "edge_id": (str, "The directed edge"),
    "name": (str, "The road's name"),
    "cross_street": (str, "The name of another road at its downstream end"),
    "direction": (str, "The point of the compass that it runs towards"),
    "lon": (float, "Longitude of its downstream end (WGS84)"),
    "lat": (float, "Latitude of its downstream end (WGS84)"),
}
_RANK: dict[str, tuple[type, str]] = {"rank": (int, "1 is the worst")}

_BOTTLENECKS = TableSpec(
    "bottlenecks",
    "edge_id",
    {
        **_RANK,
        **_PLACE,
        "gain": (float, "What it adds to those above it: hours of delay (spillback) or edges (spread)"),
        "delay_h": (
            float,
            "Vehicle-hours lost in its queue, over all days; each hour counts for one bottleneck",
        ),
        "delay_h_per_day": (float, "The same, for one day"),
        "delay_h_per_day_low": (float, "The low end of its 95% interval, from resampling days"),
        "delay_h_per_day_high": (float, "The high end"),
        "delay_cost": (float, "delay_h times the value of time"),
        "queue_m": (float, "The longest queue behind it with the days pooled, in metres"),
        "days_observed": (int, "Days with enough vehicles to judge it"),
        "days_active": (int, "Days on which a queue stood behind it"),
        "recurring": (bool, "Active on two days or more, and on a third of those observed"),
        "onset": (str, "The median time at which its queue began"),
        "clearing": (str, "The median time at which its queue was last gone"),
        "duration_min": (float, "Minutes queued on an active day"),
        "mean_queue_m": (float, "The mean queue while there is one, in metres"),
        "worst_queue_m": (float, "The longest queue on any single day, in metres"),
        "base_impact_km_min": (float, "Queue length summed over its duration and all days, in kilometre-minutes"),
        "travel_time_index": (float, "Mean travel time through its queue's edges, over the free-flow time"),
        "planning_time_index": (float, "The same for the 95th percentile"),
        "observations": (int, "Probe vehicles that measured the edge in the period"),
        "top_k_share": (float, "The share of resampled days in which it, or the next edge, is chosen again"),
        "at_data_edge": (bool, "Most trajectories end within 400 m, so the true head may lie further on"),
        "influenced": (list, "The edges that it influences"),
    },
)

_METHOD: dict[str, tuple[type, str]] = {
    "method": (str, "exact, BF, SG, CG, CB or topKM; or a plain ranking by volume, speed or delay"),
    "coverage": (float, "The coverage ratio"),
    "covered": (float, "What it covers: hours of delay (spillback) or edges (spread)"),
    "gap": (float, "How far that is under the upper bound, as a share of the bound"),
    "select_s": (float, "Seconds to select"),
    "prepare_s": (float, "Seconds to make its partition, communities or clusters"),
}
_METHODS = TableSpec("methods", "edge_ids", {**_METHOD, "edge_ids": (list, "The edges that it chose")})
_SWEEPS = TableSpec(
    "sweeps", None, {"parameter": (str, "The parameter swept"), "value": (float, "Its value"), **_METHOD}
)
_TIMELINE = TableSpec(
    "timeline",
    "edge_ids",
    {
        "time": (str, "The start of the window"),
        "queue_m": (float, "The queue's length, in metres"),
        "speed_kmh": (float, "The speed on the edge itself"),
        "delay_h": (float, "Vehicle-hours lost in the queue during the window, over all days"),
        "edge_ids": (list, "The edges in the queue"),
    },
)
_CHANGES = TableSpec(
    "changes",
    "edge_id",
    {
        **_PLACE,
        "verdict": (str, "fixed, eased, moved, unchanged, unclear, worse, new or unobserved"),
        "before_h_per_day": (float, "Delay in its queue before"),
        "after_h_per_day": (float, "Delay in its queue after"),
        "change_low": (float, "The low end of the 95% interval of the change"),
        "change_high": (float, "The high end"),
        "nearby_before_h_per_day": (float, "Delay behind other heads within the radius, before"),
        "nearby_after_h_per_day": (float, "The same, after"),
        "moved_to": (str, "The nearby head whose delay grew most, if the queue moved"),
        "vehicles_before": (int, "Probe vehicles on the edge before"),
        "vehicles_after": (int, "The same, after"),
    },
)

_STORED = {"bottlenecks": [_BOTTLENECKS]}
_UNSTORED = {"compare": [_METHODS, _SWEEPS], "explain": [_TIMELINE], "before-after": [_CHANGES]}
STORED_KINDS = tuple(_STORED)
TABLES = {kind: {spec.name: spec for spec in specs} for kind, specs in (_STORED | _UNSTORED).items()}
