"""`tbi demo` and `tbi run`: load, and then analyse."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tbi_cli.bottlenecks import K, Model
from tbi_cli.common import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    OneDate,
    ProbeShare,
    Start,
    WorkspaceOption,
    option,
    which_days,
)
from tbi_cli.load import Columns, Crs, DateOrder, Nodes, Scheduler, Zone, show_load
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.progress import log
from tbi_graph.store.location import locate

if TYPE_CHECKING:
    from tbi_graph import Run

app = typer.Typer()

_SIMULATED = "The roads and the GPS are simulated."
Page = Annotated[
    Path | None,
    option("-o", "--output", about="The report.", default="report.html in the workspace", metavar="FILE.html"),
]


@app.command()
def demo(output: Page = None, form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """Simulate a small city with planted faults, and find them."""
    from tbi_cli.output import say
    from tbi_graph.simulation.city import Plan, generate_city
    from tbi_graph.store.workspace import Workspace

    store, plan = Workspace(workspace), Plan()
    if store.exists() and not (store.path / "demo").is_dir():
        raise InputError(f"{store.path} holds your own data. Give the demo another --workspace, such as tbi-demo.")
    log.info("Simulating %d mornings in a small city. The first run also compiles, for a minute or so.", plan.days)
    city = generate_city(store.path / "demo", plan)
    _load({"source": city.roads}, {"sources": city.gps}, form, store.path)
    search = {"start": "07:30", "end": "08:30", "k": plan.bottlenecks, "probe_share": plan.probe_share}
    page = {
        "path": output,
        "title": "Congestion in a simulated city",
        "attribution": _SIMULATED,
    }
    runs = _analyse(search, page, form, store.path)
    if form is Format.TABLE:
        for name, planted, column in (
            ("bottlenecks", city.bottlenecks, "edge_id"),
            ("cascades", city.incidents, "head_edge_id"),
        ):
            found = {row[column] for row in runs[name].rows()} & set(planted)
            say(f"Planted {name}: {', '.join(planted)}; found {len(found)} of {len(planted)}.")
        say("Next, try:")
        for command in (f"explain {city.bottlenecks[0]}", "patterns", "db browse"):
            print(f"  tbi {command}" + (f" --workspace {shlex.quote(str(workspace))}" if workspace else ""))


@app.command()
def run(
    roads: Annotated[Path, option("--roads", about="The road network.", metavar="FILE")],
    gps: Annotated[list[Path], option("--gps", about="A GPS file or folder. Repeat it for more.", metavar="PATH")],
    nodes: Nodes = None,
    tz: Zone = None,
    crs: Crs = None,
    roads_crs: Annotated[str | None, option(about="As --crs, which is for the GPS, but for the roads.")] = None,
    columns: Columns = None,
    date_order: DateOrder = None,
    scheduler: Scheduler = None,
    k: K = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    model: Model = None,
    probe_share: ProbeShare = None,
    output: Page = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load roads and GPS, run every analysis, and write the report."""
    reading = {
        "sources": gps,
        "tz": tz,
        "crs": crs,
        "columns": columns,
        "date_order": date_order,
        "scheduler": scheduler,
    }
    when = {"start": start, "end": end, "days": which_days(days, date), "holidays": holidays or ()}
    options = {"k": k, "model": model, "probe_share": probe_share}
    all_read = _load({"source": roads, "nodes": nodes, "crs": roads_crs}, reading, form, workspace)
    _analyse(when | options, {"path": output}, form, workspace)
    if not all_read:
        raise typer.Exit(2)


@app.command()
def report(
    output: Annotated[Path, option("-o", "--output", about="The page to write.", metavar="FILE.html")],
    runs: Annotated[
        list[str] | None,
        option("--run", about="A stored run to show. Repeat it for more.", default="the latest", metavar="ID"),
    ] = None,
    title: Annotated[str, typer.Option(help="The page's heading.")] = "Congestion report",
    attribution: Annotated[str | None, option(about="Whose roads and GPS these are.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write a map report: one HTML file that works offline. Missing analyses are run first."""
    import tbi_graph

    attribution = attribution or (_SIMULATED if (locate(workspace) / "demo").is_dir() else None)
    tbi_graph.write_report(output, workspace=workspace, runs=runs or (), title=title, attribution=attribution)
    log.info("Wrote %s", output)


def _load(roads: dict[str, Any], gps: dict[str, Any], form: Format, workspace: Path | None) -> bool:
    """Load both, and say whether every file could be read."""
    from tbi_loaders import load_gps, load_roads

    load_roads(workspace=workspace, **roads)
    loaded = load_gps(workspace=workspace, **gps)
    if form is Format.TABLE:
        show_load(loaded, form)
    return not loaded.failed


def _analyse(search: dict[str, Any], page: dict[str, Any], form: Format, workspace: Path | None) -> "dict[str, Run]":
    """Run every analysis that the data allows, write the report, and print the findings."""
    import tbi_graph
    from tbi_cli.output import say, show_run
    from tbi_cli.views import bottlenecks, cascades, hotspots, patterns
    from tbi_graph.exports.files import json_text
    from tbi_graph.report.write import companions
    from tbi_graph.store.workspace import Workspace

    store = Workspace(workspace)
    runs = {"bottlenecks": tbi_graph.find_bottlenecks(workspace=store.path, **search)}
    for name, analyse in companions(store, runs["bottlenecks"]).items():
        try:
            runs[name] = analyse()
        except TooLittleDataError as error:
            log.warning("No %s: %s", name, error)
    path = page.pop("path", None) or store.path / "report.html"
    tbi_graph.write_report(path, workspace=store.path, runs=[run.id for run in runs.values()], **page)
    if form is Format.JSON:
        others = {name: run.to_dict() for name, run in runs.items() if name != "bottlenecks"}
        print(json_text(runs["bottlenecks"].to_dict() | others | {"report": str(path)}), end="")
    elif form is not Format.TABLE:
        show_run(runs["bottlenecks"], form, bottlenecks.show_bottlenecks)
    else:
        views: dict[str, Callable[[Run], None]] = {
            "bottlenecks": bottlenecks.show_bottlenecks,
            "patterns": patterns.show_areas,
            "cascades": cascades.show_cascades,
            "hotspots": lambda run: hotspots.show_hotspots(run, most=5),
        }
        for name, run in runs.items():
            say()
            show_run(run, form, views[name])
        say()
        say(f"The report is {path}", "bold")
    return runs
