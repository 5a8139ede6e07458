"""`tbi cascades` and `tbi alerts`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tbi_cli.flags import (
    Format,
    FormatOption,
    Holidays,
    Miles,
    ProbeShare,
    Seed,
    ValueOfTime,
    WhichTable,
    WorkspaceOption,
    analysis_arguments,
    option,
)
from tbi_graph.analyses.cascades.options import CascadeOptions as Defaults
from tbi_graph.errors import InputError

app = typer.Typer()


@app.command()
def cascades(
    context: typer.Context,
    date: Annotated[
        str | None,
        option(about="The day in question, or today or yesterday.", default="the last full one", metavar="YYYY-MM-DD"),
    ] = None,
    calendar: Annotated[bool, typer.Option("--calendar", help="Score every day, to see which went wrong.")] = False,
    k: Annotated[int | None, option("-k", "--k", about="The most to list.", default=Defaults.k)] = None,
    start: Annotated[str | None, option("--from", about="Local time of day.", default="00:00", metavar="HH:MM")] = None,
    end: Annotated[str | None, option("--to", about="Local time of day.", default="24:00", metavar="HH:MM")] = None,
    holidays: Holidays = None,
    method: Annotated[
        str | None, option(about="How segments are clustered.", default=Defaults.method, metavar="conn|dens|unified")
    ] = None,
    order: Annotated[
        str | None,
        option(about="Rank by excess delay, or by D × wScr.", default=Defaults.order, metavar="delay|density"),
    ] = None,
    incidents: Annotated[
        Path | None, option(about="Your own log, with edge_id and time, to score against.", metavar="FILE")
    ] = None,
    probe_share: ProbeShare = None,
    value_of_time: ValueOfTime = None,
    min_vehicles: Annotated[
        int | None, option(about="Probe vehicles that a cascade holds up.", default=Defaults.min_vehicles)
    ] = None,
    min_factor: Annotated[
        float | None, option(about="Its delay over the usual delay there.", default=Defaults.min_factor)
    ] = None,
    path_edges: Annotated[int | None, option(about="Edges in a segment's path.", default=Defaults.path_edges)] = None,
    tail: Annotated[
        float | None, option(about="c: the share of normal speeds that are anomalous.", default=Defaults.tail)
    ] = None,
    min_score: Annotated[
        float | None, option(about="γ: the congestion score of a congested segment.", default=Defaults.min_score)
    ] = None,
    min_observations: Annotated[
        int | None, option(about="Speeds that a segment needs.", default=Defaults.min_observations)
    ] = None,
    min_slowdown: Annotated[
        float | None, option(about="A congested segment's usual speed over today's.", default=Defaults.min_slowdown)
    ] = None,
    clusters: Annotated[int | None, option(about="K, for dens and unified.", default="found by DENCLUE")] = None,
    min_membership: Annotated[float | None, option(about="Unified: ε.", default=Defaults.min_membership)] = None,
    coherence: Annotated[float | None, option(about="Unified: φ.", default=Defaults.coherence)] = None,
    seed: Seed = None,
    table: WhichTable = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Say what went wrong on a day, against what is normal."""
    import tbi_graph
    from tbi_cli.results import show_run

    if calendar and (date or incidents):
        raise InputError("--calendar scores every day, so it takes no --date or --incidents.")
    arguments = analysis_arguments(context, Defaults, "calendar" if calendar else None)
    if calendar:
        show_run(tbi_graph.cascade_calendar(**arguments), form, table)
        return
    if incidents:
        from tbi_loaders.lists import read_incidents

        arguments["incidents"] = read_incidents(incidents)
    show_run(tbi_graph.find_cascades(date, **arguments), form, table)


@app.command()
def alerts(
    watch: Annotated[bool, typer.Option("--watch", help="Keep running, and look again after every load.")] = False,
    replay: Annotated[str | None, option(about="Go through a stored day as if live.", metavar="YYYY-MM-DD")] = None,
    holidays: Holidays = None,
    min_vehicles: Annotated[
        int | None, option(about="Probe vehicles that an event holds up.", default=Defaults.min_vehicles)
    ] = None,
    min_factor: Annotated[
        float | None, option(about="Its delay over the usual delay there.", default=Defaults.min_factor)
    ] = None,
    form: FormatOption = Format.TABLE,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Print a line when an unusual queue begins, and one when it clears, in the data since the last look."""
    import tbi_graph
    from tbi_cli.results import print_alert, print_alert_as_json, show_run
    from tbi_graph.progress import log

    if watch and (replay or form not in (Format.TABLE, Format.JSON)):
        raise InputError("--watch takes no --replay, and prints lines of text or of JSON.")
    given: dict[str, Any] = {"holidays": holidays or (), "min_vehicles": min_vehicles, "min_factor": min_factor}
    if watch:
        tbi_graph.watch_alerts(
            print_alert_as_json if form is Format.JSON else print_alert, workspace=workspace, **given
        )
    if form is not Format.TABLE:
        show_run(tbi_graph.find_alerts(workspace=workspace, replay=replay, **given), form)
        return
    run = tbi_graph.find_alerts(workspace=workspace, replay=replay, on_change=print_alert, **given)
    log.info("Looked until %s. That day has raised %d alert(s).", run.findings["checked_until"], len(run.rows()))
    for note in run.notes:
        log.warning("%s", note)
