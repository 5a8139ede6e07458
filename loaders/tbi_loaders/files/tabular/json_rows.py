"""JSON as the columns of a table.

It may be a list of objects, one object to a line, GeoJSON points, GTFS-realtime snapshots, or in pandas's layouts.
"""

import re
from collections.abc import Iterator
from typing import Any

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import MOST_COLUMNS
from tbi_loaders.files.tabular.snapshots import SNAPSHOT_HEADER, is_snapshot, snapshot_rows
from tbi_loaders.files.text import Opening

Columns = dict[str, list[str | None]]

_OPENING = r'\x1e?\{\s*["}]|\[\s*[{\[\]]'
_POSITION_KEYS = frozenset({"lat", "latitude", "geometry", "location", "position"})
_DEEPEST_FIELD = 3


def is_json(opening: Opening) -> bool:
    """Say whether a file opens with a JSON object, or with a list of objects or of lists."""
    return re.match(_OPENING, opening.text) is not None


def json_columns(documents: list[Any]) -> Columns:
    """Return the rows in parsed JSON as columns of text, by their headers.

    A field of a nested object goes by its own key, or as `outer.key` if the row has that key already.
    """
    rows = [_flattened(row) for document in documents for row in _rows(document, is_alone=len(documents) == 1)]
    header = list(dict.fromkeys(key for row in rows for key in row))
    if not header and any(map(is_snapshot, documents)):  # of an hour with no buses
        header = list(SNAPSHOT_HEADER)
    if not header:
        raise InputError("its JSON has no rows. It should be a list of objects, or have one object on each line.")
    if len(header) > MOST_COLUMNS:
        raise InputError(f"its JSON has over {MOST_COLUMNS:,} different keys, so it is not a list of like objects.")
    return {key: [row.get(key) for row in rows] for key in header}


def _rows(document: Any, *, is_alone: bool) -> Iterator[dict[str, Any]]:
    """Yield the objects that are a document's rows. Where an object wraps a list of them, each also gets its fields."""
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            yield from (dict(zip(map(str, document[0]), row, strict=False)) for row in document[1:])
        else:
            for item in document:
                if isinstance(item, dict):
                    yield from _rows(item, is_alone=False)
    elif not isinstance(document, dict):
        return
    elif is_snapshot(document):
        yield from snapshot_rows(document)
    elif isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        yield from _rows([document["columns"], *document["data"]], is_alone=True)
    elif (key := _key_of_rows(document, is_alone=is_alone)) is not None:
        shared = {name: value for name, value in document.items() if not isinstance(value, list | dict)}
        yield from (shared | row for row in _rows(document[key], is_alone=False))
    elif is_alone and document and all(isinstance(column, list | dict) for column in document.values()):
        columns = [column.values() if isinstance(column, dict) else column for column in document.values()]
        yield from (dict(zip(document, row, strict=True)) for row in zip(*columns, strict=False))
    else:
        yield document


def _key_of_rows(document: dict[str, Any], *, is_alone: bool) -> str | None:
    """Return the key of the longest list of objects in a wrapper, or None if the object is a row itself."""
    lists = [key for key, value in document.items() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if not is_alone:  # a row may hold a list too, such as of its sensors
        lists = [key for key in lists if not _POSITION_KEYS.isdisjoint(map(str.lower, document[key][0]))]
    return max(lists, key=lambda key: len(document[key]), default=None)


def _flattened(row: dict[str, Any], depth: int = 1) -> dict[str, str | None]:
    if row.get("type") == "Point" and isinstance(row.get("coordinates"), list):
        row = dict(zip(("lon", "lat"), row["coordinates"], strict=False))
    row = {key: _unwrapped(value) for key, value in row.items()}
    nested = {key: value for key, value in row.items() if isinstance(value, dict) and depth < _DEEPEST_FIELD}
    flat = {_text(key) or "": _text(value) for key, value in row.items() if key not in nested}
    for outer, fields in nested.items():
        for key, value in _flattened(fields, depth + 1).items():
            is_taken = key in flat or key in ("id", "value")
            flat[f"{_text(outer)}.{key}" if is_taken and outer != "properties" else key] = value
    return flat


def _unwrapped(value: Any) -> Any:
    """Return a value without MongoDB's wrappers, such as `{"$date": ...}`."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        [value] = value.values()
    return value


def _text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()
