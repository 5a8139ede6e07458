"""`tbi patterns`."""

from typing import Annotated, TypeVar

import typer

from tbi_cli.flags import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Miles,
    Start,
    WhichTable,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.patterns.options import PatternOptions as Defaults
from tbi_graph.errors import InputError

app = typer.Typer()

_Number = TypeVar("_Number", int, float)


@app.command()
def patterns(
    context: typer.Context,
    k: Annotated[int | None, option("-k", "--k", about="Bottlenecks for each heuristic.", default=Defaults.k)] = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    holidays: Holidays = None,
    each: Annotated[bool, typer.Option("--each", help="A run for each type of day, at each of its two peaks.")] = False,
    test_days: Annotated[
        int | None, option(about="Hold out the last N days, and score the predictions on them.", metavar="N")
    ] = None,
    at: Annotated[
        str | None, option(about="Predict what follows this moment of the loaded data.", metavar="TIME")
    ] = None,
    congested: Annotated[
        list[str] | None,
        option(about="Predict what follows if this edge is congested. Repeat it for more.", metavar="EDGE"),
    ] = None,
    drive_on: Annotated[
        str | None, option(about="The side of the road.", default=Defaults.drive_on, metavar="right|left")
    ] = None,
    min_factor: Annotated[
        float | None, option(about="The congestion factor that is congestion.", default=Defaults.min_factor)
    ] = None,
    min_observations: Annotated[
        int | None, option(about="Vehicles that a snapshot's speed needs.", default=Defaults.min_observations)
    ] = None,
    seeds: Annotated[
        int | None, option(about="The edges that a snapshot's areas grow from.", default=Defaults.seeds)
    ] = None,
    min_confidence: Annotated[
        float | None, option(about="How often a congested object is congested.", default=Defaults.min_confidence)
    ] = None,
    min_drop: Annotated[float | None, option(about="The least congestion drop.", default=Defaults.min_drop)] = None,
    hop_list: Annotated[
        str | None, option("--hops", about="How far apart linked areas may be, at each lag.", default="5,5,12")
    ] = None,
    overlap_list: Annotated[
        str | None, option("--overlaps", about="The least demand overlap, at each lag.", default="0.2,0.1,0.05")
    ] = None,
    min_rule_confidence: Annotated[
        float | None, option(about="The share of days that a rule needs.", default=Defaults.min_rule_confidence)
    ] = None,
    table: WhichTable = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Mine the congestion that recurs, and how it spreads."""
    import tbi_graph
    from tbi_cli.results import show_run, show_runs

    arguments = analysis_arguments(context, Defaults)
    if hop_list:
        arguments["hops"] = _parse_numbers(hop_list, int)
    if overlap_list:
        arguments["overlaps"] = _parse_numbers(overlap_list, float)
    if not each:
        show_run(tbi_graph.find_patterns(at=at, congested=congested or (), **arguments), form, table)
    elif start or end or at or congested:
        raise InputError("--each finds the peaks itself, so it takes no --from, --to, --at or --congested.")
    else:
        show_runs(tbi_graph.find_each_pattern(**arguments), form, table)


def _parse_numbers(text: str, kind: type[_Number]) -> tuple[_Number, ...]:
    try:
        return tuple(kind(part) for part in text.split(","))
    except ValueError as error:
        raise InputError(f"Expected numbers separated by commas, not {text!r}.") from error
