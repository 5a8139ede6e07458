"""Every analysis, from segment speeds alone."""

import numpy as np
import pandas as pd
import pytest

import feeds
import tbi_graph
from feeds import DATES, HEAD, IDS, INCIDENT, LATER_HEAD, LOST_S, PEAK, TAIL
from tbi_graph import InputError
from tbi_loaders import load_counts, load_speeds

QUEUE_LOST_S = LOST_S * (HEAD - TAIL + 1)


@pytest.fixture(scope="module")
def here(neo4j, tmp_path_factory):
    return {"workspace": feeds.load(tmp_path_factory.mktemp("feed"))}


@pytest.mark.parametrize(("minutes", "tau"), [(1, 3), (5, 2), (15, 1), (60, 1)])
def test_the_queue_is_the_same_at_any_interval(neo4j, tmp_path, minutes, tau):
    run = tbi_graph.find_bottlenecks(workspace=feeds.load(tmp_path, feeds.readings(minutes)), **PEAK)
    worst = run.rows()[0]
    assert (run.parameters["window_s"], run.parameters["tau"]) == (60 * minutes, tau)
    assert [row["edge_id"] for row in run.rows()] == [IDS[HEAD], IDS[LATER_HEAD]]
    assert (worst["influenced"], worst["cross_street"]) == (IDS[TAIL : HEAD + 1], f"EXIT {HEAD}")
    assert (worst["onset"], worst["clearing"], worst["days_active"]) == ("16:00", "18:00", 5)
    assert worst["delay_s_per_vehicle"] == pytest.approx(QUEUE_LOST_S, rel=1e-3)
    assert worst["delay_h_per_day"] == pytest.approx(120 * QUEUE_LOST_S / 3600, rel=1e-3)
    assert worst["travel_time_index"] == 4


def test_cypher_and_this_process_agree_and_explain_tells_the_same(here, tbi):
    rows = tbi_graph.find_bottlenecks(**PEAK, **here).rows()
    assert tbi_graph.find_bottlenecks(engine="local", **PEAK, **here).rows() == rows
    explained = tbi_graph.explain(IDS[HEAD], **PEAK, **here).findings["bottleneck"]
    assert explained.items() <= rows[0].items()
    assert "seconds lost a vehicle" in tbi("bottlenecks", "--workspace", here["workspace"]).out


def test_the_graph_counts_readings_and_makes_up_no_vehicles(here):
    measured = tbi_graph.query("MATCH (:Period {dataset: $dataset})-[m:MEASURED]->() RETURN keys(m) AS keys", **here)
    assert {tuple(row["keys"]) for row in measured} == {("readings",)}


@pytest.mark.parametrize("source", ["own flow", "counts", "hourly counts"])
def test_volumes_give_vehicle_hours(neo4j, tmp_path, source):
    feeds.load(tmp_path, feeds.readings().assign(flow=100) if source == "own flow" else None)
    if source == "counts":
        load_counts(pd.DataFrame({"edge_id": IDS[:1], "vehicles_per_hour": 1200}), workspace=tmp_path)
    if source == "hourly counts":
        load_counts(
            pd.DataFrame([(e, h, 1200) for e in IDS for h in (16, 17)], columns=["link", "hour", "count"]),
            workspace=tmp_path,
        )
    run = tbi_graph.find_bottlenecks(workspace=tmp_path, value_of_time=10, **PEAK)
    assert run.rows()[0]["delay_h_per_day"] == pytest.approx(2400 * QUEUE_LOST_S / 3600, rel=1e-3)
    assert any("no count" in note for note in run.notes) == (source == "counts")


def test_the_networks_aadt_is_a_volume(neo4j, tmp_path):
    run = tbi_graph.find_bottlenecks(workspace=feeds.load(tmp_path, aadt=20_000, faciltype=2), **PEAK)
    vehicles = 10_000 * 1.06 * 2 * 0.077  # one direction, on a workday, in two hours
    assert run.rows()[0]["delay_h_per_day"] == pytest.approx(vehicles * QUEUE_LOST_S / 3600, rel=1e-3)


