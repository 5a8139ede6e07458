"""OpenStreetMap as XML, PBF or Overpass JSON. Ways are cut where they share a node."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.foreign import xml_root
from tbi_loaders.files.tabular.records import record_table
from tbi_loaders.files.text import Opening
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes import rules
from tbi_loaders.roads.raw import RawRoads, RoadReading
from tbi_loaders.roads.restrictions import KIND_KEYS, Member, Restriction, restriction_of

_KEPT_TAGS = (
    "name",
    "ref",
    "highway",
    "maxspeed",
    "maxspeed:forward",
    "maxspeed:backward",
    "oneway",
    "junction",
    "tunnel",
)
_PBF_SIGNATURE = b"OSMHeader"
_PBF_SIGNATURE_WITHIN_BYTES = 20

_Positions = dict[str, tuple[float, float]]
"""The longitude and latitude of each node, by its id."""


class _Way(NamedTuple):
    id: str
    nodes: list[str]
    tags: Mapping[str, str]


def is_xml(opening: Opening) -> bool:
    """Return whether a file is OpenStreetMap's XML, or XML that does not say at once what it is."""
    return opening.text.startswith("<") and xml_root(opening) in ("osm", None)


def read_xml(file: Input, reading: RoadReading) -> RawRoads:
    """Return the roads in an `.osm` file."""
    positions = {}
    ways = []
    restrictions = []
    for element in xml_elements(file, {"node", "way", "relation", "remark"}, reading.encoding):
        if element.tag == "remark":
            _check_remark(element.text or "")
            continue
        for point in element.iter():
            node = point.get("id") or point.get("ref")  # the points of a relation's members have neither
            if node and "lat" in point.attrib and point.tag in ("node", "nd"):
                positions[node] = (float(point.attrib["lon"]), float(point.attrib["lat"]))
        if element.tag == "node" or element.get("action") == "delete":
            continue
        own_tags = {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}
        if element.tag == "relation":
            restrictions.append(restriction_of(own_tags, (_member(member.attrib) for member in element.iter("member"))))
        else:
            way_id = element.attrib["id"]
            nodes = [member.attrib["ref"] for member in element.iter("nd")]
            ways.append(_Way(way_id, nodes, own_tags))
    return _cut_into_edges(ways, positions, restrictions)


def is_pbf(opening: Opening) -> bool:
    """Return whether a file begins with the header block of OpenStreetMap's PBF."""
    return _PBF_SIGNATURE in opening.head[:_PBF_SIGNATURE_WITHIN_BYTES]


def read_pbf(file: Input, _reading: RoadReading) -> RawRoads:
    """Return the roads in an `.osm.pbf` file."""
    import osmium

    positions = {}
    ways = []
    restrictions = []
    with file.decompressed_path() as path:
        reader = osmium.FileProcessor(osmium.io.File(str(path), "pbf")).with_locations()
        try:
            for element in reader.with_filter(osmium.filter.KeyFilter("highway", *KIND_KEYS)):
                if isinstance(element, osmium.osm.Way):
                    for node in element.nodes:
                        if node.location.valid():
                            positions[str(node.ref)] = (node.lon, node.lat)
                    ways.append(_Way(str(element.id), [str(node.ref) for node in element.nodes], dict(element.tags)))
                elif isinstance(element, osmium.osm.Relation):
                    members = (Member(member.type, str(member.ref), member.role) for member in element.members)
                    restrictions.append(restriction_of(dict(element.tags), members))
        except (RuntimeError, osmium.InvalidLocationError) as error:
            raise InputError(f"it is not valid PBF, or is cut short ({error}).") from error
    return _cut_into_edges(ways, positions, restrictions)


