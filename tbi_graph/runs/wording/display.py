"""The blocks in which an analysis lays its result out for the terminal, and the wording that they share.

Blocks are plain values. The command line draws them.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

Row = Mapping[str, Any]
Column = tuple[str, str | Callable[[Row], Any]]
"""A heading, and the key or the function that gives a row's value."""

SPEED_BANDS = (0.15, 0.33, 0.6)
"""The shares of free-flow speed at which a diagram, a contour or a map changes its shade."""
SPEED_SHADES = "█▓░·"
SPEED_KEY = "Of free-flow speed: █ under 15%, ▓ under 33%, ░ under 60%, · more. A blank has no data."

_MOST_NAMED = 4
_REST = {
    "other_queues": "in other queues",
    "held_back": "in queues held back",
    "ordinary": "in ordinary waits",
    "scattered": "in slowing short of a queue",
}


class Line(NamedTuple):
    """A line of text."""

    text: str = ""
    style: Literal["", "bold", "dim", "yellow"] = ""


class TextTable(NamedTuple):
    """Rows under headings. With no rows, nothing is shown."""

    columns: Sequence[Column]
    rows: Sequence[Row]


class Facts(NamedTuple):
    """Lines that each have a label."""

    pairs: Sequence[tuple[str, str]]


Block = Line | TextTable | Facts


def section(title: str, columns: Sequence[Column], rows: Sequence[Row], most: int | None = None) -> Iterator[Block]:
    """Yield the first rows under a title, or nothing if there are none."""
    if not rows:
        return
    shown = f" ({most} of {len(rows):,})" if most and len(rows) > most else ""
    yield Line()
    yield Line(title + shown, "bold")
    yield TextTable(columns, rows[:most])


def number(value: float, *, keep_decimals: bool = False) -> str:
    """Write a number to three figures or so, with thousands marked. A whole one drops its decimals by default."""
    if abs(value) >= 100 or value == 0 or (float(value).is_integer() and not keep_decimals):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"


def minutes(seconds: float) -> str:
    """Write a travel time with its unit: in seconds if it is short."""
    return f"{seconds:.0f} s" if abs(seconds) < 100 else f"{seconds / 60:.1f} min"


def percentage(share: float | None) -> str:
    """Write a share as a percentage with one decimal."""
    if share is None:
        return "–"
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def some_of(names: list[str]) -> str:
    """List a few names, and count the rest."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def percent_column(heading: str, key: str) -> Column:
    """Return a column that shows a share as a whole percentage."""
    return heading, lambda row: None if row[key] is None else f"{row[key]:.0%}"


def road_name(row: Row) -> str:
    """Name a row's road, and the cross street at which it ends."""
    name = row["name"] or "(unnamed)"
    return f"{name} at {row['cross_street']}" if row.get("cross_street") else name


def directed_name(row: Row) -> str:
    """Name a row's place, as in `Market Street at 5th Street, NE`. A name such as `Route 405 NB` has its direction."""
    if not row["name"]:
        row = {**row, "name": f"Edge {row.get('edge_id') or row['head_edge_id']}"}
    return road_name(row) + ("" if is_signed(row["name"]) else f", {row['direction']}")


def is_signed(name: str) -> bool:
    """Say whether a road's name holds its direction."""
    return re.search(r" [NESW]B$", name) is not None


def counted(count: int, noun: str) -> str:
    """Write a count of something whose plural ends in s."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def on_road(name: str) -> str:
    """Put `on` before a road's name, unless that is a stand-in such as `near Lamar Station`."""
    return name if name.startswith(("near ", "some way from ")) else f"on {name}"


PLACE_COLUMNS: list[Column] = [("Road", road_name), ("Dir", "direction"), ("Edge", "edge_id")]


def period_words(parameters: Row) -> str:
    """Say which hours and days a run was of."""
    dates = parameters["dates"]
    days = dates[0] if len(dates) == 1 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"
    return f"{parameters['from']} to {parameters['to']} ({parameters['timezone']}), {days}"


def is_feed(parameters: Row) -> bool:
    """Say whether a run was made from a speed feed."""
    return bool(parameters.get("source") == "speeds")


def lacks_volumes(parameters: Row) -> bool:
    """Say whether a run was made from a speed feed that has no volumes, so that its hours are only an index."""
    return is_feed(parameters) and not parameters["all_traffic"]


def delay_heading(parameters: Row) -> str:
    """Return the heading of a column of daily delay."""
    return "Delay\nindex" if lacks_volumes(parameters) else "Delay\nh/day"


def daily_unit(parameters: Row) -> str:
    """Return the words that follow a day's delay."""
    return "on the index" if lacks_volumes(parameters) else "h a day"


def share_of_delay(subject: str, findings: Row, parameters: Row) -> Iterator[Line]:
    """Say how much of the network's delay a result holds, and where the rest is. An earlier release's run cannot."""
    whole_h = findings.get("network_delay_h_per_day")
    if not whole_h:
        return
    account = findings["delay_account"]
    whole = f"{number(whole_h)} {daily_unit(parameters)}"
    yield Line(f"{subject} {percentage(account['listed'] / whole_h)} of all delay. The network loses {whole}.")
    rest = [f"{account[part] / whole_h:.0%} {words}" for part, words in _REST.items() if account[part] > whole_h / 200]
    if rest:
        yield Line(f"The rest: {', '.join(rest)}.")


def delay_unit(parameters: Row) -> Line:
    """Return the footnote that says whose hours a delay counts."""
    if lacks_volumes(parameters):
        text = (
            "There are no volumes, so delay is the seconds lost a vehicle. Summed over roads and minutes, it is an "
            "index: the hours that one vehicle a minute would lose. `tbi load counts` gives vehicle-hours."
        )
    elif is_feed(parameters):
        text = "Delay is in vehicle-hours."
    elif parameters["probe_share"]:
        interval = parameters.get("probe_share_interval")
        from_counts = f", which the counts show (95%: {interval[0]:g} to {interval[1]:g})" if interval else ""
        text = f"Delay is in vehicle-hours, scaled from a probe share of {parameters['probe_share']:g}{from_counts}."
    else:
        text = "Delay is in probe-vehicle hours. To scale it to all traffic, pass --probe-share or load counts."
    return Line(text, "dim")
