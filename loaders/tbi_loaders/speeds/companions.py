"""The files that come with a feed's readings, and hold none."""

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.layers import SIDECAR_SUFFIXES, is_gis_file
from tbi_loaders.files.text import read_opening
from tbi_loaders.roads.segments import is_segment_list
from tbi_loaders.roads.stations import is_station_list


def is_companion(file: Input) -> bool:
    """Say whether a file describes a feed's segments or its export, as a RITIS zip's other files do."""
    if file.name.name.lower() == "contents.txt" or file.name.suffix.lower() in SIDECAR_SUFFIXES:
        return True
    try:
        opening = read_opening(file)
    except InputError:
        return False
    return is_segment_list(opening) or is_station_list(opening) or is_gis_file(opening)
