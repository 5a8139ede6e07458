"""A corridor along a simulated freeway, and the speeds that it is made of."""

import json
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import feeds
import tbi_graph
from feeds import DATES, FREE_MPH, HEAD, IDS, LATER_HEAD, LOST_S, MILES, MPH, PEAK, TAIL
from tbi_graph import InputError
from tbi_loaders import load_roads

FREE_S = 3600 * MILES / FREE_MPH
NEXT_WEEK = [str(day.date()) for day in pd.bdate_range("2026-03-09", periods=5)]
VARIED = feeds.varied_readings(NEXT_WEEK)
USUAL = {"days": f"{DATES[0]}..{DATES[-1]}"}
WHOLE_ROAD = [IDS[0], IDS[-1]]


@pytest.fixture(scope="module")
def here(neo4j, tmp_path_factory):
    """A week with the usual queues, and then one of varied speeds."""
    return {"workspace": feeds.load(tmp_path_factory.mktemp("feed"), pd.concat([feeds.readings(), VARIED]), aadt=40000)}


def literal_times_s(rows, leaving):
    """Drive the road from each moment, and look up each segment's reading on getting there."""
    speed_mph = rows.set_index(["tmc_code", "measurement_tstamp"])["speed"].to_dict()
    times_s = []
    for start in leaving:
        now = start
        for segment in IDS:
            now += pd.Timedelta(hours=MILES / speed_mph[segment, now.floor("5min")])
        times_s.append((now - start).total_seconds())
    return times_s


def test_travel_times_are_those_of_a_literal_reading(here):
    leaving = [moment for date in NEXT_WEEK for moment in pd.date_range(f"{date} 16:00", f"{date} 17:55", freq="5min")]
    times_s = literal_times_s(VARIED, leaving)
    mean_s, p95_s = np.mean(times_s), sorted(times_s)[math.ceil(0.95 * len(times_s)) - 1]
    found = tbi_graph.find_corridor(WHOLE_ROAD, days=",".join(NEXT_WEEK), **PEAK, **here).findings
    assert (found["edge_ids"], found["journeys"]) == (IDS, len(leaving))
    assert [found[name] for name in ("free_flow_s", "mean_s", "p95_s")] == pytest.approx([360, mean_s, p95_s], abs=0.1)
    indices = [found[f"{name}_index"] for name in ("travel_time", "planning_time", "buffer")]
    assert indices == pytest.approx([mean_s / 360, p95_s / 360, p95_s / mean_s - 1], abs=0.006)
    by_departure = np.reshape(times_s, (len(NEXT_WEEK), -1)).mean(axis=0)
    assert [row["mean_s"] for row in found["departures"]] == pytest.approx(by_departure, abs=0.1)


def test_its_hours_and_its_bottlenecks_are_those_of_a_ranking(here):
    ranking = tbi_graph.find_bottlenecks(resamples=0, **USUAL, **PEAK, **here)
    found = tbi_graph.find_corridor(road="70", **USUAL, **PEAK, **here).findings
    assert found["delay_h_per_day"] == ranking.findings["network_delay_h_per_day"] > 0
    assert [(row["edge_id"], row["queued"]) for row in found["bottlenecks"]] == [
        (IDS[HEAD], ["16:00-18:00"]),
        (IDS[LATER_HEAD], ["16:30-18:00"]),
    ]
    assert [row["delay_h_per_day"] for row in found["bottlenecks"]] == pytest.approx(
        [row["delay_h_per_day"] for row in ranking.rows()], rel=1e-3
    )


def test_a_queue_from_beyond_its_end_is_named(here):
    found = tbi_graph.find_corridor(road="I-70", between=["EXIT 5", f"EXIT {TAIL}"], **USUAL, **PEAK, **here).findings
    assert found["edge_ids"] == IDS[5 : TAIL + 1]
    assert found["mean_s"] == pytest.approx(2 * FREE_S + LOST_S, abs=0.1)
    assert [(row["edge_id"], row["on_corridor"]) for row in found["bottlenecks"]] == [(IDS[HEAD], False)]


