import pytest

from tbi_graph import explain, find_bottlenecks, get_run, query

PEAK = {"start": "07:30", "end": "08:30"}


@pytest.mark.parametrize("days", ["all", "2026-03-02"])
def test_the_planted_bottlenecks_come_first(city, loaded, days):
    found = [row["edge_id"] for row in find_bottlenecks(workspace=loaded, days=days, **PEAK).rows()]
    assert set(found[:3]) == set(city.bottlenecks)
    assert not set(found) & set(city.slow_roads)


@pytest.mark.parametrize("model", ["spillback", "spread"])
def test_both_engines_agree(loaded, model):
    cypher, local = (find_bottlenecks(workspace=loaded, model=model, engine=e, **PEAK) for e in ("cypher", "local"))
    assert cypher.rows()
    assert cypher.findings == local.findings


def test_results_are_labelled_nodes(loaded):
    run = find_bottlenecks(workspace=loaded, k=3, **PEAK)
    rows = query(
        """MATCH (:Run {dataset: $dataset, id: $id})-[:FOUND]->(b:Bottleneck)-[:AT]->(s:Segment)
        RETURN s.edge_id AS edge_id,
        COLLECT { MATCH (b)-[:INFLUENCES]->(t) RETURN t.edge_id ORDER BY t.row } AS influenced
        ORDER BY b.rank""",
        {"id": run.id},
        workspace=loaded,
    )
    assert rows == [{"edge_id": row["edge_id"], "influenced": row["influenced"]} for row in run.rows()]
    assert get_run(run.id, workspace=loaded) == run


def test_delay_is_counted_once_and_scaled_on_request(loaded):
    plain, scaled = (find_bottlenecks(workspace=loaded, probe_share=share, **PEAK).rows() for share in (None, 0.25))
    assert [row["delay_h"] for row in plain] == pytest.approx([row["gain"] for row in plain], abs=0.002)
    assert scaled[0]["delay_h"] == pytest.approx(4 * plain[0]["delay_h"], abs=0.01)


def test_with_no_times_it_takes_the_worst_hour(loaded):
    assert "07:30" <= find_bottlenecks(workspace=loaded, engine="local").parameters["from"] <= "08:00"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"start": "03:00"}, "no vehicle drove"),
        ({"start": "07:00", "end": "07:10", "congestion_ratio": 10}, "traffic flowed"),
        ({**PEAK, "min_observations": 10_000}, "too thin"),
        ({**PEAK, "model": "spread", "theta": 1e6}, "--theta"),
    ],
)
def test_an_empty_result_says_why(loaded, options, advice):
    run = find_bottlenecks(workspace=loaded, **options)
    assert run.rows() == []
    assert advice in run.notes[0]


def test_the_table_the_explanation_and_the_diagram_agree(loaded):
    for row in find_bottlenecks(workspace=loaded, **PEAK).rows():
        told = explain(row["edge_id"], workspace=loaded, **PEAK).findings
        figures = {name: value for name, value in told["bottleneck"].items() if name in row}
        assert figures == {name: row[name] for name in figures}
        assert max(told["diagram"]["queue_m"]) == pytest.approx(row["queue_m"], abs=0.5)
        assert row["mean_queue_m"] <= row["queue_m"] <= row["worst_queue_m"]
        assert 0 < row["days_active"] <= row["days_observed"]
