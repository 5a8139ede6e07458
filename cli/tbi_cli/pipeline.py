"""`tbi demo` and `tbi run`: load, and then analyse."""

from pathlib import Path
from typing import Annotated, Any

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
from tbi_cli.load import Columns, Crs, DateOrder, Nodes, Zone, show_load
from tbi_graph.errors import InputError

app = typer.Typer()


@app.command()
def demo(
    form: FormatOption = Format.TABLE,
    workspace: Annotated[
        Path | None,
        option("--workspace", about="Its folder.", default="$TBI_WORKSPACE, else ./tbi-data", metavar="DIR"),
    ] = None,
) -> None:
    """Simulate a small city with planted faults, and find them."""
    from tbi_cli.output import say
    from tbi_graph.progress import log
    from tbi_graph.simulation.city import Plan, generate_city
    from tbi_graph.store.workspace import Workspace

    store, plan = Workspace(workspace), Plan()
    if store.exists() and not (store.path / "demo").is_dir():
        raise InputError(f"{store.path} holds your own data. Give the demo another --workspace, such as tbi-demo.")
    log.info("Simulating %d mornings in a small city. The first run also compiles, for a minute or so.", plan.days)
    city = generate_city(store.path / "demo", plan)
    when = {"start": "07:30", "end": "08:30", "k": len(city.bottlenecks), "probe_share": plan.probe_share}
    runs = _run({"source": city.roads}, {"sources": city.gps}, when, form, store.path)
    if form is Format.TABLE:
        found = {row["edge_id"] for row in runs["bottlenecks"].rows()} & set(city.bottlenecks)
        say()
        say(f"Planted in this simulated city: {', '.join(city.bottlenecks)}; found {len(found)} of {plan.bottlenecks}.")
        elsewhere = f" --workspace {workspace}" if workspace else ""
        say(f"Next, try `tbi bottlenecks --model spread{elsewhere}` or `tbi db status{elsewhere}`.")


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
    k: K = None,
    start: Start = None,
    end: End = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    model: Model = None,
    probe_share: ProbeShare = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Load roads and GPS, and analyse them."""
    reading = {"sources": gps, "tz": tz, "crs": crs, "columns": columns, "date_order": date_order}
    when = {"start": start, "end": end, "days": which_days(days, date), "holidays": holidays or ()}
    options = {"k": k, "model": model, "probe_share": probe_share}
    _run({"source": roads, "nodes": nodes, "crs": roads_crs}, reading, when | options, form, workspace)


def _run(
    roads: dict[str, Any], gps: dict[str, Any], search: dict[str, Any], form: Format, workspace: Path | None
) -> dict[str, Any]:
    from tbi_cli.output import say, show_run
    from tbi_cli.views.bottlenecks import show_bottlenecks
    from tbi_graph import find_bottlenecks
    from tbi_loaders import load_gps, load_roads

    load_roads(workspace=workspace, **roads)
    report = load_gps(workspace=workspace, **gps)
    if form is Format.TABLE:
        show_load(report, form)
        say()
    runs = {"bottlenecks": find_bottlenecks(workspace=workspace, **search)}
    show_run(runs["bottlenecks"], form, show_bottlenecks)
    if report.failed:
        raise typer.Exit(2)
    return runs
