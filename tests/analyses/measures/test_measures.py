"""The federal measures, against a literal reading of the rule."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import feeds
import tbi_graph
from feeds import FREE_MPH, HEAD, IDS, INCIDENT, LOST_S, MILES, MPH, QUEUE_MPH
from tbi_graph import InputError
from tbi_loaders import load_speeds

DATES = [str(day.date()) for day in pd.date_range("2026-01-27", "2026-02-04")]
ALL_VEHICLES = feeds.varied_readings(DATES, 15, (0, 24)).sample(frac=0.9, random_state=0)
TRUCKS = feeds.varied_readings(DATES, 15, (0, 24), seed=1).loc[ALL_VEHICLES.index[::2]]
AADT = 10_000 * np.arange(1, len(IDS) + 1)


@pytest.fixture(scope="module")
def varied(neo4j, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("varied")
    feeds.load(workspace, ALL_VEHICLES.assign(datasource="NPMRDS (Trucks and passenger vehicles)"), aadt_unidir=AADT)
    load_speeds(TRUCKS.assign(datasource="NPMRDS (Trucks)"), workspace=workspace)
    return {"workspace": workspace}


@pytest.fixture(scope="module")
def planted(neo4j, tmp_path_factory):
    """The usual queues and one incident, with 1,200 vehicles an hour."""
    return {"workspace": feeds.load(tmp_path_factory.mktemp("planted"), feeds.readings().assign(flow=100))}


def period_of(time):
    if not 6 <= time.hour < 20:
        return "overnight"
    if time.weekday() >= 5:
        return "weekends"
    return "morning" if time.hour < 10 else "midday" if time.hour < 16 else "evening"


def literal_scores(rows, percent, *, overnight):
    """23 CFR 490.511 and 490.611: a percentile of the travel times over the 50th, in each segment's worst period."""
    worst = dict.fromkeys(IDS, 0)
    for (segment, period), own in rows.groupby(["tmc_code", rows["measurement_tstamp"].map(period_of)]):
        times_s = sorted(3600 * MILES / own["speed"])
        high_s, median_s = (times_s[math.ceil(len(times_s) * share / 100) - 1] for share in (percent, 50))
        if overnight or period != "overnight":
            worst[segment] = max(worst[segment], round(high_s / median_s, 2))
    return worst


def by_edge(rows, name):
    return {row["edge_id"]: row[name] for row in rows}


def test_lottr_and_tttr_are_those_of_the_rule(varied):
    found = tbi_graph.find_measures(**varied).findings
    lottr = literal_scores(ALL_VEHICLES, 80, overnight=False)
    tttr = literal_scores(TRUCKS.combine_first(ALL_VEHICLES), 95, overnight=True)
    assert (by_edge(found["segments"], "lottr"), by_edge(found["segments"], "tttr")) == (lottr, tttr)
    is_reliable = np.array(list(lottr.values())) < 1.5
    assert 0 < is_reliable.sum() < len(IDS)
    assert found["reliable_share"] == pytest.approx(AADT @ is_reliable / AADT.sum(), abs=1e-3)
    assert found["tttr_index"] == pytest.approx(np.mean(list(tttr.values())), abs=0.006)

    february = [row for row in found["segment_months"] if row["month"] == "2026-02"]
    in_february = ALL_VEHICLES[ALL_VEHICLES["measurement_tstamp"] >= "2026-02"]
    assert by_edge(february, "lottr") == literal_scores(in_february, 80, overnight=False)
    assert [(row["month"], row["days"]) for row in found["months"]] == [("2026-01", 5), ("2026-02", 4)]


def test_the_hours_are_those_of_a_ranking_even_with_readings_missing(varied):
    period = {"start": "07:00", "end": "09:00", **varied}
    all_h = tbi_graph.find_bottlenecks(resamples=0, **period).findings["network_delay_h_per_day"]
    assert tbi_graph.find_measures(**period).findings["delay_h_per_day"] == pytest.approx(all_h, rel=1e-3)


