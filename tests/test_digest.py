"""The digest of a day, and what it relies on: the right normal, and detectors that are doubted."""

import json

import numpy as np
import pandas as pd
import pytest

import feeds
import tbi_graph
from feeds import FREE_MPH, HEAD, IDS, INCIDENT, LATER_HEAD, PEAK, QUEUE_MPH
from tbi_graph.traffic.periods import with_dates
from tbi_loaders import load_roads, load_speeds

DATES = [str(day.date()) for day in pd.bdate_range("2026-02-02", "2026-03-06")]
HOSTILE = "<b>|*x*"


def varied(rows):
    return rows.assign(speed=rows["speed"] * np.random.default_rng(0).uniform(0.95, 1.05, len(rows)))


def during(rows, date, edges=IDS, hours=(0, 24)):
    time = rows["measurement_tstamp"]
    return (time.dt.strftime("%F") == date) & rows["tmc_code"].isin(edges) & time.dt.hour.between(*hours, "left")


@pytest.fixture(scope="module")
def here(neo4j, tmp_path_factory):
    """Five weeks. Fridays are slow at noon. In the last, the lesser queue is gone; the last day has an incident."""
    rows = feeds.readings(dates=DATES)
    time = rows["measurement_tstamp"]
    rows.loc[(time.dt.day_of_week == 4) & (time.dt.hour == 12) & (rows["tmc_code"] == IDS[10]), "speed"] = QUEUE_MPH
    rows.loc[(time > "2026-03-02") & (rows["tmc_code"] == IDS[LATER_HEAD]), "speed"] = FREE_MPH
    rows = varied(rows)
    rows.loc[during(rows, "2026-02-24", [IDS[2]]), "speed"] = 55
    gaps = (
        during(rows, "2026-02-24", [IDS[11]]) | during(rows, "2026-02-25", hours=(9, 14)) | during(rows, "2026-02-26")
    )
    return {"workspace": feeds.load(tmp_path_factory.mktemp("weeks"), rows[~gaps], road=HOSTILE)}


def digest(date, here):
    return tbi_graph.make_digest(date, **here).findings


def test_a_friday_like_the_others_is_all_clear(here):
    found = digest("2026-02-20", here)
    assert (found["verdict"], found["headline"], found["data_is_late"]) == ("all_clear", "All clear.", False)
    assert found["delay_h"] == pytest.approx(found["usual_delay_h"], rel=0.03)
    assert {pd.Timestamp(date).day_name() for date in found["compared_with"]} == {"Friday"}
    assert tbi_graph.find_cascades("2026-02-20", **here).rows() == []


def test_a_day_s_events_and_a_bottleneck_that_has_gone(here):
    found = digest("2026-03-06", here)
    cascades = tbi_graph.find_cascades("2026-03-06", **here).findings
    assert found["events"] == cascades["cascades"]
    assert [row["head_edge_id"] for row in found["events"]] == [IDS[INCIDENT]]
    assert found["delay_h"] == pytest.approx(cascades["network_delay_h_per_day"], rel=0.02)
    assert [(row["edge_id"], row["verdict"]) for row in found["trends"]] == [(IDS[LATER_HEAD], "fixed")]


def test_faults_and_gaps_come_first(here):
    faults = digest("2026-02-24", here)["faults"]
    assert [(row["edge_id"], row["fault"]) for row in faults] == [(IDS[2], "stuck"), (IDS[11], "quiet")]
    assert digest("2026-02-25", here)["headline"] == "No event shows, but the data covers only 64% of the day."
    assert digest("2026-02-26", here)["headline"].startswith("THE DATA IS MISSING")


