"""Rankings, explanations, changes and comparisons, laid out for the terminal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import (
    Changes,
    Comparison,
    Explanation,
    Figures,
    Ranking,
    SpeedDiagram,
    WholeDay,
    is_measured,
)
from tbi_graph.runs.notes import details_of
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import (
    PLACE_COLUMNS,
    SPEED_BANDS,
    SPEED_KEY,
    SPEED_SHADES,
    Block,
    Column,
    Facts,
    Line,
    Row,
    TextTable,
    daily_unit,
    delay_heading,
    delay_unit,
    is_feed,
    lacks_volumes,
    minutes,
    number,
    percent_column,
    percentage,
    period_words,
    road_name,
    section,
    share_of_delay,
)
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.runs.wording.units import shown_units

_STRIP_WIDTH = 44
_MOST_DIAGRAM_LINES = 30


def ranking(run: Run[Ranking]) -> Iterator[Block]:
    """Lay out the bottlenecks, and what they cover together."""
    parameters = run.parameters
    findings = run.findings
    yield Line(f"Bottlenecks, {period_words(parameters)}", "bold")
    if not run.rows():
        yield from share_of_delay("Listed queues hold", findings, run.parameters)
        return
    yield TextTable(_ranking_columns(run), run.rows())
    yield from (Line(f"{row['rank']}. {row['diagnosis']}") for row in run.rows() if row.get("diagnosis"))
    if parameters["model"] == "spread":
        theta = f"θ = {parameters['theta']:.3g} vehicles/h per metre"
        yield Line(f"They influence {percentage(findings['coverage'])} of the driven edges, at {theta}.")
        yield Line("This model finds busy roads, and seldom a queue's head. For causes, leave out --model.")
    else:
        yield Line(
            "Saves estimates what a repair would gain. Its interval covers sampling alone. The order is by delay."
        )
        if not parameters["value_of_time"] and any(When.of_row(row, parameters).is_open for row in run.rows()):
            yield Line(OPEN_ENDS)
    yield from share_of_delay("Their queues hold", findings, run.parameters)
    if findings["gap"]:
        yield Line(f"They cover within {findings['gap']:.2%} of the best possible.")
    elif parameters["include"]:
        yield Line("No other choice that has the included edges covers more.")
    else:
        yield Line("No other choice covers more.")
    if findings["spent"] is not None:
        yield Line(f"They cost {number(findings['spent'])} of the budget of {number(parameters['budget'])}.")
    yield delay_unit(parameters)


def _ranking_columns(run: Run[Ranking]) -> list[Column]:
    """Choose the columns that say most for this run."""
    follows_queues = run.parameters["model"] == "spillback"
    value_of_time = run.parameters["value_of_time"]
    columns: list[Column] = [("#", "rank"), *PLACE_COLUMNS]
    if any(row.get("group") for row in run.rows()):
        columns.insert(1, ("Group", lambda row: row["group"] or ""))
    if not follows_queues:
        columns.append(("Edges\nadded", "gain"))
    if lacks_volumes(run.parameters):
        columns.append(_if_measured(("Lost\ns/veh", lambda row: round(row["delay_s_per_vehicle"] or 0))))
    if follows_queues:
        columns.append(_if_measured((delay_heading(run.parameters).replace("Delay", "Saves"), "hours_saved_per_day")))
        columns.append(("95%", _saving_range))
    columns.append(_if_measured((delay_heading(run.parameters), "delay_h_per_day")))
    if value_of_time:
        columns.append(_if_measured(("Cost\na day", lambda row: round(row["delay_h_per_day"] * value_of_time))))
    columns.append(_if_measured(shown_units.get().length_column("Queue", "queue_m")))
    if follows_queues and not value_of_time:
        columns.append(("Queued", lambda row: When.of_row(row, run.parameters).brief()))
    return columns + _trust_columns(run)


def _trust_columns(run: Run[Ranking]) -> list[Column]:
    """Choose the columns that say how far each row can be trusted."""
    columns: list[Column] = []
    if run.parameters["model"] == "spillback" and len(run.parameters["dates"]) > 1:
        columns.append(("Days", lambda row: f"{row['days_active']}/{row['days_observed']}"))
    if any(row["top_k_share"] for row in run.rows()):
        columns.append(percent_column("Stays\nin top", "top_k_share"))
    if run.rows()[0].get("evidence"):
        columns.append(("Evidence", "evidence"))
    if not lacks_volumes(run.parameters):
        columns.append(("Sample", "observations"))
    return columns


def _if_measured(column: Column) -> Column:
    """Return a column that is blank for an edge with no data."""
    heading, source = column

    def value(row: Row) -> Any:
        if not is_measured(row):
            return None
        return row[source] if isinstance(source, str) else source(row)

    return heading, value


def _saving_range(row: Row) -> str | None:
    low_h, high_h = row["hours_saved_per_day_low"], row["hours_saved_per_day_high"]
    return None if low_h is None else f"{number(low_h)}–{number(high_h)}"


def hourly_rankings(runs: Sequence[Run[Ranking]]) -> Iterator[Block]:
    """Lay out a line for each hour's ranking."""
    hours = [
        {
            "from": run.parameters["from"],
            "date": run.parameters["dates"][0],
            "found": len(run.rows()),
            "delay": sum(row["delay_h_per_day"] for row in run.rows()),
            "whole": run.findings["network_delay_h_per_day"],
            "worst": _road_or_edge(run.rows()[0]) if run.rows() else "–",
            "run_id": run.id,
        }
        for run in runs
    ]
    columns = [
        ("From", "from"),
        ("Found", "found"),
        (delay_heading(runs[0].parameters), "delay"),
        ("All\ndelay", "whole"),
        ("Worst", "worst"),
        ("run_id", "run_id"),
    ]
    if len({hour["date"] for hour in hours}) > 1 and all(len(run.parameters["dates"]) == 1 for run in runs):
        columns.insert(0, ("Date", "date"))
    yield TextTable(columns, hours)
    yield delay_unit(runs[0].parameters)
    yield from (Line(note, "yellow") for note in runs[0].notes if details_of(note)["code"] == "no_quiet_time")


