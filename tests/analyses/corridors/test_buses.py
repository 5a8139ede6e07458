"""Two simulated bus routes on one road, whose every stop and queue is known."""

import pandas as pd
import pytest

import fleets
import tbi_graph
from fleets import BUSY_STOP_M, DATES, PEAK, QUEUE_M, STOP_IN_QUEUE_M
from tbi_graph import InputError
from tbi_loaders import load_stops

STOPS_M = {"School": BUSY_STOP_M, "Market": STOP_IN_QUEUE_M, "Mill": 1300}


@pytest.fixture(scope="module")
def here(neo4j, tmp_path_factory):
    """Route 7 has two buses for each one of route 9."""
    fixes = fleets.fleet(headway_s=200)
    is_ninth = pd.factorize(fixes["vehicle_id"])[0] % 3 == 0
    fixes = fixes.assign(route_id=7 + 2 * is_ninth, direction_id=0, trip_id="t" + fixes["vehicle_id"])
    workspace = fleets.load(tmp_path_factory.mktemp("buses"), fixes)
    lon, lat = fleets.lonlat(list(STOPS_M.values()))
    load_stops(pd.DataFrame({"name": list(STOPS_M), "lon": lon, "lat": lat}), workspace=workspace)
    return {"workspace": workspace}


def test_routes_lose_between_them_what_a_ranking_counts(here):
    run = tbi_graph.rank_routes(**PEAK, **here)
    seven, nine = run.rows()
    assert (seven["route_id"], nine["route_id"]) == ("7", "9")
    assert seven["delay_h_per_day"] / nine["delay_h_per_day"] == pytest.approx(2, rel=0.25)
    all_h = tbi_graph.find_bottlenecks(resamples=0, **PEAK, **here).findings["network_delay_h_per_day"]
    assert seven["delay_h_per_day"] + nine["delay_h_per_day"] == pytest.approx(all_h, rel=0.005)
    worst = run.rows("stretches")[0]
    assert (worst["route_ids"], "56" in worst["edge_ids"]) == (["7", "9"], True)


def test_running_time_is_told_from_dwell_between_stops(here):
    run = tbi_graph.find_corridor(route="7", start="07:35", end="08:20", **here)
    sections = {row["to_stop"]: row for row in run.rows("sections")}
    market = sections["Market"]
    running_s = (QUEUE_M[0] - BUSY_STOP_M) / 10 + (STOP_IN_QUEUE_M - QUEUE_M[0]) / 1.5
    assert (market["from_stop"], market["length_m"]) == ("School", pytest.approx(600, abs=1))
    assert market["mean_s"] == pytest.approx(running_s + 20, rel=0.1)
    assert market["p20_kmh"] <= market["p50_kmh"] <= market["p80_kmh"]
    assert market["p50_kmh"] == pytest.approx(3.6 * 600 / (running_s + 20), rel=0.1)
    assert (market["running_s"], market["dwell_s"]) == pytest.approx((running_s, 20), abs=5)
    assert sections["Mill"]["dwell_s"] == 0


def test_a_road_with_no_name_goes_by_its_nearest_stop(here):
    assert tbi_graph.find_bottlenecks(resamples=0, **PEAK, **here).rows()[0]["name"] == "near Mill"


def test_the_export_has_the_names_of_the_trips(here, tmp_path):
    tbi_graph.export_traversals(tmp_path / "a.csv", **here)
    rows = pd.read_csv(tmp_path / "a.csv")
    assert (set(rows["route_id"]), set(rows["direction_id"])) == ({7, 9}, {0})
    assert (rows["source_trip_id"] == "t" + rows["vehicle_id"]).all()


def test_a_fleets_speeds_leave_out_its_dwell(here):
    speeds = tbi_graph.get_speeds(days=DATES[0], start="07:45", end="08:00", **here).set_index("edge_id")
    assert speeds.loc["34", "speed_kmh"] == pytest.approx(3.6 * 1.5, rel=0.1)
    assert speeds.loc["12", "speed_kmh"] > 20
    assert 4 <= speeds.loc["12", "samples"] <= 6


def test_the_commands(here, tbi):
    assert "Market" in tbi("corridor", "--route", "9", "--workspace", here["workspace"]).out
    assert "7, 9" in tbi("routes", "--workspace", here["workspace"]).out
    assert "The routes are 7" in tbi("corridor", "--route", "8", "--workspace", here["workspace"], code=2).err


def test_a_fleet_with_no_routes_says_how_to_give_them(loaded):
    with pytest.raises(InputError, match="--columns route=NAME"):
        tbi_graph.rank_routes(workspace=loaded)
