"""`tbi load`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer

from tbi_cli.dry_run import show_preview, show_traffic_preview
from tbi_cli.flags import Format, FormatOption, WorkspaceOption, option

if TYPE_CHECKING:
    from tbi_loaders import LoadReport
    from tbi_loaders.options import SpeedUnit

app = typer.Typer()
load = typer.Typer(no_args_is_help=True)
app.add_typer(load, name="load", help="Load roads, GPS, segment speeds, counts, matched trajectories or stops.")

Paths = Annotated[list[Path], typer.Argument(help="Files, folders or archives.", show_default=False)]
Nodes = Annotated[
    Path | None,
    option("--nodes", about="Node positions, for an edge table with no geometry.", metavar="FILE"),
]
Crs = Annotated[
    str | None, option("--crs", about="Such as EPSG:32610, or gcj02.", default="the file's own, else WGS84")
]
Zone = Annotated[
    str | None,
    option(
        "--tz",
        about="The dataset's time zone, such as Europe/Lisbon.",
        default="as before, else UTC",
        metavar="ZONE",
    ),
]
Columns = Annotated[
    str | None,
    option("--columns", about="In order (lat,lon,occupied,time), or by header (vehicle=car,time=ts)."),
]
DateOrder = Annotated[str | None, option("--date-order", about="For dates such as 03/04/2026.", metavar="dmy|mdy|ymd")]
Encoding = Annotated[str | None, option("--encoding", about="For text that is neither Unicode nor Windows-1252.")]
Force = Annotated[bool, typer.Option("--force", help="Read and match again, even what is already stored.")]
Unit = Annotated[
    str | None,
    option("--unit", about="Of the speeds or travel times.", default="the file's own", metavar="kmh|mph|mps|s|min"),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show how it would be read, and store nothing.")]
StartTime = Annotated[
    str | None,
    option("--start-time", about="When the recording began, if its times count from then.", metavar="TIME"),
]
Watch = Annotated[bool, typer.Option("--watch", help="Keep running, and load whatever changes.")]
Minutes = Annotated[float | None, option("--minutes", about="How long each row lasts.", default="as the file shows")]
PollInterval = Annotated[float, typer.Option(min=0.1, help="Seconds between polls, with --watch.")]
Scheduler = Annotated[
    str | None, option("--scheduler", about="Read and match on this Dask cluster.", metavar="ADDRESS")
]


@load.command()
def roads(
    file: Annotated[
        Path, typer.Argument(help="OSM, a GIS layer, GraphML, a table, or a speed feed's list of segments.")
    ],
    nodes: Nodes = None,
    crs: Crs = None,
    layer: Annotated[str | None, option("--layer", about="The layer of a GeoPackage that has several.")] = None,
    two_way: Annotated[
        bool | None,
        option("--two-way/--one-way", about="For rows that state no direction.", default="inferred"),
    ] = None,
    encoding: Encoding = None,
    columns: Annotated[
        str | None, option("--columns", about="In order (id,source,target), or by header (oneway=dir,name=street).")
    ] = None,
    node_columns: Annotated[
        str | None, option("--node-columns", about="The same for the nodes, such as id,x,y.")
    ] = None,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load the road network. If it has changed, stored GPS is matched again."""
    from tbi_loaders import load_roads

    reading: dict[str, Any] = {
        "nodes": nodes,
        "crs": crs,
        "layer": layer,
        "two_way": two_way,
        "encoding": encoding,
        "columns": columns,
        "node_columns": node_columns,
    }
    if dry_run:
        from tbi_loaders.preview import preview_roads

        show_preview(preview_roads(file, **reading), form)
    finish(load_roads(file, workspace=workspace, scheduler=scheduler, **reading), form)


