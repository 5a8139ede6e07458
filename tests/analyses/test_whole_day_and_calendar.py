"""Every part of the day, every day of the calendar, and the units that they are shown in."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feeds
import tbi_graph
from builders import corridor, network_of
from tbi_graph.analyses.bottlenecks.figures.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.figures.weekly import QueueCost, overall_causes
from tbi_graph.analyses.cascades import search
from tbi_graph.runs.wording.places import cross_street
from tbi_loaders import load_gps, load_roads


@pytest.fixture(scope="module")
def week(neo4j, city, tmp_path_factory):
    """The city's mornings as they are, again ten hours later, and one of them on a Saturday."""
    workspace = tmp_path_factory.mktemp("week")
    days = [pd.read_csv(path, parse_dates=["timestamp"]) for path in sorted(city.gps.iterdir())[:2]]
    copies = [(day, hours) for day in days for hours in (0, 10)] + [(days[0], 5 * 24)]
    load_roads(city.roads, workspace=workspace)
    moved = [day.assign(timestamp=day["timestamp"] + pd.Timedelta(hours=hours)) for day, hours in copies]
    load_gps(pd.concat(moved), workspace=workspace)
    return workspace


def test_a_week_adds_up_five_workdays_and_two_weekend_days(week, city):
    run = tbi_graph.rank_whole_day(workspace=week, k=3)
    assert [(row["part"], row["days"]) for row in run.rows("parts")] == [
        ("morning peak", 2),
        ("evening peak", 2),
        ("weekends", 1),
    ]
    assert {row["edge_id"] for row in run.rows()} == set(city.bottlenecks)
    for cause in run.rows():
        own = [row for row in run.rows("bottlenecks") if row["edge_id"] == cause["edge_id"]]
        for weekly, daily in (("delay_h_per_week", "delay_h_per_day"), ("hours_saved_per_week", "hours_saved_per_day")):
            assert cause[weekly] == pytest.approx(np.dot([5, 5, 2], [row[daily] for row in own]), abs=0.01)
    alone = tbi_graph.find_bottlenecks(workspace=week, k=3, days="workdays", start="16:00", end="20:00")
    assert [{"part": "evening peak", **row} for row in alone.rows()] == run.rows("bottlenecks")[3:6]
    assert "no data for midday" in run.notes[0]


def cost(head, members, delay_h, **share_by_date):
    return QueueCost(head, members, delay_h, saved_h=delay_h, observations=100, share_by_date=share_by_date)


def test_one_cause_is_one_row_though_its_head_moves_a_little():
    network = corridor(300, 60, 400, 300)
    weekly = {
        "morning": [cost(1, [0, 1], 10), cost(3, [3], 7)],
        "evening": [cost(0, [0], 3), cost(2, [1, 2], 5)],
    }
    rows = overall_causes(network, weekly, k=2)
    assert [(row["delay_h_per_week"], row["parts"]) for row in rows] == [(13, ["morning", "evening"]), (7, ["morning"])]


@pytest.mark.parametrize(
    ("daily_h", "share"),
    [([98, 1, 1], 0.98), ([99, 1], 0.99), ([6, 4], None), ([5], None), ([0, 0], None), ([9] + [1] * 20, 0.31)],
)
def test_a_bad_day_holds_far_more_than_its_share_of_the_delay(daily_h, share):
    found = bad_day({f"day {number}": hours for number, hours in enumerate(daily_h)})
    assert found == (("day 0", share) if share else None)


def test_a_cause_names_the_day_that_makes_most_of_its_week():
    weekly = {
        "morning": [cost(1, [1], 2, mon=0.5, tue=0.5), cost(3, [3], 9, mon=0.5, tue=0.5)],
        "evening": [cost(1, [1], 8, mon=0, tue=1), cost(3, [3], 0.5, mon=0, tue=1)],
    }
    rows = overall_causes(corridor(300, 60, 400, 300), weekly, k=2)
    assert [(row["bad_day"], row["bad_day_share"]) for row in rows] == [("tue", 0.9), (None, None)]


