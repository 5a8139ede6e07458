"""The agency figures and the verdicts, on queues whose every number is known."""

import json

import pandas as pd
import pytest

import tbi_graph
from builders import corridor
from tbi_graph.analyses.bottlenecks.influence import volumes
from tbi_loaders import load_matched, load_roads

ROAD = corridor(*[200] * 8)
MORNING = {"start": "07:00", "end": "09:00"}


def morning(date, slow):
    """A car every 20 s. It takes 20 s over an edge, but 100 s over a slow one from 07:30 to 08:30."""
    rows = []
    for car in range(360):
        now = pd.Timestamp(f"{date} 07:00") + pd.Timedelta(seconds=20 * car)
        for edge, edge_id in enumerate(ROAD.edge_id):
            seconds = 100 if edge in slow and "07:30" <= f"{now:%H:%M}" < "08:30" else 20
            rows.append((str(car), edge_id, now, now := now + pd.Timedelta(seconds=seconds)))
    return pd.DataFrame(rows, columns=["vehicle_id", "edge_id", "enter", "leave"])


@pytest.fixture(scope="module")
def weeks(neo4j, tmp_path_factory):
    """A queue on edges 12 and 23 for three days in four; then none; then one on 45 and 56."""
    workspace = tmp_path_factory.mktemp("weeks")
    columns = {"id": ROAD.edge_id, "oneway": "yes", "geometry": ROAD.geometry}
    load_roads(pd.DataFrame(columns), workspace=workspace)
    slow = {2: (1, 2), 3: (1, 2), 4: (1, 2), 5: (), 9: (), 10: (), 16: (4, 5), 17: (4, 5)}
    load_matched(pd.concat(morning(f"2026-03-{day:02}", edges) for day, edges in slow.items()), workspace=workspace)
    return workspace


def test_the_agency_figures(weeks):
    options = {"days": "2026-03-02..2026-03-05", "probe_share": 0.5, "value_of_time": 20, "k": 1}
    [row] = tbi_graph.find_bottlenecks(workspace=weeks, **MORNING, **options).rows()
    assert (row["edge_id"], row["days_active"], row["days_observed"], row["recurring"]) == ("23", 3, 4, True)
    assert "07:30" <= row["onset"] <= "07:35"
    assert "08:28" <= row["clearing"] <= "08:34"
    assert row["duration_min"] == pytest.approx(60, abs=4)
    assert (row["queue_m"], row["worst_queue_m"], row["mean_queue_m"]) == pytest.approx((400, 400, 400), rel=0.03)
    assert row["base_impact_km_min"] == pytest.approx(3 * 60 * 0.4, rel=0.08)
    assert row["delay_h"] == pytest.approx(3 * 180 * 2 * 80 / 3600 / 0.5, rel=0.08)
    assert row["delay_cost"] == pytest.approx(20 * row["delay_h"], abs=0.1)
    assert row["delay_h_per_day_low"] < row["delay_h_per_day"] < row["delay_h_per_day_high"]
    assert (row["travel_time_index"], row["planning_time_index"]) == pytest.approx((1 + 4 * 3 / 8, 5), rel=0.06)
    assert 0.5 < row["top_k_share"] < 1  # it drops out when the quiet day is drawn often


@pytest.mark.parametrize(
    ("after", "verdicts"),
    [
        ("2026-03-04", {"23": ("unchanged", None)}),
        ("2026-03-09..2026-03-10", {"23": ("fixed", None)}),
        ("2026-03-16..2026-03-17", {"23": ("moved", "56"), "56": ("new", None)}),
    ],
)
def test_before_and_after(weeks, after, verdicts):
    run = tbi_graph.before_after("2026-03-02..2026-03-03", after, workspace=weeks, k=1, **MORNING)
    assert {row["edge_id"]: (row["verdict"], row["moved_to"]) for row in run.rows()} == verdicts


def test_explain(weeks, tbi):
    run = tbi_graph.explain("23", workspace=weeks, days="2026-03-02", **MORNING)
    by_time = {row["time"]: (row["queue_m"], row["speed_kmh"], row["edge_ids"]) for row in run.rows()}
    assert (by_time["07:10"], by_time["08:00"]) == ((0, 36, []), (400, 7.2, ["12", "23"]))
    assert "whose head is 23" in tbi("explain", "12", "--date", "2026-03-02", "--workspace", weeks).out
    assert "no edge 'x'" in tbi("explain", "x", "--workspace", weeks, code=2).err
    assert "fixed" in tbi("before-after", "--before", "2026-03-02", "--after", "2026-03-09", "--workspace", weeks).out


