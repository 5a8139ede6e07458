"""Live fixes, one record at a time. A record that cannot be read is None, and never an error."""

import codecs
import csv
import json
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import IO, Any
from zoneinfo import ZoneInfo

from tbi_graph.analyses.hotspots.run import Record
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_loaders.files.inputs import Input, files_in
from tbi_loaders.files.tables import recognise_roles
from tbi_loaders.gps.feeds import gtfs_rows
from tbi_loaders.gps.layout import GPS

_LONGEST_LINE_BYTES = 1 << 16
_ROLES = ("vehicle", "time", "lon", "lat")


def read_lines(stream: IO[bytes], timezone: str, columns: str | None = None) -> Iterator[Record | None]:
    """CSV or JSON lines. CSV with no header is `vehicle,time,lon,lat`, unless `columns` gives another order."""
    zone, places = ZoneInfo(timezone), _places(tuple(columns.split(","))) if columns else (0, 1, 2, 3)
    if places is None:
        raise InputError("--columns must name, in order, a stream's vehicle, time, lon and lat. Use _ for the others.")
    for line in _lines(stream):
        try:
            if line.startswith("{"):
                fields = json.loads(line, parse_int=str)
                values, own = list(fields.values()), _places(tuple(fields))
            else:
                values, own = (
                    next(csv.reader([line], delimiter=max("\t;,", key=lambda mark: line.count(mark) >= 3))),
                    places,
                )
                if not any(cell[:1].isdigit() for cell in values) and (header := _places(tuple(values))):
                    places = header
                    continue
            yield _record(*(values[at] for at in own or ()), zone=zone)
        except (ValueError, TypeError, IndexError, OverflowError, RecursionError, csv.Error):
            yield None


def read_snapshots(folder: Path, poll_s: float | None = None) -> Iterator[Record | None]:
    """GTFS-realtime snapshots in order of name. With `poll_s`, wait for more, for ever."""
    seen: set[tuple[Path, int]] = set()
    while True:
        present = set()
        for path in files_in(folder):
            with suppress(FileNotFoundError):
                present.add((path, path.stat().st_mtime_ns))
        for path, _ in sorted(present - seen):
            try:
                yield from sorted(gtfs_rows(Input(str(path), path)), key=lambda row: row[1])
            except InputError as error:
                log.warning("%s: %s", path, error)
                yield None
        if poll_s is None:
            return
        seen = present
        time.sleep(poll_s)


def _lines(stream: IO[bytes]) -> Iterator[str]:
    while line := stream.readline(_LONGEST_LINE_BYTES):
        whole = line
        while len(line) == _LONGEST_LINE_BYTES and not line.endswith(b"\n"):
            whole, line = b"(too long)", stream.readline(_LONGEST_LINE_BYTES)
        if text := whole.removeprefix(codecs.BOM_UTF8).decode(errors="replace").strip():
            yield text


@lru_cache(maxsize=64)
def _places(names: tuple[str, ...]) -> tuple[int, ...] | None:
    roles = recognise_roles(names, GPS)
    roles.setdefault("vehicle", roles.get("trip", roles.get("id", -1)))
    return tuple(roles[role] for role in _ROLES) if all(roles.get(role, -1) >= 0 for role in _ROLES) else None


def _record(vehicle: Any, written: Any, lon: Any, lat: Any, *, zone: ZoneInfo) -> Record | None:
    try:
        time_s = float(written)
        time_s /= 1000 ** sum(time_s >= limit for limit in (1e11, 1e14, 1e17))
    except ValueError:
        moment = datetime.fromisoformat(written.strip())
        time_s = moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    x, y = (float(str(value).replace(",", ".")) for value in (lon, lat))
    named = isinstance(vehicle, str) and vehicle.strip()
    return (vehicle.strip(), time_s, x, y) if named and math.isfinite(time_s + x + y) else None
