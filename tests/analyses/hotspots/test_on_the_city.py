import gzip
import io
import json
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fleets
import samples
import tbi_graph
from tbi_graph.simulation.city import Plan, generate_city
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads


def test_the_flow_predictor_beats_both_baselines(loaded):
    passes = {
        row["predictor"]: row["passes"] for row in tbi_graph.evaluate_hotspots(workspace=loaded, step_s=60).rows()
    }
    assert passes["hindsight"] > passes["flow"] > max(passes["last interval"], passes["historical mean"])


@pytest.mark.parametrize("predictor", ["ops", "flow"])
def test_nothing_after_the_moment_leaks_in(city, loaded, tmp_path, predictor):
    files, moment = sorted(city.gps.iterdir()), f"{city.dates[1]} 08:00:00"
    today = pd.read_csv(files[1])
    load_roads(city.roads, workspace=tmp_path)
    load_gps(files[0], workspace=tmp_path)
    load_gps(today[today["timestamp"] <= moment], workspace=tmp_path)
    cut, whole = (tbi_graph.find_hotspots(moment, workspace=w, predictor=predictor, k=20) for w in (tmp_path, loaded))
    assert len(cut.rows()) == 20
    assert cut.findings == whole.findings


def test_ops_needs_no_history_and_finds_where_destination_cars_converge(neo4j, tmp_path):
    plan = Plan(
        size=15,
        days=1,
        duration_s=1200,
        trips=1500,
        destinations=1,
        random_share=0.3,
        probe_share=1,
        bottlenecks=0,
        incidents=0,
    )
    city = generate_city(tmp_path / "in", plan)
    load_roads(city.roads, workspace=tmp_path)
    load_gps(city.gps, workspace=tmp_path)
    run, network = tbi_graph.find_hotspots("07:10", workspace=tmp_path), Workspace(tmp_path).read().network
    destination = pd.Series([route[-1] for route in city.routes.values()]).mode()[0]
    places = np.array([network.plane.place(row["lon"], row["lat"]) for row in run.rows()])
    assert run.parameters["predictor"] == "ops"
    assert np.abs(places - network.end_place[network.rows[destination]]).min() < 600
    spots = """MATCH (:Run {id: $id})-[:FOUND]->(h:HotSpot {kind: 'node'})
        WHERE EXISTS { (h)-[:COVERS]->() } RETURN count(h) AS nodes"""
    assert tbi_graph.query(spots, {"id": run.id}, workspace=tmp_path) == [{"nodes": len(run.rows())}]


@pytest.mark.parametrize("as_json", [False, True])
def test_a_stream_equals_a_replay_and_survives_bad_records(city, loaded, tbi, monkeypatch, as_json):
    lines = gzip.decompress(max(city.gps.iterdir()).read_bytes()).decode().splitlines()[:3000]
    if as_json:
        lines = [json.dumps(row) for row in pd.read_csv(io.StringIO("\n".join(lines))).to_dict("records")]
    lines[1500:1500] = ["nonsense", '{"id": [', "a,never,1,2", "x" * 200_000, lines[1499], lines[1], "a,1772434800,0,0"]
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO("\n".join(lines).encode() + b"\n\xff\xfe\n")))
    options = ("-k", "5", "--keep", "2", "--format", "json", "--workspace", loaded)
    live, replayed = (
        {step["time"][11:19]: step for step in map(json.loads, tbi("hotspots", *way, *options).out.splitlines())}
        for way in (("--stream", "-"), ("--from", "07:05", "--to", "07:10"))
    )
    assert len(replayed) == 21
    assert all(
        [row["node_id"] for row in live[time]["nodes"]] == [row["node_id"] for row in step["nodes"]]
        for time, step in replayed.items()
    )
    assert live[max(live)]["records"] == {"used": 2999, "malformed": 5, "repeated": 1, "late": 1, "off_network": 1}
    streamed = (
        """MATCH (r:Run {dataset: $dataset}) WHERE r.parameters CONTAINS '"streamed": true' RETURN count(r) AS runs"""
    )
    assert tbi_graph.query(streamed, workspace=loaded) == [{"runs": 2}]


def test_a_folder_of_gtfs_snapshots(loaded, tbi, tmp_path):
    for step in range(5):
        (tmp_path / f"{step}.pb").write_bytes(samples.gtfs(1_773_043_200 + 15 * step, -35.005 + 0.002 * step, 40))
    (tmp_path / "2x.pb").write_bytes(b"cut")
    output = tbi("hotspots", "--stream", tmp_path, "--predictor", "ops", "--keep", "0", "--workspace", loaded)
    assert output.out.count("vehicles: 1") == 4
    assert "5 used, 1 malformed" in output.err


def test_a_moment_with_no_vehicles_says_so(loaded, tbi):
    assert "No vehicle was reporting" in tbi("hotspots", "--at", "03:00", "--workspace", loaded).out


def test_a_prediction_from_sparse_fixes_says_not_to_rely_on_it(loaded, tmp_path):
    sparse = fleets.load(tmp_path / "sparse", fleets.fleet(dates=fleets.DATES[:1], interval_s=150))
    assert "A fix every 150 s is too seldom" in tbi_graph.find_hotspots(workspace=sparse).notes[-1]
    assert not any("too seldom" in note for note in tbi_graph.find_hotspots(workspace=loaded).notes)