@pytest.mark.parametrize(("imputed", "head"), [(HEAD - 1, HEAD), (HEAD, HEAD - 1)])
def test_an_imputed_segment_is_no_head_and_cuts_no_queue(neo4j, tmp_path, imputed, head):
    rows = feeds.readings()
    rows["confidence_score"] = [20 if segment == IDS[imputed] else 30 for segment in rows["tmc_code"]]
    found = tbi_graph.find_bottlenecks(workspace=feeds.load(tmp_path, rows), **PEAK).rows()
    assert [row["edge_id"] for row in found] == [IDS[head], IDS[LATER_HEAD]]
    assert IDS[TAIL] in found[0]["influenced"]
    assert found[0]["at_data_edge"] == (imputed == HEAD)
    areas = tbi_graph.find_patterns(workspace=tmp_path, **PEAK).findings["areas"]
    assert [area["edge_id"] for area in areas] == [IDS[head], IDS[LATER_HEAD]]


def test_before_and_after(neo4j, tmp_path):
    rows = feeds.readings()
    rows.loc[(rows["measurement_tstamp"] > DATES[3]) & rows["tmc_code"].isin(IDS[TAIL:]), "speed"] = feeds.FREE_MPH
    sides = (f"{DATES[0]}..{DATES[2]}", f"{DATES[3]}..{DATES[4]}")
    run = tbi_graph.before_after(*sides, workspace=feeds.load(tmp_path, rows), **PEAK)
    assert [(row["verdict"], row["vehicles_after"]) for row in run.rows()] == [("fixed", None), ("unchanged", None)]


def test_areas_and_what_follows_what(here):
    found = tbi_graph.find_patterns(start="15:30", end="18:00", **here).findings
    assert [area["edge_ids"] for area in found["areas"]] == [IDS[TAIL : HEAD + 1], [IDS[LATER_HEAD]]]
    best = {row["heuristic"]: row["edge_id"] for row in found["bottlenecks"] if row["rank"] == 1}
    assert best == {"cdh": IDS[HEAD], "coi": IDS[TAIL], "cph": IDS[HEAD], "cch": IDS[LATER_HEAD]}
    links = [rule for rule in found["rules"] if rule["source"] != rule["target"]]
    assert {(rule["source"], rule["target"], rule["hops"], rule["journeys"]) for rule in links} == {
        ("A1", "A2", 2, None)
    }


@pytest.mark.parametrize("minutes", [1, 5, 15, 60])
def test_an_incident_is_a_cascade_and_the_daily_queue_is_none(neo4j, tmp_path, minutes):
    here = {"workspace": feeds.load(tmp_path, feeds.readings(minutes))}
    [cascade] = tbi_graph.find_cascades(DATES[-1], **here).rows()
    assert (cascade["head_edge_id"], cascade["edge_ids"]) == (IDS[INCIDENT], IDS[: INCIDENT + 1])
    assert (cascade["start"][11:16], cascade["end"][11:16], cascade["vehicles"]) == ("10:00", "11:00", None)
    assert cascade["excess_delay_h"] == pytest.approx(60 * 2 * LOST_S / 3600, rel=1e-3)
    assert tbi_graph.find_cascades(DATES[0], **here).rows() == []


def test_caltrans_rule_is_a_baseline(here):
    found = tbi_graph.compare(k=2, sweeps={"all": None}, **PEAK, **here).findings
    assert [row["method"] for row in found["methods"]] == ["exact", "BF", "SG", "Caltrans", "speed", "delay"]
    assert [(row["edge_id"], row["days_active"]) for row in found["caltrans"]] == [(IDS[HEAD], 5), (IDS[LATER_HEAD], 5)]
    assert found["caltrans"][0]["delay_h_per_day"] == pytest.approx(120 * QUEUE_LOST_S / 3600, rel=1e-3)


@pytest.mark.parametrize(
    "command", ["hotspots", "hotspots --evaluate", "bottlenecks --model spread", "export traversals -o never.csv"]
)
def test_what_needs_vehicles_says_so(here, tbi, command):
    assert "only segment speeds" in tbi(*command.split(), "--workspace", here["workspace"], code=2).err


def test_a_cost_needs_volumes(here):
    with pytest.raises(InputError, match="load counts"):
        tbi_graph.find_bottlenecks(value_of_time=10, **here)


def test_a_queue_that_comes_out_as_two_has_not_eased(neo4j, tmp_path):
    rows = feeds.readings()
    time = rows["measurement_tstamp"]
    in_peak = time.dt.hour.between(16, 17)
    rows.loc[in_peak & rows["tmc_code"].isin(IDS[2:TAIL]), "speed"] = feeds.QUEUE_MPH
    rows.loc[
        (time.dt.hour == 16) & (time.dt.minute < 50) & (time > DATES[3]) & (rows["tmc_code"] == IDS[5]), "speed"
    ] = 60
    here = {"workspace": feeds.load(tmp_path, rows)}
    after = f"{DATES[3]}..{DATES[4]}"
    split = tbi_graph.find_bottlenecks(days=after, **PEAK, **here).rows()
    assert {row["edge_id"]: row["next_bottleneck"] for row in split} == {IDS[HEAD]: None, IDS[4]: IDS[HEAD]}
    changes = tbi_graph.before_after(f"{DATES[0]}..{DATES[2]}", after, **PEAK, **here).rows()
    assert [(row["edge_id"], row["verdict"]) for row in changes] == [(IDS[HEAD], "unchanged")]


