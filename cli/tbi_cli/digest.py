"""`tbi digest`."""

from enum import StrEnum
from typing import Annotated

import typer

from tbi_cli.flags import Format, Holidays, Miles, ProbeShare, WorkspaceOption, option

app = typer.Typer()


class DigestFormat(StrEnum):
    """How a digest is printed. A table is text, as for the other commands."""

    TEXT = "text"
    TABLE = "table"
    MARKDOWN = "markdown"
    HTML = "html"
    JSON = "json"


@app.command()
def digest(
    date: Annotated[str, option(about="A date, or today.", default="yesterday", metavar="YYYY-MM-DD")] = "yesterday",
    holidays: Holidays = None,
    probe_share: ProbeShare = None,
    form: Annotated[DigestFormat, typer.Option("--format", help="How to print it.")] = DigestFormat.TEXT,
    miles: Miles = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Say on one screen what happened on a day. The exit code is 1 if its data is late."""
    import tbi_graph
    from tbi_cli.markup import as_html, as_markdown
    from tbi_cli.results import show_run
    from tbi_cli.terminal import emit
    from tbi_graph.digest import display
    from tbi_graph.runs.wording.display import Line

    run = tbi_graph.make_digest(date, workspace=workspace, holidays=holidays or (), probe_share=probe_share)
    if form in (DigestFormat.MARKDOWN, DigestFormat.HTML):
        blocks = [*display.digest(run), *map(Line, run.notes)]
        emit(as_html(blocks) if form is DigestFormat.HTML else as_markdown(blocks))
    else:
        show_run(run, Format.JSON if form is DigestFormat.JSON else Format.TABLE)
    if run.findings["data_is_late"]:
        raise typer.Exit(1)
