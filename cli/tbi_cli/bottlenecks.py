"""`tbi bottlenecks`."""

from dataclasses import fields
from typing import Annotated, Any

import typer

from tbi_cli.common import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    OneDate,
    ProbeShare,
    Seed,
    Start,
    WorkspaceOption,
    option,
    which_days,
)
from tbi_graph.bottlenecks.options import BottleneckOptions as Defaults

app = typer.Typer()

K = Annotated[
    str | None,
    option(
        "-k",
        "--k",
        about="How many: a count, or a share of the edges such as 1%.",
        default=Defaults.k,
        metavar="N",
    ),
]
Model = Annotated[
    str | None,
    option(
        "--model",
        about="Queues, or the paper's diffusion of volume.",
        default=Defaults.model,
        metavar="spillback|spread",
    ),
]
Window = Annotated[int | None, option("--window", about="w, in seconds.", default="60, or 20 for spread")]
Tau = Annotated[int | None, option("--tau", about="τ: the windows that an influence must last.", default=Defaults.tau)]
Theta = Annotated[
    float | None,
    option("--theta", about="Spread: θ, in vehicles an hour per metre.", default="by --theta-quantile"),
]
Beta = Annotated[
    float | None,
    option("--beta", about="Sampling: β, as a share of the edges.", default="by --alpha and --delta"),
]
Ratio = Annotated[
    float | None,
    option(
        "--congestion-ratio",
        about="Travel time over free-flow time that is congestion.",
        default="3 on streets, to 1.67 on freeways",
    ),
]


def chosen(arguments: dict[str, Any], kind: type = Defaults) -> dict[str, Any]:
    """Those of a command's arguments that are options of its analysis."""
    return {field.name: arguments[field.name] for field in fields(kind) if field.name in arguments}


@app.command()
def bottlenecks(
    context: typer.Context,
    k: K = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    model: Model = None,
    select: Annotated[
        str | None,
        option(
            about="Best first (BF), or reverse-influence sampling (SG).",
            default=Defaults.select,
            metavar="greedy|sampling",
        ),
    ] = None,
    probe_share: ProbeShare = None,
    window_s: Window = None,
    tau: Tau = None,
    congestion_ratio: Ratio = None,
    smoothing_s: Annotated[
        float | None,
        option("--smoothing", about="Seconds over which speeds are smoothed.", default=Defaults.smoothing_s),
    ] = None,
    min_observations: Annotated[
        int | None, option(about="Vehicles that a speed needs.", default=Defaults.min_observations)
    ] = None,
    min_turn_share: Annotated[
        float | None,
        option(about="The least turning share that carries a queue back.", default=Defaults.min_turn_share),
    ] = None,
    max_hops: Annotated[int | None, option(about="The longest queue, in edges.", default=Defaults.max_hops)] = None,
    theta: Theta = None,
    theta_quantile: Annotated[
        float | None,
        option(about="Spread: θ as a quantile of the driven edges.", default=Defaults.theta_quantile),
    ] = None,
    congested: Annotated[
        str | None,
        option(
            about="Spread: which edges of an influence must be congested.",
            default=Defaults.congested,
            metavar="both|target",
        ),
    ] = None,
    min_share: Annotated[
        float | None, option(about="Spread: the share below which a walk stops.", default=Defaults.min_share)
    ] = None,
    beta: Beta = None,
    alpha: Annotated[float | None, option(about="Sampling: α, the relative error.", default=Defaults.alpha)] = None,
    delta: Annotated[
        float | None, option(about="Sampling: δ, the chance of a larger error.", default=Defaults.delta)
    ] = None,
    seed: Seed = None,
    engine: Annotated[
        str | None,
        option(
            about="Where paths are expanded. The result is the same.",
            default=Defaults.engine,
            metavar="cypher|local",
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Rank the roads that cause the most congestion."""
    from tbi_cli.output import show_run
    from tbi_cli.views import show_bottlenecks
    from tbi_graph import find_bottlenecks

    when: dict[str, Any] = {"start": start, "end": end, "days": which_days(days, date), "holidays": holidays or ()}
    show_run(find_bottlenecks(workspace=workspace, **when, **chosen(context.params)), form, show_bottlenecks)
