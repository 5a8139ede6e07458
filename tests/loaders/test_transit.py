"""Transit data as agencies have it: stops, route shapes and vehicle positions."""

import json

import numpy as np
import pytest
from google.transit import gtfs_realtime_pb2

import samples
from builders import PLANE, corridor, geojson, read_gps
from tbi_graph import InputError
from tbi_loaders.roads.formats import read_network
from tbi_loaders.stops import read_stops

ROAD = corridor(500, 500)
POINT = {
    "type": "Feature",
    "properties": {"name": "Market"},
    "geometry": {"type": "Point", "coordinates": [10.001, 50]},
}


def stops_in(tmp_path, name, content, crs=None):
    (tmp_path / name).write_bytes(content)
    return [tuple(stop) for stop in read_stops(tmp_path / name, ROAD, crs, None).listed]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("stops.txt", samples.STOPS),
        ("gtfs.zip", samples.zipped(**{"agency.txt": b"agency_name\nA\n", "feed/stops.txt": samples.STOPS})),
        ("ranks.csv", b"Name;Latitude;Longitude\nMarket;50,0;10,001\n"),
        ("wkt.csv", b"name,geometry\nMarket,POINT (10.001 50)\n"),
        ("a.geojson", json.dumps({"type": "FeatureCollection", "features": [POINT]}).encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_list_of_stops_in_any_form(tmp_path, name, content):
    assert stops_in(tmp_path, name, content) == [(10.001, 50, "Market")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"stop_id,stop_name\n1,A\n", "needs the columns"), (b"stop_lat,stop_lon\n30.2,-97.7\n", "near the roads")],
)
def test_a_list_that_cannot_be_used_says_why(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        stops_in(tmp_path, "stops.txt", content)


def shapes(**lines_m):
    rows = ["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence"]
    for name, line_m in lines_m.items():
        lon, lat = PLANE.unproject(*np.array(line_m, float).T)
        rows += [f"{name},{y},{x},{5 * step}" for step, (x, y) in enumerate(zip(lon, lat, strict=True))][::-1]
    return "\n".join(rows).encode()


def test_routes_that_overlap_become_one_road_for_each_direction(tmp_path):
    lines = {"a": [(0, 0), (2000, 0)], "b": [(0, 4), (1000, 4), (1000, 600)], "back": [(2000, 0), (0, 0)]}
    (tmp_path / "shapes.txt").write_bytes(shapes(**lines))
    network = read_network(tmp_path / "shapes.txt")
    assert network.length_m.sum() == pytest.approx(2000 + 600 + 2000, rel=0.02)
    assert set(network.name) == {"Shape a", "Shape b", "Shape back", "Shape a / Shape b"}
    [fork] = np.flatnonzero((network.name == "Shape a / Shape b") & (np.diff(network.turns.start) > 1))
    assert {"Shape a", "Shape b"} <= set(network.name[network.onward[[fork]].indices])


def test_a_feed_gives_its_bus_routes_by_name_and_no_rail(tmp_path):
    feed = {
        "shapes.txt": shapes(a=[(0, 0), (900, 0)], b=[(0, 300), (900, 300)]),
        "trips.txt": b"route_id,trip_id,shape_id\nr,1,a\nt,2,b\n",
        "routes.txt": b"route_id,route_short_name,route_type\nr,7,3\nt,Red,2\n",
        "stops.txt": samples.STOPS,
    }
    (tmp_path / "gtfs.zip").write_bytes(samples.zipped(**feed))
    assert set(read_network(tmp_path / "gtfs.zip").name) == {"Route 7"}


def test_one_line_under_two_ids_is_one_road(tmp_path):
    line = [[10, 50], [10.002, 50]]
    path = geojson(tmp_path / "a.json", (line, {"id": "a", "oneway": "yes"}), (line, {"id": "b", "oneway": "yes"}))
    assert read_network(path).edge_id.tolist() == ["a"]


def snapshot(tmp_path, *entities):
    feed = gtfs_realtime_pb2.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": 1772434800})
    for number, entity in enumerate(entities):
        feed.entity.add(id=f"entity{number}", **entity)
    (tmp_path / "a.pb").write_bytes(feed.SerializeToString())
    return read_gps(tmp_path / "a.pb", ROAD)[0]


def test_a_snapshot_keeps_its_trips_and_two_buses_with_one_label_stay_two(tmp_path):
    bus = {"vehicle": {"label": "Downtown"}, "position": {"longitude": 10.001, "latitude": 50}}
    fixes = snapshot(tmp_path, *({"vehicle": bus | {"trip": {"trip_id": trip}}} for trip in "xy"))
    assert (fixes["vehicle_id"].nunique(), fixes["trip"].nunique()) == (2, 2)


def test_a_snapshot_keeps_its_routes(tmp_path):
    trip = {"trip_id": "x", "route_id": "801", "direction_id": 0}
    [fix] = snapshot(tmp_path, {"vehicle": {"trip": trip, "position": {"longitude": 10, "latitude": 50}}}).itertuples()
    assert (fix.route_id, fix.direction_id, fix.source_trip_id) == ("801", "0", "x")


def test_a_snapshot_with_no_position_is_empty_and_not_bad(tmp_path):
    assert snapshot(tmp_path, {"is_deleted": True}, {"vehicle": {"vehicle": {"id": "a"}}}).empty
