"""A speed feed's life in a workspace."""

import json
import zipfile

import pandas as pd
import pytest

import feeds
import fleets
import tbi_graph
from feeds import DATES, HEAD, IDS
from tbi_graph import InputError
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
