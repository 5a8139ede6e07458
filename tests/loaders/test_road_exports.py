"""What GIS tools and databases export keeps its directions, limits and kinds of line."""

import json
import logging

import pandas as pd
import pytest
import shapely

import feeds
import samples
from tbi_graph import InputError
from tbi_graph.network.model import Access
from tbi_loaders.notes import collecting
from tbi_loaders.roads.formats import read_network

LINES = [shapely.LineString([(10 + at / 100, 50), (10.01 + at / 100, 50)]) for at in range(3)]


def read(path, content=None, **options):
    """The network, its edges as text, and the warnings as one text."""
    if isinstance(content, dict):
        plain = {"id": [1, 2, 3], "source": [1, 2, 3], "target": [2, 3, 4], "geometry": LINES}
        content = (
            pd.DataFrame({name: own for name, own in (plain | content).items() if own is not None})
            .to_csv(index=False)
            .encode()
        )
    if content is not None:
        path = path / "roads.dat"
        path.write_bytes(content)
    with collecting() as notes:
        network = read_network(path, **options)
    edges = " ".join(
        f"{edge_id}{direction}" for edge_id, direction in zip(network.edge_id, network.direction, strict=True)
    )
    return network, edges, " ".join(text for text, level in notes.items() if level == logging.WARNING)


@pytest.mark.parametrize(
    ("oneway", "edges", "is_doubtful"),
    [("tft", "1E 2E 2:rW 3E", False), ("TBF", "1W 2E 2:rW 3E", False), ("TFT", "1W 2E 3W", True)],
)
def test_t_and_f_are_read_by_the_values_beside_them(tmp_path, oneway, edges, is_doubtful):
    _, found, warnings = read(tmp_path, {"oneway": list(oneway)})
    assert (found, bool(warnings)) == (edges, is_doubtful)


def test_a_compass_point_is_no_direction_of_travel(tmp_path):
    _, edges, warnings = read(tmp_path, {"direction": ["N", "E", "S"]})
    assert edges == "1E 2E 3E"
    assert "'direction'" in warnings


def test_an_unused_column_of_directions_is_named_and_can_be_chosen(tmp_path):
    assert "'DIR_TRAVEL'" in read(tmp_path, {"DIR_TRAVEL": list("FTB")})[2]
    assert read(tmp_path, {"DIR_TRAVEL": list("FTB")}, columns="oneway=dir_travel")[1:] == ("1E 2W 3E 3:rW", "")


def test_a_column_of_units_is_obeyed(tmp_path):
    network, _, _ = read(tmp_path, {"speed_limit": 25, "speed_unit": ["MPH", "km/h", "MPH"]})
    assert network.speed_limit_kmh.tolist() == [40.2, 25, 40.2]


def test_a_feed_s_segments_in_json(tmp_path):
    segments = feeds.identification()[:2]
    assert set(read(tmp_path, segments.to_json(orient="records").encode())[0].edge_id) == set(segments["tmc"])


def test_a_relation_that_overpass_drew_with_its_own_points(tmp_path):
    drawn = samples.RESTRICTION.replace(b'role="from"/>', b'role="from"><nd lat="50" lon="10"/></member>')
    assert read(tmp_path, drawn)[1] == "1-0E 1-0:rW 2-0N 2-0:rS"


def test_signed_costs_give_the_directions(tmp_path):
    assert read(tmp_path, samples.PGROUTING)[1] == "1E 2W 3E 3:rW"


def test_a_string_of_tags_is_read_and_other_lines_are_left_out(tmp_path):
    network, edges, _ = read(tmp_path, samples.OTHER_TAGS)
    assert edges == "1E 2E 2:rW"
    assert network.speed_limit_kmh[0] == 70


@pytest.mark.parametrize("form", ["geojson", "parquet"])
def test_overture_s_nested_fields(tmp_path, form):
    frame = pd.DataFrame(samples.OVERTURE_SEGMENTS).assign(geometry=shapely.to_wkb(LINES))
    network, edges, _ = read(tmp_path, samples.OVERTURE if form == "geojson" else frame.to_parquet())
    assert edges == "aW bE b:rW"
    assert (network.name[0], network.speed_limit_kmh[0]) == ("High Street", 48.3)


