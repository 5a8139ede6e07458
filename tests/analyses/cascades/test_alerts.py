"""Alerts, from a fleet and from a feed."""

import json

import pandas as pd
import pytest

import feeds
import tbi_graph
from feeds import DATES, IDS, INCIDENT
from tbi_graph.analyses.cascades.live import run as live
from tbi_loaders import load_gps, load_roads, load_speeds

READINGS = feeds.readings()
TODAY = DATES[-1]


def until(clock):
    return READINGS[READINGS["measurement_tstamp"] < f"{TODAY} {clock}"]


def said(**here):
    changes = []
    tbi_graph.find_alerts(on_change=changes.append, **here)
    return [(row["status"], row["head_edge_id"]) for row in changes]


def test_a_replay_gives_the_alerts_of_loading_piece_by_piece(neo4j, city, loaded, tmp_path):
    *earlier, last = sorted(city.gps.iterdir())
    load_roads(city.roads, workspace=tmp_path)
    load_gps(earlier, workspace=tmp_path)
    fixes = pd.read_csv(last, dtype={"vehicle_id": str})
    told = []
    for _, piece in fixes.groupby(pd.to_datetime(fixes["timestamp"]).dt.floor("1730s")):
        load_gps(piece, workspace=tmp_path)
        run = tbi_graph.find_alerts(workspace=tmp_path, on_change=told.append)

    replayed = []
    assert (
        tbi_graph.find_alerts(workspace=loaded, replay=city.dates[-1], on_change=replayed.append).rows() == run.rows()
    )
    assert told == replayed
    for incident in city.incidents:
        [raised, ended] = [row for row in told if row["head_edge_id"] == incident]
        assert "07:45" < raised["raised"][11:16] <= "08:00"
        assert (raised["status"], ended["status"]) == ("standing", "cleared")
        assert ended["longest_m"] >= raised["queue_m"] > 0 < raised["growth_m_per_min"]
    assert not {row["head_edge_id"] for row in told} & set(city.bottlenecks)


def test_a_restart_neither_repeats_an_alert_nor_loses_one(neo4j, tmp_path):
    here = {"workspace": feeds.load(tmp_path, until("10:30"))}

    def fail(_alert):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        tbi_graph.find_alerts(on_change=fail, **here)
    assert said(**here) == [("standing", IDS[INCIDENT])]
    assert said(**here) == []
    load_speeds(READINGS, **here)
    assert said(**here) == [("cleared", IDS[INCIDENT])]  # and nothing of the daily queues

    cypher = "MATCH (a:Alert {dataset: $dataset})-[:AT]->(s) RETURN a.status AS status, a.end AS end, s.edge_id AS edge"
    assert tbi_graph.query(cypher, **here) == [
        {"status": "cleared", "end": f"{TODAY}T11:00:00-07:00", "edge": IDS[INCIDENT]}
    ]
    assert [(row["kind"], row["stale"]) for row in tbi_graph.list_runs(**here)] == [("alerts", False)]


def test_a_feed_that_dies_has_not_cleared(neo4j, tmp_path, tbi):
    feeds.load(tmp_path, until("10:30"))
    printed = tbi("alerts", "--replay", TODAY, "--miles", "--workspace", tmp_path).out.splitlines()
    assert [line[11:24] for line in printed] == ["10:15 ALERT  ", "10:30 UNKNOWN"]
    assert "1.00 mi" in printed[0]
    output = tbi("alerts", "--format", "json", "--workspace", tmp_path)
    assert [row["raised"] for row in json.loads(output.out)["alerts"]] == [f"{TODAY}T10:15:00-07:00"]
    assert "Nothing is known of the roads since" in output.err


def test_later_days_say_nothing_of_what_is_normal(neo4j, tmp_path, tbi):
    feeds.load(tmp_path)
    assert "at least 2 other" in tbi("alerts", "--replay", DATES[1], "--workspace", tmp_path, code=2).err


def test_watching_tells_of_each_load(neo4j, tmp_path, monkeypatch):
    feeds.load(tmp_path, until("09:00"))
    pieces = [until("10:30"), None, READINGS]
    changes = []

    def meanwhile(_seconds):
        if (piece := pieces.pop(0)) is not None:
            load_speeds(piece, workspace=tmp_path)

    monkeypatch.setattr(live, "sleep", meanwhile)
    with pytest.raises(IndexError):
        tbi_graph.watch_alerts(changes.append, workspace=tmp_path)
    assert [row["status"] for row in changes] == ["standing", "cleared"]


def test_neither_a_wrong_clock_nor_a_deleted_day_blinds_them(neo4j, tmp_path):
    stray = READINGS[READINGS["measurement_tstamp"] == f"{TODAY} 19:00"].head(1)
    here = {"workspace": feeds.load(tmp_path, pd.concat([until("09:00"), stray]))}
    assert said(**here) == []
    load_speeds(until("10:30"), **here)
    assert said(**here) == [("standing", IDS[INCIDENT])]

    tbi_graph.delete_days(TODAY, **here)
    assert said(**here) == []
    load_speeds(until("10:35"), **here)
    assert said(**here) == [("standing", IDS[INCIDENT])]


def test_a_queue_that_stands_at_midnight_is_one_event(neo4j, tmp_path):
    later = READINGS.assign(measurement_tstamp=READINGS["measurement_tstamp"] - pd.Timedelta("10h25min"))
    eve = later[later["measurement_tstamp"] < f"{DATES[-2]} 23:55"]
    here = {"workspace": feeds.load(tmp_path, eve)}
    assert said(**here) == [("standing", IDS[INCIDENT])]
    load_speeds(later, **here)
    assert said(**here) == [("cleared", IDS[INCIDENT])]
