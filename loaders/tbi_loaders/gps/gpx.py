"""GPS in GPX tracks."""

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.foreign import xml_root
from tbi_loaders.files.text import Opening
from tbi_loaders.gps.raw import Position, RawChunks, Reading, fixes_from_positions
from tbi_loaders.notes import note

_QUALITY_TAGS = {"heading": "course", "valid": "fix", "hdop": "hdop", "satellites": "sat"}


def is_gpx(opening: Opening) -> bool:
    """Return whether a file is GPX, or XML that does not say at once what it is."""
    return opening.text.startswith("<") and xml_root(opening) in ("gpx", None)


def read_gpx(file: Input, reading: Reading) -> RawChunks:
    """Yield the track points of a GPX file.

    A file with one track is one vehicle, named after the file. Several tracks go by their names.
    Times are UTC by the format's own rule, whether or not they end in Z.
    """
    positions = []
    tracks = 0
    for track in xml_elements(file, {"trk"}, reading.options.encoding):
        tracks += 1
        vehicle = track.findtext("name", "").strip() or reading.default_vehicle
        for point in track.iter("trkpt"):
            quality = {role: point.findtext(tag) for role, tag in _QUALITY_TAGS.items()}
            positions.append(
                Position(vehicle, point.findtext("time"), point.get("lon"), point.get("lat"), "", **quality)
            )
    if tracks > 1:
        note("A GPX file with several tracks: each track's name is taken for its vehicle.")
    else:
        positions = [fix._replace(vehicle=reading.default_vehicle) for fix in positions]
    if not any(position.time for position in positions):
        raise InputError("it has no GPX track points with times, so no speed can be measured. Export a recorded track.")
    yield fixes_from_positions(positions, reading)
