"""Live fixes, one record at a time. A record that cannot be read is None, and never an error."""

import codecs
import csv
import json
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple
from zoneinfo import ZoneInfo

from tbi_graph.analyses.hotspots.fields import Record
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_loaders.files.columns.times import EPOCH_MS_LIMIT, EPOCH_S_LIMIT, EPOCH_US_LIMIT
from tbi_loaders.files.columns.zones import zone_of_heading
from tbi_loaders.files.inputs import Input, files_in
from tbi_loaders.files.tabular.tables import recognise_roles
from tbi_loaders.gps.gtfs import snapshot_positions
from tbi_loaders.gps.layout import GPS_SYNONYMS

_LONGEST_LINE_BYTES = 1 << 16
_TOO_LONG = b"(too long)"
"""Stands in for a line that is too long, and fails to parse."""
_DELIMITERS = "\t;,"
_LEAST_DELIMITERS_IN_A_LINE = 3  # between the four values of a record
_UNREADABLE = (ValueError, TypeError, IndexError, OverflowError, RecursionError, csv.Error)


class _Layout(NamedTuple):
    """Where each value of a record stands in a line, from 0."""

    vehicle: int
    time: int
    lon: int
    lat: int
    zone: tzinfo | None = None
    """The zone that the name of the time states, as `timestamp_utc` does."""


_DEFAULT_LAYOUT = _Layout(vehicle=0, time=1, lon=2, lat=3)


def read_lines(stream: IO[bytes], timezone: str, columns: str | None = None) -> Iterator[Record | None]:
    """Yield a record for each line of CSV or JSON.

    CSV with no header is `vehicle,time,lon,lat`, unless `columns` gives another order.
    """
    zone = ZoneInfo(timezone)
    layout = _find_layout(tuple(columns.split(","))) if columns else _DEFAULT_LAYOUT
    if layout is None:
        raise InputError("--columns must name, in order, a stream's vehicle, time, lon and lat. Use _ for the others.")
    for line in _text_lines(stream):
        try:
            if line.startswith("{"):
                yield _json_record(line, zone)
                continue
            cells = _split_cells(line)
            if header_layout := _header_layout(cells):
                layout = header_layout
            else:
                yield _record(cells, layout, zone)
        except _UNREADABLE:
            yield None


def read_snapshots(folder: Path, poll_s: float | None = None) -> Iterator[Record | None]:
    """Yield the records of a folder's GTFS-realtime snapshots, by name. With `poll_s`, wait for more, for ever."""
    seen: set[tuple[Path, int]] = set()
    while True:
        present = _file_versions(folder)
        for path, _ in sorted(present - seen):
            try:
                positions = snapshot_positions(Input(str(path), path))
                for position in sorted(positions, key=lambda position: position.time):
                    yield position.vehicle, position.time, position.lon, position.lat
            except InputError as error:
                log.warning("%s: %s", path, error)
                yield None
        if poll_s is None:
            return
        seen = present
        time.sleep(poll_s)


def _file_versions(folder: Path) -> set[tuple[Path, int]]:
    """Return each file in a folder, with the time in nanoseconds at which it was last changed."""
    versions = set()
    for path in files_in(folder):
        with suppress(FileNotFoundError):
            versions.add((path, path.stat().st_mtime_ns))
    return versions


def _text_lines(stream: IO[bytes]) -> Iterator[str]:
    """Yield each line that is not blank, as trimmed text."""
    while line := stream.readline(_LONGEST_LINE_BYTES):
        piece = line
        while len(piece) == _LONGEST_LINE_BYTES and not piece.endswith(b"\n"):
            line = _TOO_LONG
            piece = stream.readline(_LONGEST_LINE_BYTES)
        if text := line.removeprefix(codecs.BOM_UTF8).decode(errors="replace").strip():
            yield text


def _split_cells(line: str) -> list[str]:
    """Return the cells of a line, split at the first delimiter that it has enough of, or else at tabs."""
    delimiter = "\t"
    for candidate in _DELIMITERS:
        if line.count(candidate) >= _LEAST_DELIMITERS_IN_A_LINE:
            delimiter = candidate
            break
    return next(csv.reader([line], delimiter=delimiter))


def _header_layout(cells: list[str]) -> _Layout | None:
    """Return the layout that the cells name if they are a header, or else None."""
    if any(cell[:1].isdigit() for cell in cells):
        return None
    return _find_layout(tuple(cells))


@lru_cache(maxsize=64)
def _find_layout(names: tuple[str, ...]) -> _Layout | None:
    """Return the layout of columns with these names, or None if one is missing. A trip or an id may be the vehicle."""
    roles = recognise_roles(names, GPS_SYNONYMS)
    for stand_in in ("trip", "id"):
        if stand_in in roles:
            roles.setdefault("vehicle", roles[stand_in])
    if not all(role in roles for role in ("vehicle", "time", "lon", "lat")):
        return None
    zone = zone_of_heading(names[roles["time"]])
    return _Layout(roles["vehicle"], roles["time"], roles["lon"], roles["lat"], zone)


def _json_record(line: str, zone: ZoneInfo) -> Record | None:
    """Return the record in a JSON object, whose own keys give the layout."""
    fields = json.loads(line, parse_int=str)
    layout = _find_layout(tuple(fields))
    if layout is None:
        return None
    return _record(list(fields.values()), layout, zone)


def _record(values: Sequence[Any], layout: _Layout, zone: ZoneInfo) -> Record | None:
    """Return the record in a line's values, or None if it names no vehicle or has a number that is not finite."""
    vehicle = values[layout.vehicle]
    time_s = _epoch_seconds(values[layout.time], layout.zone or zone)
    lon = _degrees(values[layout.lon])
    lat = _degrees(values[layout.lat])
    is_named = isinstance(vehicle, str) and vehicle.strip()
    if not is_named or not math.isfinite(time_s + lon + lat):
        return None
    return vehicle.strip(), time_s, lon, lat


def _epoch_seconds(written: Any, zone: tzinfo) -> float:
    """Return the seconds since 1970 of an epoch number in any unit, or of ISO 8601, which is in `zone` by default."""
    try:
        number = float(written)
    except ValueError:
        moment = datetime.fromisoformat(written.strip())
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    if number < EPOCH_S_LIMIT:
        return number
    if number < EPOCH_MS_LIMIT:
        return number / 1e3
    if number < EPOCH_US_LIMIT:
        return number / 1e6
    return number / 1e9


def _degrees(written: Any) -> float:
    """Return a coordinate that has a decimal point or a decimal comma."""
    return float(str(written).replace(",", "."))
