"""A program that reads a workbook's sheets as rows of text: `workbook_reader.py LIBRARY FILE MOST_CELLS`.

It pickles the sheets to its output. `workbooks.py` runs it, and ends it if it takes too much memory. It imports
nothing of tbi, so that it starts at once.
"""

import pickle
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from io import BytesIO
from itertools import compress, count
from pathlib import Path
from typing import Any

Row = Sequence[object]
Sheet = list[list[str]]
RawSheets = Iterator[tuple[str, Iterable[Row]]]

TOO_LARGE_EXIT_CODE = 3

_WIDEST_GAP = 16
"""A longer run of empty columns is cut to this many, so that a far cell does not widen every row."""
_LEAST_CELLS_IN_A_ROW = 8  # even an empty row takes time


def _calamine_sheets(path: Path) -> RawSheets:
    """Yield the name and rows of each sheet, in any format. This is fast, but holds each empty cell too."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)  # this tells the format by the content
    except CalamineError:
        workbook = CalamineWorkbook.from_path(path)  # and this by the name, but says what is wrong
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.start is not None:
            yield name, sheet.iter_rows()


def _openpyxl_sheets(path: Path) -> RawSheets:
    """Yield the name and rows of each sheet of an xlsx file. This is slow, but holds one row at a time."""
    from openpyxl import load_workbook

    content = BytesIO(path.read_bytes())  # given a path, it would go by the name
    workbook = load_workbook(content, read_only=True, data_only=True, keep_links=False)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # the size that a sheet claims may be wrong
        yield sheet.title, ([_as_calamine_gives(cell) for cell in row] for row in sheet.iter_rows())


def _as_calamine_gives(cell: Any) -> object:
    """Return the value of one of openpyxl's cells. An error is empty, and midnight is a bare date."""
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, datetime) and value.time() == time.min:
        return value.date()
    return value


def _read(raw_sheets: RawSheets, most_cells: int) -> dict[str, Sheet]:
    """Return the sheets by name, without empty rows. Raise `MemoryError` after `most_cells`, empty or not."""
    sheets = {}
    cells_seen = 0
    for name, raw_rows in raw_sheets:
        rows = []
        for row in raw_rows:
            cells_seen += max(len(row), _LEAST_CELLS_IN_A_ROW)
            if cells_seen > most_cells:
                raise MemoryError
            if row.count("") < len(row):
                rows.append(row)
        text_rows = _as_text(_without_wide_gaps(rows))
        sheets[name] = [row for row in text_rows if any(row)]
    return sheets


def _without_wide_gaps(rows: list[Row]) -> list[Row]:
    """Return rows of one width, from the first column in use to the last, with each wide gap narrowed."""
    used: set[int] = set()
    for row in rows:
        used.update(compress(count(), [cell != "" for cell in row]))
    columns: list[int] = []
    for column in sorted(used):
        first = max(columns[-1] + 1, column - _WIDEST_GAP) if columns else column
        columns += range(first, column + 1)
    if all(len(row) == len(columns) for row in rows):
        return rows
    return [[row[column] if column < len(row) else "" for column in columns] for row in rows]


def _as_text(rows: Sequence[Row]) -> Sheet:
    """Return a sheet's cells as text. Midnight comes as a bare date, and is told by the times in its column or row."""
    timed_columns = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, datetime)}
    sheet = []
    for row in rows:
        cells = [_cell_text(cell) for cell in row]
        for column, cell in enumerate(row):
            if type(cell) is date and (column in timed_columns or _is_beside_a_time(row, column)):
                cells[column] += " 00:00:00"
        sheet.append(cells)
    return sheet


def _is_beside_a_time(row: Row, column: int) -> bool:
    """Say whether a cell's neighbour holds a date with a time, as in the header of a wide table."""
    neighbours = row[max(column - 1, 0) : column + 2]
    return any(isinstance(cell, datetime) for cell in neighbours)


def _cell_text(cell: object) -> str:
    """Return a cell as it would stand in a CSV file. Dates and times come out in ISO 8601."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).strip()


def _main(library: str, path: str, most_cells: str) -> None:
    """Pickle the sheets to the output, or exit with a code or a complaint."""
    open_sheets = {"calamine": _calamine_sheets, "openpyxl": _openpyxl_sheets}[library]
    try:
        sheets = _read(open_sheets(Path(path)), int(most_cells))
    except BaseException as error:  # noqa: BLE001 (a panic in Rust is no Exception)
        is_too_large = isinstance(error, MemoryError) or "Cell limit exceeded" in str(error)
        sys.exit(TOO_LARGE_EXIT_CODE if is_too_large else str(error))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    _main(*sys.argv[1:])
