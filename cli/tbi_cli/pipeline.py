"""`tbi demo`, `tbi run` and `tbi report`: every analysis at once."""

import shlex
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tbi_cli.analyses.bottlenecks.flags import K, Model
from tbi_cli.flags import (
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Miles,
    OneDate,
    ProbeShare,
    Start,
    WorkspaceOption,
    option,
    which_days,
)
from tbi_cli.load import (
    Columns,
    Crs,
    DateOrder,
    Nodes,
    Scheduler,
    StartTime,
    Unit,
    Zone,
    as_date_order,
    as_unit,
    show_load,
)
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.store.location import locate

if TYPE_CHECKING:
    from tbi_graph import Run

app = typer.Typer()

_DEMO_TITLE = "Congestion in a simulated city"
_SIMULATED = "The roads and the GPS are simulated."
Page = Annotated[
    Path | None,
    option("-o", "--output", about="The report.", default="report.html in the workspace", metavar="FILE.html"),
]


@app.command()
def demo(
    output: Page = None, form: FormatOption = Format.TABLE, miles: Miles = False, workspace: WorkspaceOption = None
) -> None:
    """Simulate a small city with planted faults, and find them."""
    from tbi_graph.dataset.graph_sync import sync_graph
    from tbi_graph.pipeline import analyse
    from tbi_graph.rehearsal import rehearsing
    from tbi_graph.simulation.city import Plan, generate_city
    from tbi_graph.store.connection import credentials
    from tbi_graph.store.workspace import Workspace
    from tbi_graph.threads import meanwhile
    from tbi_loaders import load_gps, load_roads
    from tbi_loaders.syncing import syncing_after

    store = Workspace(workspace)
    if store.exists() and not (store.path / "demo").is_dir():
        raise InputError(f"{store.path} holds your own data. Give the demo another --workspace, such as tbi-demo.")
    plan = Plan(has_bad_signal=True)
    log.info("Simulating %d mornings in a small city. The first run also compiles, for a minute or so.", plan.days)
    (store.path / "demo").mkdir(parents=True, exist_ok=True)
    ranking = {"start": "07:30", "end": "08:30", "k": plan.bottlenecks, "probe_share": plan.probe_share}
    page = output or store.path / "report.html"
    with ExitStack() as until_analysed:
        with syncing_after(store), meanwhile(lambda: credentials(replace(store.server, is_small=True))):
            city = generate_city(store.path / "demo", plan)
            load_roads(city.roads, workspace=workspace)
            until_analysed.enter_context(rehearsing(store.path))
            with meanwhile(lambda: sync_graph(store)):  # while the matcher compiles
                loaded = load_gps(city.gps, workspace=workspace)
        if form is Format.TABLE:
            show_load(loaded, form)
        runs = analyse(store.path, ranking, page, title=_DEMO_TITLE, attribution=_SIMULATED, miles=miles)
    _show_findings(runs, page, form)
    if form is Format.TABLE:
        _show_planted("bottlenecks", city.bottlenecks, [row["edge_id"] for row in runs["bottlenecks"].rows()])
        _show_planted("cascades", city.incidents, [row["head_edge_id"] for row in runs["cascades"].rows()])
        short_of_green = [row for row in runs["junctions"].rows("approaches") if row["cause"] == "too_little_green"]
        _show_planted("signal with too little green", city.starved, [row["edge_id"] for row in short_of_green])
        _show_next_steps(city.bottlenecks[0], workspace)


