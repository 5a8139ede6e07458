"""OpenStreetMap as XML, PBF or Overpass JSON. Ways are cut where they share a node."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import xml_elements
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table
from tbi_loaders.notes import note
from tbi_loaders.roads import tags
from tbi_loaders.roads.rows import record_table

_KEPT_TAGS = ("name", "ref", "highway", "maxspeed", "oneway", "junction")
_Places = dict[str, tuple[float, float]]


class _Way(NamedTuple):
    id: str
    nodes: list[str]
    tags: Mapping[str, str]


def read_xml(file: Input, encoding: str | None) -> Table:
    """An `.osm` file."""
    places, ways = {}, []
    for element in xml_elements(file, {"node", "way", "relation"}, encoding):
        for point in element.iter():
            if "lat" in point.attrib and point.tag in ("node", "nd"):
                places[point.get("id") or point.attrib["ref"]] = (
                    float(point.attrib["lon"]),
                    float(point.attrib["lat"]),
                )
        if element.tag == "way" and element.get("action") != "delete":
            labels = {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}
            ways.append(_Way(element.attrib["id"], [nd.attrib["ref"] for nd in element.iter("nd")], labels))
    return _edges(ways, places)


def read_pbf(file: Input) -> Table:
    """An `.osm.pbf` file."""
    import osmium

    places, ways = {}, []
    with file.decompressed_path() as path:
        reader = osmium.FileProcessor(osmium.io.File(str(path), "pbf")).with_locations()
        try:
            for way in reader.with_filter(osmium.filter.KeyFilter("highway")):
                if isinstance(way, osmium.osm.Way):
                    places.update({str(n.ref): (n.lon, n.lat) for n in way.nodes if n.location.valid()})
                    ways.append(_Way(str(way.id), [str(node.ref) for node in way.nodes], dict(way.tags)))
        except (RuntimeError, osmium.InvalidLocationError) as error:
            raise InputError(f"it is not valid PBF, or is cut short ({error}).") from error
    return _edges(ways, places)


def read_overpass(reply: dict[str, Any]) -> Table:
    """A reply made with `out body` and its nodes, or with `out geom`."""
    places, ways = {}, []
    for element in reply["elements"]:
        if element["type"] == "node" and "lat" in element:
            places[str(element["id"])] = float(element["lon"]), float(element["lat"])
        elif element["type"] == "way":
            nodes = [str(node) for node in element.get("nodes", [])]
            for node, point in zip(nodes, element.get("geometry", []), strict=False):
                if point:
                    places[node] = float(point["lon"]), float(point["lat"])
            ways.append(_Way(str(element["id"]), nodes, element.get("tags", {})))
    return _edges(ways, places)


def _is_road(way: _Way) -> bool:
    kind, access = way.tags.get("highway"), way.tags.get("motor_vehicle", way.tags.get("access"))
    closed = access in ("no", "private") and not {"yes", "designated"} & {
        way.tags.get(k) for k in ("bus", "psv", "taxi")
    }
    off_street = way.tags.get("service") in ("parking_aisle", "driveway") or way.tags.get("area") == "yes"
    return kind is not None and tags.for_cars(kind) and not closed and not off_street


def _edges(ways: list[_Way], places: _Places) -> Table:
    roads = list({way.id: way for way in ways if _is_road(way)}.values())
    if not roads:
        raise InputError("it has no OpenStreetMap ways that cars may drive on.")
    uses = Counter(node for way in roads for node in way.nodes)
    if missing := len(uses.keys() - places.keys()):
        note(f"{missing:,} node(s) of the ways are not in the file. The ways are cut there.")
    records = [
        {
            "oneway": "" if tags.direction("", way.tags["highway"], way.tags.get("junction", "")) else "no",
            **{key: way.tags[key] for key in _KEPT_TAGS if key in way.tags},
            "id": f"{way.id}-{number}",
            "source": nodes[0],
            "target": nodes[-1],
            "geometry": shapely.LineString([places[node] for node in nodes]),
        }
        for way in roads
        for number, nodes in enumerate(_pieces(way.nodes, uses, places))
    ]
    if not records:
        raise InputError("it has ways but not their nodes. In Overpass, ask for `(._;>;); out;` or `out geom;`.")
    return record_table(records)


def _pieces(nodes: list[str], uses: Counter[str], places: _Places) -> Iterator[list[str]]:
    for present, group in groupby(nodes, key=places.__contains__):
        run = list(group)
        cuts = [at for at, node in enumerate(run) if at in (0, len(run) - 1) or uses[node] > 1]
        if present:
            yield from (run[first : last + 1] for first, last in pairwise(cuts))
