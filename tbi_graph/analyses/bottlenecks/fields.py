"""The tables of a ranking, a comparison, an explanation and a before-and-after."""

from tbi_graph.exports.schema import PLACE, RANK, Columns, TableSpec

BOTTLENECKS = TableSpec(
    "bottlenecks",
    "edge_id",
    {
        **RANK,
        **PLACE,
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

_METHOD: Columns = {
    "method": (str, "exact, BF, SG, CG, CB or topKM; or a plain ranking by volume, speed or delay"),
    "coverage": (float, "The coverage ratio"),
    "covered": (float, "What it covers: hours of delay (spillback) or edges (spread)"),
    "gap": (float, "How far that is under the upper bound, as a share of the bound"),
    "select_s": (float, "Seconds to select"),
    "prepare_s": (float, "Seconds to make its partition, communities or clusters"),
}
METHODS = TableSpec("methods", "edge_ids", {**_METHOD, "edge_ids": (list, "The edges that it chose")})
SWEEPS = TableSpec(
    "sweeps", None, {"parameter": (str, "The parameter swept"), "value": (float, "Its value"), **_METHOD}
)
TIMELINE = TableSpec(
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
CHANGES = TableSpec(
    "changes",
    "edge_id",
    {
        **PLACE,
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
