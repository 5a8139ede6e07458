"""`find_junctions`, from fixes to advice, on two simulated crossroads."""

import json

import numpy as np
import pandas as pd
import pytest

import crossroads
import tbi_graph
from crossroads import DATES, PEAK, actuated, fixed
from tbi_graph import InputError
from tbi_loaders import load_matched, load_speeds

STARVED = {("main", "a"): fixed(80, 0, 24), ("first", "a"): fixed(80, 28, 48)}
FAIR = {("main", "a"): fixed(80, 0, 36), ("first", "a"): fixed(80, 40, 36)}
LIGHT = {"main": 300, "first": 200, "second": 200}


def by_edge(run, table="approaches"):
    return {row["edge_id"]: row for row in run.rows(table)}


def cycles(run):
    return {
        row["name"].removeprefix("Main Street & ").removesuffix(" & Main Street"): row["cycle_s"] for row in run.rows()
    }


@pytest.fixture(scope="module")
def starved(neo4j, tmp_path_factory):
    """A gives the main street too little green. B has no signal, and only sees A's platoons."""
    return crossroads.load(tmp_path_factory.mktemp("starved"), STARVED, {"main": 580, "first": 200, "second": 100})


def test_a_signal_is_timed_diagnosed_and_given_more_green(starved):
    run = tbi_graph.find_junctions(probe_share=0.4, **starved)
    assert cycles(run) == {"First Avenue": 80, "Second Avenue": None}
    worst, main, side = run.rows()[0], by_edge(run)["w-a"], by_edge(run)["as-a"]
    assert (worst["cause"], worst["edge_ids"], main["level_of_service"]) == ("too_little_green", ["w-a", "as-a"], "F")
    assert [main["green_s"], side["green_s"]] == pytest.approx([24, 48], abs=3)
    assert side["green_start_s"] == pytest.approx(28, abs=3)
    assert main["suggested_green_s"] - main["green_s"] == side["green_s"] - side["suggested_green_s"] >= 5
    assert 0 < worst["greens_save_h_per_day"] < worst["delay_h_per_day"]
    assert main["split_failures"] > 0.3 > 0.02 > side["split_failures"]
    assert any("engineer must check" in note for note in run.notes)

    assert side["volume_vph"] == pytest.approx(200, rel=0.15)
    assert side["delay_s"] == pytest.approx(32**2 / 160 / (1 - 200 / 1800), abs=2)  # Webster's uniform delay
    assert side["arrivals_on_green"] == pytest.approx((48 + 10) / 80, abs=0.1)
    assert 10 < side["queue_m"] < 40 < main["queue_m"]


def test_its_hours_are_a_ranking_s_and_the_ranking_has_its_diagnosis(starved):
    run = tbi_graph.find_junctions(**starved)
    ranking = tbi_graph.find_bottlenecks(resamples=0, **starved)
    assert run.findings["network_delay_h_per_day"] == ranking.findings["network_delay_h_per_day"]
    explained = tbi_graph.explain("w-a", **starved).findings["bottleneck"]
    assert by_edge(run)["w-a"]["delay_h_per_day"] == pytest.approx(explained["edge_delay_h_per_day"], abs=0.001)
    assert ranking.rows()[0]["diagnosis"] == explained["diagnosis"] == run.rows()[0]["diagnosis"]


def test_junctions_and_movements_are_nodes(starved):
    run = tbi_graph.find_junctions(k=1, **starved)
    cypher = """MATCH (:Run {dataset: $dataset, id: $id})-[:FOUND]->(j:Junction)-[:HAS_MOVEMENT]->(m:Movement)
        MATCH (j)-[a:APPROACHED_BY]->(s)<-[:FROM]-(m)-[:ONTO]->(t)
        RETURN j.cycle_s AS cycle, s.edge_id AS edge, t.edge_id AS onto, a.green_s AS green ORDER BY edge"""
    found = tbi_graph.query(cypher, {"id": run.id}, workspace=starved["workspace"])
    assert [tuple(row.values()) for row in found] == [
        (80, edge, onto, by_edge(run)[edge]["green_s"]) for edge, onto in (("as-a", "a-an"), ("w-a", "a-b"))
    ]


def test_one_junction_is_shown_in_full(starved, tbi):
    command = ("junctions", "--from", "08:00", "--workspace", starved["workspace"], "--at")
    assert all(
        text in tbi(*command, "first & main").out for text in ("Movements", "the cycle is 80 s", "What would help")
    )
    assert [row["rank"] for row in json.loads(tbi(*command, "bs-b", "--format", "json").out)["junctions"]] == [2]
    assert all("Second Avenue" in tbi(*command, place).out for place in ("2", "Main Street & Second Avenue"))
    assert "no edge has that id" in tbi(*command, "Third", code=2).err
    with pytest.raises(InputError, match="leads to no junction"):
        tbi_graph.find_junctions(at="b-e", **starved)


