"""`tbi compare`."""

from pathlib import Path
from typing import Annotated

import typer

from tbi_cli.analyses.bottlenecks.flags import K, Model, Ratio, Tau, Theta, TimeLimit, Window
from tbi_cli.flags import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    OneDate,
    Output,
    Seed,
    Start,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.errors import InputError

app = typer.Typer()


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
    from tbi_cli.results import show_run
    from tbi_graph.exports.files import format_of
    from tbi_graph.runs.catalog import PICTURE_FORMATS

    if plot and format_of(plot) not in PICTURE_FORMATS:
        raise InputError(f"--plot must end with .png, .svg or .pdf, not {plot.name!r}.")
    swept = dict(_parse_sweep(text) for text in sweeps or [])
    run = tbi_graph.compare(sweeps=swept, **analysis_arguments(context, BottleneckOptions))
    if plot:
        run.save(plot)
    show_run(run, form, "sweeps" if sweeps else None, save_to=output)


def _parse_sweep(text: str) -> tuple[str, list[float]]:
    """Return the parameter and the values of `tau` or `tau=1,3,5`."""
    name, _, values = text.partition("=")
    try:
        return name, [float(value) for value in values.split(",") if value]
    except ValueError as error:
        raise InputError(f"--sweep takes numbers, as in tau=1,3,5, not {text!r}.") from error
