"""`tbi measures`."""

import re
from typing import Annotated

import typer

from tbi_cli.flags import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Miles,
    OneDate,
    Output,
    ProbeShare,
    ValueOfTime,
    WhichTable,
    WholeDayStart,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.measures.options import MeasureOptions
from tbi_graph.errors import InputError

app = typer.Typer()


@app.command()
def measures(
    context: typer.Context,
    start: WholeDayStart = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    corridor: Annotated[str | None, option(about="Only a saved corridor.", metavar="NAME")] = None,
    against: Annotated[
        str | None,
        option(about="Count delay under a speed, such as 35mph or 50kmh.", default="free flow", metavar="SPEED"),
    ] = None,
    probe_share: ProbeShare = None,
    value_of_time: ValueOfTime = None,
    truck_value_of_time: Annotated[
        float | None, option(about="The cost of a truck's hour.", default="--value-of-time")
    ] = None,
    truck_share: Annotated[
        float | None, option(about="The trucks' share of the traffic, where the roads state none.")
    ] = None,
    table: WhichTable = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Measure reliability (LOTTR, TTTR), delay and its cost: by segment, by month and for the network."""
    import tbi_graph
    from tbi_cli.results import show_run

    arguments = analysis_arguments(context, MeasureOptions)
    run = tbi_graph.find_measures(against_kmh=None if against is None else _speed_kmh(against), **arguments)
    show_run(run, form, table, save_to=output)


def _speed_kmh(text: str) -> float:
    """Return a speed such as `35mph`. One with no unit is in the units that are shown."""
    from tbi_graph.runs.wording.units import METRIC, MILES, shown_units

    found = re.fullmatch(r"(\d+\.?\d*) ?(mph|km/?h|kph|)", text.strip().lower())
    if not found:
        raise InputError(f"--against must be a speed such as 35mph or 50kmh, not {text!r}.")
    units = {"mph": MILES, "": shown_units.get()}.get(found[2], METRIC)
    return float(found[1]) / units.distance(1)
