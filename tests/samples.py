"""One small sample of each format. The roads are all the same T-junction with a one-way stem."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import osmium
from google.transit import gtfs_realtime_pb2

NODES = {1: (10.0, 50.0), 2: (10.002, 50.0), 3: (10.004, 50.0), 4: (10.002, 50.002)}
WAYS = {
    11: ([1, 2, 3], {"highway": "primary", "name": "Hauptstraße"}),
    12: ([2, 4], {"highway": "residential", "name": "Lane", "oneway": "yes"}),
    13: ([1, 4], {"highway": "footway"}),
}
ARCS = [(1, 2, 11), (2, 1, 11), (2, 3, 11), (3, 2, 11), (2, 4, 12)]


def _osm():
    nodes = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>\n' for n, (x, y) in NODES.items())
    ways = "".join(
        f'<way id="{way}">'
        + "".join(f'<nd ref="{node}"/>' for node in members)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>\n"
        for way, (members, tags) in WAYS.items()
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{nodes}{ways}</osm>'.encode()


def _pbf():
    with tempfile.TemporaryDirectory() as folder:
        with osmium.SimpleWriter(path := Path(folder) / "a.osm.pbf") as writer:
            for item in osmium.FileProcessor(osmium.io.FileBuffer(_osm(), "osm")):
                writer.add(item)
        return path.read_bytes()


def _overpass():
    ways = [{"type": "way", "id": way, "nodes": members, "tags": tags} for way, (members, tags) in WAYS.items()]
    nodes = [{"type": "node", "id": n, "lon": x, "lat": y} for n, (x, y) in NODES.items()]
    return json.dumps({"elements": ways + nodes}).encode()


def _geojson():
    features = [
        {
            "type": "Feature",
            "properties": tags,
            "geometry": {"type": "LineString", "coordinates": [NODES[n] for n in members]},
        }
        for members, tags in WAYS.values()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode("cp1252")


def _graphml():
    keys = "".join(f'<key id="{name[0]}" attr.name="{name}"/>' for name in ("x", "y", "name"))
    nodes = "".join(
        f'<node id="{n}"><data key="x">{x}</data><data key="y">{y}</data></node>' for n, (x, y) in NODES.items()
    )
    edges = "".join(
        f'<edge source="{u}" target="{v}" id="0"><data key="n">{WAYS[w][1]["name"]}</data></edge>' for u, v, w in ARCS
    )
    return f'<graphml xmlns="urn:g">{keys}<graph edgedefault="directed">{nodes}{edges}</graph></graphml>'.encode()


def _gmns():
    rows = (
        '{0},{0}{1},{2},"LINESTRING ({3} {4}, {5} {6})",{1}\n'.format(u, v, WAYS[w][1]["name"], *NODES[u], *NODES[v])
        for u, v, w in ARCS
    )
    return ("from_node_id,link_id,name,geometry,to_node_id\n" + "".join(rows)).encode("utf-16")


def gpx(time="<time>2026-03-02T07:00:00Z</time>"):
    return f'<gpx xmlns="urn:gpx"><trk><trkseg><trkpt lat="50" lon="10.01">{time}</trkpt></trkseg></trk></gpx>'


def gtfs(time=1772434800, lon=10.01, lat=50):
    feed = gtfs_realtime_pb2.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": time})
    feed.entity.add(id="1", vehicle={"vehicle": {"id": "van"}, "position": {"longitude": lon, "latitude": lat}})
    return feed.SerializeToString()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


ROADS = {
    "a.osm": _osm(),
    "a.osm.pbf": _pbf(),
    "overpass.json": _overpass(),
    "a.geojson": _geojson(),
    "a.graphml": _graphml(),
    "link.csv": _gmns(),
}
SHAPES = (
    b"shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\na,50,10,1\na,50,10.002,2\nb,50,10,1\nb,50.001,10.002,2\n"
)
STOPS = b"stop_id,stop_name,stop_lat,stop_lon,location_type\n1,Market,50,10.001,0\n2,Stairs,50,10.002,2\n"


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


POSITIONS_JSON = json.dumps(
    [
        {
            "id": step,
            "deviceId": "a",
            "fixTime": f"2026-03-02T08:00:{step}0Z",
            "latitude": 50,
            "longitude": 10 + step / 1000,
            "attributes": {"sat": 8},
        }
        for step in range(3)
    ]
).encode()
NMEA = "".join(
    f"$GPGGA,0800{step}0.00,5000.0000,N,01000.{6 * step:02}00,E,1,08,3.0,10,M,,M,,\n"
    f"$GPRMC,0800{step}0.00,A,5000.0000,N,01000.{6 * step:02}00,E,14,90,020326,,,A\n"
    for step in range(3)
).encode()
KML = (
    '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Placemark><gx:Track>'
    + "".join(f"<when>2026-03-02T08:00:{step}0Z</when><gx:coord>10.00{step} 50 0</gx:coord>" for step in range(3))
    + "</gx:Track></Placemark></kml>"
).encode()
OVERTURE_SEGMENTS = [
    {
        "id": "a",
        "subtype": "road",
        "class": "primary",
        "names": {"primary": "High Street"},
        "speed_limits": [{"max_speed": {"value": 30, "unit": "mph"}}],
        "access_restrictions": [
            {"access_type": "denied", "when": {"heading": "forward", "mode": None}},
            {"access_type": "denied", "when": {"heading": "backward", "mode": ["hgv"]}},
        ],
    },
    {"id": "b", "subtype": "road", "class": "primary"},
    {"id": "tram", "subtype": "rail", "class": "unknown"},
]
OVERTURE = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "properties": own,
                "geometry": {"type": "LineString", "coordinates": [[10 + at / 100, 50], [10.01 + at / 100, 50]]},
            }
            for at, own in enumerate(OVERTURE_SEGMENTS)
        ],
    }
).encode()
PGROUTING = (
    b"gid,source,target,cost,reverse_cost,the_geom\n"
    b'1,1,2,7,-7,"LINESTRING(10 50,10.01 50)"\n2,2,3,-1,7,"LINESTRING(10.01 50,10.02 50)"\n'
    b'3,3,4,7,7,"LINESTRING(10.02 50,10.03 50)"\n4,4,5,-1,-1,"LINESTRING(10.03 50,10.04 50)"\n'
)
OTHER_TAGS = (
    b"osm_id;highway;waterway;other_tags;WKT\n"
    b'1;primary;;"""oneway""=>""yes"",""maxspeed""=>""70""";LINESTRING(10 50,10.01 50)\n'
    b"2;residential;;;LINESTRING(10.01 50,10.02 50)\n3;;river;;LINESTRING(10 50.01,10.02 50.01)\n"
    b'4;;;"""power""=>""line""";LINESTRING(10 50.02,10.02 50.02)\n'
)
RESTRICTION = (
    b'<osm><node id="1" lon="10" lat="50"/><node id="2" lon="10.01" lat="50"/><node id="3" lon="10.01" lat="50.01"/>'
    b'<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    b'<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/></way>'
    b'<relation id="1"><member type="way" ref="1" role="from"/><member type="node" ref="2" role="via"/>'
    b'<member type="way" ref="2" role="to"/><tag k="restriction" v="only_left_turn"/></relation></osm>'
)
