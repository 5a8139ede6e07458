"""What went wrong? The calendar, each day's events, and a stored run of some hours."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import (
    Blocks,
    Chart,
    Column,
    Drawing,
    Edges,
    Headline,
    Link,
    Selectable,
    Swatch,
    Text,
    View,
    address,
)
from tbi_graph.report.contents import Contents, notes_of
from tbi_graph.report.views.common import (
    SPEED_COLOURS,
    heading,
    hour_unit,
    hours_heading,
    length,
    long_date,
    no_answer,
    note_blocks,
    period_of,
    pin_of,
    samples_of,
    short_date,
    soft,
    table,
    unit_remark,
    when_cell,
)
from tbi_graph.runs.notes import details_of
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Row, counted, directed_name, number, on_road, road_name
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.traffic.coverage import FULL_SHARE

_QUESTION = "What went wrong?"
_SHADES = ("#fde3c4", "#f9b97a", "#e8742f", "#9c3400")
_ONSETS = (
    (5, Swatch(SPEED_COLOURS[0], "reached within 5 min")),
    (15, Swatch(SPEED_COLOURS[1], "within 15 min")),
    (math.inf, Swatch(SPEED_COLOURS[2], "later")),
)
_LEGEND = [swatch for _, swatch in _ONSETS]
_MOST_EDGES = 12


def views(contents: Contents) -> Iterator[View]:
    """Yield a view for each day of the calendar, the worst first. A stored run of only some hours has its own."""
    run, calendar = contents.runs.get("cascades"), contents.calendar
    if run is None:
        yield no_answer(address("cascades"), _QUESTION, "", contents.missing["cascades"])
        return
    network = contents.state.network
    if calendar:
        yield from _days(network, calendar, contents.calendar_options)
    if calendar is None or run.stale or (run.parameters["from"], run.parameters["to"]) != ("00:00", "24:00"):
        parameters = run.parameters
        choice = f"{short_date(parameters['date'])}, {parameters['from']} to {parameters['to']}"
        blocks = [_events(network, run.rows(), run.rows("edges"), parameters), note_blocks(notes_of(run))]
        drawing = _drawing(run.rows(), run.rows("edges"), 3.5)
        title = "The events of these hours alone"
        link = address("cascades", run=run.id)
        yield View(link, _QUESTION, choice, title, period_of(parameters), blocks, drawing, _LEGEND, drawing)


def headlines(contents: Contents) -> Iterator[Headline]:
    """Yield a card for the calendar's worst day."""
    calendar = contents.calendar
    if calendar is None:
        return
    days = calendar.rows()
    worst = _worst_first(days)[0]
    thin = sum(not day["enough_data"] for day in days)
    if worst["cascades"]:
        own = [row for row in calendar.rows("cascades") if row["date"] == worst["date"]]
        event = max(own, key=lambda row: row["excess_delay_h"])
        words = (
            f"{long_date(worst['date'])}, with {counted(worst['cascades'], 'unusual event')}. "
            f"{'It' if worst['cascades'] == 1 else 'The worst'} began at {event['start'][11:16]} "
            f"{on_road(directed_name(event))}."
        )
    elif thin == len(days):
        words = f"There were too few {samples_of(calendar.parameters)} to tell what happened."
    else:
        words = f"No event showed on the roads that had enough {samples_of(calendar.parameters)}."
    words += f" Too thin to tell: {counted(thin, 'day')}." if 0 < thin < len(days) else ""
    for note in _doubts(calendar):
        words += f" {long_date(details_of(note)['values']['date'])} may be worse: its detectors disagree."
    title = Link("The worst day" if worst["cascades"] else "Unusual events", address("cascades", date=worst["date"]))
    yield Headline(title, period_of(calendar.parameters), words)


def _doubts(calendar: Run) -> list[str]:
    """Return the note, if there is one, that another day may be the worst."""
    return [note for note in calendar.notes if details_of(note)["code"] == "worse_if_trusted"]


def _worst_first(days: Sequence[Row]) -> list[Row]:
    """Sort days by their extra delay. Of equals, the latest that has enough data comes first."""
    return sorted(days, key=lambda day: (day["excess_delay_h"], day["enough_data"], day["date"]), reverse=True)


