import shutil

import pandas as pd
import pytest

import fleets
import tbi_graph
from builders import first_day, stored
from tbi_graph import InputError, query
from tbi_graph.dataset import rematch
from tbi_graph.runs.study import Study
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_matched
from tbi_loaders.watch import keep_loading


@pytest.fixture
def clean(fresh, tmp_path):
    """What a table of fixes gives when it is loaded alone."""

    def load(frame, **options):
        load_gps(frame, workspace=(workspace := fresh(f"clean{len(list(tmp_path.iterdir()))}")), **options)
        return stored(workspace)

    return load


def test_day_by_day_shuffled_and_twice_equals_all_at_once(fresh, inbox, monkeypatch):
    load_gps(inbox, workspace=(at_once := fresh("at_once")))
    monkeypatch.setattr(rematch, "BATCH_ROWS", 200)  # and in many batches
    workspace, files = fresh(), sorted(inbox.iterdir())
    reports = [load_gps(files[at], workspace=workspace) for at in (2, 0, 2, 1, 0, 1)]
    assert [len(report.days_changed) for report in reports] == [1, 1, 0, 1, 0, 0]
    assert stored(workspace) == stored(at_once)
    first, second = (tbi_graph.find_bottlenecks(workspace=w, model="spread").findings for w in (workspace, at_once))
    assert first == second


def test_content_is_known_under_any_name(fresh, inbox, tmp_path):
    load_gps(inbox, workspace=(workspace := fresh()))
    report = load_gps(shutil.copy(min(inbox.iterdir()), tmp_path / "copy.csv"), workspace=workspace)
    assert (report.loaded, len(report.skipped)) == ([], 1)


def test_a_file_that_grows_or_is_corrected_replaces_itself(fresh, town, tmp_path, clean):
    workspace, file, day = fresh(), tmp_path / "live.csv", first_day(town)
    for version in (day[:500], day, day[day["vehicle_id"] != day["vehicle_id"][0]], day[:300]):
        version.to_csv(file, index=False)
        assert load_gps(file, workspace=workspace).status["fixes_read"] == len(version)
        assert stored(workspace) == clean(version)


@pytest.mark.parametrize("overlap", [0, 200])
def test_a_file_that_rolls_on_keeps_its_past(fresh, town, tmp_path, clean, overlap):
    workspace, file, day = fresh(), tmp_path / "latest.csv", first_day(town)
    early = day[day["timestamp"] < day["timestamp"][400]]
    for version in (early, day[len(early) - overlap :]):
        version.to_csv(file, index=False)
        load_gps(file, workspace=workspace)
    assert stored(workspace) == clean(day)


def test_a_bad_version_of_a_file_leaves_the_good_one(fresh, inbox):
    load_gps(inbox, workspace=(workspace := fresh()))
    before, (first, second, _) = stored(workspace), sorted(inbox.iterdir())
    first.write_text("")
    second.write_text("vehicle_id,timestamp,lon,lat\n")
    assert len(load_gps(inbox, workspace=workspace).failed) == 2
    assert stored(workspace) == before


def test_overlapping_exports_count_no_fix_twice(fresh, town, tmp_path, clean):
    workspace, day = fresh(), first_day(town)
    day[:600].to_csv(tmp_path / "a.csv", index=False)
    day[400:].to_parquet(tmp_path / "b.parquet")
    status = load_gps([tmp_path / "b.parquet", tmp_path / "a.csv"], workspace=workspace).status
    assert stored(workspace) == clean(day)
    assert status["dropped"]["repeated"] == 200
    assert status["fixes_read"] == status["fixes_matched"] + sum(status["dropped"].values())


def test_trips_join_across_midnight_and_across_files(fresh, town, tmp_path, clean):
    workspace, day = fresh(), first_day(town)
    load_gps(day, workspace=(morning := fresh("morning")))
    day["timestamp"] += pd.Timedelta("16h50min")
    for date, part in reversed(list(day.groupby(day["timestamp"].dt.date))):
        part.to_csv(tmp_path / f"{date}.csv", index=False)
        status = load_gps(tmp_path / f"{date}.csv", workspace=workspace).status
    assert stored(workspace) == clean(day)
    assert (status["days"], status["trips"]) == (2, tbi_graph.status(workspace=morning)["trips"])
    volumes = "MATCH (:Period {dataset: $dataset, from: $from, window_s: 60})-[m]->() RETURN sum(m.vehicles)"
    tbi_graph.find_bottlenecks(workspace=workspace, start="23:50", end="00:10", days=town.dates[0])
    tbi_graph.find_bottlenecks(workspace=morning, start="07:00", end="07:20")
    assert query(volumes, {"from": "23:50"}, workspace=workspace) == query(
        volumes, {"from": "07:00"}, workspace=morning
    )


def test_a_two_hour_gap_splits_a_trip(fresh, town):
    day = first_day(town)
    one = day[day["vehicle_id"] == day["vehicle_id"].mode()[0]]
    twice = pd.concat([one, one.assign(timestamp=one["timestamp"] + pd.Timedelta("2h"))])
    assert load_gps(twice, workspace=fresh()).status["trips"] == 2


