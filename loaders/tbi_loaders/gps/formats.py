"""Tell a GPS file's format from its content, and read it."""

from collections.abc import Iterator

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table, open_table
from tbi_loaders.files.text import read_opening
from tbi_loaders.gps.feeds import read_gpx, read_gtfs
from tbi_loaders.gps.layout import GPS
from tbi_loaders.gps.raw import Reading
from tbi_loaders.gps.screening import screen
from tbi_loaders.gps.tabular import read_table


def read_fixes(source: Input | Table, reading: Reading) -> Iterator[pa.Table]:
    """The usable fixes of a file or a DataFrame."""
    if isinstance(source, Table):
        yield from screen(read_table(source, reading), reading)
    elif is_gtfs(source):
        yield from screen(read_gtfs(source, reading), reading)
    elif read_opening(source).text.startswith("<"):
        yield from screen(read_gpx(source, reading), reading)
    elif read_opening(source).text.startswith("{"):
        raise InputError("it is JSON, which is not a GPS format that tbi loads. For roads, use `tbi load roads`.")
    else:
        with open_table(source, reading.options.encoding, GPS) as table:
            yield from read_fixes(table, reading)


def is_gtfs(file: Input) -> bool:
    """A feed opens with its header, which opens with its version: `1.0` or `2.0`."""
    head = file.head()
    return file.name.suffix.lower() == ".pb" or (head[:1] == b"\n" and head[2:7] in (b"\n\x031.0", b"\n\x032.0"))