def test_poor_progression_gets_an_offset(neo4j, tmp_path):
    """A's platoon reaches B from 24 to 60 s into the cycle, which is all red there."""
    late = {("main", "b"): fixed(80, 62, 36), ("second", "b"): fixed(80, 22, 36)}
    run = tbi_graph.find_junctions(**crossroads.load(tmp_path, FAIR | late, LIGHT))
    arriving = by_edge(run)["a-b"]
    assert (arriving["cause"], arriving["offset_from"]) == ("poor_progression", "w-a")
    assert arriving["offset_s"] == pytest.approx(62, abs=3)
    [(shifted, shift_s)] = [
        (row["edge_ids"], row["suggested_shift_s"]) for row in run.rows() if row["suggested_shift_s"]
    ]
    advised = fixed(80, 62 + (shift_s if "a-b" in shifted else -shift_s), 36)
    assert np.mean([advised(due_s) - due_s for due_s in range(24, 60)]) < 20 / 4  # from 20 s


def test_an_actuated_signal_gets_no_cycle_though_its_platoons_have_one(neo4j, tmp_path):
    main, side = actuated(0)
    here = crossroads.load(tmp_path, FAIR | {("main", "b"): main, ("second", "b"): side}, LIGHT)
    run = tbi_graph.find_junctions(**here)
    assert cycles(run) == {"First Avenue": 80, "Second Avenue": None}
    assert by_edge(run)["bs-b"]["cause"] == "no_cycle"
    assert by_edge(run)["a-b"]["green_s"] is None


def test_a_turn_that_overflows_and_a_give_way(neo4j, tmp_path):
    controls = FAIR | {("left", "a"): fixed(80, 0, 6), ("second", "b"): actuated(1)[0]}
    run = tbi_graph.find_junctions(**crossroads.load(tmp_path, controls, LIGHT | {"left": 130, "second": 100}))
    assert [by_edge(run)[edge]["cause"] for edge in ("w-a", "bs-b")] == ["turn_overflows", "give_way"]
    turns = {row["movement"]: row["delay_s"] for row in run.rows("movements") if row["edge_id"] == "w-a"}
    assert turns["left"] > 3 * turns["through"]


def test_a_side_road_too_light_to_time_gives_up_green(neo4j, tmp_path):
    run = tbi_graph.find_junctions(**crossroads.load(tmp_path, STARVED, {"main": 580, "first": 6}))
    assert by_edge(run)["as-a"]["green_s"] is None
    assert "less green to First Avenue" in run.rows()[0]["advice"]


def test_a_signal_that_is_full_on_all_sides_gets_no_advice(neo4j, tmp_path):
    run = tbi_graph.find_junctions(**crossroads.load(tmp_path, FAIR, {"main": 820, "first": 820}, share=0.15))
    assert (run.rows()[0]["cause"], run.rows()[0]["advice"]) == ("over_capacity", None)


def test_sparse_fixes_give_no_greens_and_no_advice(neo4j, tmp_path):
    run = tbi_graph.find_junctions(**crossroads.load(tmp_path, STARVED, {"main": 500, "first": 200}, interval_s=40))
    assert run.rows()[0]["cycle_s"] in (80, None)
    assert {by_edge(run)["w-a"][name] for name in ("green_s", "queue_m", "split_failures")} == {None}
    assert run.rows()[0]["advice"] is None
    assert any("every 40 s" in note for note in run.notes)


def test_matched_trips_give_delay_by_movement(starved, tmp_path):
    tbi_graph.export_traversals(tmp_path / "trips.csv", workspace=starved["workspace"])
    crossroads.load_streets(tmp_path / "matched")
    load_matched(tmp_path / "trips.csv", workspace=tmp_path / "matched")
    run = tbi_graph.find_junctions(workspace=tmp_path / "matched", **PEAK)
    assert by_edge(run, "movements")["w-a"]["level_of_service"] == "F"
    assert run.rows()[0]["cycle_s"] is None
    assert any("raw fixes" in note for note in run.notes)


def test_a_feed_gives_delay_by_approach(neo4j, tmp_path):
    times = pd.date_range(DATES[0], periods=288, freq="5min")
    speeds = {"w-a": np.where(times.hour == 8, 15, 45), "as-a": 45, "a-b": 45}
    readings = pd.concat(
        pd.DataFrame({"edge_id": edge, "time": times, "speed_kmh": own}) for edge, own in speeds.items()
    )
    crossroads.load_streets(tmp_path)
    load_speeds(readings, workspace=tmp_path)
    run = tbi_graph.find_junctions(workspace=tmp_path, **PEAK)
    assert by_edge(run)["w-a"]["delay_s"] == pytest.approx(2 * 400 / 12.5, rel=0.05)
    assert (run.rows("movements"), run.rows()[0]["cycle_s"]) == ([], None)
    assert any("need GPS" in note for note in run.notes)


def test_approaches_too_thin_for_a_delay_of_their_own_count_in_the_junctions(loaded, city):
    """Ten minutes of one day leave some approaches with fewer than ten probes."""
    run = tbi_graph.find_junctions(workspace=loaded, days=city.dates[0], start="07:40", end="07:55", k=30)
    approaches = pd.DataFrame(run.findings["approaches"]).query("not is_inner").groupby("junction")
    vehicles = approaches["observations"]
    only_together = vehicles.sum().index[(vehicles.sum() >= 10) & (vehicles.max() < 10)]
    delay_s = {row["rank"]: row["delay_s"] for row in run.rows()}
    assert len(only_together)
    assert all(delay_s[rank] is not None for rank in only_together)
