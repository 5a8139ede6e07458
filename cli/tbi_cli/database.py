"""`tbi query` and `tbi db`."""

import json
from typing import Annotated, Any

import typer

from tbi_cli.flags import Format, FormatOption, WorkspaceOption, option
from tbi_graph.errors import InputError

app = typer.Typer()
db = typer.Typer(no_args_is_help=True)
app.add_typer(db, name="db", help="Manage Neo4j.")


@app.command()
def query(
    cypher: Annotated[str, typer.Argument(help="The query. $dataset holds this workspace's dataset.")],
    parameters: Annotated[
        list[str] | None, option("--param", about="A parameter, as JSON or as text.", metavar="NAME=VALUE")
    ] = None,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Run Cypher on the graph."""
    import tbi_graph
    from tbi_cli.results import show_rows

    values = dict(_parse_parameter(pair) for pair in parameters or [])
    show_rows(tbi_graph.query(cypher, values, workspace=workspace), form, "No rows.")


@db.command()
def start(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """Start the managed server, and keep it up until `tbi db stop`."""
    from tbi_graph.dataset import database

    database.start(workspace)
    status(form, workspace)


@db.command()
def stop(workspace: WorkspaceOption = None) -> None:
    """Stop the managed server. Nothing is lost."""
    from tbi_graph.dataset import database

    print("Neo4j has stopped." if database.stop(workspace) else "The managed Neo4j is not running.")


@db.command()
def status(form: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """Show which server is in use, and whether it works."""
    from tbi_cli.terminal import show_facts
    from tbi_graph.dataset import database

    found = database.status(workspace)
    if form is Format.TABLE:
        show_facts([(name.replace("_", " ").capitalize(), str(value)) for name, value in found.items()])
    else:
        print(json.dumps(found, indent=2))


@db.command()
def browse(
    launch: Annotated[bool, typer.Option("--open/--no-open", help="Open it in the web browser.")] = True,
    form: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Open Neo4j Browser on the managed server, and print the login."""
    import webbrowser

    from tbi_cli.terminal import say, show_facts
    from tbi_graph.dataset import database

    found = database.browse(workspace)
    if form is Format.TABLE:
        show_facts([(name.capitalize(), value) for name, value in found.items() if name != "url"])
        if "url" not in found:
            say("This is your own server: open its Browser, and drag tbi.grass from that folder into it.")
        say("Drag the .cypher files into Browser to keep them as favourites.")
    else:
        print(json.dumps(found, indent=2))
    if launch and "url" in found:
        webbrowser.open(found["url"])


@db.command()
def rebuild(workspace: WorkspaceOption = None) -> None:
    """Write this dataset's graph again from the workspace. What you added to it is kept."""
    from tbi_graph.dataset import database

    database.rebuild(workspace)
    print("The graph is rebuilt.")


def _parse_parameter(pair: str) -> tuple[str, Any]:
    """Return the name and the value of `NAME=VALUE`. The value is read as JSON if it can be."""
    name, equals, value = pair.partition("=")
    if not equals:
        raise InputError(f"--param takes NAME=VALUE, not {pair!r}.")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value
