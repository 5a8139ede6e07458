"""GTFS-realtime snapshots that were saved as JSON, in the specification's spelling or in camel case."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from tbi_graph.errors import InputError

SNAPSHOT_HEADER = ("vehicle_id", "trip_id", "route_id", "direction_id", "timestamp", "longitude", "latitude", "bearing")
NO_POSITIONS = "it holds no GTFS-realtime vehicle positions. Use the VehiclePositions feed."


def is_snapshot(document: Any) -> bool:
    """Say whether parsed JSON is a GTFS-realtime feed. An empty one has only its header."""
    return "gtfsrealtimeversion" in _fields(_fields(document).get("header"))


def snapshot_rows(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each vehicle of a snapshot. One with no time of its own has the snapshot's."""
    feed = _fields(document)
    entities = [_fields(entity) for entity in feed.get("entity") or feed.get("entities") or ()]
    entities = [entity for entity in entities if not entity.get("isdeleted")]
    reporting = [entity for entity in entities if entity.get("vehicle")]
    if entities and not reporting:
        raise InputError(NO_POSITIONS)
    reports = [_fields(entity["vehicle"]) for entity in reporting]
    vehicles = [_fields(report.get("vehicle")) for report in reports]
    names = vehicle_names(
        [(own.get("id"), own.get("label"), entity.get("id")) for own, entity in zip(vehicles, reporting, strict=True)]
    )
    rows = []
    for name, report in zip(names, reports, strict=True):
        place = _fields(report.get("position"))
        trip = [_fields(report.get("trip")).get(key) for key in ("tripid", "routeid", "directionid")]
        time_s = _seconds(report.get("timestamp")) or _seconds(_fields(feed["header"]).get("timestamp"))
        cells = (name, *trip, time_s, place.get("longitude"), place.get("latitude"), place.get("bearing"))
        rows.append(dict(zip(SNAPSHOT_HEADER, cells, strict=True)))
    return rows


def vehicle_names(reports: Sequence[tuple[Any, Any, Any]]) -> list[str]:
    """Return what to call each vehicle of one snapshot, given its id, its label and its entity's id.

    A label need not be unique: some agencies put the route or the destination there.
    """
    label_counts = Counter(label for _, label, _ in reports)
    choices = [(own_id, label if label_counts[label] == 1 else "", entity_id) for own_id, label, entity_id in reports]
    return [next((str(name) for name in own if name not in (None, "")), "") for own in choices]


def _fields(message: Any) -> dict[str, Any]:
    """Return an object's fields by their keys in lower case, with no underscores. Anything else has none."""
    if not isinstance(message, dict):
        return {}
    return {key.lower().replace("_", ""): value for key, value in message.items()}


def _seconds(timestamp: Any) -> Any:
    """Return a timestamp, or None if it is unset. JavaScript writes one as an object of two 32-bit halves."""
    if isinstance(timestamp, dict):
        timestamp = timestamp["low"] % 2**32 + timestamp["high"] * 2**32
    return None if timestamp in (0, "0") else timestamp
