"""A corridor and a ranking of bus routes, laid out for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from tbi_graph.analyses.corridors.fields import CorridorFindings, RouteFindings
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
    daily_unit,
    delay_heading,
    delay_unit,
    lacks_volumes,
    minutes,
    number,
    percent_column,
    period_words,
    section,
    some_of,
)
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.runs.wording.units import shown_units
from tbi_graph.traffic.periods import format_clock

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run

_SHADES = np.array(list(SPEED_SHADES))
_CONTOUR_COLUMNS = 58
_CONTOUR_ROWS = 24
_LABEL_LETTERS = 20
_STEPS_S = (300, 600, 900, 1200, 1800, 3600, 7200)
_MOST_DEPARTURES = 16
_MOST_ROWS = 10


def corridor(run: "Run[CorridorFindings]") -> Iterator[Block]:
    """Lay out the figures, the causes, the departures, the contour, and a route's sections."""
    findings = run.findings
    parameters = run.parameters
    yield Line(findings["name"], "bold")
    yield Line(f"Journeys that begin from {period_words(parameters)}")
    yield Facts(list(corridor_facts(findings, parameters)))
    hours: list[Column] = [] if lacks_volumes(parameters) else [(delay_heading(parameters), "delay_h_per_day")]
    causes: list[Column] = [
        ("#", "rank"),
        *PLACE_COLUMNS,
        *hours,
        percent_column("Of its\ndelay", "share"),
        ("On the\ncorridor", "on_corridor"),
        ("Queued", lambda row: When.of_row(row, parameters).brief()),
    ]
    yield from section("Bottlenecks that hold it up", causes, findings["bottlenecks"], _MOST_ROWS)
    if any(When.of_row(row, parameters).is_open for row in findings["bottlenecks"]):
        yield Line(OPEN_ENDS, "dim")
    if not findings["bottlenecks"]:
        yield Line("No bottleneck that the evidence supports has a queue on it in these hours.")
    yield from _departures(findings["departures"])
    yield from _contour(findings, len(parameters["dates"]))
    yield from section("From stop to stop", section_columns(findings["sections"]), findings["sections"])
    yield Line()
    if not lacks_volumes(parameters):
        yield delay_unit(parameters)


def routes(run: "Run[RouteFindings]") -> Iterator[Block]:
    """Lay out the worst routes, and the worst stretches."""
    units = shown_units.get()
    figures = route_columns()
    of_route: list[Column] = [("#", "rank"), ("Route", "route_id"), *figures]
    of_stretch: list[Column] = [
        ("#", "rank"),
        ("From", "from_place"),
        ("To", "to_place"),
        ("Dir", "direction"),
        units.length_column("Length", "length_m"),
        ("Routes", lambda row: some_of(row["route_ids"])),
        *figures,
    ]
    yield Line(f"Bus routes, {period_words(run.parameters)}", "bold")
    yield Line(f"The fleet loses {number(run.findings['network_delay_h_per_day'])} bus-hours a day against free flow.")
    yield from section("Routes", of_route, run.findings["routes"], _MOST_ROWS)
    yield from section("Stretches that routes share", of_stretch, run.findings["stretches"], _MOST_ROWS)
    yield Line("--table routes and --table stretches list them all. `tbi corridor --route ID` studies one.", "dim")


def route_columns() -> list[Column]:
    """Return the columns of the time that a route or a stretch loses."""
    units = shown_units.get()
    return [
        ("Bus-hours\nlost a day", "delay_h_per_day"),
        (f"Seconds lost\na {units.long}", lambda row: round(row["delay_s_per_km"] / units.distance(1))),
        (f"Speed\n{units.speed}", lambda row: round(units.distance(row["speed_kmh"]))),
        ("Sample", "buses"),
    ]


def corridor_facts(findings: CorridorFindings, parameters: Row) -> Iterator[tuple[str, str]]:
    """Yield a corridor's figures, each with its label."""
    units = shown_units.get()
    length = f"{number(units.distance(findings['length_m'] / 1000))} {units.long}"
    speed = f"{units.distance(3.6 * findings['length_m'] / findings['mean_s']):.0f} {units.speed}"
    with_dwell = ", with dwell" if parameters["route"] else ""
    yield "Length", f"{length} in {len(findings['edge_ids'])} edges, {findings['observed_share']:.0%} measured each day"
    yield "Free flow", minutes(findings["free_flow_s"])
    yield (
        "Mean",
        f"{minutes(findings['mean_s'])} at {speed}{with_dwell}; travel time index {findings['travel_time_index']:.2f}",
    )
    indices = f"planning time index {findings['planning_time_index']:.2f}, buffer index {findings['buffer_index']:.0%}"
    yield "95th percentile", f"{minutes(findings['p95_s'])}; {indices}"
    delay = f"{minutes(findings['delay_s_per_trip'])} a trip"
    if findings["route_delay_h_per_day"] is not None:
        delay += f"; its own buses lose {number(findings['route_delay_h_per_day'])} h a day, and all on its roads"
    elif not lacks_volumes(parameters):
        delay += "; its edges lose"
    if not lacks_volumes(parameters):
        delay += f" {number(findings['delay_h_per_day'])} {daily_unit(parameters)}, in these hours"
    yield "Delay", delay