def test_geometry_in_hex_under_another_name_with_its_own_crs(tmp_path):
    metres = [
        shapely.LineString([(1_113_195 + 1000 * at, 6_446_276), (1_114_195 + 1000 * at, 6_446_276)]) for at in range(3)
    ]
    written = shapely.to_wkb(shapely.set_srid(metres, 3857), hex=True, include_srid=True)
    network, _, _ = read(tmp_path, {"geometry": None, "trace": written})
    assert network.bounds[:2] == pytest.approx((10, 50), abs=1e-4)


def test_geoparquet_s_native_encoding(tmp_path):
    points = [[{"x": x, "y": y} for x, y in line.coords] for line in LINES]
    assert (
        read(tmp_path, pd.DataFrame({"id": [1, 2, 3], "oneway": "yes", "geometry": points}).to_parquet())[1]
        == "1E 2E 3E"
    )


@pytest.mark.parametrize("lines", [False, True])
def test_an_edge_table_in_json(tmp_path, lines):
    frame = pd.DataFrame({"id": [1, 2, 3], "oneway": True, "geometry": shapely.to_wkt(LINES)})
    assert read(tmp_path, frame.to_json(orient="records", lines=lines).encode())[1] == "1E 2E 3E"


def test_tables_with_no_header(tmp_path):
    (tmp_path / "nodes.txt").write_text("1,50,10\n2,50,10.01\n3,50,10.02\n")
    options = {"nodes": tmp_path / "nodes.txt", "columns": "id,source,target", "node_columns": "id,y,x"}
    assert read(tmp_path, b"7,1,2\n8,2,3\n", **options)[1] == "7E 8E"


@pytest.mark.parametrize("named", ["", "link.csv"], ids=["the folder", "its links"])
def test_gmns_in_full(tmp_path, named):
    tables = {
        "config": "dataset_name,speed,crs\nx,mph,3857\n",
        "node": "node_id,x_coord,y_coord\n1,1113195,6446276\n2,1114195,6446276\n",
        "geometry": 'geometry_id,geometry\n9,"LINESTRING (1114195 6446276, 1113700 6446500, 1113195 6446276)"\n',
        "link": "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,free_speed,allowed_uses\n"
        "a,1,2,1,9,-1,65,auto\nb,2,1,1,9,1,30,bus\nc,2,1,1,9,1,5,walk\n",
        "link_tod": "link_tod_id,link_id,free_speed\n1,a,45\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    network, edges, warnings = read(tmp_path / named)
    assert edges == "aE bW"
    assert network.speed_limit_kmh.tolist() == [104.6, 48.3]
    assert network.access.tolist() == [Access.OPEN, Access.BUSES]
    assert shapely.get_num_points(network.geometry).tolist() == [3, 3]
    assert "link_tod.csv" in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps({"elements": [], "remark": "runtime error: Query timed out"}).encode(), "incomplete download"),
        (samples.RESTRICTION.replace(b"</osm>", b"<remark>runtime error: out of memory</remark></osm>"), "incomplete"),
        (samples.PGROUTING.replace(b"-7", b"(7)"), "reverse_cost has '.7.', which is no number"),
        (b"<?xml version='1.0'?><net version='1.20'></net>", "a SUMO network.*Convert it"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(("name", "edges"), [("broadway", 2), ("RoadLink", 1), ("edgelist", 1), ("allroads", 1)])
def test_a_folders_files_are_chosen_by_word_and_the_rest_are_named(tmp_path, name, edges):
    for at, stem in enumerate((name, "north")):
        (tmp_path / f"{stem}.csv").write_text(f'id,oneway,geometry\n{at},yes,"{LINES[at]}"')
    network, _, warnings = read(tmp_path)
    assert len(network) == edges
    assert ("north.csv" in warnings) == (edges == 1)


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("1.0", "0.0")])
def test_a_bridge_is_not_joined_to_the_road_below(tmp_path, yes, no):
    text = f"""id,bridge,oneway,geometry
a,{yes},yes,"LINESTRING(10 50,10.001 50,10.002 50)"
b,{no},yes,"LINESTRING(10.001 49.999,10.001 50,10.001 50.001)"
"""
    assert len(read(tmp_path, text.encode())[0]) == 2
