"""How long do trips take? Corridors, the bus routes, and the measures of reliability."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from tbi_graph.analyses.corridors.display import corridor_facts, route_columns, section_columns
from tbi_graph.analyses.measures.display import network_facts
from tbi_graph.report.blocks import (
    Aside,
    Blocks,
    Chart,
    Column,
    Edges,
    Facts,
    Selectable,
    Swatch,
    View,
    address,
    ids_in,
)
from tbi_graph.report.contents import Contents, notes_of
from tbi_graph.report.views.common import (
    BLUE,
    GREY,
    HEAD,
    QUEUE,
    SPEED_COLOURS,
    heading,
    hours_heading,
    note_blocks,
    period_of,
    pin_of,
    soft,
    speed_key,
    table,
    unit_remark,
    when_cell,
)
from tbi_graph.report.views.space_time import corridor_contour
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import SPEED_BANDS, Row, directed_name, lacks_volumes, percent_column, some_of
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.traffic.periods import DAY_S, parse_clock

_QUESTION = "How long do trips take?"
_MOST_ROWS = 15


def views(contents: Contents) -> Iterator[View]:
    """Yield a view for each corridor, and for the routes and the measures if there are any."""
    names = Counter(run.findings["name"] for run in contents.corridors)
    for run in contents.corridors:
        name, parameters = run.findings["name"], run.parameters
        yield _corridor(run, name if names[name] == 1 else f"{name}, {period_of(parameters)}")
    if contents.routes:
        yield _routes(contents.routes)
    if contents.measures:
        yield _measures(contents.measures)


def _corridor(run: Run, choice: str) -> View:
    findings, parameters = run.findings, run.parameters
    is_one_day = len(parameters["dates"]) == 1
    sections = [{**row, "key": f"s{number}"} for number, row in enumerate(findings["sections"], 1)]

    def select_section(row: Row) -> Selectable:
        return Selectable(row["key"], f"{row['from_stop']} to {row['to_stop']}", [Edges(row["edge_ids"], BLUE, 7)])

    blocks: Blocks = [
        Facts(list(corridor_facts(findings, parameters))),
        heading(f"Speeds on {'that day' if is_one_day else 'the median day'}"),
        corridor_contour(findings),
        heading("Travel time by departure"),
        _departures(findings, is_one_day),
        heading("Bottlenecks that hold it up"),
        _causes(findings["bottlenecks"], parameters),
        [heading("From stop to stop"), table(section_columns(sections), sections, select_section)]
        if sections
        else None,
        None if lacks_volumes(parameters) else soft(unit_remark(parameters)),
        note_blocks(notes_of(run)),
    ]
    drawing = [Edges([edge["edge_id"]], _speed_colour(edge), 8) for edge in findings["edges"]]
    legend = [*speed_key(), Swatch(GREY, "no data")]
    period = f"Journeys that begin: {period_of(parameters)}"
    link = address("corridors", corridor=choice)
    return View(link, _QUESTION, choice, findings["name"], period, blocks, drawing, legend, drawing)


def _speed_colour(edge: Row) -> str:
    if edge["speed_kmh"] is None:
        return GREY
    return SPEED_COLOURS[int(np.digitize(edge["speed_kmh"] / edge["free_flow_kmh"], SPEED_BANDS))]


def _causes(rows: list[Row], parameters: Row) -> Blocks:
    if not rows:
        return [soft("None that the evidence supports has a queue on it in these hours.")]
    columns: list[Column] = [
        ("#", "rank"),
        ("Bottleneck", lambda row: [directed_name(row), None if row["on_corridor"] else Aside("off the corridor")]),
        ("When", lambda row: when_cell(When.of_row(row, parameters))),
        percent_column("Of its\ndelay", "share"),
    ]

    def select(row: Row) -> Selectable:
        return Selectable(str(row["rank"]), directed_name(row), [Edges([row["edge_id"]], HEAD, 7)], pin=pin_of(row))

    is_open = any(When.of_row(row, parameters).is_open for row in rows)
    return [table(columns, rows, select), soft(OPEN_ENDS if is_open else None)]


def _departures(findings: Row, is_one_day: bool) -> Blocks:
    contour, rows = findings["contour"], findings["departures"]
    lines = [(Swatch(BLUE, "mean"), "mean_s"), (Swatch(QUEUE, "95th percentile"), "p95_s")][: 1 if is_one_day else 2]
    data = {
        "start_s": contour["start_s"],
        "window_s": contour["window_s"],
        "windows": len(contour["speed_kmh"][0]),
        "leaving_s": [(parse_clock(row["time"]) - contour["start_s"]) % DAY_S for row in rows],
        "lines": [{"colour": swatch.colour, "seconds": [row[key] for row in rows]} for swatch, key in lines],
        "free_flow_s": findings["free_flow_s"],
    }
    return [Chart("departures", data), soft([swatch for swatch, _ in lines], "Free flow is dashed.")]


def _routes(run: Run) -> View:
    routes, stretches = run.findings["routes"], run.findings["stretches"]
    of_stretch: list[Column] = [
        ("From, to", lambda row: f"{row['from_place']} → {row['to_place']}, {row['direction']}"),
        ("Routes", lambda row: some_of(row["route_ids"])),
    ]

    def select_route(row: Row) -> Selectable:
        return Selectable(str(row["rank"]), f"Route {row['route_id']}", [Edges(row["edge_ids"], BLUE, 5)])

    def select_stretch(row: Row) -> Selectable:
        return Selectable(f"s{row['rank']}", row["from_place"], [Edges(row["edge_ids"], QUEUE, 7)])

    of_stretches = table([("#", "rank"), *of_stretch, *route_columns()], stretches, select_stretch, _MOST_ROWS)
    blocks: Blocks = [
        table(
            [("#", "rank"), ("Route", lambda row: f"Route {row['route_id']}"), *route_columns()],
            routes,
            select_route,
            _MOST_ROWS,
        ),
        [heading("Stretches that routes share"), of_stretches] if stretches else None,
        note_blocks(run.notes),
    ]
    drawing = [
        Edges(ids_in(routes[:_MOST_ROWS], "edge_ids"), BLUE, 2),
        Edges(ids_in(stretches[:_MOST_ROWS], "edge_ids"), QUEUE, 4.5),
    ]
    legend = [Swatch(BLUE, "route"), Swatch(QUEUE, "shared stretch")]
    title = "The bus routes that lose the most time"
    return View(address("routes"), _QUESTION, "Bus routes", title, period_of(run.parameters), blocks, drawing, legend)


def _measures(run: Run) -> View:
    findings, parameters = run.findings, run.parameters
    unreliable = [row for row in findings["segments"] if row["reliable"] is False]
    worst_first = sorted(unreliable, key=lambda row: -row["lottr"])
    hours: list[Column] = [] if lacks_volumes(parameters) else [(hours_heading("Delay", parameters), "delay_h_per_day")]
    columns: list[Column] = [
        ("Road", directed_name),
        ("When", "worst_period"),
        ("LOTTR", "lottr"),
        ("TTTR", "tttr"),
        *hours,
        ("Quarter-\nhours", "quarters"),
    ]
    by_period: list[Column] = [
        ("Period", "period"),
        percent_column("Reliable", "reliable_share"),
        percent_column("Of all\ndelay", "delay_share"),
    ]

    def select(row: Row) -> Selectable:
        return Selectable(row["edge_id"], directed_name(row), [Edges([row["edge_id"]], QUEUE, 7)])

    blocks: Blocks = [
        Facts(list(network_facts(findings, parameters))),
        table(by_period, findings["periods"]),
        heading("Unreliable roads, the worst first"),
        table(columns, worst_first, select, _MOST_ROWS) or soft("No road that could be scored is unreliable."),
        soft("LOTTR is the 80th percentile of a road's travel times over the 50th. TTTR takes the 95th."),
        note_blocks(notes_of(run)),
    ]
    reliable = [row for row in findings["segments"] if row["reliable"]]
    drawing = [Edges(ids_in(reliable, "edge_id"), BLUE, 2), Edges(ids_in(unreliable, "edge_id"), QUEUE, 4)]
    legend = [Swatch(BLUE, "reliable"), Swatch(QUEUE, "unreliable: an LOTTR of 1.5 or more")]
    title = f"How reliable {parameters['corridor'] or 'the network'} is"
    return View(address("measures"), _QUESTION, "Reliability", title, period_of(parameters), blocks, drawing, legend)
