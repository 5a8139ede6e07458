"""Delimited text: find the delimiter and the header, then read the rows as text."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import MOST_COLUMNS, Input
from tbi_loaders.files.text import BLOCK_BYTES, LONGEST_LINE_BYTES, line_blocks

_DELIMITERS = "\t;,| "
_SPACE_HANDICAP_COLUMNS = 1.5
"""Values hold spaces too, so the space is the delimiter only if it gives clearly more columns than any other."""
_SAMPLE_LINES = 60
_SAMPLE_BLOCK_BYTES = 1 << 16
_MOST_EXTRA_LINES_PER_ROW = 20
_QUOTED_AFTER_SPACE = r'^ +"(.*)" *$'
_START_OF_A_VALUE = r"[-+\d\[]"
"""How a number or a list begins, and a column's name does not."""


@dataclass(frozen=True)
class Dialect:
    """How one file lays out its rows."""

    delimiter: str
    width: int
    """The number of columns."""
    header: list[str] | None
    preamble_lines: int
    """The non-blank lines before the first row: titles and the header."""
    titles: tuple[list[str], ...] = ()


def sniff(file: Input, encoding: str | None, is_header: Callable[[list[str]], bool]) -> Dialect:
    """Return a file's dialect, worked out from its first lines. `is_header` is asked about the cells of each."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE_BYTES))
    lines = _sample_lines(file, encoding)
    rows_by_delimiter = {
        delimiter: [_split_cells(line, delimiter) or [] for line in lines] for delimiter in _DELIMITERS
    }
    for delimiter, rows in rows_by_delimiter.items():
        for number, cells in enumerate(rows):
            if len(cells) > 1 and is_header(cells) and not _is_better_split(rows_by_delimiter, delimiter, number):
                return replace(_dialect_with_header(delimiter, rows, number), titles=tuple(rows[:number]))
    return _dialect_by_shape(rows_by_delimiter)


def read_rows(
    file: Input,
    encoding: str | None,
    dialect: Dialect,
    columns: list[int],
    dropped: Counter[str],
    block_bytes: int = BLOCK_BYTES,
) -> Iterator[list[pa.Array]]:
    """Yield some columns as text, a block of rows at a time. Lines that are not rows are counted in `dropped`."""
    for block in _row_blocks(file, encoding, dialect, block_bytes):
        arrays = _parse_block(block, dialect, columns)
        if arrays and pc.min(pc.binary_length(arrays[0])).as_py() == 0:
            filled = _without_empty_rows(block, dialect)
            if not filled.strip():
                continue
            arrays = arrays if len(filled) == len(block) else _parse_block(filled, dialect, columns)
        if arrays is None:
            rows = list(_parse_line_by_line(block.decode().split("\n"), dialect, dropped))
            arrays = [pa.array([row[column] for row in rows], pa.string()) for column in columns]
        yield arrays


def _sample_lines(file: Input, encoding: str | None) -> list[str]:
    """Return the first lines that are not blank."""
    lines: list[str] = []
    for block in line_blocks(file, encoding, _SAMPLE_BLOCK_BYTES):
        lines += [line.decode() for line in block.split(b"\n") if line.strip()]
        if len(lines) >= _SAMPLE_LINES:
            break
    if not lines:
        raise InputError("it is empty.")
    if "\0" in lines[0]:
        raise InputError("it is not in a format that tbi reads.")
    return lines[:_SAMPLE_LINES]


def _is_better_split(rows_by_delimiter: dict[str, list[list[str]]], delimiter: str, header_row: int) -> bool:
    """Say whether another delimiter makes a table of a line and those below it, where this one only finds words."""

    def makes_table(candidate: str) -> bool:
        header, *body = rows_by_delimiter[candidate][header_row:]
        return len(header) > 1 and sum(len(cells) == len(header) for cells in body) > len(body) / 2

    others = [other for other in _DELIMITERS if other not in (delimiter, " ")]
    return (delimiter == " " or not makes_table(delimiter)) and any(map(makes_table, others))


def _dialect_by_shape(rows_by_delimiter: dict[str, list[list[str]]]) -> Dialect:
    """Return the dialect of a file with no known header. The delimiter is the one that gives most columns."""

    def score(delimiter: str) -> float:
        handicap = _SPACE_HANDICAP_COLUMNS if delimiter == " " else 0
        return _usual_width(rows_by_delimiter[delimiter]) - handicap

    delimiter = max(_DELIMITERS, key=score)
    rows = rows_by_delimiter[delimiter]
    width = _usual_width(rows)
    full_rows = (number for number, cells in enumerate(rows) if len(cells) == width and any(cells))
    first_row = next(full_rows, 0)
    holds_values = any(re.match(_START_OF_A_VALUE, cell.strip()) for cell in rows[first_row])
    if width > 1 and not holds_values:
        return _dialect_with_header(delimiter, rows, first_row)
    return Dialect(delimiter, width, header=None, preamble_lines=first_row)


def _dialect_with_header(delimiter: str, rows: list[list[str]], header_row: int) -> Dialect:
    """Return the dialect of a file whose header is `rows[header_row]`, cut or padded to the width of the rows."""
    header = [cell.strip() for cell in rows[header_row]]
    body = rows[header_row + 1 :]
    value_spans_lines = not all(rows[header_row:])
    width = len(header) if value_spans_lines else _usual_width(rows[header_row:])
    too_wide = [cells for cells in body if any(cells[len(header) :])]
    if len(too_wide) > len(body) / 2:
        raise InputError(
            f"its header has {len(header)} columns, but its rows have more. "
            "Values that hold the delimiter, such as decimal commas, need quotes."
        )
    padded_header = header + [""] * width
    return Dialect(delimiter, width, header=padded_header[:width], preamble_lines=header_row + 1)


def _usual_width(rows: list[list[str]]) -> int:
    """Return the most common number of cells in the rows that are not empty, and the larger in a tie."""
    rows_by_width = Counter(len(cells) for cells in rows if any(cells))
    width = max(rows_by_width, key=lambda width: (rows_by_width[width], width), default=1)
    if width > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS} columns.")
    return width


def _row_blocks(file: Input, encoding: str | None, dialect: Dialect, block_bytes: int) -> Iterator[bytes]:
    """Yield blocks of whole lines, without the preamble."""
    lines_to_skip = dialect.preamble_lines
    for whole_block in line_blocks(file, encoding, block_bytes):
        block = whole_block
        while lines_to_skip and block:
            line, _, block = block.partition(b"\n")
            if line.strip():
                lines_to_skip -= 1
        if block:
            yield block


def _without_empty_rows(block: bytes, dialect: Dialect) -> bytes:
    """Return a block without the rows of bare delimiters that spreadsheets write."""
    empty_row = (dialect.delimiter * (dialect.width - 1) + "\n").encode()
    if b"\n" + empty_row in block or block.startswith(empty_row):
        return re.sub(b"(?m)^" + re.escape(empty_row), b"", block)
    return block


def _parse_block(block: bytes, dialect: Dialect, columns: list[int]) -> list[pa.Array] | None:
    """Return some columns of a block, by Arrow's fast parser, or None unless each line is one sound row."""
    names = [str(column) for column in range(dialect.width)]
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
        return None
    # A stray quote swallows the lines after it, and shows as too few rows.
    if b'"' in block and len(table) != block.count(b"\n"):
        return None
    arrays = [table[names[column]].combine_chunks() for column in columns]
    if b'"' in block and b' "' in block:  # the first search is much the quicker
        return [_unquoted(array) for array in arrays]
    return arrays