def _days(network: Network, calendar: Run, options: dict[str, Any]) -> Iterator[View]:
    parameters, days = calendar.parameters, calendar.rows()
    most_h = max(day["excess_delay_h"] for day in days)
    stated = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in options.items())
    top: Blocks = [
        Chart("calendar", {"days": [_square(day, most_h, parameters) for day in days]}),
        soft(
            f"The darker a day, the more extra delay, up to {number(most_h)} {hour_unit(parameters)}."
            if most_h
            else None,
            "A plain day had no event, a hatched one is too thin to tell, and a dashed one is covered only in part.",
            f"The search has the stored run's own options: {stated}." if stated else None,
        ),
        note_blocks(_doubts(calendar)),
    ]
    for day in _worst_first(days):
        date = day["date"]
        events, edges = ([row for row in calendar.rows(name) if row["date"] == date] for name in ("cascades", "edges"))
        blocks: Blocks = [
            top,
            heading(f"{long_date(date)}, all day"),
            _events(network, events, edges, parameters),
            note_blocks(day["remarks"]),
        ]
        drawing = _drawing(events, edges, 3.5)
        period = period_of(parameters)
        link = address("cascades", date=date)
        yield View(link, _QUESTION, "Every day", "Which days went wrong", period, blocks, drawing, _LEGEND, drawing)


def _square(day: Row, most_h: float, parameters: Row) -> dict[str, Any]:
    """Return a day as page/charts/calendar.js draws it."""
    shade = math.ceil(len(_SHADES) * math.sqrt(day["excess_delay_h"] / (most_h or 1))) - 1
    is_partial = day["enough_data"] and day["covered"] < FULL_SHARE
    found = f"{counted(day['cascades'], 'event')}, {number(day['excess_delay_h'])} {hour_unit(parameters)}"
    remarks = [
        found if day["cascades"] else day["enough_data"] and "no event",
        not day["enough_data"] and "too thin to tell",
        is_partial and f"in {day['covered']:.0%} of a day's data",
    ]
    return {
        "date": day["date"],
        "address": address("cascades", date=day["date"]),
        "title": f"{long_date(day['date'])}: {'; '.join(remark for remark in remarks if remark)}",
        "colour": _SHADES[shade] if shade >= 0 else None,
        "is_dark": shade >= len(_SHADES) - 1,
        "look": "partial" if is_partial else "" if day["enough_data"] else "thin",
    }


def _when(start: str, end: str, parameters: Row) -> When:
    """Return the span between two ISO times. One that ends at the next midnight ends at 24:00."""
    clock = "24:00" if end[:10] > start[:10] and end[11:16] == "00:00" else end[11:16]
    return When.within([f"{start[11:16]}-{clock}"], parameters)


def _drawing(events: Sequence[Row], edges: Sequence[Row], width: float) -> Drawing:
    """Return some events' edges, coloured by how soon the event reached each."""
    start_of = {event["rank"]: datetime.fromisoformat(event["start"]) for event in events}
    by_colour: dict[str, list[str]] = {}
    for edge in edges:
        after_min = (datetime.fromisoformat(edge["onset"]) - start_of[edge["rank"]]).total_seconds() / 60
        colour = next(swatch.colour for within_min, swatch in _ONSETS if after_min <= within_min)
        by_colour.setdefault(colour, []).append(edge["edge_id"])
    return [Edges(edge_ids, colour, width) for colour, edge_ids in by_colour.items()]


def _events(network: Network, events: Sequence[Row], edges: Sequence[Row], parameters: Row) -> Blocks:
    def sample(event: Row) -> int:
        return int(event.get("readings") or event["vehicles"])

    def edge_name(edge: Row) -> str:
        row = network.rows.get(edge["edge_id"])
        landmark = "" if row is None or network.landmark is None else network.landmark[row]
        return road_name({"name": edge["name"] or f"Edge {edge['edge_id']}", "cross_street": landmark})

    def select(event: Row) -> Selectable:
        own = [edge for edge in edges if edge["rank"] == event["rank"]]
        story = (
            f"It reached {length(event['reach_m'])} back and cost {number(event['excess_delay_h'])} "
            f"{hour_unit(parameters)}, {number(event['times_usual'])} times the usual delay. "
            f"It rests on {sample(event):,} {samples_of(parameters)}."
        )
        of_edge: list[Column] = [
            ("Road", edge_name),
            ("Held up", lambda edge: when_cell(_when(edge["onset"], edge["clearing"], parameters))),
        ]
        opened: Blocks = [Text(story), table(of_edge, own, most=_MOST_EDGES)]
        return Selectable(str(event["rank"]), directed_name(event), _drawing([event], own, 6), opened, pin_of(event))

    columns: list[Column] = [
        ("#", "rank"),
        ("Began on", directed_name),
        ("When", lambda event: when_cell(_when(event["start"], event["end"], parameters))),
        (hours_heading("Extra delay", parameters, ""), "excess_delay_h"),
        ("Times\nusual", lambda event: round(event["times_usual"])),
        ("Sample", sample),
    ]
    is_open = any(_when(event["start"], event["end"], parameters).is_open for event in events)
    against = "A day is compared with the others of its type, so the daily queues are left out."
    return [
        table(columns, events, select),
        soft(against, OPEN_ENDS if is_open else None, unit_remark(parameters) if events else None),
    ]