def test_a_ranking_and_the_whole_day_warn_of_one_bad_day(neo4j, tmp_path):
    rows = feeds.readings()
    is_queued = rows["speed"] == feeds.QUEUE_MPH
    rows.loc[is_queued & rows["measurement_tstamp"].astype(str).str.startswith(feeds.DATES[1]), "speed"] = 1
    workspace = feeds.load(tmp_path / "feed", rows)

    ranking = tbi_graph.find_bottlenecks(workspace=workspace, start="16:00", k=1)
    assert "Rank 1: one day holds much of the delay" in " ".join(ranking.notes)
    whole_day = tbi_graph.rank_whole_day(workspace=workspace, k=1)
    assert whole_day.rows()[0]["bad_day"] == feeds.DATES[1]
    assert f"% on {feeds.DATES[1]})" in whole_day.notes[0]


def test_the_calendar_has_what_each_day_has_alone(loaded, city, tbi):
    calendar = json.loads(tbi("cascades", "--calendar", "--format", "json", "--workspace", loaded).out)
    assert [day["date"] for day in calendar["days"]] == city.dates
    for day in calendar["days"][-2:]:
        alone = tbi_graph.find_cascades(day["date"], workspace=loaded).rows()
        assert [row for row in calendar["cascades"] if row["date"] == day["date"]] == [
            {"date": day["date"], **row} for row in alone
        ]
        assert day["cascades"] == len(alone)
        assert day["excess_delay_h"] == pytest.approx(sum(row["excess_delay_h"] for row in alone), abs=0.01)
    assert max(calendar["days"], key=lambda day: day["excess_delay_h"])["date"] == city.dates[-1]
    assert tbi_graph.cascade_calendar(workspace=loaded, k=1).rows()[-1]["cascades"] == len(alone) > 1


def test_a_day_that_cannot_be_judged_is_marked_and_not_called_quiet(week, tbi):
    assert not any(day["enough_data"] for day in tbi_graph.cascade_calendar(workspace=week).rows())
    assert tbi("cascades", "--calendar", "--workspace", week).out.count("too few days like it to tell") == 3
    assert "no --date" in tbi("cascades", "--calendar", "--date", "2026-03-02", "--workspace", week, code=2).err


def test_passing_over_slight_segments_changes_no_cascade(loaded, monkeypatch):
    def found():
        return tbi_graph.cascade_calendar(
            workspace=loaded, min_factor=0.5, min_slowdown=1.5, k=99, method="conn"
        ).findings

    pruned = found()
    monkeypatch.setattr(search, "worth_clustering", lambda components, *_: components)
    assert found() == pruned
    assert len(pruned["cascades"]) > 2


def test_miles_change_tables_and_never_fields(loaded, tbi):
    ranking = ("bottlenecks", "--from", "07:30", "-k", 1, "--workspace", loaded)
    [row] = json.loads(tbi(*ranking, "--miles", "--format", "json").out)["bottlenecks"]
    assert f" {row['queue_m'] / 1609.344:.2f} " in tbi(*ranking, "--miles").out
    assert f" {row['queue_m']:.0f} " in tbi(*ranking).out
    assert "mph" in tbi("explain", row["edge_id"], "--miles", "--workspace", loaded).out


def test_a_freeway_is_placed_by_the_nearest_road_that_crosses_it():
    nodes = {
        "a": (0, 0),
        "b": (0, 1000),
        "c": (0, 2000),
        "d": (30, 900),
        "e": (30, 1100),
        "f": (-200, 1150),
        "g": (200, 1150),
    }
    network = network_of(nodes, [("a", "b"), ("b", "c"), ("d", "e"), ("f", "g")])
    named = replace(network, name=np.array(["Freeway", "Freeway", "Frontage Road", "Bridge Street"], object))
    assert [cross_street(named, edge) for edge in (0, 1)] == ["Bridge Street", ""]