def _unquoted(cells: pa.Array) -> pa.Array:
    """Return cells without the quotes that follow a space, as in `1, "a"`. Arrow takes those for part of the value."""
    is_quoted = pc.match_substring_regex(cells, _QUOTED_AFTER_SPACE)
    if not pc.any(is_quoted).as_py():
        return cells
    inside = pc.replace_substring_regex(cells, _QUOTED_AFTER_SPACE, r"\1")
    return pc.if_else(is_quoted, pc.replace_substring(inside, '""', '"'), cells)


def _parse_line_by_line(lines: list[str], dialect: Dialect, dropped: Counter[str]) -> Iterator[list[str]]:
    """Yield the cells of each sound row, and count the other lines in `dropped`."""
    number = 0
    while number < len(lines):
        if not lines[number].strip(dialect.delimiter + " \t"):
            number += 1
            continue
        cells = _split_cells(lines[number], dialect.delimiter)
        extra_lines = 0
        while cells is None and extra_lines < _MOST_EXTRA_LINES_PER_ROW:  # a quoted value may span lines
            extra_lines += 1
            joined = "\n".join(lines[number : number + 1 + extra_lines])
            cells = _split_cells(joined, dialect.delimiter)
        if cells is None or len(cells) < dialect.width or any(cells[dialect.width :]):
            dropped["malformed_row"] += 1
            number += 1
        else:
            yield cells
            number += 1 + extra_lines


def _split_cells(line: str, delimiter: str) -> list[str] | None:
    """Return the cells of one row, or None if its quotes do not pair up."""
    text = line.strip() if delimiter == " " else line
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True), None)
    except csv.Error:
        return None
