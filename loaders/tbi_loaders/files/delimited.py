"""Delimited text: find the delimiter and the header, then read the rows as text."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.csv

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.text import LONGEST_LINE_BYTES, line_blocks

_DELIMITERS = "\t;,| "
_SAMPLE_LINES = 60
_MOST_LINES_IN_A_ROW = 20
_MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Dialect:
    """How one file lays out its rows."""

    delimiter: str
    width: int
    header: list[str] | None
    preamble: int
    """The non-blank lines before the first row: titles and the header."""


def sniff(file: Input, encoding: str | None, is_header: Callable[[list[str]], bool]) -> Dialect:
    """Work out the dialect from the first lines."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE_BYTES))
    lines: list[str] = []
    for block in line_blocks(file, encoding, 1 << 16):
        lines += [line.decode() for line in block.split(b"\n") if line.strip()]
        if len(lines) >= _SAMPLE_LINES:
            break
    if not lines or "\0" in lines[0]:
        raise InputError("it is not in a format that tbi reads." if lines else "it is empty.")
    parsed = {mark: [_cells(line, mark) or [] for line in lines[:_SAMPLE_LINES]] for mark in _DELIMITERS}
    for mark, rows in parsed.items():
        for at, cells in enumerate(rows):
            if len(cells) > 1 and is_header(cells):
                return _with_header(mark, rows, at)
    mark = max(_DELIMITERS, key=lambda mark: _usual_width(parsed[mark]) - 1.5 * (mark == " "))
    rows, width = parsed[mark], _usual_width(parsed[mark])
    at = next((at for at, cells in enumerate(rows) if len(cells) == width and any(cells)), 0)
    if width > 1 and not any(re.match(r"[-+\d\[]", cell.strip()) for cell in rows[at]):
        return _with_header(mark, rows, at)
    return Dialect(mark, width, None, at)


def read_rows(
    file: Input, encoding: str | None, dialect: Dialect, columns: list[int], dropped: Counter[str]
) -> Iterator[list[pa.Array]]:
    """Some columns, a block of rows at a time. Lines that are not rows are counted in `dropped`."""
    names, skip = [str(column) for column in range(dialect.width)], dialect.preamble
    blank = (dialect.delimiter * (dialect.width - 1) + "\n").encode()  # a spreadsheet's empty row
    for whole in line_blocks(file, encoding):
        block = whole
        while skip and block:
            line, _, block = block.partition(b"\n")
            skip -= bool(line.strip())
        if b"\n" + blank in block or block.startswith(blank):
            block = re.sub(b"(?m)^" + re.escape(blank), b"", block)
        if not block:
            continue
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2 * LONGEST_LINE_BYTES),
                pyarrow.csv.ParseOptions(delimiter=dialect.delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[column] for column in sorted(set(columns))],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            table = None
        # A stray quote swallows the lines after it, and shows as too few rows.
        if table is None or (b'"' in block and len(table) != block.count(b"\n")):
            rows = list(_rows_one_by_one(block.decode().split("\n"), dialect, dropped))
            yield [pa.array([row[column] for row in rows], pa.string()) for column in columns]
        else:
            yield [table[names[column]].combine_chunks() for column in columns]


def _rows_one_by_one(lines: list[str], dialect: Dialect, dropped: Counter[str]) -> Iterator[list[str]]:
    at = 0
    while at < len(lines):
        line, at = lines[at], at + 1
        if not line.strip(dialect.delimiter + " \t"):
            continue
        cells, extra = _cells(line, dialect.delimiter), 0
        while cells is None and extra < _MOST_LINES_IN_A_ROW:  # a quoted value may span lines
            extra += 1
            cells = _cells("\n".join(lines[at - 1 : at + extra]), dialect.delimiter)
        if cells is None or len(cells) < dialect.width or any(cells[dialect.width :]):
            dropped["malformed_row"] += 1
        else:
            at += extra
            yield cells


def _cells(line: str, delimiter: str) -> list[str] | None:
    text = line.strip() if delimiter == " " else line
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True), None)
    except csv.Error:
        return None


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if any(cells))
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    if width > _MOST_COLUMNS:
        raise InputError(f"it has over {_MOST_COLUMNS} columns.")
    return width


def _with_header(delimiter: str, rows: list[list[str]], at: int) -> Dialect:
    header = [cell.strip() for cell in rows[at]]
    width = _usual_width(rows[at:]) if all(rows[at:]) else len(header)  # else a value spans lines
    if sum(any(cells[len(header) :]) for cells in rows[at + 1 :]) > len(rows[at + 1 :]) / 2:
        raise InputError(
            f"its header has {len(header)} columns, but its rows have more. "
            "Values that hold the delimiter, such as decimal commas, need quotes."
        )
    return Dialect(delimiter, width, (header + [""] * width)[:width], at + 1)
