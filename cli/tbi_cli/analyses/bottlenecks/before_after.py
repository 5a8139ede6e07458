"""`tbi before-after`."""

from typing import Annotated

import typer

from tbi_cli.analyses.bottlenecks.flags import K, Ratio
from tbi_cli.flags import (
    End,
    Format,
    FormatOption,
    Holidays,
    Output,
    ProbeShare,
    Start,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions

app = typer.Typer()


@app.command()
def before_after(
    context: typer.Context,
    before: Annotated[str, option(about="Days, such as 2026-03-02..2026-03-06.", metavar="DAYS")],
    after: Annotated[str, option(about="The days to compare with them.", metavar="DAYS")],
    edges: Annotated[
        list[str] | None, option("--edge", about="An edge that was treated. Repeat it for more.", default="the top K")
    ] = None,
    corridor: Annotated[
        str | None, option(about="A saved corridor, to compare its travel time and its queues.", metavar="NAME")
    ] = None,
    radius: Annotated[float, typer.Option(min=0, help="Metres within which a queue counts as moved.")] = 1000,
    days: Annotated[
        str | None, option("--days", about="Narrows both sets, such as to workdays.", default="all", metavar="DAYS")
    ] = None,
    k: K = None,
    start: Start = None,
    end: End = None,
    holidays: Holidays = None,
    probe_share: ProbeShare = None,
    congestion_ratio: Ratio = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Say whether a fix worked, or the queue only moved."""
    import tbi_graph
    from tbi_cli.results import show_run

    arguments = analysis_arguments(context, BottleneckOptions)
    run = tbi_graph.before_after(before, after, edge_ids=edges or (), corridor=corridor, radius_m=radius, **arguments)
    show_run(run, form, save_to=output)
