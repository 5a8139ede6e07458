"""`tbi status`, `export`, `list`, `use`, `keep` and `delete`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from tbi_cli.flags import (
    IDS_MAY_HAVE_A_MINUS,
    Days,
    End,
    Format,
    FormatOption,
    Holidays,
    Miles,
    OneDate,
    WhichTable,
    WholeDayStart,
    WorkspaceOption,
    option,
    which_days,
)
from tbi_graph.errors import InputError
from tbi_graph.progress import log

app = typer.Typer()
listing = typer.Typer(no_args_is_help=True)
keeping = typer.Typer(no_args_is_help=True)
deleting = typer.Typer(no_args_is_help=True)
app.add_typer(listing, name="list", help="List the stored days, runs or corridors, or the service stops.")
app.add_typer(keeping, name="keep", help="Count the time at service stops as traffic delay after all.")
app.add_typer(deleting, name="delete", help="Delete stored days, runs, corridors or counts, or what you said of stops.")


@app.command()
def status(form: FormatOption = Format.TABLE, miles: Miles = False, workspace: WorkspaceOption = None) -> None:
    """Show what is loaded, how good it is, and whether it is enough for each analysis."""
    import tbi_graph
    from tbi_cli.results import show_rows
    from tbi_cli.status import show_status
    from tbi_cli.terminal import emit, say
    from tbi_graph.exports.text import json_text
    from tbi_graph.store.workspace import Workspace

    store = Workspace(workspace)
    if form is Format.TABLE and not store.exists():
        say(f"There is no dataset in {store.path} yet. Start with `tbi load roads FILE`, or try `tbi demo`.")
        return
    summary = tbi_graph.status(workspace=workspace)
    if form is Format.TABLE:
        show_status(summary)
    elif form is Format.JSON:
        emit(json_text(summary))
    else:
        show_rows([summary], form, "")


@app.command()
def export(
    what: Annotated[
        str, typer.Argument(help="traversals; speeds; roads; stops; an analysis, for its latest run; or a run's id.")
    ],
    output: Annotated[
        Path,
        option(
            "-o",
            "--output",
            about=".gpkg, .parquet, .geojson, .csv or .json. Traversals and speeds: also .csv.gz.",
            metavar="FILE",
        ),
    ],
    table: WhichTable = None,
    days: Days = None,
    date: OneDate = None,
    holidays: Holidays = None,
    start: WholeDayStart = None,
    end: End = None,
    edges: Annotated[
        list[str] | None, option("--edge", about="For speeds, an edge. Repeat it for more.", default="all")
    ] = None,
    corridor: Annotated[str | None, option(about="For speeds, only a saved corridor's edges.", metavar="NAME")] = None,
    interval: Annotated[
        int | None, option(about="For speeds, the seconds in an interval.", default="a feed's own, else 900")
    ] = None,
    pooled: Annotated[bool, typer.Option("--pooled", help="For speeds, add the days up by time of day.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Write the traversals, the speeds, the roads, the service stops or a result to a file."""
    import tbi_graph

    if what != "speeds" and (holidays or start or end or edges or corridor or interval is not None or pooled):
        raise InputError(
            "--holiday, --from, --to, --edge, --corridor, --interval and --pooled are for `tbi export speeds`."
        )
    if what in ("roads", "stops") and (days or date):
        log.warning("--days and --date choose traversals or speeds. The %s are written for all days.", what)
    if what == "speeds":
        period: dict[str, Any] = {
            "start": start,
            "end": end,
            "days": which_days(days, date),
            "holidays": holidays or (),
        }
        tbi_graph.export_speeds(
            output,
            edge_ids=edges or (),
            corridor=corridor,
            interval_s=interval,
            pooled=pooled,
            workspace=workspace,
            **period,
        )
    elif what == "roads":
        tbi_graph.export_roads(output, workspace=workspace)
    elif what == "stops":
        tbi_graph.export_stops(output, workspace=workspace)
    elif what == "traversals":
        tbi_graph.export_traversals(output, days=which_days(days, date) or "all", workspace=workspace)
    elif days or date:
        raise InputError("--days and --date choose traversals or speeds. A run keeps the days that it was made with.")
    else:
        _export_run(what, output, table, workspace)
    log.info("Wrote %s", output)


def _export_run(run_id: str, output: Path, table: str | None, workspace: Path | None) -> None:
    import tbi_graph

    run = tbi_graph.get_run(run_id, workspace=workspace)
    run.save(output, table)
    if not run.rows(table):
        log.warning("%s has no rows in this table.", run.id)
    if run.stale:
        log.warning("%s is stale: its data has changed since it was made.", run.id)


