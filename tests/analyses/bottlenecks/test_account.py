"""Every result says how much of the network's delay it holds, and how far to trust it."""

import pickle

import pytest

import feeds
import fleets
import tbi_graph
from fleets import PEAK
from tbi_graph.analyses.bottlenecks.figures.bad_day import BadDay
from tbi_graph.analyses.bottlenecks.figures.firmness import firmness
from tbi_graph.runs.notes import Note, worded
from tbi_graph.runs.wording.units import MILES
from tbi_graph.store.browser import FOLDER

FIRM_ROW = {"top_k_share": 0.9, "observations": 100, "days_observed": 5, "days_active": 5}


def test_all_results_share_one_account(loaded):
    here = {"workspace": loaded, "probe_share": 0.25, **PEAK}
    run = tbi_graph.find_bottlenecks(k=2, **here)
    whole_h = run.findings["network_delay_h_per_day"]
    account = run.findings["delay_account"]
    assert sum(account.values()) == pytest.approx(whole_h, abs=0.01)
    assert account["listed"] == pytest.approx(sum(row["delay_h_per_day"] for row in run.rows()), abs=0.01)
    assert min(account["other_queues"], account["ordinary"]) > 0

    in_graph = """MATCH (run:Run {dataset: $dataset, id: $id, model: 'spillback'})
        MATCH (:Period {dataset: $dataset, key: run.period})-[speeds:SPEEDS]->()
        RETURN sum(speeds.delay_h_per_day) AS by_edge,
        sum(reduce(h = 0, own IN speeds.delay_h | h + own)) AS by_window"""
    [sums] = tbi_graph.query(in_graph, {"id": run.id}, workspace=loaded)
    assert list(sums.values()) == pytest.approx([whole_h] * 2, rel=0.001)

    told = tbi_graph.explain(run.rows()[0]["edge_id"], **here).findings
    assert told["network_delay_h_per_day"] == whole_h
    assert told["delay_account"]["listed"] == run.rows()[0]["delay_h_per_day"]
    one_day = tbi_graph.find_bottlenecks(days="2026-03-06", resamples=0, **here).findings
    cascades = tbi_graph.find_cascades("2026-03-06", **here).findings
    assert cascades["network_delay_h_per_day"] == pytest.approx(one_day["network_delay_h_per_day"], abs=0.01)


def test_an_edge_with_no_queue_still_has_its_delay(city, loaded):
    listed = {edge for row in tbi_graph.find_bottlenecks(workspace=loaded, **PEAK).rows() for edge in row["influenced"]}
    worst = tbi_graph.query((FOLDER / "16-most-time-lost.cypher").read_text(), workspace=loaded)
    elsewhere = next(row for row in worst if row["edge"] not in listed)
    told = tbi_graph.explain(elsewhere["edge"], workspace=loaded, **PEAK).findings["bottleneck"]
    assert told["edge_delay_h_per_day"] == pytest.approx(elsewhere["delay_h_per_day"], abs=0.001)
    assert told["edge_delay_h_per_day"] > told["delay_h_per_day"]


def test_the_graph_tells_a_feeds_speed_at_a_time_of_day(neo4j, tmp_path):
    workspace = feeds.load(tmp_path, feeds.readings())
    tbi_graph.find_bottlenecks(workspace=workspace, start="15:00", end="19:00")
    favourite = (FOLDER / "15-speed-at-a-time.cypher").read_text()

    def at(time):
        rows = tbi_graph.query(favourite.replace("null AS time", f"'{time}' AS time"), workspace=workspace)
        return [(row["edge"], round(row["speed_kmh"] / feeds.MPH), row["sample"]) for row in rows]

    assert at("17:00") == [(feeds.IDS[feeds.HEAD], feeds.QUEUE_MPH, 5)]
    assert at("15:59") == [(feeds.IDS[feeds.HEAD], feeds.FREE_MPH, 5)]
    assert at("19:00") == []


def test_a_peak_alone_is_measured_against_the_limit_and_says_so(neo4j, tmp_path):
    workspace = fleets.load(tmp_path, fleets.fleet(stops=False, hours=(7.5, 8.3), headway_s=120))
    run = tbi_graph.find_bottlenecks(workspace=workspace, **PEAK)
    assert [(row["edge_id"], row["evidence"]) for row in run.rows()] == [("56", "likely")]
    assert "no_quiet_time" in [
        note["code"] for note in tbi_graph.get_run(run.id, workspace=workspace).to_dict()["note_details"]
    ]


@pytest.mark.parametrize(
    ("change", "bad_day", "has_doubt", "verdict"),
    [
        ({}, None, False, "firm"),
        ({}, None, True, "likely"),
        ({}, BadDay("2026-03-02", 0.3), False, "likely"),
        ({"days_active": 2}, None, False, "likely"),
        ({"days_observed": 2}, None, False, "untested"),
        ({"top_k_share": None}, None, False, "untested"),
        ({"top_k_share": 0.4}, None, False, "uncertain"),
        ({"observations": 9}, None, False, "uncertain"),
        ({}, BadDay("2026-03-02", 0.9), False, "uncertain"),
    ],
)
def test_the_verdict_on_the_evidence(change, bad_day, has_doubt, verdict):
    assert firmness(FIRM_ROW | change, bad_day, has_doubt=has_doubt) == verdict


def test_a_note_is_worded_for_its_reader_and_a_users_text_stays_text():
    note = Note("x", "None on {watched_km} of {road}.", "Raise -k.", watched_km=16.09344, road="{A1} on the 5 km. --k")
    assert note == "None on 16.1 km of {A1} on the 5 km. --k. Raise -k."
    assert worded(note.details, MILES, with_advice=False) == "None on 10 mi of {A1} on the 5 km. --k."
    assert worded(Note("y", "", "Only advice.").under("Midday").details, with_advice=False) == ""
    assert pickle.loads(pickle.dumps(note)).details == note.details
