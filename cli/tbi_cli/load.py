"""`tbi load`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tbi_cli.common import Format, FormatOption, WorkspaceOption, option

if TYPE_CHECKING:
    from tbi_loaders import LoadReport

app = typer.Typer()
app.add_typer(load := typer.Typer(no_args_is_help=True), name="load", help="Load roads, GPS or matched trajectories.")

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
Scheduler = Annotated[
    str | None, option("--scheduler", about="Read and match on this Dask cluster.", metavar="ADDRESS")
]


@load.command()
def roads(
    file: Annotated[Path, typer.Argument(help="OSM, GeoJSON, GeoPackage, shapefile, GeoParquet, GraphML or a table.")],
    nodes: Nodes = None,
    crs: Crs = None,
    layer: Annotated[str | None, option("--layer", about="The layer of a GeoPackage that has several.")] = None,
    two_way: Annotated[
        bool | None,
        option("--two-way/--one-way", about="For rows that state no direction.", default="inferred"),
    ] = None,
    encoding: Encoding = None,
    scheduler: Scheduler = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load the road network. If it has changed, stored GPS is matched again."""
    from tbi_loaders import load_roads

    finish(
        load_roads(
            file,
            workspace=workspace,
            nodes=nodes,
            crs=crs,
            layer=layer,
            two_way=two_way,
            encoding=encoding,
            scheduler=scheduler,
        ),
        form,
    )


@load.command()
def gps(
    paths: Paths,
    tz: Zone = None,
    crs: Crs = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    max_gap: Annotated[
        float | None,
        option("--max-gap", about="Seconds of silence that end a trip.", default="as before, else 300"),
    ] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep running, and load whatever changes.")] = False,
    interval: Annotated[float, typer.Option(min=0.1, help="Seconds between polls, with --watch.")] = 10,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load and match GPS. What is already stored is skipped, so this is safe to run on a schedule."""
    from tbi_loaders import load_gps

    def once() -> "LoadReport":
        reading = {"crs": crs, "columns": columns, "date_order": date_order, "encoding": encoding}
        return load_gps(
            paths, workspace=workspace, tz=tz, max_gap_s=max_gap, scheduler=scheduler, force=force, **reading
        )

    if watch:
        _watch(once, paths, interval, form, workspace)
    finish(once(), form)


@load.command()
def matched(
    paths: Paths,
    fixes: Annotated[
        Path | None,
        option("--fixes", about="For FMM's output: the timed GPS file that it read.", metavar="FILE"),
    ] = None,
    tz: Zone = None,
    crs: Crs = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    force: Force = False,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load trajectories that were matched elsewhere: a table of traversals, or FMM's output."""
    from tbi_loaders import load_matched

    reading = {"crs": crs, "columns": columns, "date_order": date_order, "encoding": encoding}
    finish(load_matched(paths, workspace=workspace, fixes=fixes, tz=tz, force=force, **reading), form)


def show_load(report: "LoadReport", form: Format) -> None:
    """Print what a load did, and the state that it left."""
    from dataclasses import asdict

    from tbi_cli.output import say
    from tbi_cli.views.status import show_status
    from tbi_graph.exports.files import json_text

    if form is not Format.TABLE:
        print(json_text(asdict(report)), end="", flush=True)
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
    once: Callable[[], "LoadReport"],
    paths: list[Path],
    interval_s: float,
    form: Format,
    workspace: Path | None,
) -> None:
    from tbi_graph.store.workspace import Workspace
    from tbi_loaders.watch import keep_loading

    Workspace(workspace).read()
    for report in keep_loading(once, paths, interval_s):
        show_load(report, form)
