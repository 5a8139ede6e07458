"""Answers that a report could get wrong, on small data sets that are made to tempt it."""

import re
from types import SimpleNamespace

import pandas as pd
import pytest

import feeds
import fleets
from pages import DRAWN, ROWS, check_every_view, text
from tbi_graph import find_bottlenecks, find_cascades, find_corridor, find_patterns, list_stops, write_report
from tbi_graph.report.choice import choose_runs
from tbi_graph.report.views import junctions
from tbi_graph.runs.notes import details_of
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads

DATES = [str(day.date()) for day in pd.bdate_range("2026-02-26", periods=7)]
SELDOM_READ = 11


def written(workspace):
    write_report(workspace / "report.html", workspace=workspace)
    return workspace / "report.html"


@pytest.fixture(scope="module")
def freeway(neo4j, tmp_path_factory):
    """The usual queues, and a morning one at the head. The last segment is read on two days alone, and crawls."""
    rows = feeds.readings(dates=DATES)
    edge, time = rows["tmc_code"].map(feeds.IDS.index), rows["measurement_tstamp"]
    rows.loc[(edge == feeds.HEAD) & time.dt.hour.between(7, 8), "speed"] = feeds.QUEUE_MPH
    rows.loc[edge == SELDOM_READ, "speed"] = 5
    workspace = feeds.load(tmp_path_factory.mktemp("freeway"), rows[(edge != SELDOM_READ) | (time < DATES[2])])
    ranking = find_bottlenecks(workspace=workspace, start="06:00", end="17:30", include=feeds.IDS[SELDOM_READ:])
    assert find_cascades(DATES[-1], start="07:00", end="09:00", workspace=workspace).rows() == []
    return written(workspace), ranking


def test_a_feed_has_every_view_that_needs_no_vehicles(visit, freeway):
    page = visit(freeway[0], with_map=True)
    page.wait_for_function(DRAWN)
    assert re.search(r"costs each vehicle \d", text(page, "#summary"))
    views = check_every_view(page)
    assert "probe" not in "".join(views.values())
    assert "view=two-models" not in views


def test_two_peaks_stay_apart_and_the_end_of_the_period_is_no_end(visit, freeway, tbi):
    report, ranking = freeway
    [row] = [row for row in ranking.rows() if row["edge_id"] == feeds.IDS[feeds.HEAD]]
    assert (row["queued"], row["stood_at_start"], row["stood_at_end"]) == (["07:00-09:00", "16:00-17:30"], False, True)
    page = visit(report, f"row={row['rank']}")
    assert "07:00–09:00, 16:00–17:30+" in text(page, 'tr[aria-selected="true"]')
    assert "from 07:00 to 09:00, and from 16:00 to 17:30 or later." in text(page, "#detail")
    printed = tbi("bottlenecks", "--from", "06:00", "--to", "17:30", "--workspace", report.parent).out
    assert "07:00–09:00, 16:00–17:30+" in printed


def test_a_run_of_some_hours_never_stands_in_for_the_whole_day(visit, freeway):
    page = visit(freeway[0], "view=cascades")
    assert text(page, "#panel h3") == "Friday 6 March 2026, all day"
    assert "10:00–11:00" in text(page, ROWS)
    assert "Friday 6 March 2026, with 1 unusual event" in text(page, "#summary")
    page.get_by_role("button", name="6 Mar, 07:00 to 09:00").click()
    assert text(page, ".period") == "07:00 to 09:00, Friday 6 March 2026"
    assert "No cascade" in text(page)


def test_a_road_that_was_read_on_two_days_has_no_say_in_the_typical_day(visit, freeway):
    page = visit(freeway[0], f"view=through-the-day&time=12:00&road={feeds.IDS[SELDOM_READ].replace('+', '%2B')}")
    assert "0 km under 60%" in text(page)
    assert "observed on 4 days or more" in text(page)
    assert "on 2 of the 7 days" in text(page, "#road")


def test_a_printed_page_has_every_caveat_of_its_row(visit, freeway):
    report, ranking = freeway
    page = visit(report, "view=page&rank=all")
    page.emulate_media(media="print")
    sheets = [sheet.lower() for sheet in page.locator("article").all_inner_texts()]
    rank_of = {row["edge_id"]: row["rank"] for row in ranking.rows()}
    checked = set()
    for details in map(details_of, ranking.notes):
        last_words = re.split(r"[{}]", details["wording"])[-1].lower().removeprefix(": ")
        for edge_id in rank_of.keys() & details["edge_ids"]:
            assert details["code"] == "next_queue" or last_words in sheets[rank_of[edge_id] - 1]
            checked.add(details["code"])
    assert {"few_days", "group"} <= checked


def test_a_queue_that_was_seldom_read_in_part_has_no_usual_length(visit, neo4j, tmp_path):
    rows = feeds.readings(dates=DATES)
    is_unread = (rows["tmc_code"] == feeds.IDS[feeds.TAIL]) & (rows["measurement_tstamp"] > DATES[1])
    find_bottlenecks(workspace=feeds.load(tmp_path, rows[~is_unread]), k=1, **feeds.PEAK)
    report = written(tmp_path)
    assert "Its queue may reach" in text(visit(report), "#summary")
    sheet = text(visit(report, "view=page&rank=1"))
    assert "The queue may reach back" in sheet
    assert "usual queue" not in sheet


