"""A speed feed's life in a workspace."""

import json
import os
import zipfile

import numpy as np
import pandas as pd
import pytest

import feeds
import fleets
import tbi_graph
from feeds import DATES, HEAD, IDS
from tbi_graph import InputError
from tbi_graph.store.feed_days import read_feed_day
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_roads, load_speeds


@pytest.fixture
def workspace(neo4j, tmp_path):
    load_roads(feeds.identification(), workspace=tmp_path / "workspace")
    return tmp_path / "workspace"


def digests(workspace):
    return {date: day.digest for date, day in Workspace(workspace).read().manifest.feed_days.items()}


def test_the_result_does_not_depend_on_how_the_rows_arrive(workspace, tmp_path):
    (tmp_path / "inbox").mkdir()
    for date in DATES:
        feeds.readings(dates=[date]).sample(frac=1, random_state=0).to_csv(tmp_path / f"inbox/{date}.csv", index=False)
        report = load_speeds(tmp_path / "inbox", workspace=workspace)
        assert (len(report.loaded), report.days_changed) == (1, [date])
    assert digests(workspace) == digests(feeds.load(tmp_path / "at once"))
    assert report.status["timezone"] == "America/Denver"


def test_every_row_is_a_reading_or_is_counted(workspace):
    rows = feeds.readings(dates=DATES[:1])
    load_speeds(rows, workspace=workspace)
    feed = load_speeds(pd.concat([rows[:5], rows[:2].assign(tmc_code="gone")]), workspace=workspace).status["speeds"]
    assert feed["dropped"] == {"repeated": 5, "unknown_segment": 2}
    assert (feed["rows_read"], feed["readings"], feed["interval_s"], feed["completeness"]) == (
        len(rows) + 7,
        len(rows),
        300,
        1,
    )


def test_a_corrected_file_replaces_itself_and_a_bad_one_changes_nothing(workspace, tmp_path):
    rows, path = feeds.readings(dates=DATES[:1]), tmp_path / "day.csv"
    for version in (rows.assign(speed=30), rows):
        version.to_csv(path, index=False)
        assert load_speeds(path, workspace=workspace).status["speeds"]["rows_read"] == len(rows)
    before = digests(workspace)
    rows.assign(tmc_code="999+1").to_csv(path, index=False)
    with pytest.raises(InputError, match=r"unknown segment.*'999\+1'.*'116\+00000'"):
        load_speeds(path, workspace=workspace)
    assert digests(workspace) == before


def test_wider_roads_take_in_the_rows_that_were_unknown(neo4j, tmp_path):
    rows, here = feeds.readings(dates=DATES[:1]), {"workspace": tmp_path / "workspace"}
    rows.to_csv(tmp_path / "day.csv", index=False)
    for edges in (6, 12):
        load_roads(feeds.identification()[:edges], **here)
        feed = load_speeds(tmp_path / "day.csv", **here).status["speeds"]
        assert (feed["edges"], feed["rows_read"]) == (edges, len(rows))
    assert load_roads(feeds.identification()[:3], **here).status["speeds"]["edges"] == 3


def test_a_deleted_day_goes_and_makes_runs_stale(workspace):
    load_speeds(feeds.readings(), workspace=workspace)
    run = tbi_graph.find_bottlenecks(workspace=workspace, **feeds.PEAK)
    tbi_graph.delete_days(DATES[1], workspace=workspace)
    assert [day["date"] for day in tbi_graph.list_days(workspace=workspace)] == [DATES[0], *DATES[2:]]
    assert tbi_graph.get_run(run.id, workspace=workspace).stale


def test_a_ritis_zip_alone_goes_to_the_report(neo4j, tmp_path, tbi):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("My corridor.csv", feeds.readings().to_csv(index=False))
        archive.writestr("TMC_Identification.csv", feeds.identification().to_csv(index=False))
        archive.writestr("Contents.txt", "Twelve segments")
    found = json.loads(tbi("run", tmp_path / "export.zip", "--workspace", tmp_path / "ws", "--format", "json").out)
    assert found["bottlenecks"][0]["edge_id"] == IDS[HEAD]
    assert (tmp_path / "ws/report.html").exists()


