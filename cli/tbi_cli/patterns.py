"""`tbi patterns`."""

from typing import Annotated, Any

import typer

from tbi_cli.common import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Start,
    WhichTable,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.patterns.options import PatternOptions as Defaults
from tbi_graph.errors import InputError

app = typer.Typer()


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
    workspace: WorkspaceOption = None,
) -> None:
    """Mine the congestion that recurs, and how it spreads."""
    import tbi_graph
    from tbi_cli.output import show_run, show_runs
    from tbi_cli.views.patterns import show_patterns

    arguments: dict[str, Any] = analysis_arguments(context, Defaults) | {
        "hops": _numbers(hop_list, int),
        "overlaps": _numbers(overlap_list, float),
    }
    if not each:
        show_run(tbi_graph.find_patterns(at=at, congested=congested or (), **arguments), form, show_patterns, table)
    elif start or end or at or congested:
        raise InputError("--each finds the peaks itself, so it takes no --from, --to, --at or --congested.")
    else:
        show_runs(tbi_graph.find_each_pattern(**arguments), form, show_patterns, table)


def _numbers(text: str | None, kind: type) -> tuple[Any, ...] | None:
    try:
        return tuple(map(kind, text.split(","))) if text else None
    except ValueError as error:
        raise InputError(f"Expected numbers separated by commas, not {text!r}.") from error
