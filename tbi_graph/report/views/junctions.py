"""Which junctions are worst, and why? Their table, and a sheet for each with its movements and its signal."""

from collections.abc import Iterator, Sequence
from typing import Any

from tbi_graph.analyses.junctions.display import advice_with_saving
from tbi_graph.report.blocks import (
    Aside,
    Blocks,
    Chart,
    Column,
    Drawing,
    Edges,
    Facts,
    Group,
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
    BLUE,
    GREY,
    QUEUE,
    SPEED_COLOURS,
    heading,
    hour_unit,
    hours_heading,
    no_answer,
    note_blocks,
    period_of,
    pin_of,
    samples_of,
    soft,
    table,
    unit_remark,
)
from tbi_graph.runs.notes import details_of
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Row, is_feed, number, percent_column
from tbi_graph.runs.wording.units import shown_units

_QUESTION = "Which junctions?"
_MOST_LISTED = 30
_CAUSE_WORDS = {"unknown": "not clear", "red": "waits at red", "slight": "little delay"}
_LEVELS = {
    "ABC": Swatch(BLUE, "A to C: up to 35 s"),
    "D": Swatch(SPEED_COLOURS[2], "D: to 55 s"),
    "E": Swatch(SPEED_COLOURS[1], "E: to 80 s"),
    "F": Swatch(SPEED_COLOURS[0], "F: over 80 s"),
}
_COLOUR_OF = {level: swatch.colour for levels, swatch in _LEVELS.items() for level in levels}


def views(contents: Contents, credit: str) -> Iterator[View]:
    """Yield the table, and a sheet for each junction in it."""
    run = contents.runs.get("junctions")
    if run is None:
        yield no_answer(address("junctions"), _QUESTION, "", contents.missing["junctions"])
        return
    yield _table_view(run)
    folded = {own["edge_id"]: own["paths"] for own in contents.junction_details.get("folded", [])}
    for junction in listed_junctions(contents):
        tools = Text([Link("← All junctions", address("junctions", row=junction["rank"]))], "tools")
        blocks: Blocks = [tools, _sheet(run, junction, folded, credit)]
        yield View(address("junction", junction=junction["rank"]), _QUESTION, "", "", "", blocks, is_sheet=True)


def listed_junctions(contents: Contents) -> list[Row]:
    """Return the junctions that have a page."""
    run = contents.runs.get("junctions")
    return list(run.rows()[:_MOST_LISTED]) if run else []


def headlines(contents: Contents) -> Iterator[Headline]:
    """Yield a card for the first junction, unless the run is of one that the user chose."""
    run = contents.runs.get("junctions")
    if run and run.rows() and not run.parameters["at"]:
        worst, parameters = run.rows()[0], run.parameters
        verb, key = ("causes", "caused_h_per_day") if parameters["by"] == "caused" else ("loses", "delay_h_per_day")
        advised = sum(bool(row["advice"]) for row in listed_junctions(contents))
        words = f"{worst['name']} {verb} {number(worst[key])} {hour_unit(parameters)} a day."
        if parameters["by"] != "caused" and 2 * worst["from_ahead_h_per_day"] > worst["delay_h_per_day"]:
            words += " Most of that is in queues from further on, so the cause lies elsewhere."
        words += f" There is advice for {advised} of those listed." if advised else ""
        yield Headline(
            Link("The worst junction", address("junctions", row=worst["rank"])), period_of(parameters), words
        )


def _own(run: Run, name: str, junction: Row) -> list[dict[str, Any]]:
    """Return a junction's rows of a table, without the edges that lie within it."""
    return [row for row in run.rows(name) if row["junction"] == junction["rank"] and not row.get("is_inner")]


def _approaches(rows: Sequence[Row], width: float) -> Drawing:
    return [Edges([row["edge_id"]], _COLOUR_OF.get(row["level_of_service"], GREY), width) for row in rows]


def _whole(heading: str, key: str) -> Column:
    return heading, lambda row: None if row[key] is None else round(row[key])


def _table_view(run: Run) -> View:
    parameters, rows = run.parameters, run.rows()[:_MOST_LISTED]
    columns: list[Column] = [
        ("#", "rank"),
        ("Junction", lambda row: [row["name"], Aside("has advice") if row["advice"] else None]),
        ("Why", lambda row: _CAUSE_WORDS.get(row["cause"], row["cause"].replace("_", " "))),
        (hours_heading("Lost", parameters), "delay_h_per_day"),
        (hours_heading("Caused", parameters), "caused_h_per_day"),
        _whole("Delay\ns each", "delay_s"),
        ("Sample", "observations"),
    ]

    def select(row: Row) -> Selectable:
        sheet = Link("Its movements and its signal →", address("junction", junction=row["rank"]))
        drawing = _approaches(_own(run, "approaches", row), 6) or [Edges(row["edge_ids"], GREY, 6)]
        return Selectable(str(row["rank"]), row["name"], drawing, [_facts(run, row), Text(sheet)], pin_of(row))

    blocks: Blocks = [
        table(columns, rows, select),
        soft(
            f"The table has {len(rows)} of the {run.findings['junctions_with_delay']:,} junctions that lose any time.",
            "Caused leaves out the queues that come from further on, and adds those that it sends back.",
            unit_remark(parameters),
        ),
        note_blocks(notes_of(run)),
    ]
    drawing = [own for row in rows for own in _approaches(_own(run, "approaches", row), 4)]
    legend = (
        [Swatch(GREY, "approach")] if is_feed(parameters) else [*_LEVELS.values(), Swatch(GREY, "too few vehicles")]
    )
    title = "One junction" if parameters["at"] else "The junctions that lose the most time, and why"
    return View(address("junctions"), _QUESTION, "", title, period_of(parameters), blocks, drawing, legend, drawing)


