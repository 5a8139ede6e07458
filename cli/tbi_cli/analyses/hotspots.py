"""`tbi hotspots`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tbi_cli.flags import Format, FormatOption, WhichTable, WorkspaceOption, analysis_arguments, option
from tbi_graph.analyses.hotspots.options import HotspotOptions as Defaults
from tbi_graph.errors import InputError

if TYPE_CHECKING:
    from tbi_graph import Run
    from tbi_graph.analyses.hotspots.fields import Record

app = typer.Typer()

_CLEAR_SCREEN = "\x1b[H\x1b[J"
_POLL_S = 1


@app.command()
def hotspots(
    context: typer.Context,
    at: Annotated[
        str | None,
        option(about="Predict from this moment.", default="within the last day's worst hour", metavar="TIME"),
    ] = None,
    date: Annotated[
        str | None,
        option(about="The day of --at, --from and --to.", default="the last full one", metavar="YYYY-MM-DD"),
    ] = None,
    start: Annotated[
        str | None, option("--from", about="Replay every step from this time of day.", metavar="HH:MM")
    ] = None,
    end: Annotated[
        str | None, option("--to", about="And up to this one.", default="an hour later", metavar="HH:MM")
    ] = None,
    stream: Annotated[
        str | None,
        option(about="Live fixes: - for CSV or JSON lines on stdin, or a folder of GTFS-realtime.", metavar="-|DIR"),
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep polling the --stream folder.")] = False,
    columns: Annotated[
        str | None, option(about="The order of a stream with no header.", default="vehicle,time,lon,lat")
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Score the predictors over the day, or from --from to --to.")
    ] = False,
    k: Annotated[int | None, option("-k", "--k", about="List the k heaviest nodes.", default="the hot ones")] = None,
    horizon_s: Annotated[
        int | None, option("--horizon", about="Seconds to look ahead.", default=Defaults.horizon_s)
    ] = None,
    step_s: Annotated[
        int | None, option("--step", about="Seconds between predictions.", default=Defaults.step_s)
    ] = None,
    predictor: Annotated[
        str | None,
        option(about="flow needs earlier days; ops needs none.", default="flow if it can", metavar="ops|flow"),
    ] = None,
    revoke: Annotated[
        str | None, option(about="When OPS takes weights back.", default=Defaults.revoke, metavar="exact|half-plane")
    ] = None,
    min_vehicles: Annotated[
        int | None, option(about="Vehicles that a hot node needs.", default=Defaults.min_vehicles)
    ] = None,
    sigmas: Annotated[
        float | None, option(about="Standard deviations over the mean that are hot.", default=Defaults.sigmas)
    ] = None,
    min_region_nodes: Annotated[
        int | None, option(about="The smallest region.", default=Defaults.min_region_nodes)
    ] = None,
    pattern_steps: Annotated[
        int | None, option(about="Steps that a region's pattern spans.", default=Defaults.pattern_steps)
    ] = None,
    keep: Annotated[int, typer.Option(min=0, help="Steps of a replay or stream that stay stored.")] = 20,
    table: WhichTable = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Predict the junctions that the fleet will pass next: at one instant, through a stored range, or live."""
    import tbi_graph
    from tbi_cli.results import show_run

    arguments = analysis_arguments(context, Defaults)
    modes = [at, stream, start or end or evaluate]
    if sum(bool(mode) for mode in modes) > 1:
        raise InputError("Choose one of --at, --stream, and a range or --evaluate.")
    if stream:
        records = _read_stream(stream, watch, columns, workspace)
        steps = tbi_graph.stream_hotspots(records, keep=keep, **arguments)
        _show_steps(steps, form, table, redraw=sys.stdout.isatty())
    elif evaluate:
        show_run(tbi_graph.evaluate_hotspots(date, **arguments), form)
    elif start or end or (date and not at):
        _show_steps(tbi_graph.replay_hotspots(date, keep=keep, **arguments), form, table, redraw=False)
    else:
        moment = f"{date} {at:0>5}" if date else at  # 8:00 becomes 08:00
        show_run(tbi_graph.find_hotspots(moment, **arguments), form, table)


def _read_stream(source: str, watch: bool, columns: str | None, workspace: Path | None) -> "Iterator[Record | None]":
    """Return the records of standard input, or of a folder of GTFS-realtime snapshots."""
    from tbi_graph.store.workspace import Workspace
    from tbi_loaders import streams

    timezone = Workspace(workspace).read().manifest.timezone
    if source == "-":
        return streams.read_lines(sys.stdin.buffer, timezone, columns)
    return streams.read_snapshots(Path(source), _POLL_S if watch else None)


def _show_steps(steps: "Iterator[Run]", form: Format, table: str | None, *, redraw: bool) -> None:
    """Print each step as it comes: on a line of its own, or with `redraw` as a table that replaces the last."""
    from tbi_cli.messages import plain
    from tbi_cli.results import show_step
    from tbi_cli.terminal import show
    from tbi_graph.analyses.hotspots.display import live_step, step_summary

    for number, run in enumerate(steps):
        if form is not Format.TABLE:
            show_step(run, form, table, is_first=number == 0)
        elif redraw:
            print(_CLEAR_SCREEN, end="")
            show(live_step(run))
        else:
            print(plain(step_summary(run)))
        sys.stdout.flush()
