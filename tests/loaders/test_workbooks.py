"""Small workbooks that stand for huge sheets are read or refused, and never fill the memory."""

import datetime
import re
import struct
import zipfile

import openpyxl
import pytest

from builders import corridor
from feeds import read
from tbi_graph import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.workbooks import read_sheets

EIGHT = datetime.datetime(2026, 3, 2, 8)
TABLE = [["segment", "time", "speed_kmh"], ["01", EIGHT, 50]]


def sheets_of(path):
    return read_sheets(Input(path.name, path))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def xlsx(path, rows, strays=(), dimension=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place in strays:
        book.active[place] = "stray"
    book.save(path)
    if dimension is None:
        return path
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = re.sub(rb'dimension ref="[^"]*"', b'dimension ref="%b"' % dimension, members[sheet])
    return zipped(path, members)


def ods_row(text="", *, rows=1, columns=1, skip=0):
    gap = f'<table:table-cell table:number-columns-repeated="{skip}"/>' if skip else ""
    value = f' office:value-type="string" office:string-value="{text}"' if text else ""
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"{value}/>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{gap}{cell}</table:table-row>'


def ods(path, *rows):
    table = f'<table:table table:name="Sheet">{"".join(rows)}</table:table>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{table}</office:document-content>",
    }
    return zipped(path, members)


def xlsb(path, places):
    """Write a sheet that has a 7 at each (row, column)."""

    def record(kind, body=b""):
        code = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return code + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b"".join(
        record(0, struct.pack("<I13x", row)) + record(5, struct.pack("<IId", column, 0, 7)) for row, column in places
    )
    link = '<Relationship Id="r" Target="worksheets/s.bin" Type="{}/officeDocument/2006/relationships/worksheet"/>'
    members = {
        "xl/workbook.bin": record(156, bytes(8) + text("r") + text("Sheet")) + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link.format('http://schemas.openxmlformats.org')}</Relationships>",
        "xl/worksheets/s.bin": record(148, bytes(16)) + record(145) + cells + record(146),
    }
    return zipped(path, members)


def xls(path, places):
    """Write a sheet that has a 7 at each (row, column), as the one stream of a compound file."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def entry(name, kind, child, start, size):
        return struct.pack(
            "<64sHBx3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, -1, -1, child, start, size
        )

    book = record(0x809, struct.pack("<HH12x", 0x600, 5)) + record(0x85, struct.pack("<IHH5s", 64, 0, 5, b"Sheet"))
    cells = b"".join(record(0x203, struct.pack("<HHHd", row, column, 0, 7)) for row, column in places)
    sheet = record(0x809, struct.pack("<HH12x", 0x600, 16)) + cells + record(10)
    stream = (book + record(10)).ljust(64, b"\0") + sheet
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    parts = [
        header.ljust(512, b"\xff"),
        sectors.ljust(512, b"\xff"),
        folder.ljust(512, b"\0"),
        stream.ljust(4096, b"\0"),
    ]
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.parametrize(("stray", "dimension"), [("CQ1048576", b"A1:B1"), ("XFD1", None)])
def test_a_table_with_a_stray_far_cell_loads(tmp_path, stray, dimension):
    path = xlsx(tmp_path / "speeds.xlsx", TABLE, [stray], dimension)
    rows, _ = read(path, corridor(1000, 500))
    assert rows["time"].tolist() == ["2026-03-02 08:00"]


def test_a_sheet_that_claims_to_be_huge_is_read_as_it_is(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", TABLE, dimension=b"A1:XFD1048576")
    assert sheets_of(path) == {"Sheet": [TABLE[0], ["01", "2026-03-02 08:00:00", "50"]]}


def test_a_stray_cell_changes_no_value(tmp_path):
    rows = [
        [],
        [None, " text ", 0, 1.5, None, 2.0, True, False, "#N/A", "=1+1", datetime.time(8, 5), EIGHT.date()],
        [None, EIGHT, EIGHT.replace(hour=0), datetime.timedelta(hours=25), EIGHT.replace(microsecond=250_000)],
    ]
    plain = sheets_of(xlsx(tmp_path / "plain.xlsx", rows))["Sheet"]
    *table, last = sheets_of(xlsx(tmp_path / "stray.xlsx", rows, ["XFD1048576"]))["Sheet"]
    assert plain[0][:7] == ["text", "0", "1.5", "", "2", "True", "False"]
    assert table == [row + 17 * [""] for row in plain]
    assert last[-1] == "stray"


def test_the_empty_rows_and_columns_that_end_an_ods_sheet_cost_nothing(tmp_path):
    path = ods(tmp_path / "a.ods", ods_row("a", rows=2, columns=3), ods_row(rows=1_048_000, columns=16_384))
    assert sheets_of(path) == {"Sheet": 2 * [3 * ["a"]]}


@pytest.mark.parametrize(
    "rows",
    [
        [ods_row("a"), ods_row(rows=1_048_574), ods_row("stray", skip=94)],
        [ods_row("a", rows=1_048_576, columns=16_384)],
        [ods_row(30_000 * "a", rows=1000, columns=1000)],
    ],
    ids=["a far cell", "many cells", "long cells"],
)
def test_an_ods_sheet_that_repeats_too_much_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match=r"too far apart, or repeat too often.*CSV"):
        sheets_of(ods(tmp_path / "a.ods", *rows))


def test_an_xlsb_sheet_is_refused_only_if_its_cells_lie_far_apart(tmp_path):
    assert sheets_of(xlsb(tmp_path / "near.xlsb", [(0, 0), (900, 1)])) == {"Sheet": [["7", ""], ["", "7"]]}
    with pytest.raises(InputError, match="too far apart"):
        sheets_of(xlsb(tmp_path / "far.xlsb", [(0, 0), (1_048_575, 94)]))


def test_an_xls_sheet_is_read_to_its_last_cell_and_refused_beyond_it(tmp_path):
    [first, last] = sheets_of(xls(tmp_path / "last.xls", [(0, 0), (65_535, 255)]))["Sheet"]
    assert (first[0], last[-1]) == ("7", "7")
    with pytest.raises(InputError, match="too far apart"):
        sheets_of(xls(tmp_path / "beyond.xls", [(0, 0), (65_535, 1400)]))


def test_a_damaged_or_empty_workbook_is_called_so(tmp_path):
    with pytest.raises(InputError, match="workbook that is damaged"):
        sheets_of(zipped(tmp_path / "damaged.xlsx", {"xl/workbook.xml": "<"}))
    with pytest.raises(InputError, match="it is empty"):
        sheets_of(xlsx(tmp_path / "empty.xlsx", []))