def _facts(run: Run, junction: Row) -> Facts:
    unit = f"{hour_unit(run.parameters)} a day"
    from_ahead_h, elsewhere_h = junction["from_ahead_h_per_day"], junction["elsewhere_h_per_day"]
    from_ahead = f", {number(from_ahead_h)} in queues from further on" if from_ahead_h else ""
    cycle = f"a cycle of {junction['cycle_s']} s" if junction["cycle_s"] else "no fixed cycle shows"
    pairs = [
        ("Why", junction["diagnosis"]),
        junction["advice"] and ("Advice", advice_with_saving(junction, unit)),
        ("Lost here", f"{number(junction['delay_h_per_day'])} {unit}{from_ahead}"),
        elsewhere_h > 0 and ("Causes elsewhere", f"{number(elsewhere_h)} {unit}"),
        not is_feed(run.parameters) and ("Signal", cycle),
        ("Evidence", f"{junction['observations']:,} {samples_of(run.parameters)}"),
    ]
    return Facts([pair for pair in pairs if pair])


def _name(approach: Row) -> str:
    return f"{approach['name'] or 'Edge ' + approach['edge_id']} {approach['direction']}"


def _sheet(run: Run, junction: Row, folded: Row, credit: str) -> Group:
    parameters = run.parameters
    approaches, movements = _own(run, "approaches", junction), _own(run, "movements", junction)
    by_movement = _service(run, ("Movement", lambda row: f"{_name(row)}, {row['movement']}"), movements)
    notes = [note for note in notes_of(run) if junction["advice"] or details_of(note)["code"] != "check_advice"]
    rank = f"Junction {junction['rank']} of {run.findings['junctions_with_delay']:,}."
    blocks: Blocks = [
        soft(rank, f"{period_of(parameters)} ({parameters['timezone']})."),
        Group([Group([_facts(run, junction)]), Group(_movements_chart(movements))], "pair"),
        heading("Approaches"),
        _service(run, ("Approach", _name), approaches),
        _signal(run, junction, folded) if junction["cycle_s"] else None,
        [heading("Movements"), by_movement] if movements else None,
        soft(unit_remark(parameters)),
        note_blocks(notes),
        Text(credit, "printed"),
    ]
    return Group(blocks, "sheet", junction["name"])


def _service(run: Run, label: Column, rows: Sequence[Row]) -> Blocks:
    """Return a table of the measures that any of some rows has."""
    units = shown_units.get()
    measures: dict[str, Column] = {
        "volume_vph": _whole(f"{'Vehicles' if run.parameters['all_traffic'] else 'Probes'}\nan hour", "volume_vph"),
        "delay_s": _whole("Delay\ns", "delay_s"),
        "level_of_service": ("LOS", "level_of_service"),
        "queue_m": (f"Queue\n{units.short}", lambda row: row["queue_m"] and units.length(row["queue_m"])),
        "arrivals_on_green": percent_column("On\ngreen", "arrivals_on_green"),
        "split_failures": percent_column("Split\nfailures", "split_failures"),
        "blocked": percent_column("Blocked", "blocked"),
        "observations": ("Sample", "observations"),
    }
    known = [column for key, column in measures.items() if any(row[key] is not None for row in rows)]
    return table([label, *known], rows)


def _movements_chart(movements: Sequence[Row]) -> Blocks:
    arrows = [
        {
            "from": row["edge_id"],
            "to": row["to_edge_id"],
            "name": _name(row),
            "movement": row["movement"],
            "volume": row["volume_vph"],
            "colour": _COLOUR_OF.get(row["level_of_service"], GREY),
            "title": f"{_name(row)}, {row['movement']}: {row['delay_s']:.0f} s a vehicle",
        }
        for row in movements
        if row["delay_s"] is not None
    ]
    key = soft(list(_LEVELS.values()), "Width is volume, and north is up.")
    return [Chart("movements", {"arrows": arrows}), key] if arrows else []


def _signal(run: Run, junction: Row, folded: Row) -> Blocks:
    timed = [row for row in _own(run, "approaches", junction) if row["green_s"] is not None]
    columns: list[Column] = [
        ("Approach", _name),
        ("Green\ns", lambda row: f"{'≥ ' if row['green_is_least'] else ''}{row['green_s']}"),
        ("Change\ns", lambda row: row["suggested_green_s"] and f"{row['suggested_green_s'] - row['green_s']:+d}"),
        ("Offset from the\nlast signal, s", "offset_s"),
    ]

    def chart(row: Row) -> Group:
        timing = {"green_s": row["green_s"], "cycle_s": junction["cycle_s"], "red": QUEUE}
        return Group(
            [soft(_name(row)), Chart("folded", {"name": _name(row), "paths": folded[row["edge_id"]], **timing})]
        )

    charts = [chart(row) for row in timed if row["edge_id"] in folded]
    plans = _own(run, "plans", junction)
    key = soft("Each line is a probe, placed by the green (shaded) in which it crossed. A flat line is a wait.")
    return [
        heading("The signal, as the probes show it"),
        soft(*(f"From {own['from_time']} to {own['to_time']} the cycle is {own['cycle_s']} s." for own in plans)),
        table(columns, timed),
        [Group(charts, "pair"), key] if charts else None,
    ]