def read_overpass(reply: dict[str, Any]) -> RawRoads:
    """Return the roads in a parsed Overpass reply, made with `out body` and its nodes, or with `out geom`."""
    _check_remark(reply.get("remark", ""))
    positions = {}
    ways = []
    restrictions = []
    for element in reply["elements"]:
        if element["type"] == "node" and "lat" in element:
            positions[str(element["id"])] = (float(element["lon"]), float(element["lat"]))
        elif element["type"] == "way":
            nodes = [str(node) for node in element.get("nodes", [])]
            for node, point in zip(nodes, element.get("geometry", []), strict=False):
                if point:
                    positions[node] = (float(point["lon"]), float(point["lat"]))
            ways.append(_Way(str(element["id"]), nodes, element.get("tags", {})))
        elif element["type"] == "relation":
            restrictions.append(restriction_of(element.get("tags", {}), map(_member, element.get("members", []))))
    return _cut_into_edges(ways, positions, restrictions)


def _check_remark(remark: str) -> None:
    """Refuse a download in which Overpass reports an error, since it then leaves out the rest of the roads."""
    if "error" in remark.lower():
        raise InputError(f"it is an incomplete download. Overpass says: {remark.strip()[:200]} Ask for a smaller area.")


def _member(fields: Mapping[str, Any]) -> Member:
    return Member(fields["type"], str(fields["ref"]), fields.get("role", ""))


def _cut_into_edges(ways: list[_Way], positions: _Positions, restrictions: list[Restriction | None]) -> RawRoads:
    """Return a row for each piece of each way that is a road. A way that appears twice counts once."""
    roads_by_id = {way.id: way for way in ways if rules.is_core_road(way.tags) or rules.is_opened_road(way.tags)}
    if not roads_by_id:
        raise InputError("it has no OpenStreetMap ways that cars may drive on.")
    node_uses = Counter(node for way in roads_by_id.values() for node in way.nodes)
    if missing := len(node_uses.keys() - positions.keys()):
        note(f"{missing:,} node(s) of the ways are not in the file. The ways are cut there.")
    core_uses = Counter(node for way in roads_by_id.values() if rules.is_core_road(way.tags) for node in way.nodes)
    records = []
    for way in roads_by_id.values():
        way_record = _way_record(way)
        # Where an opened road cuts a piece again, the last part keeps the piece's id, and no other piece's changes.
        for number, piece in enumerate(_pieces(way.nodes, core_uses, positions)):
            parts = list(_pieces(piece, node_uses, positions))
            for part, nodes in enumerate(parts, start=1):
                edge_id = f"{way.id}-{number}" if part == len(parts) else f"{way.id}-{number}.{part}"
                line = shapely.LineString([positions[node] for node in nodes])
                own_nodes = {"source": nodes[0], "target": nodes[-1], "tbi_inner_nodes": " ".join(nodes[1:-1])}
                records.append(way_record | own_nodes | {"id": edge_id, "geometry": line})
    if not records:
        raise InputError("it has ways but not their nodes. In Overpass, ask for `(._;>;); out;` or `out geom;`.")
    return RawRoads(record_table(records), restrictions=tuple(filter(None, restrictions)))


def _pieces(nodes: list[str], node_uses: Counter[str], positions: _Positions) -> Iterator[list[str]]:
    """Yield the nodes of each piece of a way. It is cut at each shared node, and where nodes are missing."""
    for present, group in groupby(nodes, key=lambda node: node in positions):
        if not present:
            continue
        run = list(group)
        ends = (0, len(run) - 1)
        cuts = [index for index, node in enumerate(run) if index in ends or node_uses[node] > 1]
        for first, last in pairwise(cuts):
            yield run[first : last + 1]


def _way_record(way: _Way) -> dict[str, Any]:
    """Return what all pieces of a way share."""
    fields = rules.road_fields(way.tags)
    return {
        **{key: way.tags[key] for key in _KEPT_TAGS if key in way.tags},
        "oneway": fields["oneway"],
        "tbi_access": fields["access"],
        "tbi_reverse_access": fields["reverse_access"],
    }
