"""A review of junctions, laid out for the terminal."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tbi_graph.analyses.junctions.fields import JunctionFindings
from tbi_graph.analyses.junctions.options import JunctionOptions
from tbi_graph.runs.wording.display import (
    Block,
    Column,
    Line,
    Row,
    TextTable,
    daily_unit,
    delay_heading,
    delay_unit,
    is_feed,
    percent_column,
    period_words,
    section,
)
from tbi_graph.runs.wording.units import shown_units

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run

_MOST_ROWS = 10
_MOST_IN_BRIEF = 3


def junctions(run: "Run[JunctionFindings]") -> Iterator[Block]:
    """Lay out the worst junctions with their diagnoses, and all the advice. A single junction is shown in full."""
    findings, parameters = run.findings, run.parameters
    rows = findings["junctions"]
    most = parameters["k"] if parameters["k"] != JunctionOptions.k else _MOST_ROWS
    yield from _ranking(run, most)
    if len(rows) == 1:
        yield from _in_full(run)
    else:
        yield Line("--at RANK shows one junction's approaches and movements.", "dim")
    advised = [row for row in rows if row["advice"]]
    if advised:
        yield Line()
        yield Line("What would help", "bold")
        yield from (
            Line(f"{row['rank']}. {row['name']}. {advice_with_saving(row, daily_unit(parameters))}") for row in advised
        )
    yield Line()
    yield delay_unit(parameters)


def worst_junctions(run: "Run[JunctionFindings]") -> Iterator[Block]:
    """Lay out the very worst."""
    yield from _ranking(run, _MOST_IN_BRIEF)


def _ranking(run: "Run[JunctionFindings]", most: int) -> Iterator[Block]:
    findings, parameters = run.findings, run.parameters
    rows = findings["junctions"][:most]
    hours = delay_heading(parameters)
    columns: list[Column] = [
        ("#", "rank"),
        ("Junction", "name"),
        ("Worst\nedge", lambda row: row["edge_ids"][0]),
        (hours.replace("Delay", "Lost"), "delay_h_per_day"),
        (hours.replace("Delay", "Caused"), "caused_h_per_day"),
        _whole("Delay\ns/veh", "delay_s"),
        *([] if is_feed(parameters) else [("LOS", "level_of_service"), ("Cycle\ns", "cycle_s")]),
        ("Sample", "observations"),
    ]
    yield Line(f"Junctions, {period_words(parameters)}: {len(rows)} of {findings['junctions_with_delay']:,}", "bold")
    yield TextTable(columns, rows)
    yield from (
        Line(f"{row['rank']}. {row['diagnosis']}") for row in rows if len(rows) == 1 or row["cause"] != "unknown"
    )


def _in_full(run: "Run[JunctionFindings]") -> Iterator[Block]:
    findings = run.findings
    approaches = [row for row in findings["approaches"] if not row["is_inner"]]
    road: list[Column] = [("Road", lambda row: row["name"] or row["edge_id"]), ("Dir", "direction")]
    timing: list[Column] = [
        ("Green\ns", _green),
        ("Change\ns", _change),
        ("Offset\ns", "offset_s"),
        ("From the\ngreen of", "offset_from"),
    ]
    of_approach: list[Column] = [*road, ("Edge", "edge_id"), (delay_heading(run.parameters), "delay_h_per_day")]
    yield from section("Approaches", of_approach + _service(run, approaches), approaches)
    yield from (Line(row["diagnosis"] or "") for row in approaches[1:] if row["cause"] not in ("unknown", "slight"))
    yield from section("Signal", [*road, *timing], [row for row in approaches if row["green_s"]])
    for plan in findings["plans"]:
        yield Line(f"From {plan['from_time']} to {plan['to_time']} the cycle is {plan['cycle_s']} s.")
    movements = findings["movements"]
    yield from section("Movements", [*road, ("Turn", "movement"), *_service(run, movements)], movements)


def _service(run: "Run[JunctionFindings]", rows: Sequence[Row]) -> list[Column]:
    """Return the columns of measures that any of some rows has."""
    units = shown_units.get()
    columns: dict[str, Column] = {
        "volume_vph": _whole("Veh\n/h" if run.parameters["all_traffic"] else "Probes\n/h", "volume_vph"),
        "delay_s": _whole("Delay\ns/veh", "delay_s"),
        "level_of_service": ("LOS", "level_of_service"),
        "queue_m": (
            f"Queue\n{units.short}",
            lambda row: None if row["queue_m"] is None else units.length(row["queue_m"]),
        ),
        "arrivals_on_green": percent_column("On\ngreen", "arrivals_on_green"),
        "split_failures": percent_column("Split\nfails", "split_failures"),
        "blocked": percent_column("Blocked", "blocked"),
        "observations": ("Sample", "observations"),
    }
    return [column for key, column in columns.items() if any(row[key] is not None for row in rows)]


def _whole(heading: str, key: str) -> Column:
    return heading, lambda row: None if row[key] is None else round(row[key])


def _green(row: Row) -> str:
    return f"{'≥ ' if row['green_is_least'] else ''}{row['green_s']}"


def _change(row: Row) -> str | None:
    return row["suggested_green_s"] and f"{row['suggested_green_s'] - row['green_s']:+}"


def advice_with_saving(row: Row, unit: str) -> str:
    """Word a junction's advice, with what it should save in some unit."""
    saved_h = (row["greens_save_h_per_day"] or 0) + (row["shift_saves_h_per_day"] or 0)
    return f"{row['advice']} That should save about {float(f'{saved_h:.2g}'):,g} {unit}."
