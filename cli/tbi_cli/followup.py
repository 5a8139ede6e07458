"""`tbi explain`, `tbi before-after` and `tbi compare`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tbi_cli.bottlenecks import K, Model, Ratio, Tau, Theta, TimeLimit, Window
from tbi_cli.common import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    OneDate,
    Output,
    ProbeShare,
    Seed,
    Start,
    ValueOfTime,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.errors import InputError

if TYPE_CHECKING:
    from tbi_graph import Run

app = typer.Typer()


@app.command()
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
    workspace: WorkspaceOption = None,
) -> None:
    """Show the queue behind an edge through time."""
    import tbi_graph
    from tbi_cli.views.followup import show_explanation

    _deliver(tbi_graph.explain(edge, **analysis_arguments(context, BottleneckOptions)), form, show_explanation, output)


@app.command()
def before_after(
    context: typer.Context,
    before: Annotated[str, option(about="Days, such as 2026-03-02..2026-03-06.", metavar="DAYS")],
    after: Annotated[str, option(about="The days to compare with them.", metavar="DAYS")],
    edges: Annotated[
        list[str] | None, option("--edge", about="An edge that was treated. Repeat it for more.", default="the top K")
    ] = None,
    radius: Annotated[float, typer.Option(min=0, help="Metres within which a queue counts as moved.")] = 1000,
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
    from tbi_cli.views.followup import show_changes

    arguments = analysis_arguments(context, BottleneckOptions)
    _deliver(
        tbi_graph.before_after(before, after, edge_ids=edges or (), radius_m=radius, **arguments),
        form,
        show_changes,
        output,
    )


@app.command()
def compare(
    context: typer.Context,
    k: K = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    model: Model = None,
    sweeps: Annotated[
        list[str] | None,
        option(
            "--sweep",
            about="all, epsilon, theta, ratio, window, tau or beta; or with values, as tau=1,3,5.",
            metavar="NAME",
        ),
    ] = None,
    plot: Annotated[Path | None, option(about="Draw the trade-offs, as .png, .svg or .pdf.", metavar="FILE")] = None,
    window_s: Window = None,
    tau: Tau = None,
    theta: Theta = None,
    congestion_ratio: Ratio = None,
    beta: Annotated[float | None, option(about="SG's sample, as a share of the edges.", default=0.3)] = None,
    time_limit_s: TimeLimit = None,
    seed: Seed = None,
    output: Output = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Compare the selection methods with the paper's baselines, and sweep the parameters."""
    import tbi_graph
    from tbi_cli.views.bottlenecks import show_comparison
    from tbi_graph.analyses.bottlenecks.plot import FORMATS

    if plot and plot.suffix.lower().lstrip(".") not in FORMATS:
        raise InputError(f"--plot must end with .png, .svg or .pdf, not {plot.name!r}.")
    run = tbi_graph.compare(sweeps=dict(map(_sweep, sweeps or [])), **analysis_arguments(context, BottleneckOptions))
    if plot:
        run.save(plot)
    _deliver(run, form, show_comparison, output, "sweeps" if sweeps else None)


def _sweep(text: str) -> tuple[str, list[float]]:
    name, _, values = text.partition("=")
    try:
        return name, [float(value) for value in values.split(",") if value]
    except ValueError as error:
        raise InputError(f"--sweep takes numbers, as in tau=1,3,5, not {text!r}.") from error


def _deliver(
    run: "Run", form: Format, view: Callable[["Run"], None], output: Path | None, table: str | None = None
) -> None:
    from tbi_cli.output import show_run

    show_run(run, form, view, table)
    if output:
        run.save(output, table)
