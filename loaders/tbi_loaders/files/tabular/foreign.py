"""Formats that users bring, and that tbi does not read. Each is refused by name."""

import re

from tbi_graph.errors import InputError
from tbi_loaders.files.text import Opening

_BY_SIGNATURE = {
    rb"[\x0c\x0e].{7}\.FIT": ("Garmin FIT", "GPX"),
    rb"ARROW1": ("Arrow or Feather", "Parquet"),
    rb"Obj\x01": ("Avro", "Parquet or CSV"),
    rb"ORC[^ -~]": ("ORC", "Parquet or CSV"),
    rb"\x89HDF|CDF[\x01\x02]": ("HDF5 or NetCDF", "Parquet or CSV"),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Parquet or CSV"),
    rb"%PDF": ("PDF", "CSV or Excel"),
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": ("a 7-Zip, RAR or Zstandard archive", "zip or gzip"),
    rb"\xb5\x62": ("u-blox UBX", "NMEA"),
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": ("an Access database", "CSV"),
    rb"SQLite format 3": ("a GeoPackage or another SQLite database", "CSV or Parquet"),
    rb"\x00\x00\x27\x0a": ("a shapefile", "CSV or Parquet"),
    rb"AC10\d\d|\s*0\r?\nSECTION": ("an AutoCAD drawing", "GeoPackage or GeoJSON"),
    rb"(?i)!table\s+!version|version +\d+\s+charset": ("MapInfo", "GeoPackage or GeoJSON"),
}
_BY_XML_ROOT = {
    "TrainingCenterDatabase": ("Garmin TCX", "GPX"),
    "net": ("a SUMO network", "GeoJSON, with SUMO's net2geojson"),
    "network": ("a MATSim network", "node and link tables"),
    "OpenDRIVE": ("OpenDRIVE", "GeoJSON or OpenStreetMap"),
    "fcd-export": ("SUMO's floating car data", "CSV"),
    "html": ("a web page", "CSV, or download the data itself"),
    "Siri": ("SIRI", "CSV or GTFS-realtime"),
    "kml": ("KML", "GeoJSON or CSV"),
    "gpx": ("GPX", "GeoJSON or CSV"),
    "osm": ("OpenStreetMap XML", "CSV, or load it with `tbi load roads`"),
}


def xml_root(opening: Opening) -> str | None:
    """Return the name of an XML file's first element, without its prefix, or None if it is not XML."""
    without_comments = re.sub(r"<!--.*?(-->|$)", "", opening.text, flags=re.DOTALL)
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w-]*)", without_comments)
    return root[1] if root and opening.text.startswith("<") else None


def refuse_foreign(opening: Opening) -> None:
    """Refuse a file that is in a known format, once the formats that are read in its place have passed it over."""
    known = [names for pattern, names in _BY_SIGNATURE.items() if re.match(pattern, opening.head, re.DOTALL)]
    if (root := xml_root(opening)) in _BY_XML_ROOT:
        known.append(_BY_XML_ROOT[root])
    elif root is not None:
        known.append((f"XML of the kind <{root}>", "CSV"))
    if known:
        name, instead = known[0]
        raise InputError(f"it is {name}, which this load does not read. Convert it to {instead}.")
