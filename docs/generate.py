"""Write commands.md and fields.md from the code. A test fails if they fall behind it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from tbi_cli.main import app
from tbi_graph.exports.schema import figures_of
from tbi_graph.runs.catalog import result_kinds

_SHARED = {
    "--workspace": "The dataset's folder: by default `$TBI_WORKSPACE`, else `./tbi-data`",
    "--format": "`table`, `json`, `csv` or `geojson`, where the result has that form",
    "--debug": "Show the traceback of an error",
}


def commands() -> Iterator[str]:
    """Yield the paragraphs of the command reference."""
    yield "# Commands"
    yield "```sh\ntbi bottlenecks --help     # any command's options, with their defaults\n```"
    yield "`docs/generate.py` writes this page from the code. These options are shared:"
    yield _table(("option", "meaning"), [(f"`{name}`", about) for name, about in _SHARED.items()])
    yield from _command("tbi", typer.main.get_command(app))


def fields() -> Iterator[str]:
    """Yield the paragraphs of the data dictionary."""
    yield "# Fields"
    yield "```sh\ntbi bottlenecks --format json | jq '.bottlenecks[0].delay_h_per_day'\n```"
    yield (
        "`docs/generate.py` writes this page from the code. As JSON, every result has `run_id`, `kind`, `created`,\n"
        "`stale`, `parameters`, `notes` and `note_details`, and its tables as lists of rows. The first table is the "
        "main one. Each of the details has a note's `code`, `edge_ids` and `values`, and the templates of its text."
    )
    for name, kind in result_kinds().items():
        yield f"## {name}"
        for table in kind.tables.values():
            yield f"Table `{table.name}`:"
            rows = [(f"`{entry['column']}`", entry["type"], entry["description"]) for entry in table.dictionary()]
            yield _table(("field", "type", "meaning"), rows)
        figures = figures_of(kind.findings)
        if figures:
            yield "Beside its tables:"
            yield _table(("field", "meaning"), [(f"`{field}`", about) for field, about in figures.items()])


def _command(name: str, command: Any) -> Iterator[str]:
    """Yield the paragraphs of one command, or of every command in a group."""
    children = getattr(command, "commands", None)
    if children:
        for child_name, child in children.items():
            yield from _command(f"{name} {child_name}", child)
        return
    yield f"## {name}"
    yield command.help
    rows = [
        (", ".join(f"`{flag}`" for flag in option.opts + option.secondary_opts), _meaning(option))
        for option in command.params
        if option.opts[0] not in _SHARED
    ]
    if rows:
        yield _table(("argument", "meaning"), rows)


def _meaning(option: Any) -> str:
    """Return an option's help, with its choices and its default as sentences."""
    meaning, _, default = option.help.removesuffix("]").partition("  [default: ")
    if "|" in (option.metavar or ""):
        choices = ", ".join(f"`{choice}`" for choice in option.metavar.split("|"))
        meaning += f" One of {choices}."
    if not default and option.show_default and not isinstance(option.default, bool):
        default = option.default
    return f"{meaning} Default: {default}." if default else meaning


def _table(header: tuple[str, ...], rows: list[Any]) -> str:
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


PAGES = {Path(__file__).with_name(f"{page.__name__}.md"): "\n\n".join(page()) + "\n" for page in (commands, fields)}

if __name__ == "__main__":
    for path, text in PAGES.items():
        path.write_text(text, encoding="utf-8")
