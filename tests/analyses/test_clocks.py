"""Midnight, daylight saving, and a loader that works while a stream runs."""

import pandas as pd

import tbi_graph
from tbi_loaders import load_gps


def moved(path, to):
    """A day of the town's fixes, with its 07:00 moved to another local date and time."""
    fixes = pd.read_csv(path)
    times = pd.to_datetime(fixes["timestamp"])
    return fixes.assign(timestamp=times - times.min().floor("h") + pd.Timestamp(to))


def test_hourly_rankings_past_midnight_are_of_the_next_date(fresh, inbox, tbi):
    fixes = pd.concat(
        [
            moved(path, to)
            for path, to in zip(
                sorted(inbox.iterdir()), ("2026-03-06 23:00", "2026-03-07 00:00", "2026-03-07 01:00"), strict=True
            )
        ]
    )
    load_gps(fixes, workspace=(workspace := fresh()))
    for days in ("2026-03-06", "workdays"):
        runs = tbi_graph.monitor(workspace=workspace, days=days, start="23:00", end="02:00")
        assert [(run.parameters["dates"], run.parameters["from"]) for run in runs] == [
            (["2026-03-06"], "23:00"),
            (["2026-03-07"], "00:00"),
            (["2026-03-07"], "01:00"),
        ]
    table = tbi(
        "bottlenecks", "--hourly", "--date", "2026-03-06", "--from", "23:00", "--to", "01:00", "--workspace", workspace
    )
    assert "2026-03-07  00:00" in table.out


def test_an_evaluation_scores_the_same_on_a_daylight_saving_day(fresh, inbox):
    first, second, _ = sorted(inbox.iterdir())
    fixes = pd.concat([moved(first, "2026-03-07 07:00"), moved(second, "2026-03-08 07:00")])
    scores = []
    for zone in ("America/Phoenix", "America/Denver"):  # only Denver's clocks changed that night
        load_gps(fixes, workspace=(workspace := fresh(zone[8:])), tz=zone)
        scores.append(tbi_graph.evaluate_hotspots("2026-03-08", workspace=workspace, step_s=60).findings)
    assert scores[0] == scores[1]
    assert scores[0]["predictors"][0]["passes"] > 0


def test_a_prediction_just_after_midnight_learns_from_the_day_before(fresh, inbox):
    first, second, _ = sorted(inbox.iterdir())
    fixes = pd.concat([moved(first, "2026-03-03 00:00"), moved(second, "2026-03-03 23:40")])
    load_gps(fixes, workspace=(workspace := fresh()))
    run = tbi_graph.find_hotspots("2026-03-04 00:05", workspace=workspace, k=3)
    assert run.parameters["predictor"] == "flow"
    assert len(run.rows()) == 3


def test_a_stream_outlives_the_files_that_a_load_replaces(fresh, inbox, town):
    first, second, third = sorted(inbox.iterdir())
    load_gps([first, second], workspace=(workspace := fresh()))
    live = pd.read_csv(third).sort_values("timestamp")
    seconds = (pd.to_datetime(live["timestamp"]) - pd.Timestamp(0)).dt.total_seconds()

    def records():
        yield from zip(live.iloc[:, 0].astype(str), seconds, live["lon"], live["lat"], strict=True)
        tbi_graph.delete_days(town.dates[0], workspace=workspace)  # which sweeps its files at once
        yield from zip(live.iloc[:, 0].astype(str), seconds + 3600, live["lon"], live["lat"], strict=True)

    runs = list(tbi_graph.stream_hotspots(records(), workspace=workspace, keep=0, step_s=120))
    assert runs[-1].findings["time"][11:13] == "08"
    assert runs[-1].parameters["predictor"] == "flow"
