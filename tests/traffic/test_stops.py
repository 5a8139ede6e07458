"""Service stops are no queues, with or without a list of them."""

import json

import numpy as np
import pandas as pd
import pytest

import fleets
import tbi_graph
from builders import corridor
from fleets import PEAK
from tbi_graph.traffic.fleets.stops import SpotCounts, find_stop_places
from tbi_loaders import load_stops


@pytest.fixture(scope="module")
def buses(neo4j, tmp_path_factory):
    return fleets.load(tmp_path_factory.mktemp("buses"), fleets.fleet())


@pytest.fixture
def overruled(buses):
    yield buses
    tbi_graph.reset_stops(workspace=buses)


def heads(workspace):
    return [row["edge_id"] for row in tbi_graph.find_bottlenecks(workspace=workspace, resamples=0, **PEAK).rows()]


def test_only_the_queue_ranks_and_the_stop_inside_it_does_not_cut_it(buses):
    [row] = tbi_graph.find_bottlenecks(workspace=buses, **PEAK).rows()
    assert (row["edge_id"], row["influenced"]) == ("56", ["34", "45", "56"])
    buses_a_day, lost_s = 13.5, 600 / 1.5 - 60
    assert row["delay_h_per_day"] == pytest.approx(buses_a_day * lost_s / 3600, rel=0.15)


def test_patterns_see_only_the_queue_too(buses):
    [area] = tbi_graph.find_patterns(workspace=buses, **PEAK).findings["areas"]
    assert set(area["edge_ids"]) == {"34", "45", "56"}


def test_the_places_and_hours_are_shown(buses, tbi, tmp_path):
    rows = {row["edge_id"]: row for row in tbi_graph.list_stops(workspace=buses)}
    assert rows.keys() == {"12", "45", "89"}
    assert rows["12"]["kind"] == "dwell"
    assert (rows["89"]["from_time"], rows["89"]["to_time"]) == ("06:00", "10:00")
    assert rows["89"]["hours"] == pytest.approx(3 * (13.5 * 420 + 46.5 * 150) / 3600, rel=0.1)
    assert "at 3 service stops" in tbi("status", "--workspace", buses).out
    assert rows["89"]["stop_id"] in tbi("list", "stops", "--workspace", buses).out
    tbi("export", "stops", "-o", tmp_path / "stops.geojson", "--workspace", buses)
    points = json.loads((tmp_path / "stops.geojson").read_text())["features"]
    assert points[0]["geometry"]["coordinates"] == pytest.approx(fleets.lonlat(fleets.TERMINAL_M), abs=2e-4)


def test_a_stop_can_be_overruled_and_that_undone(overruled, tbi):
    before = tbi_graph.find_bottlenecks(workspace=overruled, **PEAK)
    tbi("keep", "stops", "12@100", "--workspace", overruled)
    assert tbi_graph.get_run(before.id, workspace=overruled).stale
    assert heads(overruled) == ["56", "12"]
    tbi("delete", "stops", "--workspace", overruled)
    assert not tbi_graph.get_run(before.id, workspace=overruled).stale
    assert "no stop's id" in tbi("keep", "stops", "12", "--workspace", overruled, code=2).err


def test_with_every_stop_kept_the_terminal_ranks(overruled):
    tbi_graph.keep_stops(everywhere=True, workspace=overruled)
    assert set(heads(overruled)) == {"56", "89", "12"}


def test_an_export_can_be_edited_and_loaded_back(overruled, tmp_path):
    tbi_graph.export_stops(tmp_path / "stops.csv", workspace=overruled)
    table = pd.read_csv(tmp_path / "stops.csv", dtype=str)
    table.loc[table["edge_id"] == "12", "set_aside"] = "false"
    table.to_csv(tmp_path / "stops.csv", index=False)
    load_stops(tmp_path / "stops.csv", workspace=overruled)
    assert heads(overruled) == ["56", "12"]


def test_a_list_names_the_stops(overruled):
    lon, lat = fleets.lonlat([fleets.BUSY_STOP_M])
    report = load_stops(pd.DataFrame({"stop_name": "Market", "stop_lon": lon, "stop_lat": lat}), workspace=overruled)
    assert report.status["service_stops"]["listed"] == 1
    assert {row["edge_id"]: row["name"] for row in tbi_graph.list_stops(workspace=overruled)}["12"] == "Market"


def test_a_list_adds_a_stop_that_too_few_vehicles_use_to_show_it(neo4j, tmp_path):
    few_buses = fleets.fleet(headway_s=3600, queue=False)
    cars = fleets.fleet(headway_s=301, stops=False, queue=False).assign(vehicle_id=lambda rows: rows.vehicle_id + "c")
    workspace = fleets.load(tmp_path, pd.concat([few_buses, cars]))
    assert "12" not in {row["edge_id"] for row in tbi_graph.list_stops(workspace=workspace)}
    lon, lat = fleets.lonlat([fleets.BUSY_STOP_M])
    load_stops(pd.DataFrame({"lon": lon, "lat": lat}), workspace=workspace)
    assert {row["edge_id"]: row["kind"] for row in tbi_graph.list_stops(workspace=workspace)}["12"] == "listed"


def test_a_queue_of_cars_is_no_stop(neo4j, tmp_path):
    workspace = fleets.load(tmp_path, fleets.fleet(stops=False))
    assert tbi_graph.list_stops(workspace=workspace) == []
    assert heads(workspace) == ["56"]


@pytest.mark.parametrize(("other_vehicles", "stops"), [(0, 1), (5000, 0)], ids=["buses", "cars"])
def test_a_peak_of_halts_in_slow_traffic_is_a_stop_only_if_the_fleet_often_stops(other_vehicles, stops):
    road = corridor(400, 400)
    key, halts, none = np.array([14, 17, 20]), np.array([10, 10, 50]), np.zeros(3, np.int64)
    counts = SpotCounts(key, halts, long_stands=none, free_stands=none, layovers=none, dwells=none, hours=none)
    places = find_stop_places(road, counts, np.array([100, other_vehicles]), np.empty(0, complex))
    assert places.centre_key.tolist() == [20] * stops


def test_with_a_fix_every_two_minutes_a_layover_is_left_out(neo4j, tmp_path):
    workspace = fleets.load(tmp_path, fleets.fleet(headway_s=120, interval_s=120, queue=False))
    assert "89" not in heads(workspace)
    assert "89" in {row["edge_id"] for row in tbi_graph.list_stops(workspace=workspace)}


def test_cars_that_wait_at_one_signal_in_mid_block_make_no_stop(neo4j, tmp_path, monkeypatch):
    def journey(start_s, rng, **_):
        red_s = rng.uniform(20, 50) if rng.random() < 0.3 else 0
        return start_s + np.array([0, 90, 90 + red_s, 179 + red_s]), np.array([0, 900, 900, 1790])

    monkeypatch.setattr(fleets, "journey", journey)
    assert tbi_graph.list_stops(workspace=fleets.load(tmp_path, fleets.fleet())) == []
