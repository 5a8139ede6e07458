"""GPS in KML: tracks, or points that each have a time."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.foreign import xml_root
from tbi_loaders.files.text import Opening
from tbi_loaders.gps.checks import check_one_vehicle
from tbi_loaders.gps.raw import Position, RawChunks, Reading, fixes_from_positions
from tbi_loaders.notes import note

_Named = dict[str, list[Position]]


def is_kml(opening: Opening) -> bool:
    """Say whether a file is KML."""
    return xml_root(opening) == "kml"


def read_kml(file: Input, reading: Reading) -> RawChunks:
    """Yield the fixes of a KML file's `gx:Track` elements or, if it has none, of its timed points.

    A file with one track is one vehicle, named after the file, and so are points. Several tracks, or several
    folders of points, go by their names.
    """
    tracks, folders = _by_name(file, reading)
    named = tracks or folders
    if not named:
        raise InputError(
            "it is KML with no gx:Track and no timed points, so no speed can be measured. Export it with times."
        )
    if len(named) == 1:
        named = {reading.default_vehicle: next(iter(named.values()))}
    else:
        note(f"A KML file with several {'tracks' if tracks else 'folders'}: the name of each is taken for its vehicle.")
    positions = [position._replace(vehicle=name) for name, own in named.items() for position in own]
    raw = fixes_from_positions(positions, reading, is_utc=False)
    if not tracks and len(named) == 1:
        check_one_vehicle(raw, "Export a file for each vehicle.")
    yield raw


def _by_name(file: Input, reading: Reading) -> tuple[_Named, _Named]:
    """Return the positions of each track, and the timed points of each folder."""
    tracks: _Named = defaultdict(list)
    folders: _Named = defaultdict(list)
    points: list[Position] = []
    for element in xml_elements(file, {"Placemark", "Folder"}, reading.options.encoding):
        name = element.findtext("name", "").strip() or f"{reading.default_vehicle}-{len(tracks) + len(folders) + 1}"
        if element.tag == "Folder":  # which has just ended, so the points so far lay in it
            if points:
                folders[name] += points
            points = []
        elif track := list(_track_positions(element)):
            tracks[name] += track
        else:
            time = element.findtext("TimeStamp/when") or element.findtext("TimeSpan/begin")
            if time and (point := element.findtext(".//Point/coordinates")):
                points.append(_position(time, point))
    if points:
        folders[reading.default_vehicle] += points
    return tracks, folders


def _track_positions(placemark: Element) -> Iterator[Position]:
    for track in placemark.iter("Track"):
        times = track.findall("when")
        points = track.findall("coord")
        if len(times) != len(points):
            raise InputError(f"a KML track in it has {len(times)} times and {len(points)} positions.")
        for time, point in zip(times, points, strict=True):
            yield _position(time.text, point.text or "")


def _position(time: str | None, point: str) -> Position:
    lon, lat, *_ = *point.replace(",", " ").split(), None, None
    return Position("", time, lon, lat)
