import json

import pytest

from tbi_graph import delete_runs, find_patterns, query


def test_cdh_finds_the_planted_bottlenecks_and_predicts_a_held_out_day(city, loaded, tbi):
    result = json.loads(tbi("patterns", "--test-days", "1", "--format", "json", "--workspace", loaded).out)
    cdh = {row["edge_id"] for row in result["bottlenecks"] if row["heuristic"] == "cdh"}
    assert set(city.bottlenecks) <= cdh
    assert not cdh & set(city.slow_roads)
    assert result["accuracy"].keys() == {"cph", "cch", "cdh", "coi", "dcp"}
    assert result["accuracy"]["cdh"] > 0.85 > 0.2 > result["evaluation"][-1]["accuracy"]


def test_held_out_days_do_not_shape_the_patterns(city, loaded):
    held_out = find_patterns(workspace=loaded, start="07:30", test_days=2)
    assert held_out.parameters["test_dates"] == city.dates[-2:]
    assert max(row["days"] for row in held_out.rows("areas")) == 3


def test_results_are_in_the_graph_and_leave_with_their_run(loaded):
    run = find_patterns(workspace=loaded, start="07:30", overlaps=(0.01, 0.01, 0.01), hops=(12, 12, 12))
    counts = """RETURN COUNT { (:Run {id: $id})-[:FOUND]->(:CongestedArea) } AS areas,
        COUNT { (:Run {id: $id})-[:FOUND]->()-[:PROPAGATES_TO]->() } AS propagation,
        COUNT { (:Run {id: $id})-[:FOUND]->(:Rule)-[:THEN]->() } AS rules,
        COUNT { (:Run {id: $id})-[:FOUND]->(:PatternBottleneck)-[:AT]->() } AS bottlenecks,
        COUNT { ()-[:TURN_DELAY {run: $id}]->() } AS turns"""
    [stored] = query(counts, {"id": run.id}, workspace=loaded)
    assert all(stored.values())
    assert stored == {table: len(run.rows(table)) for table in stored}
    delete_runs([run.id], workspace=loaded)
    assert not any(query(counts, {"id": run.id}, workspace=loaded)[0].values())


def test_what_follows(city, loaded):
    now = find_patterns(workspace=loaded, at=f"{city.dates[-1]} 08:00")
    assert city.dates[-1] not in now.parameters["dates"]
    assert set(city.bottlenecks) <= {
        edge for row in now.rows("predictions") if row["by"] == "08:15" for edge in row["edge_ids"]
    }
    named = find_patterns(workspace=loaded, start="07:30", congested=city.bottlenecks[0])
    assert {row["after_area_id"] for row in named.rows("predictions")} == set(named.findings["congested_now"])


def test_types_of_day_are_kept_apart(city, loaded, tbi):
    run = find_patterns(workspace=loaded, holidays=city.dates[:2], start="07:30")
    assert run.parameters["dates"] == city.dates[2:]
    output = tbi("patterns", "--each", "--holiday", city.dates[0], "--workspace", loaded)
    assert (output.out.count("Patterns of workdays"), "the holidays number 1" in output.err) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [(("--test-days", "3"), 2, "at least 3 days"), (("--from", "03:00"), 0, "No speed")],
)
def test_too_little_data_says_what_it_needs(loaded, tbi, arguments, code, message):
    assert message in "".join(tbi("patterns", *arguments, "--workspace", loaded, code=code))
