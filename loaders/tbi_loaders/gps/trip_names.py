"""The route, the direction and the id of each fix's trip: from its own row, or from a list of trips beside its file."""

from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.store.sources import TRIP_NAMES
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.tables import Chunk, Synonyms, open_table, recognise_roles
from tbi_loaders.notes import note

ROUTE_SYNONYMS: Synonyms = {
    "route": "routeid vehicletriprouteid routeshortname routetag routenumber routeno route "
    "publishedlinename lineref lineid",
    "direction": "directionid vehicletripdirectionid directionref dirtag direction tripheadsign headsign",
    "service_date": "servicedate",
    "source_trip": "sourcetripid",
}
_LIST_SYNONYMS: Synonyms = {
    "trip": "tripidperformed tripid",
    "route": "routeid",
    "direction": "directionid tripheadsign",
    "service_date": "servicedate date",
}
_LIST_NAMES = ("trips_performed.csv", "trips_performed.csv.gz", "trips_performed.parquet", "trips.txt")
"""TIDES's list of trips, and that of GTFS."""
_COLUMN_OF_ROLE = dict(zip(("route", "direction", "trip"), TRIP_NAMES.names, strict=True))
_MISSING = pa.array(["", "NA", "NaN", "nan", "null", "NULL"])


def is_trip_list(file: Input) -> bool:
    """Say whether a file is a list of trips and their routes."""
    return file.path.name in _LIST_NAMES and {"trip", "route"} <= _read_list(file.path).keys()


def trip_list_beside(file: Input) -> Chunk:
    """Return the columns of the list of trips in a file's folder, or none."""
    for name in _LIST_NAMES:
        path = file.path.with_name(name)
        if path != file.path and path.is_file() and is_trip_list(Input(name, path)):
            note(f"Routes and directions that the fixes lack are taken from {name}.")
            return _read_list(path)
    return {}


def read_trip_names(chunk: Chunk, trip_list: Chunk) -> dict[str, pa.Array]:
    """Return those of `TRIP_NAMES` that a chunk or the list can tell, with a null where neither does."""
    names = {role: _named(chunk[role]) for role in _COLUMN_OF_ROLE if role in chunk}
    if "source_trip" in chunk:  # tbi's own export, whose trips have numbers of its own
        names["trip"] = _named(chunk["source_trip"])
    if trip_list and "trip" in chunk:
        row = _rows_in_list(chunk, trip_list)
        for role in trip_list.keys() & {"route", "direction"}:
            listed = trip_list[role].take(row)
            names[role] = pc.coalesce(names[role], listed) if role in names else listed
    return {column: names[role] for role, column in _COLUMN_OF_ROLE.items() if role in names}


def _named(column: pa.Array) -> pa.Array:
    """Return a column as text, with a null for each empty cell. A whole number that was saved as 801.0 is 801."""
    coded = pc.dictionary_encode(texts(column))
    words = pc.replace_substring_regex(coded.dictionary.cast(pa.string()), r"^(\d+)\.0$", r"\1")
    return pc.if_else(pc.is_in(words, _MISSING), None, words).take(coded.indices)


def _rows_in_list(chunk: Chunk, trip_list: Chunk) -> pa.Array:
    """Return the row of the list that has each fix's trip, or null. In TIDES an id is unique only within its date."""
    own = _named(chunk["trip"])
    listed = trip_list["trip"]
    if "service_date" in chunk and "service_date" in trip_list:
        own = pc.binary_join_element_wise(_named(chunk["service_date"]), own, " ")
        listed = pc.binary_join_element_wise(trip_list["service_date"], listed, " ")
    return pc.index_in(own, listed, skip_nulls=True)


def _read_list(path: Path) -> Chunk:
    status = path.stat()
    return _read_version(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=2)
def _read_version(path: Path, _size: int, _modified_ns: int) -> Chunk:
    """Read a list once for all the files beside it. A file of positions may have such a name, and gives nothing."""
    with errors_labelled(path.name), open_table(Input(str(path), path), None, _LIST_SYNONYMS) as table:
        roles = recognise_roles(table.header or [], _LIST_SYNONYMS)
        has_positions = recognise_roles(table.header or [], {"lat": "lat latitude y"})
        chunks = list(table.chunks(roles)) if roles and not has_positions else []
    return {role: pa.concat_arrays([_named(chunk[role]) for chunk in chunks]) for role in roles if chunks}