@app.command()
def run(
    export: Annotated[
        Path | None, typer.Argument(help="A RITIS zip, or any folder with both a feed's segments and its speeds.")
    ] = None,
    roads: Annotated[Path | None, option("--roads", about="The road network.", metavar="FILE")] = None,
    gps: Annotated[
        list[Path] | None, option("--gps", about="A GPS file or folder. Repeat it for more.", metavar="PATH")
    ] = None,
    speeds: Annotated[
        list[Path] | None, option("--speeds", about="Segment speeds, in place of GPS. Repeat it.", metavar="PATH")
    ] = None,
    counts: Annotated[Path | None, option("--counts", about="Hourly counts or AADT.", metavar="FILE")] = None,
    nodes: Nodes = None,
    tz: Zone = None,
    crs: Crs = None,
    roads_crs: Annotated[str | None, option(about="As --crs, which is for the GPS, but for the roads.")] = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    start_time: StartTime = None,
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
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Load roads with GPS or segment speeds, run every analysis, and write the report."""
    from tbi_graph.pipeline import analyse, check_ranking
    from tbi_graph.report.write import page_path
    from tbi_loaders.delivery import Delivery

    ranking: dict[str, Any] = {"start": start, "end": end, "days": which_days(days, date), "holidays": holidays or ()}
    ranking |= {"k": k, "model": model, "probe_share": probe_share}
    check_ranking(**ranking)
    page = page_path(output or locate(workspace) / "report.html")
    delivery = Delivery(
        roads=roads,
        gps=gps or [],
        speeds=[*([export] if export else []), *(speeds or [])],
        counts=counts,
        nodes=nodes,
        tz=tz,
        crs=crs,
        roads_crs=roads_crs,
        columns=columns,
        unit=as_unit(unit),
        date_order=as_date_order(date_order),
        start_time=start_time,
    )
    loaded = delivery.load(locate(workspace), scheduler)
    if form is Format.TABLE:
        show_load(loaded, form)
    runs = analyse(locate(workspace), ranking, page, miles=miles)
    _show_findings(runs, page, form)
    if loaded.failed:
        raise typer.Exit(2)


@app.command()
def report(
    output: Annotated[Path, option("-o", "--output", about="The page to write.", metavar="FILE.html")],
    runs: Annotated[
        list[str] | None,
        option("--run", about="A stored run to show. Repeat it for more.", default="the latest", metavar="ID"),
    ] = None,
    title: Annotated[str, typer.Option(help="The page's heading.")] = "Congestion report",
    attribution: Annotated[str | None, option(about="Whose data this is.")] = None,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Write a map report: one HTML file that works offline. Missing analyses are run first."""
    import tbi_graph

    if not attribution and (locate(workspace) / "demo").is_dir():
        attribution = _SIMULATED
    tbi_graph.write_report(
        output, workspace=workspace, runs=runs or (), title=title, attribution=attribution, miles=miles
    )
    log.info("Wrote %s", output)


def _show_findings(runs: "dict[str, Run]", page: Path, form: Format) -> None:
    """Print every run in brief. As JSON the others are members of the ranking, and CSV and GeoJSON hold it alone."""
    from tbi_cli.results import show_notes, show_run
    from tbi_cli.terminal import emit, say, show
    from tbi_graph.exports.text import json_text
    from tbi_graph.runs.catalog import analyses

    if form is Format.JSON:
        others = {name: run.to_dict() for name, run in runs.items() if name != "bottlenecks"}
        emit(json_text(runs["bottlenecks"].to_dict() | others | {"report": str(page)}))
    elif form is Format.TABLE:
        for name, run in runs.items():
            say()
            show(analyses()[name].brief_display(run))
            show_notes(run)
        say()
        say(f"The report is {page}", "bold")
    else:
        show_run(runs["bottlenecks"], form)


def _show_planted(what: str, planted: list[str], found: list[str]) -> None:
    from tbi_cli.terminal import say

    say(f"Planted {what}: {', '.join(planted)}; found {len(set(found) & set(planted))} of {len(planted)}.")


def _show_next_steps(edge_id: str, workspace: Path | None) -> None:
    from tbi_graph.simulation.city import Plan

    where = f" --workspace {shlex.quote(str(workspace))}" if workspace else ""
    print("Next, try:")
    for command in (
        f"explain {edge_id} --from 07:30 --to 08:30 --probe-share {Plan().probe_share}",
        "junctions",
        "db browse",
    ):
        print(f"  tbi {command}{where}")
