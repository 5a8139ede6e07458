"""GPS that is not in tables: GPX tracks and GTFS-realtime snapshots."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.times import parse_times
from tbi_loaders.files.values import numbers
from tbi_loaders.gps.raw import RawFixes, Reading, identity
from tbi_loaders.notes import note

Row = tuple[str, Any, Any, Any]
"""Vehicle, time, longitude, latitude."""


def read_gpx(file: Input, reading: Reading) -> Iterator[RawFixes]:
    """A file with one track is one vehicle, named after the file. Several tracks go by their names."""
    tracks = [
        (
            track.findtext("name", "").strip(),
            [(p.findtext("time"), p.get("lon"), p.get("lat")) for p in track.iter("trkpt")],
        )
        for track in xml_elements(file, {"trk"}, reading.options.encoding)
    ]
    if len(tracks) > 1:
        note("A GPX file with several tracks: each track's name is taken for its vehicle.")
    rows = [(name if name and len(tracks) > 1 else reading.stem, *point) for name, points in tracks for point in points]
    if not any(time for _, time, _, _ in rows):
        raise InputError("it has no GPX track points with times, so no speed can be measured. Export a recorded track.")
    yield _as_fixes(rows, reading)


def read_gtfs(file: Input, reading: Reading) -> Iterator[RawFixes]:
    """The vehicle positions of one snapshot."""
    if rows := gtfs_rows(file):
        yield _as_fixes(rows, reading)


def gtfs_rows(file: Input) -> list[Row]:
    """A snapshot's positions. One with no time of its own has the snapshot's."""
    from google.protobuf.message import DecodeError
    from google.transit import gtfs_realtime_pb2

    feed = gtfs_realtime_pb2.FeedMessage()
    try:
        feed.ParseFromString(file.content())
    except DecodeError as error:
        raise InputError("it is not a GTFS-realtime feed, or is cut short.") from error
    positions = [(entity.id, entity.vehicle) for entity in feed.entity if entity.vehicle.HasField("position")]
    if not feed.HasField("header") or (feed.entity and not positions):
        raise InputError("it holds no GTFS-realtime vehicle positions. Use the VehiclePositions feed.")
    return [
        (
            str(v.vehicle.id or v.vehicle.label or entity),
            float(v.timestamp or feed.header.timestamp),
            v.position.longitude,
            v.position.latitude,
        )
        for entity, v in positions
    ]


def _as_fixes(rows: list[Row], reading: Reading) -> RawFixes:
    names, time, lon, lat = (pa.array(column) for column in zip(*rows, strict=True))
    vehicle, trip, occupied = identity({"vehicle": names}, reading.stem)
    reading.first_time = str(rows[0][1])
    times = parse_times(time, lambda: "dmy")
    # GPX times are UTC by the format's own rule, whether or not they end in Z.
    return RawFixes(vehicle, times._replace(local=times.local & False), numbers(lon), numbers(lat), trip, occupied)
