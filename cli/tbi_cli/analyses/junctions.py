"""`tbi junctions`."""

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
    Start,
    WhichTable,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.junctions.options import JunctionOptions

app = typer.Typer()


@app.command()
def junctions(
    context: typer.Context,
    k: Annotated[
        int | None, option("-k", about="The most to list.", default=f"{JunctionOptions.k}, with 10 on the screen")
    ] = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    by: Annotated[
        str | None,
        option(about="Rank by the time lost there, or caused anywhere.", default="lost", metavar="lost|caused"),
    ] = None,
    at: Annotated[
        str | None, option(about="One junction in full: an edge, its rank, or 'Market & 3rd'.", metavar="PLACE")
    ] = None,
    probe_share: ProbeShare = None,
    table: WhichTable = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Rank junctions, with their signals' timing, why each is bad, and what would help."""
    import tbi_graph
    from tbi_cli.results import show_run

    show_run(tbi_graph.find_junctions(**analysis_arguments(context, JunctionOptions)), form, table, save_to=output)
