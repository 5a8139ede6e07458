"""Any list of segments or of detectors loads as roads, and is passed over among the readings."""

import json
import logging
import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely

from feeds import identification
from tbi_graph import InputError
from tbi_graph.network.model import Network
from tbi_loaders.files.inputs import Input
from tbi_loaders.notes import collecting
from tbi_loaders.roads.formats import read_network
from tbi_loaders.speeds.companions import is_companion

IDS = ["a", "b", "c", "d"]
CHAIN = list(pairwise(IDS))
LATS = [50.001, 50.011, 50.021, 50.031, 50.041]
STEP_M = 1112.3
SEGMENTS = pd.DataFrame({"Seg ID": IDS, "FromLat": LATS[:-1], "FromLon": 10.5, "ToLat": LATS[1:], "ToLon": 10.5})
DETECTORS = pd.DataFrame({"sensor_id": IDS, "latitude": LATS[:-1], "longitude": 10.501})
LINKS = pd.DataFrame(CHAIN, columns=["from", "to"])


def successors(network):
    return sorted((network.edge_id[a], network.edge_id[b]) for a, b in zip(*network.onward.nonzero(), strict=True))


def read(source, **options):
    with collecting() as notes:
        network = read_network(source, **options)
    return network, " ".join(text for text, level in notes.items() if level == logging.WARNING)


def folder(tmp_path, header=True, **tables):
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False, header=header)
    return tmp_path


@pytest.mark.parametrize("form", ["csv", "excel", "json", "parquet"])
def test_end_points_give_one_way_edges_under_their_ids(tmp_path, form):
    path = tmp_path / ("list.xlsx" if form == "excel" else "list.dat")
    getattr(SEGMENTS, f"to_{form}")(path)
    network, warnings = read(path)
    assert (successors(network), set(network.direction), warnings) == (CHAIN, {"N"}, "")
    assert is_companion(Input("list", path))


@pytest.mark.parametrize(
    ("heading", "value"), [("Segment Length(Miles)", 1500 / 1609.344), ("length_km", 1.5), ("LENGTH", 1.5)]
)
def test_a_stated_length_is_in_the_unit_of_its_heading_or_one_that_fits(heading, value):
    assert read(SEGMENTS.assign(**{heading: value}))[0].length_m.tolist() == [1500] * 4


def test_a_length_in_no_unit_is_named():
    network, warnings = read(SEGMENTS.assign(length=77))
    assert "'length'" in warnings
    assert network.length_m == pytest.approx(STEP_M, abs=1)


def test_end_points_under_other_headers_in_another_crs_with_limits():
    rows = pd.DataFrame(
        {"k": ["a"], "p": 1_113_195, "q": 6_446_276, "r": 1_114_195, "s": 6_446_276, "speed_limit_mph": 50}
    )
    network, _ = read(rows, crs="EPSG:3857", columns="id=k,start_lon=p,start_lat=q,end_lon=r,end_lat=s")
    assert (list(network.edge_id), list(network.speed_limit_kmh)) == (["a"], [80.5])
    assert network.bounds[:2] == pytest.approx((10, 50), abs=1e-4)


def test_streets_by_their_end_points_keep_their_directions():
    assert len(read(SEGMENTS.assign(oneway=["yes", "no", "yes", "yes"]))[0]) == 5
    assert len(read(SEGMENTS, two_way=True)[0]) == 8


def test_missing_and_repeated_ids_are_told():
    assert "--columns id=" in read(SEGMENTS.drop(columns="Seg ID"))[1]
    assert "1 row(s) whose id comes again" in read(SEGMENTS.assign(**{"Seg ID": list("abcc")}))[1]


def test_a_list_is_found_among_readings_but_yields_to_a_road_network(tmp_path):
    readings = SEGMENTS.assign(time="2026-03-02 08:00", speed=50, FromLat=51)
    assert successors(read(folder(tmp_path, metadata=SEGMENTS, readings=readings))[0]) == CHAIN
    roads = pd.DataFrame({"id": ["x"], "oneway": "yes", "geometry": "LINESTRING (10 50, 10.1 50)"})
    assert list(read(folder(tmp_path, roads=roads))[0].edge_id) == ["x"]