def _departures(rows: list[Any]) -> Iterator[Block]:
    """Lay out the departures at round times, as many as fit."""
    step_s = next((own for own in _STEPS_S if len(rows) * _STEPS_S[0] <= _MOST_DEPARTURES * own), _STEPS_S[-1])
    shown = [row for row in rows if _clock_s(row["time"]) % step_s == 0] or rows[:: step_s // _STEPS_S[0]]
    columns: list[Column] = [
        ("Leaving", "time"),
        *((f"{heading}\nmin", _in_minutes(key)) for heading, key in (("Mean", "mean_s"), ("95th", "p95_s"))),
        ("Days", "days"),
    ]
    every = f", every {step_s // 60} minutes (--table departures has all)" if len(shown) < len(rows) else ""
    yield from section(f"Travel time by departure{every}", columns, shown)


def _in_minutes(key: str) -> Any:
    return lambda row: f"{row[key] / 60:.2f}" if row[key] < 600 else round(row[key] / 60, 1)


def _clock_s(time: str) -> int:
    return 3600 * int(time[:2]) + 60 * int(time[3:5])


def _contour(findings: CorridorFindings, days: int) -> Iterator[Block]:
    """Draw the contour with a character for some windows of some edges, which shows their time over free flow."""
    contour = findings["contour"]
    speed_kmh = np.array(contour["speed_kmh"], np.float64)
    edges = findings["edges"]
    span = next(own for own in _STEPS_S if speed_kmh.shape[1] * contour["window_s"] <= _CONTOUR_COLUMNS * own)
    clock_s = contour["start_s"] + contour["window_s"] * np.arange(speed_kmh.shape[1])
    in_column = clock_s[:, None] // span == np.unique(clock_s // span)

    bounds_m = np.append([row["from_m"] for row in edges], findings["length_m"])
    cuts_m = bounds_m if len(edges) <= _CONTOUR_ROWS else np.linspace(0, bounds_m[-1], _CONTOUR_ROWS + 1)
    metres_in_row = np.diff(bounds_m.clip(cuts_m[:-1, None], cuts_m[1:, None]))
    free_kmh = np.array([row["free_flow_kmh"] for row in edges])[:, None]
    free = metres_in_row @ (~np.isnan(speed_kmh) / free_kmh) @ in_column
    taken = metres_in_row @ np.nan_to_num(1 / speed_kmh.clip(0.1)) @ in_column
    shades = np.where(taken > 0, _SHADES[np.digitize(free / np.maximum(taken, 1e-9), SPEED_BANDS)], " ")

    yield Line()
    yield Line(f"Speeds on {'that day' if days == 1 else 'the median day'}. Traffic runs upwards", "bold")
    for row in reversed(range(len(shades))):
        names = [name for along_m, name in contour["places"] if cuts_m[row] < along_m <= cuts_m[row + 1] + 0.5]
        label = names[-1][:_LABEL_LETTERS] if names else ""
        yield Line(f"{label:>{_LABEL_LETTERS}} │{''.join(shades[row])}")
    yield Line(" " * (_LABEL_LETTERS + 2) + _time_axis(np.unique(clock_s // span) * span, span))
    yield Line(SPEED_KEY, "dim")


def _time_axis(columns_s: np.ndarray, span_s: int) -> str:
    """Return a line with a round time under every few columns, whose starts are `columns_s`."""
    every_s = next(own for own in (1800, 3600, 7200, 10_800, 21_600, 43_200) if own >= 6 * span_s)
    axis = ""
    for column, clock_s in enumerate(columns_s.tolist()):
        if clock_s % every_s == 0:
            axis = axis.ljust(column) + format_clock(clock_s)
    return axis or format_clock(columns_s[0])


def section_columns(rows: list[Any]) -> list[Column]:
    """Return the columns for a route's sections. Running and dwell are apart if any section tells them so."""
    units = shown_units.get()

    def speed(key: str) -> Any:
        return lambda row: row[key] and round(units.distance(row[key]))

    def seconds(key: str) -> Any:
        return lambda row: None if row[key] is None else round(row[key])

    is_timed = any(row["dwell_s"] is not None for row in rows)
    times = [("Running\ns", "running_s"), ("Dwell\ns", "dwell_s")] if is_timed else [("Mean\ns", "mean_s")]
    return [
        ("From", "from_stop"),
        ("To", "to_stop"),
        units.length_column("Length", "length_m"),
        *((f"{percent}th\n{units.speed}", speed(f"p{percent}_kmh")) for percent in (20, 50, 80)),
        *((heading, seconds(key)) for heading, key in times),
        ("Trips", "trips"),
    ]
