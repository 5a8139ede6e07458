"""`tbi bottlenecks`."""

from pathlib import Path
from typing import Annotated

import typer

from tbi_cli.analyses.bottlenecks.flags import Beta, K, Model, Ratio, Tau, Theta, TimeLimit, Window
from tbi_cli.flags import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Miles,
    OneDate,
    ProbeShare,
    Seed,
    Start,
    ValueOfTime,
    WhichTable,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions as Defaults
from tbi_graph.errors import InputError

app = typer.Typer()


@app.command()
def bottlenecks(
    context: typer.Context,
    k: K = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    probe_share: ProbeShare = None,
    value_of_time: ValueOfTime = None,
    hourly: Annotated[
        bool, typer.Option("--hourly", help="Step through the day, and store a run for each hour.")
    ] = False,
    whole_day: Annotated[
        bool, typer.Option("--whole-day", help="Rank both peaks, midday and weekends, and list the costliest causes.")
    ] = False,
    include: Annotated[
        list[str] | None, option(about="An edge to force in. Repeat it for more.", metavar="EDGE")
    ] = None,
    exclude: Annotated[
        list[str] | None, option(about="An edge to rule out. Repeat it for more.", metavar="EDGE")
    ] = None,
    costs_file: Annotated[Path | None, option("--costs", about="A table of edge_id and cost.", metavar="FILE")] = None,
    default_cost: Annotated[
        float | None, option(about="The cost of an edge not in --costs.", default="ruled out")
    ] = None,
    budget: Annotated[float | None, option(about="The most that the chosen edges may cost.")] = None,
    model: Model = None,
    select: Annotated[
        str | None,
        option(
            about="Best first (BF), reverse-influence sampling (SG), or the proven best.",
            default=Defaults.select,
            metavar="greedy|sampling|exact",
        ),
    ] = None,
    time_limit_s: TimeLimit = None,
    resamples: Annotated[
        int | None, option(about="Draws of the days, to test the ranking.", default=Defaults.resamples)
    ] = None,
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
    min_probability: Annotated[
        float | None,
        option(about="The probability under which a queue's path ends.", default=Defaults.min_probability),
    ] = None,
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
    table: WhichTable = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Rank the roads that cause the most congestion."""
    import tbi_graph
    from tbi_cli.results import show_run, show_runs
    from tbi_cli.terminal import show
    from tbi_graph.analyses.bottlenecks.display import hourly_rankings

    if whole_day and (start or end or hourly):
        raise InputError("--whole-day has its own hours, so it takes no --from, --to or --hourly.")
    arguments = analysis_arguments(context, Defaults, "whole-day" if whole_day else None)
    if costs_file:
        from tbi_loaders.lists import read_costs

        arguments["costs"] = read_costs(costs_file)
    if whole_day:
        show_run(tbi_graph.rank_whole_day(**arguments), form, table)
    elif not hourly:
        show_run(tbi_graph.find_bottlenecks(**arguments), form, table)
    elif form is Format.TABLE:
        show(hourly_rankings(tbi_graph.monitor(**arguments)))
    else:
        show_runs(tbi_graph.monitor(**arguments), form)