def _road_or_edge(row: Row) -> str:
    return road_name(row) if row["name"] else f"{road_name(row)}, {row['edge_id']}"


def whole_day(run: Run[WholeDay]) -> Iterator[Block]:
    """Lay out the causes that cost most in a week, and a line for each part of the day."""
    parameters = run.parameters
    unit = "index/week" if lacks_volumes(parameters) else "h/week"
    yield Line(f"The causes that cost most, {period_words(parameters)}", "bold")
    columns: list[Column] = [
        ("#", "rank"),
        *PLACE_COLUMNS,
        (f"Saves\n{unit}", "hours_saved_per_week"),
        (f"Delay\n{unit}", "delay_h_per_week"),
        *([("Cost\na week", "delay_cost_per_week")] if parameters["value_of_time"] else []),
        ("Worst in", "worst_part"),
        ("Parts", lambda row: len(row["parts"])),
        ("Sample", "observations"),
    ]
    yield TextTable(columns, run.rows())
    worst = {row["part"]: _road_or_edge(row) for row in run.findings["bottlenecks"] if row["rank"] == 1}
    columns = [
        ("Part", "part"),
        ("Hours", lambda row: f"{row['from_time']}–{row['to_time']}"),
        ("Days", "days"),
        ("Causes", "causes"),
        (delay_heading(parameters), "delay_h_per_day"),
        ("All\ndelay", "network_delay_h_per_day"),
        ("Worst", lambda row: worst.get(row["part"])),
    ]
    yield from section("By part of the day", columns, run.findings["parts"])
    yield Line("A week is five workdays and two weekend days. `--table bottlenecks` has each part's ranking.")
    yield delay_unit(parameters)


def explanation(run: Run[Explanation]) -> Iterator[Block]:
    """Lay out the figures of one edge, and its approach as a time-space diagram."""
    edge = run.findings["bottleneck"]
    yield Line(f"{road_name(edge)}, {edge['direction']} ({edge['edge_id']}), {period_words(run.parameters)}", "bold")
    if edge["days_active"]:
        yield _figures(edge, run.parameters)
    if not edge["observations"]:
        return
    if edge["diagnosis"]:
        yield Line(edge["diagnosis"])
    unit = daily_unit(run.parameters)
    yield Line(
        f"On this edge itself, in a queue or not, the delay is {number(edge['edge_delay_h_per_day'] or 0)} {unit}."
    )
    if edge["delay_h"]:
        yield from share_of_delay("Its queue holds", run.findings, run.parameters)
    diagram = run.findings["diagram"]
    timeline = run.findings["timeline"]
    approach_m = sum(diagram["length_m"][: diagram["head"] + 1])
    units = shown_units.get()
    heading = f"{units.length(approach_m)} {units.short} of approach →; | ends the edge"
    yield Line()
    yield Line(f"Time   {heading:{_STRIP_WIDTH + 1}} {'Queue ' + units.short:>8} {units.speed:>6}")
    steps = (1, 2, 5, 10, 15, 30, 60, len(timeline))
    step = next(step for step in steps if len(timeline) <= step * _MOST_DIAGRAM_LINES)
    for window in range(0, len(timeline), step):
        now = timeline[window]
        speed = "–" if now["speed_kmh"] is None else f"{units.distance(now['speed_kmh']):.1f}"
        yield Line(f"{now['time']}  {_speed_strip(diagram, window)}  {units.length(now['queue_m']):>7} {speed:>6}")
    yield Line(SPEED_KEY, "dim")
    yield delay_unit(run.parameters)


