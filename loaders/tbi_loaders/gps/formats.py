"""Tell a GPS file's format from its content, and read it.

To add a format, write a file like `gpx.py`, with a function that recognises it and one that reads it.
Then import it here, and give it a line in `FORMATS`.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

import pyarrow as pa

from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.tables import Table
from tbi_loaders.files.text import Opening, read_opening
from tbi_loaders.gps import gpx, gtfs, kml, nmea, tabular
from tbi_loaders.gps.raw import RawChunks, Reading
from tbi_loaders.gps.screening import screen
from tbi_loaders.gps.trip_names import trip_list_beside


class GpsFormat(NamedTuple):
    """One format of GPS file."""

    name: str
    recognise: Callable[[Opening], bool]
    """Says from the start of a file whether it is in this format."""
    read: Callable[[Input, Reading], RawChunks]
    """Yields the fixes as written. They are checked, reprojected and moved to UTC afterwards, as for every format."""


# The first format that recognises a file reads it, so a narrow test goes above a broad one. The last takes any file.
FORMATS = (
    GpsFormat("GTFS-realtime", gtfs.is_gtfs, gtfs.read_gtfs),
    GpsFormat("GPX", gpx.is_gpx, gpx.read_gpx),
    GpsFormat("KML", kml.is_kml, kml.read_kml),
    GpsFormat("NMEA", nmea.is_nmea, nmea.read_nmea),
    GpsFormat("Parquet, JSON, a workbook or delimited text", lambda _opening: True, tabular.read_table_file),
)


def read_fixes(source: Input | Table, reading: Reading) -> Iterator[pa.Table]:
    """Yield the usable fixes of a file or a DataFrame, in the stored form. The rest are counted in `reading`."""
    if isinstance(source, Table):
        chunks = tabular.read_table(source, reading)
    else:
        reading.trip_list = trip_list_beside(source)
        chunks = _format_of(source).read(source, reading)
    with closing(chunks):  # so that the reader lets go of its file at once, even after an error
        yield from screen(chunks, reading)


def _format_of(file: Input) -> GpsFormat:
    """Return the first format that recognises a file."""
    opening = read_opening(file)
    return next(candidate for candidate in FORMATS if candidate.recognise(opening))
