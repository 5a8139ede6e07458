"""Results on stdout."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tbi_cli.common import Format
from tbi_cli.messages import plain
from tbi_graph import Run
from tbi_graph.errors import InputError
from tbi_graph.exports.files import csv_text, json_text
from tbi_graph.progress import log

Row = dict[str, Any]
Column = tuple[str, str | Callable[[Row], Any]]
"""A heading, and the key or function that gives its value."""


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else 200, highlight=False)


def say(text: str = "", style: str = "") -> None:
    """Print a line that is never taken for markup."""
    _console().print(Text(plain(text), style), soft_wrap=not sys.stdout.isatty())


def number(value: float) -> str:
    """Three figures or so, with thousands marked."""
    return (
        f"{value:,.0f}"
        if abs(value) >= 100 or float(value).is_integer()
        else f"{value:.{1 if abs(value) >= 10 else 2}f}"
    )


def share(value: float | None) -> str:
    """A percentage."""
    return "–" if value is None else "<0.1%" if 0 < value < 0.001 else f"{value:.1%}"


def road(row: Row) -> str:
    """A road's name, and the cross street at which it ends."""
    return (row["name"] or "(unnamed)") + (f" at {row['cross_street']}" if row.get("cross_street") else "")


def table(columns: Sequence[Column], rows: Iterable[Row], *, exact: bool = False) -> None:
    """Print rows. Numbers go to the right, and are rounded unless `exact`."""
    cells = [[row[key] if isinstance(key, str) else key(row) for _, key in columns] for row in rows]
    if not cells:
        return
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, (heading, _) in enumerate(columns):
        numeric = all(
            isinstance(row[at], int | float | None) or row[at].endswith("%") or row[at] == "–" for row in cells
        )
        short = heading == "run_id" or max(len(str(row[at])) for row in cells) <= 14
        grid.add_column(
            Text(plain(heading)),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=short and not numeric,
        )
    for row in cells:
        grid.add_row(*(Text(plain(_cell(value, exact))) for value in row))
    _console().print(grid)


def section(title: str, columns: Sequence[Column], rows: list[Row], most: int | None = None) -> None:
    """Print the first rows under a title, or nothing if there are none."""
    if rows:
        say()
        say(title + (f" ({most} of {len(rows):,})" if most and len(rows) > most else ""), "bold")
        table(columns, rows[:most])


def facts(pairs: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines."""
    pairs = list(pairs)
    if not sys.stdout.isatty():
        width = max(len(label) for label, _ in pairs)
        print("\n".join(f"{label:{width}}  {plain(text)}" for label, text in pairs), flush=True)
        return
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in pairs:
        grid.add_row(label, Text(plain(text)))
    _console().print(grid)


def show_rows(rows: list[Row], form: Format, empty: str, brief: Sequence[str] = ()) -> None:
    """Print rows that are no run. A table shows only the `brief` columns, if any are named."""
    names = list(rows[0]) if rows else []
    if form is Format.GEOJSON:
        raise InputError("This has no geometry. Use --format table, json or csv.")
    if form is not Format.TABLE:
        print(json_text(rows) if form is Format.JSON else csv_text(names, rows), end="")
    elif rows:
        table([(name, name) for name in brief or names], rows, exact=True)
    else:
        say(empty)


def show_run(run: Run, form: Format, as_table: Callable[[Run], None], name: str | None = None) -> None:
    """Print a run. Its notes follow the table, or go to stderr beside any other format."""
    if form is Format.TABLE:
        if name and run.id:
            _show_table(run.rows(name))
        else:
            as_table(run)
        for note in run.notes:
            say(note, "yellow")
        if run.id:
            say(f"Stored as {run.id}", "dim")
    else:
        sys.stdout.buffer.write(run.to_text(form.value, name).encode())
        for note in run.notes:
            log.warning("%s", note)


def _show_table(rows: list[Row]) -> None:
    """One of a run's tables, with as many of its columns as fit."""
    names = (
        [name for name in rows[0] if not isinstance(rows[0][name], list) and name not in ("lon", "lat")] if rows else []
    )
    widths = accumulate(max(len(name), *(len(str(row[name])) for row in rows)) + 2 for name in names)
    fitting = [name for name, width in zip(names, widths, strict=True) if width <= _console().width + 2]
    show_rows(rows, Format.TABLE, "No rows.", fitting)
    if len(fitting) < len(names):
        say("--format csv has more columns.", "dim")


def show_runs(runs: list[Run], form: Format, as_table: Callable[[Run], None], name: str | None = None) -> None:
    """Print several runs. As CSV or GeoJSON, each row says which run it is from."""
    labels = [
        {"run_id": run.id, **{key: run.parameters[key] for key in ("from", "to")}, "run_days": run.parameters["days"]}
        for run in runs
    ]
    if form is Format.JSON:
        print(json_text([run.to_dict() for run in runs]), end="")
    elif form is Format.CSV:
        rows = [row | label for label, run in zip(labels, runs, strict=True) for row in run.rows(name)]
        print(csv_text(list((rows or labels)[0]), rows), end="")
    elif form is Format.GEOJSON:
        features = [
            feature | {"properties": feature["properties"] | label}
            for label, run in zip(labels, runs, strict=True)
            for feature in json.loads(run.to_text("geojson", name))["features"]
        ]
        print(json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        for run in runs:
            show_run(run, form, as_table, name)
            say()


def period(parameters: dict[str, Any]) -> str:
    """The hours and days of a run, in words."""
    dates = parameters["dates"]
    days = dates[0] if len(dates) == 1 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"
    return f"{parameters['from']} to {parameters['to']} ({parameters['timezone']}), {days}"


def _cell(value: Any, exact: bool) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    return number(value) if isinstance(value, int | float) and not exact else str(value)