def _speed_strip(diagram: SpeedDiagram, window: int) -> str:
    """Draw the approach in one window as a line of shades, with a bar at the head's downstream end."""
    ends_m = np.cumsum(diagram["length_m"])
    centres_m = (np.arange(_STRIP_WIDTH) + 0.5) / _STRIP_WIDTH * ends_m[-1]
    edges = np.searchsorted(ends_m, centres_m)
    shades = "".join(_shade(diagram["speed_kmh"][edge][window], diagram["free_kmh"][edge]) for edge in edges)
    head_end = int((edges <= diagram["head"]).sum())
    return f"{shades[:head_end]}|{shades[head_end:]}"


def _shade(speed_kmh: float | None, free_kmh: float) -> str:
    if speed_kmh is None:
        return " "
    return SPEED_SHADES[np.digitize(speed_kmh / free_kmh, SPEED_BANDS)]


def _figures(edge: Figures, parameters: Row) -> Facts:
    recurrence = {True: ", recurring", False: ", not recurring", None: ""}[edge["recurring"]]
    unit = daily_unit(parameters)
    delay = f"{number(edge['delay_h_per_day'])} {unit}"
    if edge["delay_h_per_day_low"] is not None and edge["delay_h_per_day_high"]:
        delay += f" (95%: {number(edge['delay_h_per_day_low'])} to {number(edge['delay_h_per_day_high'])})"
    saving = f"{number(edge['hours_saved_per_day'])} {unit}"
    if saving_range := _saving_range(edge):
        saving += f" (95%: {saving_range.replace('–', ' to ')})"
    if edge["next_bottleneck"]:
        saving += f", but its traffic would join the queue of {edge['next_bottleneck']}"
    if edge["delay_cost"]:
        delay += f", costing {number(edge['delay_cost'])} in all"
    if edge["delay_s_per_vehicle"]:
        delay += f"; {edge['delay_s_per_vehicle']:,.0f} s a vehicle"
    units = shown_units.get()
    mean, worst = (units.length(metres or 0) for metres in (edge["mean_queue_m"], edge["worst_queue_m"]))
    return Facts(
        [
            ("Active", f"{edge['days_active']} of {edge['days_observed']} observed day(s){recurrence}"),
            ("Queued", f"{When.of_row(edge, parameters).in_words()}, for {edge['duration_min']:.0f} min a day"),
            ("Queue", f"mean {mean} {units.short}, worst {worst} {units.short}"),
            ("Impact", f"{number(units.distance(edge['base_impact_km_min']))} {units.long}·min"),
            *([("Saves", saving), ("Delay", delay)] if edge["delay_h"] else []),
            ("Indices", f"travel time {edge['travel_time_index']}, planning time {edge['planning_time_index']}"),
            ("Sample", f"{edge['observations']:,} {'readings' if is_feed(parameters) else 'vehicles'}"),
        ]
    )