def test_days_with_next_to_no_delay_are_not_days_with_a_queue(visit, neo4j, tmp_path):
    rows = feeds.readings(dates=DATES)
    time = rows["measurement_tstamp"]
    rows.loc[(time < DATES[4]) & (time.dt.strftime("%H:%M") >= "16:10"), "speed"] = feeds.FREE_MPH
    rows.loc[(time > DATES[4]) & (rows["speed"] == feeds.QUEUE_MPH), "speed"] = 5
    workspace = feeds.load(tmp_path / "feed", rows)
    find_bottlenecks(workspace=workspace, **feeds.PEAK)
    lead = text(visit(written(workspace), "view=page&rank=1"), ".lead")
    assert lead.startswith("On 3 of 7 observed days")
    assert "usually" not in lead


@pytest.mark.parametrize(("from_ahead_h", "is_victim"), [(8, True), (2, False)])
def test_the_worst_junction_is_not_blamed_for_a_queue_from_further_on(from_ahead_h, is_victim):
    row = {"rank": 1, "name": "A & B", "advice": None, "delay_h_per_day": 10, "from_ahead_h_per_day": from_ahead_h}
    parameters = {"at": None, "by": "delay", "from": "07:00", "to": "08:00", "dates": DATES}
    run = SimpleNamespace(rows=lambda: [row], parameters=parameters)
    [headline] = junctions.headlines(SimpleNamespace(runs={"junctions": run}))
    assert ("the cause lies elsewhere" in headline.words) == is_victim


def test_a_rule_is_a_sentence_and_the_five_rankings_stand_behind_it(visit, freeway, tbi):
    rule = r"When there is congestion on I-70.* at EXIT \d+.* \(A\d\), \d+% of the time there is also on I-70"
    assert re.search(rule, text(visit(freeway[0], "view=propagation")))
    printed = tbi("patterns", "--from", "15:00", "--to", "19:00", "--workspace", freeway[0].parent).out
    assert re.search(rule, printed)
    assert "CDH" not in printed


def test_a_repeated_report_moves_on_to_the_newest_day(visit, fresh, inbox, town):
    load_gps(inbox, workspace=(workspace := fresh()))
    assert "4 March 2026" in text(visit(written(workspace), "view=hot-spots"), ".period")
    later = pd.read_csv(max(inbox.iterdir()))
    load_gps(later.assign(timestamp=pd.to_datetime(later["timestamp"]) + pd.Timedelta(days=1)), workspace=workspace)
    page = visit(written(workspace), "view=hot-spots")
    assert "5 March 2026" in text(page, ".period")
    page.get_by_role("tab", name="What went wrong?").click()
    assert page.locator("#calendar button").count() == len(town.dates) + 1


def test_a_stale_ranking_keeps_its_limits_and_the_side_of_the_road(visit, neo4j, city, tmp_path):
    *earlier, latest = sorted(city.gps.iterdir())
    load_roads(city.roads, workspace=(workspace := tmp_path / "city"))
    load_gps(earlier, workspace=workspace)
    worst = find_bottlenecks(workspace=workspace, resamples=0).rows()[0]["edge_id"]
    find_bottlenecks(workspace=workspace, exclude=[worst], budget=2, congestion_ratio=2.5, resamples=0)
    find_patterns(workspace=workspace, drive_on="left")
    load_gps(latest, workspace=workspace)

    page = visit(written(workspace))
    assert f"{len(city.dates)} days" in text(page, ".period")
    assert worst not in page.evaluate("DATA.rankings[0].queues.map((queue) => queue.head)")
    assert "a budget of 2 and 1 road ruled out" in text(page, "#summary")
    assert page.evaluate("DATA.drive_on") == "left"


def test_every_view_takes_the_holidays_of_the_ranking(loaded, city):
    find_cascades(workspace=loaded)
    find_patterns(workspace=loaded)
    ranking = find_bottlenecks(workspace=loaded, holidays=[city.dates[0]], resamples=0)
    shown, _ = choose_runs(Workspace(loaded), [ranking], ranking)
    assert [shown[name].parameters["holidays"] for name in ("spread", "patterns", "cascades")] == 3 * [[city.dates[0]]]


def test_a_report_on_too_little_data_says_so(visit, fresh, town, tbi):
    workspace = fresh()
    output = tbi("run", "--roads", town.roads, "--gps", min(town.gps.iterdir()), "--workspace", workspace)
    assert "No cascades: To know what is normal" in output.err
    assert "at least 2 other" in check_every_view(visit(workspace / "report.html"))["view=cascades"]


def test_a_bus_fleet_shows_its_routes_and_the_places_that_were_set_aside(visit, neo4j, tmp_path):
    fixes = fleets.fleet()
    workspace = fleets.load(tmp_path / "buses", fixes.assign(route_id=7, direction_id=0, trip_id=fixes["vehicle_id"]))
    find_corridor(route="7", workspace=workspace)
    page = visit(written(workspace), "view=service-stops")
    assert page.locator(ROWS).count() == len(list_stops(workspace=workspace)) > 0
    assert "Route 7" in check_every_view(page)["view=routes"]
