import json
from typing import get_args

import pytest

from tbi_graph import InputError, find_cascades, query
from tbi_graph.analyses.cascades import history
from tbi_graph.analyses.cascades.options import Method
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps


@pytest.mark.parametrize("method", get_args(Method))
def test_the_incidents_are_found_where_and_when_they_began(city, loaded, method):
    rows = find_cascades(workspace=loaded, method=method).rows()
    assert {row["head_edge_id"] for row in rows[:2]} == set(city.incidents)
    assert all(
        "07:44" <= row["start"][11:16] <= "07:55" and "08:10" <= row["end"][11:16] <= "08:25" for row in rows[:2]
    )
    assert not {edge for row in rows for edge in row["edge_ids"]} & set(city.bottlenecks)


def test_a_normal_day_has_no_news(city, loaded):
    run = find_cascades(city.dates[1], workspace=loaded)
    assert run.rows() == []
    assert "No cascade" in run.notes[0]


def test_a_log_is_scored_and_the_graph_has_the_timeline(city, loaded, tbi, tmp_path):
    (tmp_path / "log.csv").write_text(
        "Edge ID,Time\n" + "".join(f"{edge},{city.dates[-1]} 08:00\n" for edge in city.incidents)
    )
    result = json.loads(
        tbi(
            "cascades",
            "--date",
            city.dates[-1],
            "--incidents",
            tmp_path / "log.csv",
            "--format",
            "json",
            "--workspace",
            loaded,
        ).out
    )
    assert result["extended_precision"][1] > 0.2
    timeline = """MATCH (:Run {id: $id})-[:FOUND]->(c:Cascade)-[r:COVERS]->()
        WHERE c.start <= r.onset <= r.clearing <= c.end RETURN count(r) AS edges"""
    assert query(timeline, {"id": result["run_id"]}, workspace=loaded) == [{"edges": len(result["edges"])}]
    assert "Began on" in tbi("cascades", "--order", "density", "--workspace", loaded).out


def test_with_no_history_it_says_how_many_days_it_needs(fresh, town):
    load_gps(min(town.gps.iterdir()), workspace=(workspace := fresh()))
    with pytest.raises(InputError, match=r"at least 2 other workdays.*Load 2 more"):
        find_cascades(workspace=workspace)


def test_norms_are_kept_and_only_new_days_are_added(fresh, town, monkeypatch):
    load_gps(town.gps, workspace=(workspace := fresh()))
    state, observed, observe = Workspace(workspace).read(), [], history.observe
    monkeypatch.setattr(history, "observe", lambda *arguments: observed.append(1) or observe(*arguments))
    two, three, again = (history.norms_of(state, "workdays", town.dates[:days]) for days in (2, 3, 3))
    assert len(observed) == 3
    assert (again.counts != three.counts).nnz == 0
    last = history.norms_of(state, "workdays", town.dates[2:])  # days have gone, so it starts afresh
    assert (three.plus(last, -1).counts != two.counts).nnz == 0
