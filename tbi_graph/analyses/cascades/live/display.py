"""Alerts in words: a line when one begins, and a line when it ends."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from tbi_graph.analyses.cascades.live.fields import Alerts
from tbi_graph.runs.wording.display import Block, Line, Row, road_name
from tbi_graph.runs.wording.units import shown_units

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run


def change_line(alert: Row) -> str:
    """Word an alert's latest change."""
    return _raised_line(alert) if alert["status"] == "standing" else _ended_line(alert)


def alerts(run: "Run[Alerts]") -> Iterator[Block]:
    """Lay out all the changes of a day, in order of time."""
    ended = [_ended_line(row) for row in run.rows() if row["status"] != "standing"]
    yield from map(Line, sorted([*map(_raised_line, run.rows()), *ended]))


def _raised_line(alert: Row) -> str:
    units = shown_units.get()
    growth = alert["growth_m_per_min"]
    trend = f"{'growing' if growth > 0 else 'shrinking'} by {units.length(abs(growth))} {units.short} a minute"
    return (
        f"{_minute(alert['raised'])} ALERT   {_place(alert)}: a queue of {units.length(alert['queue_m'])} "
        f"{units.short} since {alert['start'][11:16]}, {trend if growth else 'steady'}, with "
        f"{alert['times_usual']:.0f} times the usual delay (sample {alert['observations']})."
    )


def _ended_line(alert: Row) -> str:
    units = shown_units.get()
    lasted_min = (datetime.fromisoformat(alert["end"]) - datetime.fromisoformat(alert["start"])).total_seconds() / 60
    summary = f"after {lasted_min:.0f} minutes. It reached {units.length(alert['longest_m'])} {units.short}."
    if alert["status"] == "no_data":
        return f"{_minute(alert['end'])} UNKNOWN {_place(alert)}: the data stopped {summary}"
    return f"{_minute(alert['end'])} CLEARED {_place(alert)}: gone {summary}"


def _place(alert: Row) -> str:
    return f"{road_name(alert)} {alert['direction']} ({alert['head_edge_id']})"


def _minute(iso: str) -> str:
    return iso[:16].replace("T", " ")