def test_the_contour_is_of_the_median_day_or_of_one(here):
    def speed_at_ten(days):
        run = tbi_graph.find_corridor(WHOLE_ROAD, days=days, **here)
        contour = run.findings["contour"]
        assert "16:00" <= run.parameters["from"] <= "17:00"
        assert [name for _, name in contour["places"]][:2] == ["EXIT 0", "EXIT 1"]
        return contour["speed_kmh"][0][(10 * 3600 - contour["start_s"]) // contour["window_s"]] / MPH

    assert [speed_at_ten(USUAL["days"]), speed_at_ten(DATES[-1])] == pytest.approx([60, 15], abs=0.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "in one way"),
        ({"edge_ids": WHOLE_ROAD[::-1]}, "order of travel"),
        ({"road": "Elm"}, "No road is named 'Elm'.*I-70"),
        ({"road": "I-70", "direction": "W"}, "no direction 'W'"),
        ({"road": "I-70", "between": ["EXIT 9", "EXIT 2"]}, "other way round"),
        ({"road": "I-70", "start": "02:00", "end": "03:00"}, "no data"),
        ({"route": "7"}, "only segment speeds"),
        ({"saved": "none"}, "No corridor is saved"),
    ],
)
def test_a_corridor_that_cannot_be_had_says_why(here, arguments, cause):
    with pytest.raises(InputError, match=cause):
        tbi_graph.find_corridor(**arguments, **here)


def test_a_short_gap_is_filled_in_and_a_long_one_is_named(neo4j, tmp_path):
    rows = feeds.readings(dates=DATES[:2])
    is_lost = rows["tmc_code"] == IDS[7]
    is_lost |= rows["tmc_code"].isin(IDS[2:9]) & (rows["measurement_tstamp"].dt.hour < 12)
    feeds.load(tmp_path, rows[~is_lost])
    run = tbi_graph.find_corridor(IDS[TAIL : HEAD + 1], workspace=tmp_path, start="16:00", end="17:00")
    assert run.findings["mean_s"] == pytest.approx(3 * (FREE_S + LOST_S), abs=0.1)
    assert any("33% of its length has no data" in note for note in run.notes)
    with pytest.raises(InputError, match=r"longest gap is 5.6 km.*EXIT 2.*EXIT 8"):
        tbi_graph.find_corridor(WHOLE_ROAD, workspace=tmp_path, start="07:00", end="08:00")


def test_a_detector_that_worked_on_one_day_does_not_show_as_typical(neo4j, tmp_path):
    rows = feeds.readings(60, pd.bdate_range(DATES[0], periods=15))
    is_faulty = rows["tmc_code"] == IDS[HEAD + 1]
    rows = rows.assign(speed=rows["speed"].mask(is_faulty, 5))[~is_faulty | (rows["measurement_tstamp"] < DATES[1])]
    run = tbi_graph.find_corridor(WHOLE_ROAD, workspace=feeds.load(tmp_path, rows), **PEAK)
    assert set(run.findings["contour"]["speed_kmh"][HEAD + 1]) == {run.rows()[HEAD + 1]["speed_kmh"]} == {None}
    assert any("exactly where the queue starts" in note for note in run.notes)


def test_a_saved_corridor_is_a_node_and_can_be_compared(neo4j, tmp_path, tbi):
    later = feeds.readings(dates=NEXT_WEEK[:2]).assign(speed=FREE_MPH)
    here = {"workspace": feeds.load(tmp_path, pd.concat([feeds.readings(dates=DATES[:2]), later]))}
    name = "it's $east"
    tbi("corridor", IDS[TAIL], IDS[HEAD], "--save", name, "--workspace", tmp_path)
    along = "MATCH (c:Corridor {dataset: $dataset})-[a:ALONG]->(s) RETURN c.name, s.edge_id ORDER BY a.position"
    tbi("db", "rebuild", "--workspace", tmp_path)
    assert [tuple(row.values()) for row in tbi_graph.query(along, **here)] == [(name, e) for e in IDS[TAIL : HEAD + 1]]

    sides = {"before": ",".join(DATES[:2]), "after": ",".join(NEXT_WEEK[:2])}
    change = tbi_graph.before_after(**sides, corridor=name, start="16:00", end="17:00", **here).findings["corridor"]
    assert change["before_mean_s"] - change["after_mean_s"] == pytest.approx(3 * LOST_S, abs=0.1)
    assert change["change_low_s"] <= change["change_high_s"] < 0
    assert [row["edge_id"] for row in tbi_graph.find_measures(corridor=name, **here).rows()] == IDS[TAIL : HEAD + 1]
    assert set(tbi_graph.get_speeds(corridor=name, **here)["edge_id"]) == set(IDS[TAIL : HEAD + 1])

    load_roads(feeds.identification().drop(7), **here)
    with pytest.raises(InputError, match="roads have changed"):
        tbi_graph.find_corridor(saved=name, **here)
    tbi_graph.delete_corridors([name], **here)
    assert (tbi_graph.list_corridors(**here), tbi_graph.query(along, **here)) == ([], [])


