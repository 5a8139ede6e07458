"""The network of a speed feed, whose edges are the feed's own segments or stations."""

import re
from dataclasses import fields

import numpy as np
import pandas as pd

from tbi_graph.network.model import Network
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.json_rows import is_json
from tbi_loaders.files.layers import is_gis_file
from tbi_loaders.files.tables import Table, open_table
from tbi_loaders.files.text import read_opening
from tbi_loaders.files.workbooks import is_workbook
from tbi_loaders.roads import gdal
from tbi_loaders.roads.build import plane_around
from tbi_loaders.roads.raw import RoadReading
from tbi_loaders.roads.segments import SEGMENT_SYNONYMS, holds_segments, is_segment_list, segment_edges
from tbi_loaders.roads.stations import STATION_SYNONYMS, holds_stations, is_station_list, station_edges

_FEED_KEY = r'(?i)"(tmc\w*|xd\w*|abs_?pm)"'
_NUMBERS = ("length_m", "speed_limit_kmh", "aadt")


def feed_tables(files: list[Input], reading: RoadReading) -> list[Table]:
    """Return the tables, among some files, that may list a feed's segments or stations."""
    tables = []
    for file in files:
        if not file.path.stat().st_size:
            continue
        with errors_labelled(file.label):
            opening = read_opening(file)
            is_json_table = is_json(opening) and re.search(_FEED_KEY, opening.text) and '"Feature' not in opening.text
            if is_segment_list(opening) or is_station_list(opening) or is_workbook(file) or is_json_table:
                synonyms = STATION_SYNONYMS if is_station_list(opening) else {**STATION_SYNONYMS, **SEGMENT_SYNONYMS}
                tables.append(reading.stack.enter_context(open_table(file, reading.encoding, synonyms)))
            elif is_gis_file(opening) and gdal.mentions_field(file, SEGMENT_SYNONYMS["id"].split()):
                tables.append(gdal.read_layer(file, reading).edges)
    return tables


def feed_network(tables: list[Table], crs: str | None) -> Network | None:
    """Return the network that some tables list, or None if they are not a feed's."""
    if segment_tables := list(filter(holds_segments, tables)):
        edges = segment_edges(segment_tables, crs)
    elif station_tables := list(filter(holds_stations, tables)):
        edges = station_edges(station_tables)
    else:
        return None
    plane_around(edges["geometry"].to_numpy())  # which refuses too wide a region
    edges = edges.sort_values("edge_id").assign(speed_limit_kmh=np.nan)
    return Network(**{field.name: _column(edges[field.name]) for field in fields(Network) if field.name in edges})


def _column(values: pd.Series) -> np.ndarray:
    return np.array(values, np.float64 if values.name in _NUMBERS else object)
