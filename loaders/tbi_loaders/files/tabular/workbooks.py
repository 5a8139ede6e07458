"""Excel and OpenDocument workbooks, as rows of text. Formulas give the values that were last saved.

Calamine holds a sheet as a full rectangle, so two cells far apart can ask for gigabytes, and it cannot be interrupted.
So a workbook is read in a process of its own, which is ended if it outgrows what a file of that size can need.
"""

import pickle
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import MOST_EXPANSION, ZIP_SIGNATURE, Input, damage_explained, expansion_limit_bytes
from tbi_loaders.files.tabular import workbook_reader
from tbi_loaders.files.tabular.workbook_reader import TOO_LARGE_EXIT_CODE, Sheet

FREE_MEMORY_BYTES = 256 << 20
"""What reading any workbook may take, however small it is."""
FREE_XLS_MEMORY_BYTES = 1280 << 20
"""The same for xls, whose largest sheet then fits."""
MEMORY_PER_BYTE = 30
"""What it may take besides, for each byte of its unpacked content."""

_BYTES_PER_CELL = 8  # turns the limit on memory into one on the cells looked at, and so on time
_POLL_S = 0.01
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_XLSX_MEMBER = "xl/workbook.xml"
_TELLING_MEMBERS = {_XLSX_MEMBER, "xl/workbook.bin", "content.xml"}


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
    with file.decompressed_path() as path:
        libraries, limit_bytes = _libraries_and_limit(path, is_zip=file.head().startswith(ZIP_SIGNATURE))
        attempts = (_read_within(limit_bytes, library, path) for library in libraries)
        sheets = next((sheets for sheets in attempts if sheets is not None), None)
    if sheets is None:
        raise InputError(
            f"it is a workbook whose cells lie too far apart, or repeat too often, to read in {limit_bytes >> 20:,} "
            "MiB. Delete any stray cells beyond its table (Ctrl+End finds the last), or save the table as CSV."
        )
    if not any(sheets.values()):
        raise InputError("it is empty.")
    return {name: rows for name, rows in sheets.items() if rows}


def _libraries_and_limit(path: Path, *, is_zip: bool) -> tuple[list[str], int]:
    """Return the libraries that can read a workbook, the fastest first, and the bytes of memory that each may take."""
    with damage_explained():
        if not is_zip:
            return ["calamine"], FREE_XLS_MEMORY_BYTES + MEMORY_PER_BYTE * path.stat().st_size
        with zipfile.ZipFile(path) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            is_xlsx = _XLSX_MEMBER in archive.namelist()
    libraries = ["calamine", "openpyxl"] if is_xlsx else ["calamine"]
    return libraries, FREE_MEMORY_BYTES + MEMORY_PER_BYTE * unpacked_bytes


def _read_within(limit_bytes: int, library: str, path: Path) -> dict[str, Sheet] | None:
    """Return the sheets as one library reads them, or None if that takes more memory than the limit."""
    most_cells = limit_bytes // _BYTES_PER_CELL
    command = [sys.executable, "-P", workbook_reader.__file__, library, str(path), str(most_cells)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as reader:
        try:
            printed = _output_within(limit_bytes, reader)
        finally:
            reader.kill()
    if printed is None or reader.returncode == TOO_LARGE_EXIT_CODE:
        return None
    output, errors = printed
    if b"memory allocation of" in errors:  # Rust's last words, if the system refuses
        return None
    if reader.returncode:
        _, _, cause = errors.decode(errors="replace").strip().rpartition("\n")
        cause = cause[:200] or f"its reader ended with the code {reader.returncode}"
        raise InputError(f"it is a workbook that is damaged, or has a password ({cause}).")
    sheets: dict[str, Sheet] = pickle.loads(output)
    return sheets


def _output_within(limit_bytes: int, reader: subprocess.Popen[bytes]) -> tuple[bytes, bytes] | None:
    """Return a process's output and errors once it has ended, or None as soon as it holds more than the limit."""
    while _memory_bytes(reader.pid) <= limit_bytes:
        with suppress(subprocess.TimeoutExpired):
            return reader.communicate(timeout=_POLL_S)
    return None


def _memory_bytes(pid: int) -> int:
    """Return the memory that a process holds. On Windows, an environment's Python runs as a launcher's child."""
    try:
        process = psutil.Process(pid)
        children = process.children() if sys.platform == "win32" else []
        return sum(member.memory_info().rss for member in (process, *children))
    except psutil.NoSuchProcess:
        return 0
