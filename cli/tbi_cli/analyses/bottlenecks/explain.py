"""`tbi explain`."""

from typing import Annotated

import typer

from tbi_cli.analyses.bottlenecks.flags import Ratio, Tau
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
    ValueOfTime,
    WorkspaceOption,
    analysis_arguments,
)
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions

app = typer.Typer()


@app.command(context_settings=IDS_MAY_HAVE_A_MINUS)
def explain(
    context: typer.Context,
    edge: Annotated[str, typer.Argument(help="An edge id, as `tbi bottlenecks` prints it.")],
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    probe_share: ProbeShare = None,
    value_of_time: ValueOfTime = None,
    tau: Tau = None,
    congestion_ratio: Ratio = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Show the queue behind an edge through time."""
    import tbi_graph
    from tbi_cli.results import show_run

    show_run(tbi_graph.explain(edge, **analysis_arguments(context, BottleneckOptions)), form, save_to=output)
