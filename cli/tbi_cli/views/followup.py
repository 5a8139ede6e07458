"""One queue through time, and bottlenecks before and after a change."""

import numpy as np

from tbi_cli.output import Column, Row, facts, number, period, road, say, table
from tbi_cli.views.bottlenecks import delay_unit
from tbi_graph import Run

_STRIP_WIDTH = 44
_MOST_LINES = 30
_SHADES = ((0.15, "█"), (0.33, "▓"), (0.6, "░"), (np.inf, "·"))


def show_explanation(run: Run) -> None:
    """The figures of one edge, and its approach as a time-space diagram."""
    row, diagram, timeline = run.findings["bottleneck"], run.findings["diagram"], run.rows()
    say(f"{road(row)}, {row['direction']} ({row['edge_id']}), {period(run.parameters)}", "bold")
    if row["days_active"]:
        facts(_figures(row))
    if not row["observations"]:
        return
    bounds_m = np.cumsum(diagram["length_m"])
    edge_at = np.searchsorted(bounds_m, (np.arange(_STRIP_WIDTH) + 0.5) / _STRIP_WIDTH * bounds_m[-1])
    head_end = int((edge_at <= diagram["head"]).sum())

    def strip(window: int) -> str:
        speeds = ((diagram["speed_kmh"][edge][window], diagram["free_kmh"][edge]) for edge in edge_at)
        text = "".join(
            " " if kmh is None else next(s for limit, s in _SHADES if kmh < limit * free) for kmh, free in speeds
        )
        return f"{text[:head_end]}|{text[head_end:]}"

    step = next(step for step in (1, 2, 5, 10, 15, 30, 60, len(timeline)) if len(timeline) <= step * _MOST_LINES)
    say()
    heading = f"{bounds_m[diagram['head']]:,.0f} m of approach →; | ends the edge"
    say(f"Time   {heading:{_STRIP_WIDTH + 1}}  Queue m   km/h")
    for window in range(0, len(timeline), step):
        now = timeline[window]
        speed = "–" if now["speed_kmh"] is None else f"{now['speed_kmh']:.1f}"
        say(f"{now['time']}  {strip(window)}  {now['queue_m']:7,.0f} {speed:>6}")
    say("Speed against free flow: █ under 15%, ▓ under 33%, ░ under 60%, · more.", "dim")
    say(delay_unit(run.parameters), "dim")


def _figures(row: Row) -> list[tuple[str, str]]:
    kind = {True: ", recurring", False: ", not recurring", None: ""}[row["recurring"]]
    low, high = row["delay_h_per_day_low"], row["delay_h_per_day_high"]
    interval = "" if low is None else f" (95%: {number(low)} to {number(high)})"
    cost = f", costing {number(row['delay_cost'])} in all" if row["delay_cost"] else ""
    return [
        ("Active", f"{row['days_active']} of {row['days_observed']} observed day(s){kind}"),
        ("Queued", f"{row['onset']} to {row['clearing']}, for {row['duration_min']:.0f} min a day"),
        ("Queue", f"mean {row['mean_queue_m']:,.0f} m, worst {row['worst_queue_m']:,.0f} m"),
        ("Impact", f"{number(row['base_impact_km_min'])} km·min"),
        ("Delay", f"{number(row['delay_h_per_day'])} h a day{interval}{cost}"),
        ("Indices", f"travel time {row['travel_time_index']}, planning time {row['planning_time_index']}"),
        ("Sample", f"{row['observations']:,} vehicles"),
    ]


def show_changes(run: Run) -> None:
    """The verdict on each bottleneck."""
    say(f"Before: {period(run.parameters)}", "bold")
    say(f"After:  {period(run.parameters['after'])}", "bold")
    columns: list[Column] = [
        ("Road", road),
        ("Dir", "direction"),
        ("Edge", "edge_id"),
        ("Before\nh/day", "before_h_per_day"),
        ("After\nh/day", "after_h_per_day"),
        ("Change\nnearby", lambda row: row["nearby_after_h_per_day"] - row["nearby_before_h_per_day"]),
        ("Verdict", lambda row: row["verdict"] + (f" to {row['moved_to']}" if row["moved_to"] else "")),
    ]
    table(columns, run.rows())
    before, after = (number(run.findings[f"{side}_h_per_day"]) for side in ("before", "after"))
    say(f"In all queues, delay went from {before} to {after} hours a day.")
    say(delay_unit(run.parameters), "dim")
