"""A day's events, laid out for the terminal."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from tbi_graph.analyses.cascades.fields import Calendar, Cascades
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import (
    Block,
    Column,
    Line,
    Row,
    TextTable,
    daily_unit,
    delay_unit,
    is_feed,
    lacks_volumes,
    number,
    percentage,
    period_words,
    road_name,
)
from tbi_graph.runs.wording.units import shown_units
from tbi_graph.traffic.coverage import FULL_SHARE, STRAY_SHARE
from tbi_graph.traffic.periods import parse_date

_BAR_WIDTH = 12
_NO_HISTORY = "too few days like it to tell"


def cascades(run: Run[Cascades]) -> Iterator[Block]:
    """Lay out where each event began, when, how far it reached and what it cost."""
    parameters = run.parameters
    findings = run.findings
    yield Line(f"Cascades, {period_words(parameters)}, against {len(parameters['history'])} other days", "bold")
    columns: list[Column] = [
        ("#", "rank"),
        ("Began on", road_name),
        ("Dir", "direction"),
        ("Edge", "head_edge_id"),
        ("When", lambda row: f"{row['start'][11:16]}–{row['end'][11:16]}"),
        shown_units.get().length_column("Reach", "reach_m"),
        ("Excess\nindex" if lacks_volumes(parameters) else "Excess\ndelay h", "excess_delay_h"),
    ]
    if parameters["value_of_time"]:
        columns.append(("Cost", lambda row: round(row["delay_cost"])))
    columns.append(("Times\nusual", lambda row: round(row["times_usual"])))
    columns.append(("Sample", "readings" if is_feed(parameters) else "vehicles"))
    yield TextTable(columns, findings["cascades"])
    if "extended_precision" in findings:
        scores = ", ".join(f"EP@{rank} {score:.2f}" for rank, score in enumerate(findings["extended_precision"], 1))
        yield Line(f"Found {findings['incidents_found']} of {findings['incidents']} logged incidents: {scores}")
    if findings["cascades"] and (whole_h := findings.get("network_delay_h_per_day")):
        share = percentage(sum(row["excess_delay_h"] for row in findings["cascades"]) / whole_h)
        yield Line(
            f"Their excess is {share} of all delay. The network loses {number(whole_h)} {daily_unit(parameters)}."
        )
    if findings["cascades"]:
        yield delay_unit(parameters)


def calendar(run: Run[Calendar]) -> Iterator[Block]:
    """Lay out a line for each day, with a bar for its excess delay."""
    days = run.findings["days"]
    worst_event = {row["date"]: row for row in run.findings["cascades"] if row["rank"] == 1}
    most_h = max(day["excess_delay_h"] for day in days) or 1

    def remark(day: Row) -> str:
        worst = worst_event.get(day["date"])
        parts = [f"{worst['start'][11:16]} {road_name(worst)}"] if worst else []
        if not day["enough_data"]:
            parts.append("too thin to tell" if day["compared_with"] or day["covered"] < STRAY_SHARE else _NO_HISTORY)
        elif day["covered"] < FULL_SHARE:
            parts.append(f"{day['covered']:.0%} of a day")
        return "; ".join(parts)

    def unless_unknown(key: str) -> Callable[[Row], Any]:
        return lambda day: day[key] if day["enough_data"] or day["cascades"] else None

    yield Line(f"Cascades by day, {period_words(run.parameters)}", "bold")
    columns: list[Column] = [
        ("Date", lambda day: f"{parse_date(day['date']):%a %Y-%m-%d}"),
        ("Cascades", unless_unknown("cascades")),
        ("Excess\nindex" if lacks_volumes(run.parameters) else "Excess\ndelay h", unless_unknown("excess_delay_h")),
        ("", lambda day: "█" * math.ceil(_BAR_WIDTH * day["excess_delay_h"] / most_h)),
        ("The worst began", remark),
    ]
    if value_of_time := run.parameters["value_of_time"]:
        columns.insert(3, ("Cost", lambda day: round(day["excess_delay_h"] * value_of_time) or None))
    yield TextTable(columns, days)
    if worst_event:
        yield Line("For a day's events, give its --date in place of --calendar.")
        yield delay_unit(run.parameters)
