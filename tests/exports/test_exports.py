import json

import pandas as pd
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

import tbi_graph
from tbi_loaders.roads.formats import read_network

ANALYSES = {
    "bottlenecks": lambda **here: tbi_graph.find_bottlenecks(start="07:30", **here),
    "patterns": lambda **here: tbi_graph.find_patterns(start="07:30", test_days=1, overlaps=(0.01,) * 3, **here),
    "cascades": tbi_graph.find_cascades,
    "hotspots": lambda **here: tbi_graph.find_hotspots("08:00", sigmas=1, **here),
    "compare": lambda **here: tbi_graph.compare(start="07:30", sweeps={"tau": [2]}, **here),
    "explain": lambda **here: tbi_graph.explain("e28", start="07:00", **here),
    "before-after": lambda **here: tbi_graph.before_after("2026-03-02", "2026-03-03", start="07:30", **here),
}


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_table_in_every_format(loaded, tmp_path, kind):
    run = ANALYSES[kind](workspace=loaded)
    run.save(tmp_path / "all.gpkg")
    assert run.rows()
    assert set(pyogrio.list_layers(tmp_path / "all.gpkg")[:, 0]) == {*run.tables, "data_dictionary"}
    described = pyogrio.read_arrow(tmp_path / "all.gpkg", layer="data_dictionary")[1].to_pandas()
    for table in run.tables:
        frame = run.to_frame(table, geometry=True)
        columns, shapes = list(frame.columns[:-1]), frame["geometry"].dropna().tolist()
        assert all(set(row) == set(columns) for row in run.rows(table))
        assert described.query("layer == @table")["column"].tolist() == columns
        for suffix in ("parquet", "geojson", "csv"):
            run.save(tmp_path / f"one.{suffix}", table)
        parquet, text = pq.read_table(tmp_path / "one.parquet"), pd.read_csv(tmp_path / "one.csv")
        collection, beside = (
            json.loads((tmp_path / name).read_text()) for name in ("one.geojson", "one.csv-metadata.json")
        )
        layer = pyogrio.read_info(tmp_path / "all.gpkg", layer=table)
        assert len(parquet) == len(text) == len(collection["features"]) == layer["features"] == len(frame)
        assert [column["name"] for column in beside["tableSchema"]["columns"]] == list(text.columns)
        for column in beside["tableSchema"]["columns"]:
            if text[column["titles"]].dtype == bool:
                assert column["datatype"] == {"base": "boolean", "format": "True|False"}
        assert json.loads(parquet.schema.metadata[b"data_dictionary"]) == collection["data_dictionary"]
        if shapes:
            assert layer["crs"] == "EPSG:4326"
            assert json.loads(parquet.schema.metadata[b"geo"])["columns"]["geometry"]["crs"]["id"]["code"] == "CRS84"
            assert shapely.from_wkb(parquet["geometry"].drop_null()).tolist() == shapes


def test_exported_roads_load_as_the_same_network(state, loaded, tbi, tmp_path):
    tbi("export", "roads", "-o", tmp_path / "roads.gpkg", "--workspace", loaded)
    assert read_network(tmp_path / "roads.gpkg").digest == state.network.digest


def test_a_run_as_py2neo_objects(loaded):
    run = tbi_graph.find_bottlenecks(workspace=loaded, start="07:30", k=2)
    subgraph = tbi_graph.to_py2neo(run, workspace=loaded)
    assert subgraph.labels() == {"Run", "Bottleneck", "Segment"}
    heads = {
        link.start_node["rank"]: link.end_node["edge_id"]
        for link in subgraph.relationships
        if type(link).__name__ == "AT"
    }
    assert heads == {row["rank"]: row["edge_id"] for row in run.rows()}
