import gzip
import json
import math
import shutil

import networkx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

import samples
from builders import geojson
from tbi_graph import InputError
from tbi_loaders.roads.attributes.tags import speed_kmh
from tbi_loaders.roads.formats import read_network

A, B, C, D, E = [10.0, 50.0], [10.002, 50.0], [10.004, 50.0], [10.002, 50.002], [10.002, 49.998]


def arcs(network):
    """Each edge as its two ends."""
    return sorted(tuple(map(tuple, shapely.get_coordinates(line)[[0, -1]].round(6))) for line in network.geometry)


def both(*pairs):
    return sorted((tuple(u), tuple(v)) for a, b in pairs for u, v in ((a, b), (b, a)))


def moves(network):
    return int((np.abs(network.turns.angle) < 179).sum())


@pytest.mark.parametrize("name", samples.ROADS)
def test_every_format_gives_the_same_roads(tmp_path, name):
    (tmp_path / name).write_bytes(samples.ROADS[name])
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(samples.ROADS[name]))
    network = read_network(tmp_path / name)
    assert arcs(network) == sorted([*both((A, B), (B, C)), (tuple(B), tuple(D))])
    assert set(network.name) == {"Hauptstraße", "Lane"}
    assert moves(network) == 4
    assert read_network(tmp_path / f"{name}.gz").digest == network.digest


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "parquet", "zip"])
def test_gis_formats_with_their_own_crs(tmp_path, suffix):
    utm = Transformer.from_crs(4326, 32632, always_xy=True).transform
    lines = shapely.transform(shapely.linestrings([[A, B], [B, C]]), utm, interleaved=False)
    table = pa.table(
        {"u": [1, 2], "v": [2, 3], "key": [0, 0], "oneway": [False, False], "geometry": shapely.to_wkb(lines)}
    )
    (folder := tmp_path / "in").mkdir()
    path = folder / f"roads.{suffix.replace('zip', 'shp')}"
    if suffix == "parquet":
        geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": CRS(32632).to_json_dict()}}}
        pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    else:
        pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type="LineString", crs="EPSG:32632")
    network = read_network(shutil.make_archive(tmp_path / "roads", "zip", folder) if suffix == "zip" else path)
    assert arcs(network) == both((A, B), (B, C))
    assert network.edge_id.tolist() == ["1-2-0", "1-2-0:r", "2-3-0", "2-3-0:r"]


def test_node_and_edge_tables(tmp_path):
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,length,speed_mph\n007,NA,02,0.16,25\n9,02,lost,1,25\n"
    )
    (tmp_path / "node.csv").write_text("node_id;x_coord;y_coord\nNA;10;50\n02;10,002;50\n")
    with pytest.raises(InputError, match="--nodes"):
        read_network(tmp_path / "link.csv")
    network = read_network(tmp_path / "link.csv", nodes=tmp_path / "node.csv")
    assert (network.edge_id[0], network.source_id[0], network.speed_limit_kmh[0], len(network)) == (
        "007",
        "NA",
        40.2,
        1,
    )
    assert network.length_m[0] == 160  # stated in kilometres, and longer than the straight line
    assert read_network(tmp_path).digest == network.digest


def test_a_geodataframe_and_an_osmnx_graph():
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": A[0], "y": A[1]}), (2, {"x": B[0], "y": B[1]})])
    graph.add_edges_from([(1, 2), (2, 1)], oneway=False, name=["a", "b"], maxspeed=["30", "50"])
    index = pd.MultiIndex.from_tuples([(1, 2, 0), (2, 1, 0)], names=["u", "v", "key"])
    columns = {"oneway": False, "name": [["a", "b"]] * 2, "maxspeed": [["30", "50"], "40"]}
    network = read_network(graph)
    assert (network.edge_id.tolist(), network.name[0], network.speed_limit_kmh[0]) == (["1-2-0", "2-1-0"], "a / b", 40)
    assert (
        read_network(pd.DataFrame({**columns, "geometry": shapely.linestrings([[A, B], [B, A]])}, index)).digest
        == network.digest
    )


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50),
        ("30 mph", 48.3),
        ("70|100", 85),
        ("50;30", 40),
        ("DE:urban", 50),
        ("['20 mph', '30 mph']", 40.2),
        ("none", math.nan),
        ("0", math.nan),
        ("-1", math.nan),
        ("999", math.nan),
    ],
)
def test_speed_limits(text, kmh):
    assert speed_kmh(text) == pytest.approx(kmh, nan_ok=True)


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        *(({"oneway": word}, [(A, B)]) for word in ("yes", True, "true", "F", 1)),
        *(({"oneway": word}, [(B, A)]) for word in ("-1", -1, "T")),
        *(({"oneway": word}, [(A, B), (B, A)]) for word in ("no", False, "B", None)),
        ({"junction": "roundabout"}, [(A, B)]),
        ({"highway": "motorway"}, [(A, B)]),
    ],
)
def test_directions(tmp_path, tags, ways):
    assert arcs(read_network(geojson(tmp_path / "r.geojson", ([A, B], tags)))) == [
        (tuple(u), tuple(v)) for u, v in ways
    ]