def changes(run: Run[Changes]) -> Iterator[Block]:
    """Lay out the verdict on each bottleneck."""

    def verdict(row: Row) -> Any:
        return f"{row['verdict']} to {row['moved_to']}" if row["moved_to"] else row["verdict"]

    def change_nearby(row: Row) -> Any:
        return (
            None if row["verdict"] == "unobserved" else row["nearby_after_h_per_day"] - row["nearby_before_h_per_day"]
        )

    yield Line(f"Before: {period_words(run.parameters)}", "bold")
    yield Line(f"After:  {period_words(run.parameters['after'])}", "bold")
    unit = "index" if lacks_volumes(run.parameters) else "h/day"
    if corridor := run.findings["corridor"]:
        yield from _corridor_change(corridor, unit)
    columns: list[Column] = [
        *PLACE_COLUMNS,
        (f"Before\n{unit}", "before_h_per_day"),
        (f"After\n{unit}", "after_h_per_day"),
        ("Change\nnearby", change_nearby),
        ("Verdict", verdict),
    ]
    yield TextTable(columns, run.rows())
    before = number(run.findings["before_h_per_day"])
    after = number(run.findings["after_h_per_day"])
    measure = "on the index" if unit == "index" else "hours a day"
    yield Line(f"In all queues on the roads that both sides observed, delay went from {before} to {after} {measure}.")
    before, after = number(run.findings["network_before_h_per_day"]), number(run.findings["network_after_h_per_day"])
    yield Line(f"In a queue or not, it went from {before} to {after}.")
    yield delay_unit(run.parameters)


def _corridor_change(change: Row, unit: str) -> Iterator[Block]:
    """Lay out a corridor's figures on both sides, and say whether its mean time changed beyond chance."""
    rows = [
        {key.removeprefix(f"{side}_"): value for key, value in change.items()} | {"side": side.capitalize()}
        for side in ("before", "after")
    ]
    columns: list[Column] = [
        (change["name"], "side"),
        ("Mean", lambda row: minutes(row["mean_s"])),
        ("95th percentile", lambda row: minutes(row["p95_s"])),
        ("Measured", lambda row: f"{row['observed_share']:.0%}"),
        (f"Delay {unit}", "h_per_day"),
    ]
    yield TextTable(columns, rows)
    low_s, high_s = change["change_low_s"], change["change_high_s"]
    change_s = change["after_mean_s"] - change["before_mean_s"]
    said = f"A trip takes {minutes(abs(change_s))} {'less' if change_s < 0 else 'more'}"
    if low_s is None:
        yield Line(f"{said}.")
    elif low_s <= 0 <= high_s:
        yield Line(f"{said}, which may be chance (95%: {minutes(low_s)} to {minutes(high_s)}).")
    else:
        yield Line(f"{said} (95%: {' to '.join(map(minutes, sorted([abs(low_s), abs(high_s)])))}).")
    yield Line()


def comparison(run: Run[Comparison]) -> Iterator[Block]:
    """Lay out the methods, and then a table of coverage for each swept parameter."""
    parameters = run.parameters
    yield Line(f"Methods for K = {parameters['k']}, {parameters['model']} model, {period_words(parameters)}", "bold")
    columns: list[Column] = [
        ("Method", "method"),
        ("Coverage", lambda row: f"{row['coverage']:.2%}"),
        ("Edges" if parameters["model"] == "spread" else "Hours", "covered"),
        ("Gap", lambda row: f"{row['gap']:.2%}"),
        ("Select ms", lambda row: 1000 * row["select_s"]),
        ("Prepare ms", lambda row: 1000 * row["prepare_s"] or None),
    ]
    yield TextTable(columns, run.rows())
    baselines = "need vehicles, and are left out" if is_feed(parameters) else "are the paper's baselines"
    yield Line(f"BF is greedy and SG is sampling. CG, CB and topKM {baselines}.", "dim")
    whole = "the driven edges" if parameters["model"] == "spread" else "the delay in queues"
    yield Line(f"Coverage is of {whole}. Gap is the shortfall from the best. Hours are summed over the days.", "dim")
    yield from share_of_delay("The queues of the exact choice hold", run.findings, run.parameters)
    by_rule: list[Column] = [
        ("#", "rank"),
        *PLACE_COLUMNS,
        ("Days", "days_active"),
        (delay_heading(parameters), "delay_h_per_day"),
    ]
    yield from section("By Caltrans's rule, with delay against 60 mph", by_rule, run.findings["caltrans"])
    if parameters["probe_share"] or is_feed(parameters):
        yield delay_unit(parameters)
    else:
        yield Line("Delay is in probe-vehicle hours.", "dim")

    sweeps: dict[str, dict[float, dict[str, str]]] = defaultdict(dict)
    for row in run.findings["sweeps"]:
        line = sweeps[row["parameter"]].setdefault(row["value"], {row["parameter"]: f"{row['value']:g}"})
        line[row["method"]] = f"{row['coverage']:.2%}"
    for parameter, by_value in sweeps.items():
        lines = list(by_value.values())
        yield from section(f"Coverage by {parameter}", [(name, name) for name in lines[0]], lines)
