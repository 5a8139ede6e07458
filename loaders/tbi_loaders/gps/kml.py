"""GPS in KML: tracks, or points that each have a time."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.foreign import xml_root
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.text import Opening
from tbi_loaders.gps.checks import check_one_vehicle
from tbi_loaders.gps.raw import Position, RawChunks, Reading, fixes_from_positions
from tbi_loaders.notes import note


def is_kml(opening: Opening) -> bool:
    """Say whether a file is KML."""
    return xml_root(opening) == "kml"


def read_kml(file: Input, reading: Reading) -> RawChunks:
    """Yield the fixes of a KML file's `gx:Track` elements or, if it has none, of its timed points.

    A file with one track is one vehicle, named after the file, and so are points. Several tracks, or several
    folders of points, go by their names.
    """
    tracks: list[list[Position]] = []
    points: list[Position] = []
    folders: dict[str, list[Position]] = {}
    for placemark in xml_elements(file, {"Placemark", "Folder"}, reading.options.encoding):
        if placemark.tag == "Folder":  # which has just ended, so the points so far lay in it
            if points:
                folders.setdefault(placemark.findtext("name", "").strip() or reading.default_vehicle, []).extend(points)
            points = []
            continue
        name = placemark.findtext("name", "").strip() or f"{reading.default_vehicle}-{len(tracks) + 1}"
        if track := list(_track_positions(placemark, name)):
            tracks.append(track)
        time = placemark.findtext("TimeStamp/when") or placemark.findtext("TimeSpan/begin")
        if time and (point := placemark.findtext(".//Point/coordinates")):
            points.append(_position(reading.default_vehicle, time, point))
    if len(folders) > 1 and not tracks:
        note("A KML file with several folders of points: each folder's name is taken for its vehicle.")
        tracks = [[point._replace(vehicle=name) for point in own] for name, own in folders.items()] + [points]
        positions = [position for track in tracks for position in track]
    elif len(tracks) > 1:
        note("A KML file with several tracks: each track's name is taken for its vehicle.")
        positions = [position for track in tracks for position in track]
    else:
        points += [point for own in folders.values() for point in own]
        positions = [
            position._replace(vehicle=reading.default_vehicle) for position in (tracks[0] if tracks else points)
        ]
    if not positions:
        raise InputError(
            "it is KML with no gx:Track and no timed points, so no speed can be measured. Export it with times."
        )
    raw = fixes_from_positions(positions, reading, is_utc=False)
    if not tracks:
        check_one_vehicle(raw, "Export a file for each vehicle.")
    yield raw


def _track_positions(placemark: Element, vehicle: str) -> Iterator[Position]:
    for track in placemark.iter("Track"):
        times = track.findall("when")
        points = track.findall("coord")
        if len(times) != len(points):
            raise InputError(f"a KML track in it has {len(times)} times and {len(points)} positions.")
        for time, point in zip(times, points, strict=True):
            yield _position(vehicle, time.text, point.text or "")


def _position(vehicle: str, time: str | None, point: str) -> Position:
    lon, lat, *_ = *point.replace(",", " ").split(), None, None
    return Position(vehicle, time, lon, lat)
