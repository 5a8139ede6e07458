"""`--dry-run`: show how a load would read its inputs, and stop."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from tbi_cli.flags import Format

if TYPE_CHECKING:
    from tbi_loaders.preview import Preview


def show_traffic_preview(
    kind: str,
    paths: list[Path],
    reading: dict[str, Any],
    tz: str | None,
    workspace: Path | None,
    form: Format,
    fixes: Path | None = None,
) -> NoReturn:
    """Show how some fixes, traversals or speeds would be read. `reading` has the fields of `ReadOptions`."""
    from tbi_loaders.options import ReadOptions
    from tbi_loaders.preview import preview_traffic

    show_preview(preview_traffic(kind, paths, ReadOptions(**reading), tz, workspace, fixes), form)


def show_preview(preview: "Preview", form: Format) -> NoReturn:
    """Print a preview, and end the command. A file that would fail shows in the exit code."""
    from dataclasses import asdict

    from tbi_cli.results import show_rows
    from tbi_cli.terminal import emit, say, show_facts
    from tbi_graph.exports.text import json_text
    from tbi_graph.progress import log

    for label, reason in preview.failed.items():
        log.error("%s: %s", label, reason)
    if form is Format.TABLE:
        show_facts(list(preview.facts.items()))
        show_rows(preview.rows, form, "No rows.")
        say("This was a dry run. Nothing was stored.", "dim")
    else:
        emit(json_text(asdict(preview)))
    raise typer.Exit(2 if preview.failed else 0)