def test_the_command_prints_saves_and_draws(here, tbi, tmp_path):
    command = ["corridor", "--road", "I-70", "--days", USUAL["days"], "--workspace", here["workspace"]]
    printed = tbi(*command, "--miles", "-o", tmp_path / "a.svg").out
    assert all(text in printed for text in ("6.00 mi", "planning time index", "EXIT 8"))
    assert "EXIT 8" in (tmp_path / "a.svg").read_text()
    found = json.loads(tbi(*command, "--format", "json").out)
    assert found.keys() >= {"edge_ids", "length_m", "free_flow_s", "mean_s", "p95_s"}


def test_a_feeds_speeds_come_back_as_they_were_loaded(here, tbi, tmp_path):
    tbi("export", "speeds", "--date", NEXT_WEEK[0], "-o", tmp_path / "a.csv", "--workspace", here["workspace"])
    speeds = pd.read_csv(tmp_path / "a.csv")
    loaded = VARIED[VARIED["measurement_tstamp"] < NEXT_WEEK[1]]
    assert list(speeds["edge_id"]) == list(loaded["tmc_code"])
    assert list(speeds["start"]) == list(loaded["measurement_tstamp"].dt.strftime("%FT%T-06:00"))
    assert list(speeds["speed_kmh"]) == pytest.approx(list(MPH * loaded["speed"]), abs=0.01)
    assert set(speeds["samples"]) == {1}


def test_pooled_speeds_are_harmonic_means(here):
    hour = {"start": "08:00", "end": "09:00", "interval_s": 3600}
    speeds = tbi_graph.get_speeds(days=",".join(NEXT_WEEK), edge_ids=IDS[:1], pooled=True, **hour, **here)
    loaded = VARIED[(VARIED["tmc_code"] == IDS[0]) & (VARIED["measurement_tstamp"].dt.hour == 8)]
    [row] = speeds.to_dict("records")
    assert (row["start"], row["samples"], row["days"]) == ("08:00", len(loaded), 5)
    assert row["speed_kmh"] == pytest.approx(MPH / (1 / loaded["speed"]).mean(), abs=0.01)


def test_a_street_of_a_city_has_two_ways_and_its_edges_hours(loaded):
    period = {"workspace": loaded, "start": "07:30", "end": "08:30"}
    north, south = (tbi_graph.find_corridor(road="Avenue 2", direction=way, **period).findings for way in "NS")
    assert (north["direction"], south["direction"]) == ("N", "S")
    assert set(Counter(north["edge_ids"] + south["edge_ids"]).values()) == {1}
    assert north["delay_h_per_day"] == pytest.approx(sum(row["delay_h_per_day"] for row in north["edges"]), abs=0.01)
    ranking = tbi_graph.find_bottlenecks(resamples=0, **period)
    assert north["network_delay_h_per_day"] == ranking.findings["network_delay_h_per_day"]


def test_a_departure_takes_the_same_time_whatever_hours_are_asked_for(loaded):
    def mean_s_by_departure(**hours):
        run = tbi_graph.find_corridor(road="Avenue 3", direction="N", workspace=loaded, **hours)
        return {row["time"]: row["mean_s"] for row in run.findings["departures"]}

    whole_day, one_hour = mean_s_by_departure(), mean_s_by_departure(start="07:45")
    assert one_hour["07:45"] == whole_day["07:45"]
    assert one_hour == pytest.approx({time: whole_day[time] for time in one_hour}, abs=0.1)