@load.command()
def gps(
    paths: Paths,
    tz: Zone = None,
    crs: Crs = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    start_time: StartTime = None,
    max_gap: Annotated[
        float | None,
        option("--max-gap", about="Seconds of silence that end a trip.", default="as before, else 300"),
    ] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    watch: Watch = False,
    interval: PollInterval = 10,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load and match GPS. What is already stored is skipped, so this is safe to run on a schedule."""
    from tbi_loaders import load_gps

    if dry_run:
        reading = {
            "crs": crs,
            "columns": columns,
            "date_order": date_order,
            "encoding": encoding,
            "start_time": start_time,
        }
        show_traffic_preview("fixes", paths, reading, tz, workspace, form)
    load_once = partial(
        load_gps,
        paths,
        workspace=workspace,
        tz=tz,
        crs=crs,
        columns=columns,
        date_order=as_date_order(date_order),
        encoding=encoding,
        start_time=start_time,
        max_gap_s=max_gap,
        force=force,
        scheduler=scheduler,
    )
    if watch:
        _watch(load_once, paths, interval, form, workspace)
    finish(load_once(), form)


@load.command()
def speeds(
    paths: Paths,
    tz: Zone = None,
    columns: Annotated[
        str | None, option("--columns", about="In order (segment,time,speed), or by header (segment=link,time=ts).")
    ] = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    minutes: Minutes = None,
    force: Annotated[bool, typer.Option("--force", help="Read again, even what is already stored.")] = False,
    watch: Watch = False,
    interval: PollInterval = 10,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load speeds or travel times by segment: NPMRDS, INRIX, HERE, PeMS or any table. Safe to run on a schedule."""
    from tbi_loaders import load_speeds

    if dry_run:
        reading = {"columns": columns, "unit": unit, "date_order": date_order, "encoding": encoding, "minutes": minutes}
        show_traffic_preview("speeds", paths, reading, tz, workspace, form)
    load_once = partial(
        load_speeds,
        paths,
        workspace=workspace,
        tz=tz,
        columns=columns,
        unit=as_unit(unit),
        date_order=as_date_order(date_order),
        encoding=encoding,
        minutes=minutes,
        force=force,
    )
    if watch:
        _watch(load_once, paths, interval, form, workspace)
    finish(load_once(), form)


@load.command()
def counts(
    file: Annotated[Path, typer.Argument(help="A table of edges, each with hourly counts or an AADT.")],
    columns: Annotated[
        str | None, option("--columns", about="In order (edge,hourly), or by header (edge=link,aadt=total).")
    ] = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    minutes: Minutes = None,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load traffic counts, for delay in vehicle-hours. For a GPS fleet, a few edges give its share of the traffic."""
    from tbi_loaders import load_counts

    if dry_run:
        from tbi_loaders.options import ReadOptions
        from tbi_loaders.preview import preview_counts

        options = ReadOptions(None, columns, as_date_order(date_order), encoding, minutes=minutes)
        show_preview(preview_counts(file, options, workspace), form)
    report = load_counts(
        file,
        workspace=workspace,
        columns=columns,
        date_order=as_date_order(date_order),
        encoding=encoding,
        minutes=minutes,
    )
    finish(report, form)


@load.command()
def matched(
    paths: Paths,
    fixes: Annotated[
        Path | None,
        option("--fixes", about="For FMM's output: the timed GPS file that it read.", metavar="FILE"),
    ] = None,
    tz: Zone = None,
    crs: Crs = None,
    columns: Annotated[
        str | None, option("--columns", about="In order (vehicle,edge,enter,leave), or by header (edge=link,enter=t0).")
    ] = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    force: Force = False,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load trajectories that were matched elsewhere: a table of traversals, or FMM's output."""
    from tbi_loaders import load_matched

    if dry_run:
        reading = {"crs": crs, "columns": columns, "date_order": date_order, "encoding": encoding}
        show_traffic_preview("traversals", paths, reading, tz, workspace, form, fixes)
    report = load_matched(
        paths,
        workspace=workspace,
        fixes=fixes,
        tz=tz,
        crs=crs,
        columns=columns,
        date_order=as_date_order(date_order),
        encoding=encoding,
        force=force,
    )
    finish(report, form)


@load.command()
def stops(
    file: Annotated[Path, typer.Argument(help="A GTFS zip or folder, a stops.txt, or any table or layer of points.")],
    crs: Crs = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load the places where the fleet stops on purpose. Most are found without a list; one adds the rest."""
    from tbi_loaders import load_stops

    if dry_run:
        from tbi_loaders.preview import preview_stops

        show_preview(preview_stops(file, crs, encoding, workspace), form)
    finish(load_stops(file, workspace=workspace, crs=crs, encoding=encoding), form)


def as_date_order(text: str | None) -> Literal["dmy", "mdy", "ymd"] | None:
    """Give `--date-order` its type. The loaders check its value."""
    return cast("Literal['dmy', 'mdy', 'ymd'] | None", text)


def as_unit(text: str | None) -> "SpeedUnit | None":
    """Give `--unit` its type. The loaders check its value."""
    return cast("SpeedUnit | None", text)


def show_load(report: "LoadReport", form: Format) -> None:
    """Print what a load did, and the state that it left."""
    from dataclasses import asdict

    from tbi_cli.status import show_status
    from tbi_cli.terminal import emit, say
    from tbi_graph.exports.text import json_text

    if form is not Format.TABLE:
        emit(json_text(asdict(report)))
        return
    files = f"Files: {len(report.loaded)} loaded, {len(report.skipped)} already stored, {len(report.failed)} failed"
    say(f"{files}. Days changed: {len(report.days_changed)}." if report.status["days"] else f"{files}.", "bold")
    show_status(report.status)


def finish(report: "LoadReport", form: Format) -> None:
    """Print the report. A file that failed shows in the exit code."""
    show_load(report, form)
    if report.failed:
        raise typer.Exit(2)


def _watch(
    load_once: Callable[[], "LoadReport"],
    paths: list[Path],
    interval_s: float,
    form: Format,
    workspace: Path | None,
) -> None:
    from tbi_graph.store.workspace import Workspace
    from tbi_loaders.watch import keep_loading

    Workspace(workspace).read()  # a workspace with no roads is refused now, and not at every poll
    for report in keep_loading(load_once, paths, interval_s):
        show_load(report, form)