def test_held_out_days_have_no_say_in_the_hour_and_the_baseline_knows_the_usual_times(neo4j, tmp_path):
    rows = feeds.readings()
    time = rows["measurement_tstamp"]
    rows.loc[(time > DATES[-1]) & (time.dt.hour == 8), "speed"] = 2
    run = tbi_graph.find_patterns(workspace=feeds.load(tmp_path, rows), test_days=1)
    assert "16:00" <= run.parameters["from"] <= "17:00"
    accuracy = {row["heuristic"]: row["accuracy"] for row in run.findings["evaluation"]}
    assert accuracy["any usual edge"] == accuracy["coi"] == 1 > accuracy["base rate"]


def compare(workspace, before=DATES[:2], after=DATES[2:], **options):
    return tbi_graph.before_after(",".join(before), ",".join(after), workspace=workspace, **feeds.PEAK, **options)


def test_only_the_roads_that_both_sides_observed_are_compared(neo4j, tmp_path, tbi):
    rows = feeds.readings()
    is_gone = rows["tmc_code"].isin([IDS[feeds.TAIL], IDS[feeds.LATER_HEAD]]) & (rows["measurement_tstamp"] > DATES[2])
    run = compare(feeds.load(tmp_path, rows[~is_gone]))
    [row] = run.rows()
    assert (row["edge_id"], row["verdict"]) == (IDS[HEAD], "unchanged")
    assert [run.findings[side] for side in ("before_h_per_day", "after_h_per_day")] == [row["before_h_per_day"]] * 2
    assert any("2 road(s)" in note and IDS[feeds.TAIL] in note for note in run.notes)

    [row] = compare(tmp_path, edge_ids=[IDS[feeds.LATER_HEAD]]).rows()
    assert (row["verdict"], row["before_h_per_day"] > 0, row["after_h_per_day"]) == ("unobserved", True, None)
    days = ["--before", DATES[0], "--after", DATES[2], "--from", "16:00", "--workspace", tmp_path]
    assert "– unobserved" in " ".join(tbi("before-after", *days, "--edge", IDS[feeds.LATER_HEAD]).out.split())


def test_only_like_days_are_compared(neo4j, tmp_path):
    weekend = ["2026-03-07", "2026-03-08", "2026-03-14"]
    feeds.load(tmp_path, pd.concat([feeds.readings(), feeds.readings(dates=weekend).assign(speed=feeds.FREE_MPH)]))
    run = compare(tmp_path, after=DATES[2:] + weekend)
    assert {row["verdict"] for row in run.rows()} == {"unchanged"}
    assert any("no weekends: 3 day(s) after" in note for note in run.notes)

    uneven = {"before": DATES[:4] + weekend[:1], "after": DATES[4:] + weekend[1:]}
    run = compare(tmp_path, **uneven)
    assert {row["verdict"] for row in run.rows()} == {"unchanged"}
    assert any("`--days weekends` compares them" in note for note in run.notes)
    assert compare(tmp_path, **uneven, days="weekends").parameters["after"]["dates"] == weekend[1:]

    row = compare(tmp_path, DATES[:3] + weekend[:1], DATES[3:] + weekend[1:2]).rows()[0]
    workday_h = 2 * 60 * QUEUE_LOST_S / 3600
    assert [row["before_h_per_day"], row["after_h_per_day"]] == pytest.approx([workday_h * 5 / 7] * 2, abs=0.001)
    with pytest.raises(InputError, match="only workdays, and --after only weekends"):
        compare(tmp_path, after=weekend)


def test_volumes_on_one_side_alone_are_no_change(neo4j, tmp_path):
    before = feeds.readings(dates=DATES[:2])
    feeds.load(tmp_path, before.assign(vph=np.where(before["measurement_tstamp"].dt.hour < 16, 200, 2000)))
    load_speeds(feeds.readings(dates=DATES[2:]), workspace=tmp_path)
    assert {row["verdict"] for row in compare(tmp_path).rows()} == {"unchanged"}