def test_a_vendor_s_map_in_geojson_is_not_cut_where_segments_cross(tmp_path):
    bend = [[10 + step / 1e5, 50.0] for step in range(601)]
    lines = {"71": bend, "72": [[10.003, 49.99], bend[300], [10.003, 50.01]]}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line},
            "properties": {"XDSegID": xd, "Miles": 0.5},
        }
        for xd, line in lines.items()
    ]
    (tmp_path / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert list(read(tmp_path / "map.json")[0].edge_id) == ["71", "72"]


def test_each_date_has_the_length_of_its_own_map():
    new = identification().assign(active_start_date="2024-12-31 22:00:00-07:00")
    old = new.assign(active_start_date="2024-01-01 00:00:00-05:00", miles=0.50001)
    assert read(pd.concat([old, new]))[0].digest == read(new)[0].digest
    old.loc[0, "miles"] = 1.0
    network = Network.from_table(read(pd.concat([new, old]))[0].to_table())
    dates = ["2020-01-01", "2024-12-31", "2025-01-01"]
    assert [network.length_on(date)[:2].tolist() for date in dates] == [[1609.34, 804.67]] * 2 + [[804.67, 804.67]]
    assert np.array_equal(read(new)[0].length_on("2020-01-01"), network.length_m)


@pytest.mark.parametrize(
    "order",
    [{"next": [*IDS[1:], ""]}, {"Upstream Sensor": ["NA", *IDS[:-1]]}, {"Fwy": "A7", "Direction": "NB"}],
    ids=lambda order: next(iter(order)),
)
def test_a_detector_stands_for_the_road_around_it(order):
    network, warnings = read(DETECTORS.assign(**order).iloc[[2, 0, 3, 1]])
    assert (successors(network), set(network.direction), warnings) == (CHAIN, {"N"}, "")
    assert network.length_m == pytest.approx(STEP_M, abs=1)


def test_detectors_are_strung_along_a_road_that_bends_back():
    hook = {
        "longitude": [10, 10, 10.016, 10.032],
        "latitude": [50, 50.02, 50.03, 50.019],
        "road": "A",
        "direction": "N",
    }
    ramp = pd.DataFrame(
        {"sensor_id": ["r"], "longitude": 10, "latitude": 50.01, "road": "A", "direction": "N", "type": "OR"}
    )
    assert successors(read(pd.concat([DETECTORS.assign(**hook), ramp]))[0]) == CHAIN


def test_a_fork_and_a_detector_on_its_own():
    rows = DETECTORS.assign(longitude=[10, 10, 10.01, 11], next=["b; c", "", "elsewhere", ""])
    network, warnings = read(rows)
    assert successors(network) == [("a", "b"), ("a", "c")]
    assert "1 detector(s) have no neighbour" in warnings


def test_positions_and_links_in_an_archive_or_as_nodes(tmp_path):
    folder(tmp_path, places=DETECTORS, links=LINKS.assign(distance=1.2))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("places.csv", "links.csv"):
            archive.write(tmp_path / name, name)
    for network, _ in (read(tmp_path / "all.zip"), read(tmp_path / "links.csv", nodes=tmp_path / "places.csv")):
        assert (successors(network), network.length_m.tolist()) == (CHAIN, [1200] * 4)


@pytest.mark.parametrize("header", [True, False])
def test_a_table_of_all_distances_joins_only_neighbours(tmp_path, header):
    """Detectors 1 to 4 run north. Beyond them the road turns back, past 5 to 8."""
    along_m = dict(enumerate([0, 1120, 2240, 3360, 6000, 7120, 8240, 9360], start=1))
    places = pd.DataFrame(
        {"sensor_id": list(along_m), "lat": LATS[:4] + LATS[3::-1], "lon": [10.501] * 4 + [10.5013] * 4}
    )
    pairs = [(a, b, along_m[b] - along_m[a]) for a in along_m for b in along_m if a <= b]
    folder(tmp_path, header, sensor_locations=places, distances=pd.DataFrame(pairs, columns=["from", "to", "cost"]))
    network, _ = read(tmp_path)
    assert successors(network) == [*pairwise("1234"), *pairwise("5678")]
    assert network.length_m.tolist() == [1120] * 8
    assert all(is_companion(Input(path.name, path)) for path in tmp_path.iterdir())


def test_detectors_as_geojson_points(tmp_path):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.Point(10, lat).__geo_interface__,
            "properties": {"id": own, "next": after},
        }
        for own, after, lat in zip(IDS, [*IDS[1:], None], LATS, strict=False)
    ]
    (tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert successors(read(tmp_path / "a.json")[0]) == CHAIN


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (None, "which follows which"),
        (pd.concat([LINKS, LINKS.set_axis(["to", "from"], axis=1)]), "both ways"),
        (LINKS + "x", "none of its links"),
    ],
)
def test_detectors_in_no_known_order_are_refused(tmp_path, links, message):
    with pytest.raises(InputError, match=message):
        read(folder(tmp_path, sensors=DETECTORS, **({} if links is None else {"links": links})))


def test_a_network_s_nodes_are_no_detectors(tmp_path):
    nodes = DETECTORS.rename(columns={"sensor_id": "id"})
    folder(tmp_path, nodes=nodes, edges=LINKS, sensors=DETECTORS, locations=nodes)
    assert len(read(tmp_path)[0]) == len(read(tmp_path / "edges.csv", nodes=tmp_path / "locations.csv")[0]) == 3


READINGS = {
    "speeds": SEGMENTS.assign(speed=50),
    "a vendor's, with miles": identification().assign(zeit="02.03.2026 08:00", v=50),
    "epoch seconds": DETECTORS.assign(zeit=1_772_438_400, v=50),
    "a column for each time": DETECTORS.assign(**{"08:00": 50, "08:15": 40}),
    "numbered periods": pd.concat([DETECTORS.assign(p=period, v=50) for period in range(3)]),
    "intervals from and to": pd.DataFrame({"from": ["08:00"], "to": "08:15", "v": 50}),
    "by link and period": LINKS.assign(p=3, v=50),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_table_with_readings_is_never_passed_over(tmp_path, name):
    assert not is_companion(Input("a", folder(tmp_path, sensors=READINGS[name]) / "sensors.csv"))


def test_a_list_may_have_long_ids_limits_and_dates_of_its_own(tmp_path):
    rows = SEGMENTS.assign(next_xd=1_226_240_265, speed_limit=50, installed="2019-05-01")
    assert is_companion(Input("a", folder(tmp_path, a=rows) / "a.csv"))


def test_readings_in_json_are_not_parsed_to_be_told_from_a_list(tmp_path, monkeypatch):
    monkeypatch.delattr("tbi_loaders.speeds.companions.open_list")
    READINGS["speeds"].to_json(tmp_path / "a.json", orient="records")
    assert not is_companion(Input("a", tmp_path / "a.json"))


def test_end_points_that_are_no_numbers_are_named_as_the_cause():
    with pytest.raises(InputError, match="its start and its end"):
        read(SEGMENTS.assign(ToLat="north"))