@pytest.mark.parametrize("nodes", [True, False])
@pytest.mark.parametrize("oneway", [{}, {"oneway": False}])
@pytest.mark.parametrize("twins", [True, False])
def test_each_direction_appears_exactly_once(tmp_path, town, nodes, oneway, twins):
    features = json.loads(town.roads.read_text())["features"][:: 1 if twins else 2]
    kept = ("id", "source", "target") if nodes else ("id",)
    roads = [(f["geometry"]["coordinates"], {key: f["properties"][key] for key in kept} | oneway) for f in features]
    assert arcs(read_network(geojson(tmp_path / "r.geojson", *roads))) == arcs(read_network(town.roads))


def test_a_line_drawn_against_its_nodes_is_turned(tmp_path):
    roads = [([B, A], {"u": "a", "v": "b"}), ([B, C], {"u": "b", "v": "c"}), ([B, D], {"u": "b", "v": "d"})]
    assert (tuple(A), tuple(B)) in arcs(read_network(geojson(tmp_path / "r.geojson", *roads), two_way=False))


@pytest.mark.parametrize(
    ("roads", "expected"),
    [
        ([([A, B, C], {}), ([D, B, E], {})], both((A, B), (B, C), (D, B), (B, E))),
        ([([A, C], {}), ([D, B], {})], both((A, B), (B, C), (D, B))),
        ([([A, C], {}), ([D, E], {})], both((A, C), (D, E))),
        ([([A, B, C], {"bridge": "yes"}), ([D, B, E], {})], both((A, C), (D, E))),
        ([([[A, B], [B, C]], {}), ([D, D], {})], both((A, C))),
        ([([[*A, 5], [*C, 9]], {}), ([A, D, C], {}), ([C, E, [10.004, 49.998], C], {})], both((A, C), (A, C), (C, C))),
    ],
    ids=[
        "shared vertex",
        "ends on another",
        "crossing only",
        "bridge",
        "multi and zero length",
        "z, parallel and loop",
    ],
)
def test_awkward_geometry_becomes_routable(tmp_path, roads, expected):
    network = read_network(geojson(tmp_path / "r.geojson", *roads))
    assert arcs(network) == expected
    assert len(set(network.edge_id)) == len(network)
    assert len({*network.source_id, *network.target_id}) == len({point for arc in expected for point in arc})


def test_large_ids_stay_exact(tmp_path):
    path = geojson(
        tmp_path / "r.geojson", ([A, B], {"id": 2**53 + 1, "oneway": "yes"}), ([B, C], {"id": None, "oneway": "yes"})
    )
    assert "9007199254740993" in read_network(path).edge_id


def test_projected_roads_need_a_crs(tmp_path):
    path = geojson(tmp_path / "r.geojson", ([[571_000, 5_539_000], [571_100, 5_539_000]], {}))
    with pytest.raises(InputError, match=r"r.geojson: .*--crs"):
        read_network(path)
    assert read_network(path, crs="EPSG:32632").length_m[0] == pytest.approx(100, abs=0.1)


def test_deep_json_is_refused(tmp_path):
    (tmp_path / "r.json").write_text('{"a":' * 100_000)
    with pytest.raises(InputError, match="nested"):
        read_network(tmp_path / "r.json")