def test_forcing_in_ruling_out_and_budgets(city, loaded, tbi, tmp_path):
    def chosen(*arguments):
        output = tbi(
            "bottlenecks", "--from", "07:30", "--resamples", "0", "--format", "json", "--workspace", loaded, *arguments
        )
        return {row["edge_id"] for row in json.loads(output.out)["bottlenecks"]}

    a, b, c = city.bottlenecks
    assert chosen("-k", "4", "--include", "e0") == {a, b, c, "e0"}
    assert a not in chosen("--exclude", a, "--select", "exact")
    (tmp_path / "costs.csv").write_text(f"Edge ID;Cost\n{a};100\n{b};2,5\n{c};2,5\n")
    assert chosen("--costs", tmp_path / "costs.csv", "--budget", "5") == {b, c}
    assert (
        "exceed -k" in tbi("bottlenecks", "-k", "1", "--include", a, "--include", b, "--workspace", loaded, code=2).err
    )


def test_a_run_for_every_hour(loaded, tbi):
    runs = json.loads(tbi("bottlenecks", "--hourly", "--resamples", "0", "--format", "json", "--workspace", loaded).out)
    assert [run["parameters"]["from"] for run in runs] == ["07:00", "08:00"]
    assert {run["run_id"] for run in runs} <= {row["run_id"] for row in tbi_graph.list_runs(workspace=loaded)}


@pytest.mark.parametrize("model", ["spillback", "spread"])
def test_no_method_beats_the_exact_one(loaded, tbi, tmp_path, model):
    arguments = ("--model", model, "--sweep", "all", "--plot", tmp_path / "a.png", "-o", tmp_path / "a.json")
    assert "topKM" in tbi("compare", "--from", "07:30", "--workspace", loaded, *arguments).out
    result = json.loads((tmp_path / "a.json").read_text())
    exact, *others = result["methods"]
    assert (exact["gap"], len(others)) == (0, 8)
    assert all(row["edge_ids"] and row["covered"] <= exact["covered"] for row in others)
    assert len({row["parameter"] for row in result["sweeps"]}) == 5
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_sweeps_reuse_the_expansion_and_equal_fresh_runs(loaded, monkeypatch):
    expansions, expand = [], volumes.expand
    monkeypatch.setattr(volumes, "expand", lambda *arguments: expansions.append(1) or expand(*arguments))
    common = {"workspace": loaded, "model": "spread", "start": "07:30"}
    swept = tbi_graph.compare(sweeps={"tau": [8], "theta": [0.2], "window": [40]}, **common).rows("sweeps")
    assert len(expansions) == 2
    for row, option in zip((row for row in swept if row["method"] == "BF"), ("tau", "theta", "window_s"), strict=True):
        value = row["value"]
        assert (
            tbi_graph.find_bottlenecks(resamples=0, **common, **{option: value}).findings["covered"] == row["covered"]
        )


def test_an_included_edge_that_seldom_queues_claims_no_certain_saving(weeks):
    run = tbi_graph.find_bottlenecks(workspace=weeks, k=1, include=["56"], resamples=0, **MORNING)
    [row] = run.rows()
    assert (row["days_active"], row["queue_m"], row["hours_saved_per_day_high"]) == (2, 0, None)
    queued = pd.Timestamp(row["clearing"]) - pd.Timestamp(row["onset"])
    assert 0 < row["duration_min"] <= queued / pd.Timedelta(minutes=1)
    assert any("not with the days pooled" in note for note in run.notes)


def test_a_queue_is_not_carried_on_past_the_ends_of_the_data(neo4j, tmp_path):
    cars = morning("2026-03-02", (1, 2))
    quiet = morning("2026-03-03", ())
    seen = cars[(cars["enter"] >= "2026-03-02 07:45") & (cars["leave"] < "2026-03-02 08:10")]
    load_roads(pd.DataFrame({"id": ROAD.edge_id, "oneway": "yes", "geometry": ROAD.geometry}), workspace=tmp_path)
    load_matched(pd.concat([seen, quiet]), workspace=tmp_path)
    run = tbi_graph.find_bottlenecks(workspace=tmp_path, days="2026-03-02", **MORNING)
    assert [(row["onset"], row["clearing"]) for row in run.rows()] == [("07:45", "08:10")]
    assert "Rank 1: its queue still stood when the data ended at 08:10, so it may cost more." in run.notes