def test_a_fleets_hours_are_those_of_a_ranking(loaded):
    period = {"start": "07:30", "end": "08:30", "probe_share": 0.25, "workspace": loaded}
    all_h = tbi_graph.find_bottlenecks(resamples=0, **period).findings["network_delay_h_per_day"]
    assert tbi_graph.find_measures(**period).findings["delay_h_per_day"] == pytest.approx(all_h, rel=1e-3)


def test_a_daily_queue_recurs_and_an_incident_does_not(planted):
    rows = tbi_graph.find_measures(**planted).rows()
    hours, recurring = by_edge(rows, "delay_h_per_day"), by_edge(rows, "recurring_share")
    assert hours[IDS[HEAD]] == pytest.approx(2400 * LOST_S / 3600, rel=1e-3)
    assert hours[IDS[INCIDENT]] == pytest.approx(1200 * LOST_S / 3600 / 5, rel=1e-3)
    assert (recurring[IDS[HEAD]], recurring[IDS[INCIDENT]]) == (1, 0)


def test_costs_against_a_chosen_speed(planted):
    prices = {"value_of_time": 20, "truck_value_of_time": 70, "truck_share": 0.1}
    rows = tbi_graph.find_measures(against_kmh=30 * MPH, **prices, **planted).rows()
    [head] = [row for row in rows if row["edge_id"] == IDS[HEAD]]
    hours = 2400 * MILES * (1 / QUEUE_MPH - 1 / 30)
    assert head["truck_delay_h_per_day"] == pytest.approx(hours / 10, rel=1e-3)
    assert head["cost_per_day"] == pytest.approx(hours * (0.9 * 20 + 0.1 * 70), rel=1e-3)
    assert head["cost_per_year"] == pytest.approx(261 * head["cost_per_day"], rel=1e-3)


def test_months_of_different_roads_are_not_to_be_compared(neo4j, tmp_path, varied):
    is_lost = ALL_VEHICLES["tmc_code"].isin(IDS[:4]) & (ALL_VEHICLES["measurement_tstamp"] >= "2026-02")
    notes = tbi_graph.find_measures(workspace=feeds.load(tmp_path, ALL_VEHICLES[~is_lost])).notes
    assert any("Only 8 of 12 segments" in note for note in notes)
    assert not any("every month" in note for note in tbi_graph.find_measures(**varied).notes)


def test_with_no_volumes_the_delay_is_by_the_trip(neo4j, tmp_path, tbi):
    feeds.load(tmp_path, feeds.readings(dates=feeds.DATES[:1]).assign(speed=FREE_MPH / 2))
    printed = tbi("measures", "--miles", "--workspace", tmp_path).out
    assert ("not the official figures" in printed, "index hours" in printed) == (True, False)
    found = json.loads(tbi("measures", "--format", "json", "--workspace", tmp_path).out)
    assert (found["delay_h_per_day"], found["recurring_share"]) == (None, None)
    assert found["delay_s_per_km"] == pytest.approx(3600 / (FREE_MPH * MPH), abs=0.1)
    measured = "MATCH (:Run {dataset: $dataset, id: $id})-[:FOUND]->(m:Measure)-[:AT]->() RETURN m.lottr AS lottr"
    assert tbi_graph.query(measured, {"id": found["run_id"]}, workspace=tmp_path) == [{"lottr": 1}] * len(IDS)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "07:10", "end": "08:00"}, "quarter-hour"),
        ({"truck_value_of_time": 50}, "--value-of-time"),
        ({"truck_value_of_time": 50, "value_of_time": 9}, "--truck-share"),
    ],
)
def test_options_that_cannot_be_met_say_why(planted, options, cause):
    with pytest.raises(InputError, match=cause):
        tbi_graph.find_measures(**options, **planted)