def test_gps_and_speeds_are_kept_apart(neo4j, tmp_path):
    here = {"workspace": fleets.load(tmp_path / "both", fleets.fleet(stops=False))}
    of_gps = tbi_graph.find_bottlenecks(**fleets.PEAK, **here)
    times = pd.date_range("2026-03-02 06:00", periods=48, freq="5min")
    slow_at_peak = [5 if 18 <= at < 30 else 36 for at in range(48)]
    report = load_speeds(pd.DataFrame({"edge_id": "12", "time": times, "speed_kmh": slow_at_peak}), **here)
    assert any("tbi use speeds" in note for note in report.notes)
    assert tbi_graph.find_bottlenecks(**fleets.PEAK, **here).rows() == of_gps.rows()

    tbi_graph.use_source("speeds", **here)
    assert [row["edge_id"] for row in tbi_graph.find_bottlenecks(**fleets.PEAK, **here).rows()] == ["12"]
    assert tbi_graph.find_hotspots("2026-03-04 08:00", **here).findings["vehicles"]
    assert not any(run["stale"] for run in tbi_graph.list_runs(**here))


def peak_delay_h(workspace, **options):
    run = tbi_graph.find_bottlenecks(workspace=workspace, resamples=0, engine="local", **feeds.PEAK, **options)
    return run.rows()[0]["delay_h_per_day"]


QUEUE_H = 3 * 2 * 60 * feeds.LOST_S / 3600
"""Three segments for two hours, at the nominal vehicle a minute."""


def test_a_rolling_file_keeps_its_earlier_days_and_says_what_it_revised(workspace, tmp_path):
    path = tmp_path / "latest.csv"
    pd.concat([feeds.readings(dates=DATES[:1]), feeds.readings(dates=DATES[1:2]).assign(speed=59)]).to_csv(path)
    load_speeds(path, workspace=workspace)
    feeds.readings(dates=DATES[1:3]).to_csv(path)
    report = load_speeds(path, workspace=workspace)
    assert report.status["days"] == 3
    assert any(note.startswith("2,016 stored reading(s) changed") for note in report.notes)
    assert peak_delay_h(workspace, days=DATES[1]) == pytest.approx(QUEUE_H)


def test_a_file_whose_clock_was_corrected_replaces_itself(workspace, tmp_path):
    rows = feeds.readings(dates=DATES[:1])
    for hours in (-1, 0):
        rows.assign(measurement_tstamp=rows["measurement_tstamp"] + pd.Timedelta(hours=hours)).to_csv(
            tmp_path / "a.csv"
        )
        report = load_speeds(tmp_path / "a.csv", workspace=workspace)
    assert report.status["speeds"]["readings"] == len(rows)


def test_within_a_folder_the_file_that_changed_last_revises_the_others(workspace, tmp_path):
    (tmp_path / "inbox").mkdir()
    feeds.readings(dates=DATES[:1]).to_csv(tmp_path / "inbox/corrected.csv")
    feeds.readings(dates=DATES[:1]).assign(speed=59).to_csv(tmp_path / "inbox/first.csv")
    os.utime(tmp_path / "inbox/first.csv", (1e9, 1e9))
    load_speeds(tmp_path / "inbox", workspace=workspace)
    assert peak_delay_h(workspace) == pytest.approx(QUEUE_H)


def test_trucks_are_kept_out_of_the_readings_of_all_vehicles(workspace):
    rows = feeds.readings(dates=DATES[:1])
    load_speeds(rows.assign(datasource="NPMRDS (Trucks and passenger vehicles)"), workspace=workspace)
    without_trucks_h = peak_delay_h(workspace)
    report = load_speeds(rows.assign(datasource="NPMRDS (Trucks)", speed=10), workspace=workspace)
    assert report.status["speeds"]["dropped"] == {"other_datasource": len(rows)}
    assert peak_delay_h(workspace) == without_trucks_h


def test_one_days_rates_settle_the_volumes_of_all_days(workspace):
    load_speeds(feeds.readings(dates=DATES[:1]).assign(flow=600), workspace=workspace)
    report = load_speeds(feeds.readings(dates=DATES[1:2]).assign(flow=2400), workspace=workspace)
    assert any("read as vehicles an hour" in note for note in report.notes)
    assert peak_delay_h(workspace, days=DATES[0]) == pytest.approx(10 * QUEUE_H)


