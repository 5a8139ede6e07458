"""GPS in GTFS-realtime snapshots."""

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.snapshots import NO_POSITIONS, vehicle_names
from tbi_loaders.files.text import Opening
from tbi_loaders.gps.raw import Position, RawChunks, Reading, fixes_from_positions

_HEADER_TAG = b"\n"
_VERSION_FIELDS = (b"\n\x031.0", b"\n\x032.0")
_VERSION_OFFSET = 2  # after the header's tag and its length


def is_gtfs(opening: Opening) -> bool:
    """Return whether a file ends in `.pb`, or opens as a feed does: with a header whose version is `1.0` or `2.0`."""
    if opening.suffix == ".pb":
        return True
    return opening.head.startswith(_HEADER_TAG) and opening.head.startswith(_VERSION_FIELDS, _VERSION_OFFSET)


def read_gtfs(file: Input, reading: Reading) -> RawChunks:
    """Yield the vehicle positions of one snapshot."""
    if positions := snapshot_positions(file):
        yield fixes_from_positions(positions, reading)


def snapshot_positions(file: Input) -> list[Position]:
    """Return a snapshot's positions, timed in epoch seconds. One with no time of its own has the snapshot's."""
    from google.protobuf.message import DecodeError
    from google.transit import gtfs_realtime_pb2

    feed = gtfs_realtime_pb2.FeedMessage()
    try:
        feed.ParseFromString(file.content())
    except DecodeError as error:
        raise InputError("it is not a GTFS-realtime feed, or is cut short.") from error
    entities = [entity for entity in feed.entity if not entity.is_deleted]
    reports = [(entity.id, entity.vehicle) for entity in entities if entity.HasField("vehicle")]
    if not feed.HasField("header") or (entities and not reports):
        raise InputError(NO_POSITIONS)
    names = vehicle_names([(report.vehicle.id, report.vehicle.label, entity_id) for entity_id, report in reports])
    positions = []
    for vehicle, (_, report) in zip(names, reports, strict=True):
        if report.HasField("position"):
            time_s = float(report.timestamp or feed.header.timestamp)
            trip = report.trip
            place = report.position
            position = Position(vehicle, time_s, place.longitude, place.latitude, str(trip.trip_id), place.bearing)
            direction = str(trip.direction_id) if trip.HasField("direction_id") else ""
            positions.append(position._replace(route=str(trip.route_id), direction=direction))
    return positions
