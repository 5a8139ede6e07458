"""The files that come with a feed's readings, and hold none."""

import re
from contextlib import ExitStack

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.json_rows import is_json
from tbi_loaders.files.tabular.layers import SIDECAR_SUFFIXES, is_gis_file
from tbi_loaders.files.tabular.tables import Roles, Table, recognise_roles
from tbi_loaders.files.text import read_opening
from tbi_loaders.notes import collecting
from tbi_loaders.roads.ends import END_SYNONYMS, has_end_points
from tbi_loaders.roads.feeds.detector_tables import detector_roles, link_roles
from tbi_loaders.roads.feeds.files import has_readings, names_a_measure, open_list
from tbi_loaders.roads.feeds.segments import is_vendor_list
from tbi_loaders.roads.feeds.stations import holds_stations
from tbi_loaders.roads.raw import RoadReading

_JSON_KEY = r'"([^"]+)"\s*:'
_SAMPLE_ROWS = 20_000


def is_companion(file: Input) -> bool:
    """Say whether a file describes a feed's segments, its detectors or its export, and has no readings."""
    if file.name.name.lower() == "contents.txt" or file.name.suffix.lower() in SIDECAR_SUFFIXES:
        return True
    try:
        opening = read_opening(file)
        if is_gis_file(opening):
            return True
        if is_json(opening) and names_a_measure(re.findall(_JSON_KEY, opening.text)):  # spares parsing it all
            return False
        with ExitStack() as stack, collecting(aloud=False):
            table = open_list(file, RoadReading(None, None, stack))
            return table is not None and _is_list(table, file.name.stem.lower()) and not has_readings(table)
    except InputError:
        return False


def _is_list(table: Table, file_name: str) -> bool:
    """Say whether a table has the columns of a list of segments, stations, detectors or links, and little more."""
    if is_vendor_list(table) or holds_stations(table):
        return True
    ends = recognise_roles(table.header or [], END_SYNONYMS)
    if has_end_points(ends):
        return _has_a_row_for_each(table, ends)
    if detector := detector_roles(table, file_name, None):
        return _has_a_row_for_each(table, {"id": detector["id"]})
    link = link_roles(table, file_name)
    return bool(link) and table.width <= len(link) + 1  # which may be the rows' numbers


def _has_a_row_for_each(table: Table, identity: Roles) -> bool:
    """Say whether most of a table's first rows differ in some columns. Readings repeat their segment."""
    chunk = next(table.chunks(identity), {})
    rows = list(zip(*(texts(column[:_SAMPLE_ROWS]).to_pylist() for column in chunk.values()), strict=True))
    return len(set(rows)) > len(rows) / 2