def test_only_what_is_affected_changes_in_the_graph(fresh, inbox, town):
    workspace, files = fresh(), sorted(inbox.iterdir())
    load_gps(files[:2], workspace=workspace)
    for days in (town.dates[0], "all"):
        tbi_graph.find_bottlenecks(workspace=workspace, days=days, start="07:00")
    query("MATCH (n:Day|Period {dataset: $dataset}) SET n.untouched = true", workspace=workspace)
    load_gps(inbox, workspace=workspace)
    untouched = (
        "MATCH (n {dataset: $dataset, untouched: true}) RETURN coalesce(n.key, toString(n.date)) AS it ORDER BY it"
    )
    assert [row["it"] for row in query(untouched, workspace=workspace)] == [
        town.dates[0],
        f"{town.dates[0]} 07:00-08:00 w60",
        town.dates[1],
    ]
    runs = query("MATCH (r:Run {dataset: $dataset}) RETURN r.stale AS stale ORDER BY r.created", workspace=workspace)
    assert [row["stale"] for row in runs] == [False, True]


def test_one_bad_file_does_not_stop_the_rest(fresh, inbox, tbi):
    (inbox / "bad.csv.gz").write_bytes(b"\x1f\x8b\x08\0cut")
    output = tbi("load", "gps", inbox, "--workspace", workspace := fresh(), code=2)
    assert "bad.csv.gz: it is damaged" in output.err
    assert "\x1b" not in output.err + output.out
    assert len(stored(workspace)) == 3


def test_a_dataset_has_one_zone(fresh, inbox, town, clean):
    workspace, files = fresh(), sorted(inbox.iterdir())
    load_gps(files[0], workspace=workspace)
    with pytest.raises(InputError, match="read as UTC"):
        load_gps(files[1], workspace=workspace, tz="Asia/Tokyo")
    load_gps(files[0], workspace=workspace, tz="Asia/Tokyo")
    assert stored(workspace) == clean(first_day(town), tz="Asia/Tokyo")


def test_watching_a_folder(fresh, town, tmp_path):
    workspace, folder = fresh(), tmp_path / "drop"
    folder.mkdir()
    reports = keep_loading(lambda: load_gps(folder, workspace=workspace), [folder], 0.01)
    assert next(reports).loaded == []
    shutil.copy(min(town.gps.iterdir()), folder)
    (folder / "next.csv.part").write_text("half a fi")
    assert next(reports).days_changed == town.dates[:1]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet"])
def test_exported_traversals_load_as_matched(fresh, inbox, tmp_path, suffix):
    load_gps(inbox, workspace=(matched := fresh("matched")), tz="America/New_York")
    tbi_graph.export_traversals(tmp_path / f"out.{suffix}", workspace=matched)
    load_matched(tmp_path / f"out.{suffix}", workspace=(workspace := fresh()), tz="America/New_York")
    for folder in (matched, workspace):
        tbi_graph.export_traversals(folder / "again.csv", workspace=folder)
    first, second = (pd.read_csv(folder / "again.csv").drop(columns="trip_id") for folder in (matched, workspace))
    pd.testing.assert_frame_equal(first, second)


def test_fmm_output_needs_its_timed_input(fresh, tmp_path, town):
    workspace = fresh()
    network = tbi_graph.store.workspace.Workspace(workspace).read().network
    points = [network.geometry[network.rows[edge]].centroid for edge in ("e0", "e4")]
    (tmp_path / "mr.txt").write_text("id;opath;cpath\n7;e0,e4;e0,e2,e4\n8;;\n")
    rows = (f"7;{point.x};{point.y};{1_772_434_800 + 60 * at}\n" for at, point in enumerate(points))
    (tmp_path / "gps.csv").write_text("id;x;y;timestamp\n" + "".join(rows))
    with pytest.raises(InputError, match="--fixes"):
        load_matched(tmp_path / "mr.txt", workspace=workspace)
    assert load_matched(tmp_path / "mr.txt", fixes=tmp_path / "gps.csv", workspace=workspace).status["dropped"] == {
        "no_route": 1
    }
    tbi_graph.export_traversals(tmp_path / "out.parquet", workspace=workspace)
    table = pd.read_parquet(tmp_path / "out.parquet")
    assert table["edge_id"].tolist() == ["e0", "e2", "e4"]
    assert (table["leave"].max() - table["enter"].min()).total_seconds() == 60


def test_running_totals_equal_those_worked_out_from_nothing(neo4j, tmp_path):
    """The later days make a stop of what was delay on the first ones, whose cached counts must be corrected."""
    dates = [f"2026-03-{day:02}" for day in range(2, 14)]
    fixes = fleets.fleet(dates, headway_s=3600, hours=(6, 10))
    day = pd.to_datetime(fixes["time"]).dt.strftime("%F")
    few = fixes["vehicle_id"].isin(fixes.groupby(day)["vehicle_id"].first())

    def totals():
        state = Workspace(workspace).read()
        baseline = Study.of_days(state, None).baseline
        return (
            [baseline.free_pace.tolist(), baseline.quiet_pace.tolist(), baseline.is_assumed],
            tbi_graph.status(workspace=workspace),
            tbi_graph.list_stops(workspace=workspace),
        )

    workspace = fleets.load(tmp_path / "buses", fixes[few & (day <= dates[3])])
    assert totals()[2] == []
    for added in (fixes[(day > dates[3]) & (day <= dates[8])], fixes[day > dates[8]], fixes[day == dates[0]]):
        load_gps(added, workspace=workspace)
        kept = totals()
        shutil.move(workspace / "cache", tmp_path / "cache")
        assert totals() == kept
        shutil.rmtree(workspace / "cache")
        shutil.move(tmp_path / "cache", workspace / "cache")
    assert kept[2]
