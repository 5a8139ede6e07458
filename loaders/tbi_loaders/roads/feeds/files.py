"""Open the files that may be a feed's list of segments, stations or detectors, and tell those from its readings."""

import re
from typing import NamedTuple

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.fitting import most_match, sample_values
from tbi_loaders.files.documents import malformed_explained, read_json
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.json_rows import is_json
from tbi_loaders.files.tabular.layers import is_gis_file
from tbi_loaders.files.tabular.points import read_point_table
from tbi_loaders.files.tabular.tables import Table, open_table, recognise_roles, simplify
from tbi_loaders.files.text import read_opening
from tbi_loaders.notes import collecting, note
from tbi_loaders.roads.feeds.detector_tables import DETECTOR_IDS, DETECTOR_SYNONYMS, LINK_SYNONYMS
from tbi_loaders.roads.feeds.segments import SEGMENT_SYNONYMS, VENDOR_IDS
from tbi_loaders.roads.feeds.stations import STATION_SYNONYMS
from tbi_loaders.roads.folders import is_named_for_roads
from tbi_loaders.roads.raw import RoadReading
from tbi_loaders.roads.readers import gdal, geojson, osm

_LISTS = (SEGMENT_SYNONYMS, STATION_SYNONYMS, DETECTOR_SYNONYMS, LINK_SYNONYMS)
_VENDOR_KEY = rb'(?i)"(tmc|xd)[\w -]{0,8}"\s*:'
_MEASURE_HEADER = r"(?!.*(limit|lim$|max|posted|free|ref)).*(speed|traveltime|journeytime).*|(agg|total)?(flow|volume)"
_VALIDITY_HEADER = r".*(activ|install|valid|effective|created|modified|opened|since).*"
"""The heading of a date that belongs to a segment, and not to a reading."""
_ID_HEADER = r".*(id|xd|tmc|seg|next|prev|stream|sensor|detector|station|link|code).*"
"""The heading of a column whose long numbers are no times."""
_EPOCH = r"[12]\d{9,18}(\.\d+)?"
_WIDEST_LIST = 250
_DATE_OR_CLOCK = r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*|\d\d?:\d\d.*"


class NamedTable(NamedTuple):
    """One of the files at a path."""

    name: str
    """The file's name in lower case, without its suffix."""
    table: Table | None
    """None if it can be no list of a feed's."""
    is_named_for_roads: bool = False


def feed_tables(files: list[Input], reading: RoadReading) -> list[NamedTable]:
    """Return each of some files, opened as a table if it may be a feed's list."""
    tables = []
    for file in files:
        with errors_labelled(file.label):
            tables.append(NamedTable(file.name.stem.lower(), open_list(file, reading), is_named_for_roads(file)))
    return tables


def open_list(file: Input, reading: RoadReading) -> Table | None:
    """Return a file as a table, or None if it can be no list of a feed's. It is open as long as `reading` is.

    A file that cannot be read gives None as well, and is left for its own reader to explain.
    """
    with collecting(aloud=False) as notes:
        try:
            with malformed_explained():
                table = _open(file, reading)
        except InputError:
            return None
    if table is not None and _is_header(table.header or []):
        for text, level in notes.items():
            note(text, level)
    return table


def names_a_measure(headings: list[str]) -> bool:
    """Say whether any of some headings is that of a speed, a travel time or a volume."""
    return any(re.fullmatch(_MEASURE_HEADER, simplify(heading)) for heading in headings)


def has_readings(table: Table) -> bool:
    """Say whether a table has measurements or their times, in its headers or in its first values."""
    header = table.header or [""] * table.width
    names = [simplify(name) for name in header]
    if names_a_measure(header) or any(re.fullmatch(_DATE_OR_CLOCK, heading) for heading in header):
        return True
    columns = [column for column, name in enumerate(names) if not re.fullmatch(_VALIDITY_HEADER, name)]
    for column, values in sample_values(table, columns).items():
        is_id = re.fullmatch(_ID_HEADER, names[column])
        if most_match(_DATE_OR_CLOCK, values) or (not is_id and most_match(_EPOCH, values)):
            return True
    return False


def _open(file: Input, reading: RoadReading) -> Table | None:
    """Return a file's table. A layer of lines is read only if it has a vendor's ids, since it may be a whole city."""
    opening = read_opening(file)
    if is_gis_file(opening):
        if gdal.mentions_field(file, VENDOR_IDS.split()):
            return gdal.read_layer(file, reading).edges
        has_detectors = gdal.mentions_field(file, DETECTOR_IDS.split())
        return read_point_table(file, reading.encoding, DETECTOR_SYNONYMS, reading.stack) if has_detectors else None
    if opening.text.startswith("<") or osm.is_pbf(opening) or (is_json(opening) and '"elements"' in opening.text):
        return None
    if is_json(opening) and re.search(r'"(Feature|features"|coordinates")', opening.text):
        if '"Point"' in opening.text and "LineString" not in opening.text:
            return read_point_table(file, reading.encoding, DETECTOR_SYNONYMS, reading.stack)
        has_vendor_id = re.search(_VENDOR_KEY, file.content().replace(b"\0", b""))  # the zeros of UTF-16
        return geojson.read_geojson(read_json(file, reading.encoding)).edges if has_vendor_id else None
    return reading.stack.enter_context(open_table(file, reading.encoding, SEGMENT_SYNONYMS, _is_header))


def _is_header(cells: list[str]) -> bool:
    return len(cells) <= _WIDEST_LIST and any(len(recognise_roles(cells, synonyms)) > 1 for synonyms in _LISTS)
