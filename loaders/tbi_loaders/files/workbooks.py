"""Excel and OpenDocument workbooks, as rows of text. Formulas give the values that were last saved."""

import zipfile
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import MOST_EXPANSION, ZIP_SIGNATURE, Input, damage_explained, expansion_limit_bytes

Sheet = list[list[str]]

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_TELLING_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(file: Input) -> bool:
    """Say whether a file is a workbook. Most are zip archives, told from others by what they hold."""
    head = file.head()
    if not head.startswith(ZIP_SIGNATURE):
        return head.startswith(_XLS_SIGNATURE)
    with file.decompressed_path() as path, damage_explained(), zipfile.ZipFile(path) as archive:
        if not _TELLING_MEMBERS & set(archive.namelist()):
            return False
        if sum(member.file_size for member in archive.infolist()) > expansion_limit_bytes(file.path):
            raise InputError(f"it expands more than {MOST_EXPANSION} times. Save it as CSV if it is sound.")
    return True


def read_sheets(file: Input) -> dict[str, Sheet]:
    """Return each sheet that is not empty by its name, without its empty rows."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = {}
    with file.decompressed_path() as path, damage_explained(), path.open("rb") as stream:
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
            for name in workbook.sheet_names:
                rows = _as_text(workbook.get_sheet_by_name(name).to_python())
                sheets[name] = [row for row in rows if any(row)]
        except CalamineError as error:
            raise InputError(f"it is a workbook that is damaged, or has a password ({error}).") from error
    if not any(sheets.values()):
        raise InputError("it is empty.")
    return {name: rows for name, rows in sheets.items() if rows}


def _as_text(rows: Sequence[Sequence[object]]) -> Sheet:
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


def _is_beside_a_time(row: Sequence[object], column: int) -> bool:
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
