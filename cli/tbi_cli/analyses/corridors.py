"""`tbi corridor` and `tbi routes`."""

from typing import Annotated

import typer

from tbi_cli.flags import (
    IDS_MAY_HAVE_A_MINUS,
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
    WholeDayStart,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.corridors.options import CorridorOptions

app = typer.Typer()


@app.command(context_settings=IDS_MAY_HAVE_A_MINUS)
def corridor(
    context: typer.Context,
    edge_ids: Annotated[
        list[str] | None, typer.Argument(help="Edges that it passes, in order. The first and the last are enough.")
    ] = None,
    road: Annotated[str | None, option(about="Or the name of a road.", metavar="NAME")] = None,
    route: Annotated[str | None, option(about="Or a bus route.", metavar="ID")] = None,
    saved: Annotated[str | None, option(about="Or a corridor that was saved.", metavar="NAME")] = None,
    direction: Annotated[
        str | None, option(about="A point of the compass, or a route's own id or headsign.", default="the busiest")
    ] = None,
    between: Annotated[
        tuple[str, str] | None, option(about="Only from one cross street or stop to another.", metavar="FROM TO")
    ] = None,
    save: Annotated[str | None, option(about="Save it, for --saved and `tbi before-after`.", metavar="NAME")] = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    probe_share: ProbeShare = None,
    drive_on: Annotated[
        str | None, option(about="The kerb that a route's stops are at.", default="right", metavar="right|left")
    ] = None,
    table: WhichTable = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Say how long a road or a bus route takes, how reliably, and what holds it up. -o FILE.png draws it."""
    import tbi_graph
    from tbi_cli.results import show_run

    run = tbi_graph.find_corridor(edge_ids or (), **analysis_arguments(context, CorridorOptions))
    show_run(run, form, table, save_to=output)


@app.command()
def routes(
    context: typer.Context,
    start: WholeDayStart = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    table: WhichTable = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Rank the bus routes, and the stretches that they share, by bus-hours lost."""
    import tbi_graph
    from tbi_cli.results import show_run

    show_run(tbi_graph.rank_routes(**analysis_arguments(context)), form, table, save_to=output)