def test_late_data_is_never_all_clear(here, tbi, tmp_path):
    printed = json.loads(tbi("digest", "--format", "json", "--workspace", here["workspace"], code=1).out)
    assert (printed["date"], printed["data_is_late"]) == (with_dates("yesterday", "America/Denver"), True)
    assert "says nothing of the days since" in tbi("cascades", "--workspace", here["workspace"]).out

    rows = varied(feeds.readings())
    feeds.load(tmp_path, rows[~during(rows, feeds.DATES[-1], hours=(15, 24))])
    first_line = tbi("digest", "--date", feeds.DATES[-1], "--workspace", tmp_path, code=1).out.splitlines()[0]
    assert first_line.endswith("THE DATA IS LATE: it ends at 2026-03-06 15:00. 1 unusual event before then.")


def test_a_road_s_name_stays_text(here, tbi):
    command = ("digest", "--date", "2026-02-24", "--workspace", here["workspace"], "--format")
    assert "&lt;b&gt;|*x*" in tbi(*command, "html").out
    assert r"\<b\>\|\*x\*" in tbi(*command, "markdown").out


def test_yesterday_is_a_date_everywhere(neo4j, tmp_path, tbi):
    today = pd.Timestamp(with_dates("today", "America/Denver"))
    dates = [str((today - pd.Timedelta(days=days)).date()) for days in (15, 8, 1)]
    feeds.load(tmp_path, feeds.readings(dates=dates))
    for command in ("bottlenecks", "cascades", "digest"):
        printed = json.loads(tbi(command, "--date", "yesterday", "--format", "json", "--workspace", tmp_path).out)
        assert printed["parameters"]["dates"] == [dates[-1]]


def test_a_day_whose_event_is_held_back_for_its_detector_is_not_passed_over_in_silence(neo4j, tmp_path):
    segments = feeds.identification()
    load_roads(pd.concat([segments, segments.loc[[INCIDENT]].assign(tmc="faster")]), workspace=tmp_path)
    rows = feeds.readings()
    faster = rows[rows["tmc_code"] == IDS[INCIDENT]].assign(tmc_code="faster", speed=FREE_MPH)
    load_speeds(varied(pd.concat([rows, faster])), workspace=tmp_path)

    calendar = tbi_graph.cascade_calendar(workspace=tmp_path)
    last_day = calendar.rows()[-1]
    assert last_day["cascades"] == 0
    assert "Held back 1 event(s)" in last_day["remarks"][0]
    assert "The worst began at 10:00 on I-70" in last_day["remarks"][0]
    assert calendar.notes[0].startswith(f"{feeds.DATES[-1]} may be the worst day")


def test_a_detector_that_its_twin_contradicts_heads_no_ranking(neo4j, tmp_path):
    segments = feeds.identification()
    twins = segments.loc[[LATER_HEAD, HEAD]].assign(tmc=["faster", "alike"])
    load_roads(pd.concat([segments, twins]), workspace=tmp_path)
    rows = feeds.readings()
    faster = rows[rows["tmc_code"] == IDS[LATER_HEAD]].assign(tmc_code="faster", speed=FREE_MPH)
    alike = rows[rows["tmc_code"] == IDS[HEAD]].assign(tmc_code="alike")
    load_speeds(varied(pd.concat([rows, faster, alike])), workspace=tmp_path)

    ranking = tbi_graph.find_bottlenecks(workspace=tmp_path, resamples=0, **PEAK)
    assert ranking.rows()[0]["edge_id"] in (IDS[HEAD], "alike")
    assert IDS[LATER_HEAD] not in [row["edge_id"] for row in ranking.rows()]
    assert any("twin" in note for note in ranking.notes)
    included = tbi_graph.find_bottlenecks(workspace=tmp_path, resamples=0, include=[IDS[LATER_HEAD]], **PEAK)
    assert any("twin contradicts it, so it is listed only because you included it" in note for note in included.notes)
    [fault] = tbi_graph.make_digest(feeds.DATES[2], workspace=tmp_path).rows("faults")
    assert (fault["edge_id"], fault["twin_edge_id"]) == (IDS[LATER_HEAD], "faster")
