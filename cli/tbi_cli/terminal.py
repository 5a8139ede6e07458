"""Draw lines, tables and labelled facts on standard output. A user's text is never taken for markup."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tbi_cli.messages import plain
from tbi_graph.runs.wording.display import Block, Column, Facts, Line, Row, number

_PIPE_WIDTH = 200
_SHORT_CELL = 14
"""A column of text that is no wider than this is never wrapped."""


def console() -> Console:
    """Return a console for standard output as it is now. Into a pipe, it is wide."""
    return Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False)


def show(blocks: Iterable[Block]) -> None:
    """Print what an analysis has laid out."""
    for block in blocks:
        if isinstance(block, Line):
            say(block.text, block.style)
        elif isinstance(block, Facts):
            show_facts(block.pairs)
        else:
            show_table(block.columns, block.rows)


def say(text: str = "", style: str = "") -> None:
    """Print a line."""
    console().print(Text(plain(text), style), soft_wrap=not sys.stdout.isatty())


def emit(text: str) -> None:
    """Print JSON or CSV as UTF-8. A pipe gets it exactly, and a terminal gets nothing that it would obey."""
    sys.stdout.flush()
    sys.stdout.buffer.write((plain(text) if sys.stdout.isatty() else text).encode(errors="replace"))
    sys.stdout.buffer.flush()


def show_table(columns: Sequence[Column], rows: Sequence[Row], *, exact: bool = False) -> None:
    """Print rows under headings. Numbers go to the right, and are rounded unless `exact`."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    texts_by_column = []
    for heading, source in columns:
        values = [row[source] if isinstance(source, str) else source(row) for row in rows]
        texts_by_column.append(cell_texts(values, exact=exact))
        is_numeric = all(map(_looks_numeric, values))
        is_short = heading == "run_id" or max(len(str(value)) for value in values) <= _SHORT_CELL
        table.add_column(
            Text(plain(heading)),
            justify="right" if is_numeric else "left",
            overflow="fold",
            no_wrap=is_short and not is_numeric,
        )
    for texts_of_row in zip(*texts_by_column, strict=True):
        table.add_row(*(Text(plain(text)) for text in texts_of_row))
    console().print(table)


def show_facts(pairs: Sequence[tuple[str, str]]) -> None:
    """Print lines that each have a label. Into a pipe, they are not wrapped."""
    if not sys.stdout.isatty():
        width = max(len(label) for label, _ in pairs)
        print("\n".join(f"{label:{width}}  {plain(text)}" for label, text in pairs), flush=True)
        return
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in pairs:
        grid.add_row(label, Text(plain(text)))
    console().print(grid)


def _looks_numeric(value: Any) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"–|.*%|[\d,]+\.\d\d", value) is not None
    return isinstance(value, int | float | None)


def cell_texts(values: list[Any], *, exact: bool = False) -> list[str]:
    """Write a column's values. If one has a fraction, those that happen to be whole keep their decimals too."""
    has_fractions = any(isinstance(value, float) and not value.is_integer() for value in values)
    return [_cell_text(value, exact, has_fractions) for value in values]


def _cell_text(value: Any, exact: bool, keep_decimals: bool) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and not exact:
        return number(value, keep_decimals=keep_decimals)
    return str(value)