@app.command()
def use(
    source: Annotated[str, typer.Argument(help="gps or speeds.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Choose what the analyses go by, in a dataset that has both GPS and segment speeds."""
    import tbi_graph

    tbi_graph.use_source(cast("Any", source), workspace=workspace)
    log.info("The analyses now go by the %s.", "GPS" if source == "gps" else "segment speeds")


@listing.command("days")
def list_days(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """List the stored days."""
    import tbi_graph
    from tbi_cli.results import show_rows

    rows = tbi_graph.list_days(workspace=workspace)
    is_feed = any(row["readings"] for row in rows)
    sizes = ("readings", "interval_s") if is_feed else ("vehicles", "trips", "fixes", "fixes_matched")
    show_rows(rows, form, "No days are loaded.", brief=("date", "type", *sizes, "covered"))


@listing.command("runs")
def list_runs(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """List the stored runs, oldest first."""
    import tbi_graph
    from tbi_cli.results import show_rows

    rows = tbi_graph.list_runs(workspace=workspace)
    if form is Format.TABLE:
        for row in rows:
            row["days"] = textwrap.shorten(row["days"].replace(",", ", "), width=22, placeholder=" ...")
    sources = ["source"] if len({row["source"] for row in rows}) > 1 else []
    show_rows(rows, form, "No runs are stored.", brief=("run_id", "days", "from", "to", "model", *sources, "stale"))


@listing.command("corridors")
def list_corridors(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """List the saved corridors."""
    import tbi_graph
    from tbi_cli.results import show_rows

    rows = tbi_graph.list_corridors(workspace=workspace)
    show_rows(rows, form, "No corridor is saved.", brief=("name", "route_id", "length_m", "edges"))


@listing.command("stops")
def list_stops(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """List the places where the fleet stops on purpose, whose time is no traffic delay."""
    import tbi_graph
    from tbi_cli.results import show_rows
    from tbi_cli.status import show_stops

    rows = tbi_graph.list_stops(workspace=workspace)
    if form is Format.TABLE and rows:
        show_stops(rows)
    else:
        show_rows(rows, form, "No service stop was found.")


@keeping.command("stops", context_settings=IDS_MAY_HAVE_A_MINUS)
def keep_stops(
    stop_ids: Annotated[list[str] | None, typer.Argument(help="The ids that `tbi list stops` shows.")] = None,
    everywhere: Annotated[bool, typer.Option("--all", help="Set nothing aside, anywhere.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Overrule some service stops, so that their time counts as delay. `tbi delete stops` undoes it."""
    import tbi_graph

    tbi_graph.keep_stops(stop_ids or (), everywhere=everywhere, workspace=workspace)
    log.info("Time there now counts as delay. Stored runs are stale: run them again.")


@deleting.command("stops")
def delete_stops(workspace: WorkspaceOption = None) -> None:
    """Forget the stops that you loaded or kept, and go by the data alone."""
    import tbi_graph

    tbi_graph.reset_stops(workspace=workspace)
    log.info("Service stops now follow from the data alone.")


@deleting.command("corridors")
def delete_corridors(
    names: Annotated[list[str], typer.Argument(help="The names that `tbi list corridors` shows.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Forget saved corridors."""
    import tbi_graph

    tbi_graph.delete_corridors(names, workspace=workspace)
    log.info("Deleted %s", ", ".join(names))


@deleting.command("counts")
def delete_counts(workspace: WorkspaceOption = None) -> None:
    """Forget the traffic counts that you loaded."""
    import tbi_graph

    tbi_graph.delete_counts(workspace=workspace)
    log.info("Deleted the counts.")


@deleting.command("days")
def delete_days(
    days: Annotated[list[str], typer.Argument(help="Dates, or ranges such as 2026-03-02..2026-03-06.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Delete the GPS and the speeds of some days. Loading their files with --force brings them back."""
    import tbi_graph

    dates = tbi_graph.delete_days(",".join(days), workspace=workspace)
    log.info("Deleted %s", ", ".join(dates))


@deleting.command("runs")
def delete_runs(
    run_ids: Annotated[list[str] | None, typer.Argument(help="The ids that `tbi list runs` shows.")] = None,
    stale: Annotated[bool, typer.Option("--stale", help="Every run whose data has changed since.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Delete runs from the workspace and the graph."""
    import tbi_graph

    if not run_ids and not stale:
        raise InputError("Name the runs to delete, or pass --stale.")
    chosen = set(run_ids or [])
    if stale:
        chosen |= {row["run_id"] for row in tbi_graph.list_runs(workspace=workspace) if row["stale"]}
    tbi_graph.delete_runs(chosen, workspace=workspace)
    log.info("Deleted %d run(s)", len(chosen))
