"""Write a result's blocks as Markdown or HTML, for mail or a chat. A user's text stays text."""

import html
import re
from collections.abc import Iterable

from tbi_cli.messages import plain
from tbi_cli.terminal import cell_texts
from tbi_graph.runs.wording.display import Block, Facts, Line, TextTable

_CELL_STYLE = "padding:2px 10px 2px 0;text-align:left;vertical-align:top"


def as_markdown(blocks: Iterable[Block]) -> str:
    """Return paragraphs, lists and tables."""
    parts = []
    for block in blocks:
        if isinstance(block, Line) and block.text:
            parts.append(f"**{_escaped(block.text)}**" if block.style == "bold" else _escaped(block.text))
        elif isinstance(block, Facts):
            parts.append("\n".join(f"- **{label}:** {_escaped(text)}" for label, text in block.pairs))
        elif isinstance(block, TextTable):
            headings, *rows = _grid(block)
            lines = [[*map(_escaped, headings)], ["---"] * len(headings), *([*map(_escaped, row)] for row in rows)]
            parts.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))
    return "\n\n".join(parts) + "\n"


def as_html(blocks: Iterable[Block]) -> str:
    """Return a page with no scripts, and with its few styles inline, as mail needs."""
    parts = []
    for block in blocks:
        if isinstance(block, Line) and block.text:
            parts.append(_element("h3" if block.style == "bold" else "p", block.text))
        elif isinstance(block, Facts):
            parts.append(_table([_element("th", label) + _element("td", text) for label, text in block.pairs]))
        elif isinstance(block, TextTable):
            rows = enumerate(_grid(block))
            parts.append(_table(["".join(_element("td" if line else "th", own) for own in row) for line, row in rows]))
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Traffic digest</title>'
    opening = f'<!doctype html>\n<html lang="en"><head>{head}</head><body style="font:14px sans-serif">'
    return "\n".join([opening, *parts, "</body></html>\n"])


def _grid(table: TextTable) -> list[list[str]]:
    """Return a table's texts by the row, the headings first."""
    columns = [
        [
            heading.replace("\n", " "),
            *cell_texts([row[own] if isinstance(own, str) else own(row) for row in table.rows]),
        ]
        for heading, own in table.columns
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&@!#])", r"\\\1", " ".join(plain(text).split()))


def _element(tag: str, text: str) -> str:
    style = f' style="{_CELL_STYLE}"' if tag in ("td", "th") else ""
    return f"<{tag}{style}>{html.escape(plain(text))}</{tag}>"


def _table(rows: list[str]) -> str:
    return "<table>\n" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"