def test_a_travel_time_goes_with_the_length_of_its_date(neo4j, tmp_path):
    versions = [
        feeds.identification(active_start_date=since, miles=miles)
        for since, miles in (("2025-01-01", 1), ("2026-01-01", 0.5))
    ]
    load_roads(pd.concat(versions), workspace=tmp_path)
    times = {"measurement_tstamp": ["2025-12-05 08:00", "2026-01-09 08:00"], "travel_time_seconds": [60, 30]}
    load_speeds(pd.DataFrame({"tmc_code": IDS[0], **times}), workspace=tmp_path)
    state = Workspace(tmp_path).read()
    assert [read_feed_day(state, date).speed_kmh[0] for date in state.dates] == pytest.approx(
        [60 * feeds.MPH] * 2, abs=0.01
    )


def test_rows_of_unknown_segments_count_once_the_roads_have_them(neo4j, tmp_path):
    load_roads(feeds.identification()[:6], workspace=tmp_path)
    load_speeds(feeds.readings(dates=DATES[:1]), workspace=tmp_path)
    assert load_roads(feeds.identification(), workspace=tmp_path).status["speeds"]["edges"] == 12


@pytest.mark.parametrize("silent", ["the queue on two days", "its tail on two days", "one row in four"])
def test_a_missing_reading_is_not_free_flow(workspace, silent):
    rows = feeds.readings()
    is_late = rows["measurement_tstamp"] > DATES[3]
    is_missing = {
        "the queue on two days": is_late & rows["tmc_code"].isin(IDS[feeds.TAIL : HEAD + 1]),
        "its tail on two days": is_late & (rows["tmc_code"] == IDS[feeds.TAIL]),
        "one row in four": np.random.default_rng(0).random(len(rows)) < 0.25,
    }
    load_speeds(rows[~is_missing[silent]], workspace=workspace)
    row = tbi_graph.find_bottlenecks(workspace=workspace, resamples=0, **feeds.PEAK).rows()[0]
    figures = [row[name] for name in ("delay_h_per_day", "delay_h_per_day_low", "delay_h_per_day_high")]
    assert figures == pytest.approx([QUEUE_H] * 3, rel=0.1)
    assert figures[0] == pytest.approx(QUEUE_H)


def test_two_days_of_readings_do_not_stand_for_three_weeks(workspace):
    rows = feeds.readings(minutes=15, dates=pd.bdate_range("2026-02-02", periods=15))
    is_gone = rows["tmc_code"].isin(IDS[feeds.TAIL : HEAD + 1]) & (rows["measurement_tstamp"] > "2026-02-04")
    load_speeds(rows[~is_gone], workspace=workspace)
    run = tbi_graph.find_bottlenecks(workspace=workspace, resamples=0, **feeds.PEAK)
    assert IDS[HEAD] not in [row["edge_id"] for row in run.rows()]
    assert any("had readings on too few of the days" in note for note in run.notes)


def test_a_deleted_day_leaves_the_summary(workspace):
    load_speeds(feeds.readings(), workspace=workspace)
    tbi_graph.delete_days(DATES[1], workspace=workspace)
    feed = tbi_graph.status(workspace=workspace)["speeds"]
    assert (feed["rows_read"], feed["dropped"]) == (len(feeds.readings(dates=DATES[1:])), {})


def test_a_day_that_lacks_a_lane_takes_the_usual_volume_of_its_hour(workspace):
    rows = feeds.readings(dates=DATES[:2])
    rows["vph"] = np.where(rows["measurement_tstamp"].dt.hour < 16, 100, 300)
    load_speeds(rows.assign(lane=1), workspace=workspace)
    load_speeds(rows[rows["measurement_tstamp"] < DATES[1]].assign(lane=2), workspace=workspace)
    assert peak_delay_h(workspace, days=DATES[1]) == pytest.approx(10 * QUEUE_H)


def test_a_list_of_segments_is_not_american_for_having_a_zone(neo4j, tmp_path):
    load_roads(
        feeds.identification(start_latitude=52, end_latitude=52, timezone_name="America/Regina"), workspace=tmp_path
    )
    rows = feeds.readings(dates=DATES[:1]).rename(columns={"measurement_tstamp": "time"})
    assert any("read as km/h" in note for note in load_speeds(rows, workspace=tmp_path).notes)
