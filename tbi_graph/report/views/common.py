"""The wording, the colours and the tables that the views share."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tbi_graph.report.blocks import (
    Blocks,
    CellClass,
    Column,
    Point,
    Selectable,
    Swatch,
    Table,
    Text,
    Unbroken,
    View,
    Words,
)
from tbi_graph.runs.notes import details_of, worded
from tbi_graph.runs.wording.display import SPEED_BANDS, Row, is_feed, lacks_volumes, number
from tbi_graph.runs.wording.spans import When
from tbi_graph.runs.wording.units import shown_units
from tbi_graph.traffic.periods import parse_date

# Okabe and Ito's colours, and for speed a ramp that darkens steadily: both read with any colour vision.
HEAD = "#5e0a4e"
QUEUE = "#d55e00"
BLUE = "#0072b2"
YELLOW = "#e69f00"
GREY = "#8b95a3"
ROAD = "#cfd5dd"
SPEED_COLOURS = ("#2d0b4e", "#b5367a", "#f99b5b", "#a6d3e3")
"""For each of the `SPEED_BANDS`, and for all that is faster."""

MOST_PINS = 15
INDEX_NOTE = "There are no volumes. An index hour is what would be lost if each road carried one vehicle a minute."
_SHORT_CELL = 14
_LOOKS_NUMERIC = re.compile(r"[≥+-]? ?[\d,.]+%?|–")


def place(row: Row) -> Point:
    """Return where a row is."""
    return row["lon"], row["lat"]


def pin_of(row: Row) -> Point | None:
    """Return where a ranked row's pin stands, if it is among the first."""
    return place(row) if row["rank"] <= MOST_PINS else None


def length(metres: float) -> str:
    """Write a queue's length with its unit."""
    units = shown_units.get()
    return f"{units.length(metres)}\u00a0{units.short}"


def distance(km: float) -> str:
    """Write a road's or a network's length with its unit."""
    units = shown_units.get()
    return f"{number(units.distance(km))}\u00a0{units.long}"


def speed(kmh: float) -> str:
    """Write a speed with its unit."""
    units = shown_units.get()
    return f"{units.distance(kmh):.0f}\u00a0{units.speed}"


def long_date(date: str) -> str:
    """Write YYYY-MM-DD as in `Friday 6 March 2026`."""
    return f"{parse_date(date):%A} {parse_date(date).day} {parse_date(date):%B %Y}"


def short_date(date: str) -> str:
    """Write YYYY-MM-DD as in `6 Mar`."""
    return f"{parse_date(date).day} {parse_date(date):%b}"


def days_of(dates: Sequence[str]) -> str:
    """Say how many some dates are, and what they span."""
    first, last = dates[0], dates[-1]
    if first == last:
        return long_date(first)
    first_year = "" if first[:4] == last[:4] else f" {first[:4]}"
    return f"{len(dates)} days from {short_date(first)}{first_year} to {short_date(last)} {last[:4]}"


def period_of(parameters: Row) -> str:
    """Say which hours and days a run was of."""
    hours = f"{parameters['from']} to {parameters['to']}"
    return f"{'All day' if hours == '00:00 to 24:00' else hours}, {days_of(parameters['dates'])}"


def when_cell(when: When) -> Words:
    """Word some spans for a table. A line may break only between them."""
    return [Unbroken(span) for span in re.split(r"(?<=,) ", when.brief() or "–")]


def samples_of(parameters: Row) -> str:
    """Return what a run's samples are called."""
    return "readings" if is_feed(parameters) else "probe vehicles"


def hour_unit(parameters: Row) -> str:
    """Return what a run's hours are called."""
    if lacks_volumes(parameters):
        return "index hours"
    return "vehicle-hours" if parameters.get("probe_share") or parameters.get("all_traffic") else "probe-vehicle hours"


def hours_heading(title: str, parameters: Row, per: str = "a day") -> str:
    """Return the heading of a column of hours."""
    return f"{title}\n{'index' if lacks_volumes(parameters) else f'h {per}'.strip()}"


def unit_remark(parameters: Row) -> str | None:
    """Return the sentence that says whose hours a run counts, if they need one."""
    if lacks_volumes(parameters):
        return INDEX_NOTE
    if interval := parameters.get("probe_share_interval"):
        share = parameters["probe_share"]
        return f"Counts put the fleet at {share:g} of the traffic (95%: {interval[0]:g} to {interval[1]:g})."
    if hour_unit(parameters) == "probe-vehicle hours":
        return "The hours are those of the measured fleet alone, not of all traffic."
    return None


def note_text(note: str) -> str:
    """Word a note for a reader who has no command line. One that is only advice comes out empty."""
    return worded(details_of(note), shown_units.get(), with_advice=False)


def note_blocks(notes: Iterable[str]) -> Blocks:
    """Return a paragraph for each note."""
    return [Text(text, "note") for text in map(note_text, notes) if text]


def soft(*words: Words) -> Text | None:
    """Return a paragraph in small print of those of some sentences that there are."""
    said = [part for own in words if own for part in (own, " ")]
    return Text(said[:-1], "soft") if said else None


def heading(text: str) -> Text:
    """Return a heading within a view."""
    return Text(text, "heading")


def speed_key(free_kmh: float | None = None) -> list[Swatch]:
    """Return the key to the colours of speed: as shares of free flow, and as speeds if that of a road is given."""
    words = [*(("under", share) for share in SPEED_BANDS), ("over", SPEED_BANDS[-1])]
    if free_kmh:
        labels = [f"{side} {speed(share * free_kmh)} ({share:.0%})" for side, share in words]
    else:
        labels = [f"{side} {share:.0%}" for side, share in words]
        labels[-1] += " of free-flow speed"
    return list(map(Swatch, SPEED_COLOURS, labels))


def table(
    columns: Sequence[Column],
    rows: Sequence[Any],
    select: Callable[[Any], Selectable] | None = None,
    most: int | None = None,
) -> Blocks:
    """Return a table of some rows, or of the first `most` with a line that says so. With no rows, return nothing."""
    if not rows:
        return []
    shown = rows[:most]
    by_column = [_cells([row[own] if isinstance(own, str) else own(row) for row in shown]) for _, own in columns]
    classes = [_class_of(cells) for cells in by_column]
    classes[next((column for column, own in enumerate(classes) if own != "number"), 0)] = "name"
    whole = Table(
        headings=[title for title, _ in columns],
        classes=classes,
        rows=list(zip(*by_column, strict=True)),
        selectable=[select(row) for row in shown] if select else (),
    )
    if len(shown) == len(rows):
        return [whole]
    return [whole, Text(f"The table has the first {len(shown)} of {len(rows):,}.", "soft")]


def _cells(values: list[Any]) -> list[Words]:
    """Write a column's numbers and blanks. If one has a fraction, those that happen to be whole keep their decimals."""
    has_fractions = any(isinstance(value, float) and not value.is_integer() for value in values)
    return [
        number(value, keep_decimals=has_fractions) if isinstance(value, int | float) else value or "–"
        for value in values
    ]


def _class_of(cells: list[Words]) -> CellClass:
    if all(isinstance(cell, str) and _LOOKS_NUMERIC.fullmatch(cell) for cell in cells):
        return "number"
    return "short" if all(isinstance(cell, str) and len(cell) <= _SHORT_CELL for cell in cells) else "text"


def no_answer(address: str, question: str, choice: str, why: str) -> View:
    """Return a view that says why the data cannot answer a question."""
    return View(address, question, choice, question, "", [Text(why, "note")])
