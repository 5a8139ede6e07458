"""Nothing is lost, whatever interrupts a load."""

import errno
import json
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

import tbi_graph
from builders import stored
from tbi_graph import InputError, WorkspaceError, atomic, query
from tbi_loaders import load_gps, load_roads

GRAPH = """MATCH (s:Segment {dataset: $dataset})-[d:DIFFUSES_TO]->(t)
RETURN s.edge_id, t.edge_id, d.period, d.vehicles ORDER BY s.edge_id, t.edge_id, d.period"""


def loader(workspace, inbox):
    command = [sys.executable, "-m", "tbi_cli", "load", "gps", inbox, "--workspace", workspace]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def outcome(workspace):
    return stored(workspace), query(GRAPH, workspace=workspace), tbi_graph.status(workspace=workspace)["fixes_read"]


@pytest.fixture
def undisturbed(fresh, inbox):
    load_gps(inbox, workspace=(workspace := fresh("undisturbed")))
    return outcome(workspace)


def test_two_loaders_at_once(fresh, inbox, undisturbed):
    workspace = fresh()
    both = [loader(workspace, inbox) for _ in "ab"]
    assert [(process.communicate(), process.returncode)[1] for process in both] == [0, 0]
    assert outcome(workspace) == undisturbed


@pytest.mark.parametrize(
    ("seed", "how"), [(0, signal.SIGKILL), (1, signal.SIGKILL), (2, signal.SIGKILL), (3, signal.SIGINT)]
)
def test_a_load_killed_at_a_random_moment_is_finished_by_a_rerun(fresh, inbox, undisturbed, seed, how):
    load_gps(min(inbox.iterdir()), workspace=(workspace := fresh()))
    before, process = stored(workspace), loader(workspace, inbox)
    process.stderr.readline()  # it has begun to read
    time.sleep(random.Random(seed).uniform(0, 0.8))
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    assert stored(workspace) in (before, undisturbed[0])
    load_gps(inbox, workspace=workspace)
    assert outcome(workspace) == undisturbed
    assert not list(workspace.glob("*/.*.parquet"))


@pytest.mark.parametrize("writes", range(8))
def test_a_full_disk(fresh, inbox, undisturbed, monkeypatch, writes):
    load_gps(min(inbox.iterdir()), workspace=(workspace := fresh()))
    before, left = outcome(workspace), iter(range(writes))

    def flush(path):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(atomic, "flush", flush)
        with pytest.raises(WorkspaceError, match="No space left"):
            load_gps(inbox, workspace=workspace)
    assert outcome(workspace) == before
    load_gps(inbox, workspace=workspace)
    assert outcome(workspace) == undisturbed


def test_changed_roads_never_mix_with_old_matches(fresh, town, inbox, tmp_path):
    load_gps(inbox, workspace=(workspace := fresh()))
    run = tbi_graph.find_bottlenecks(workspace=workspace)
    roads = json.loads(town.roads.read_text())
    del roads["features"][20:24]
    (changed := tmp_path / "changed.geojson").write_text(json.dumps(roads))
    shutil.move(inbox, tmp_path / "gone")
    assert len(load_roads(changed, workspace=workspace).days_changed) == 3
    load_roads(changed, workspace=tmp_path / "clean")
    load_gps(town.gps, workspace=tmp_path / "clean")
    assert stored(workspace) == stored(tmp_path / "clean")
    assert tbi_graph.get_run(run.id, workspace=workspace).stale


def test_the_graph_is_rebuilt_from_the_workspace_and_others_are_left_alone(loaded, fresh, graph, tbi):
    counts = """MATCH (n:!Spell {dataset: $dataset})
        RETURN labels(n) AS labels, count(n), sum(COUNT { (n)-->(:!Spell) }) ORDER BY labels"""
    other = fresh()
    graph.run_user_query(
        "CREATE (:Segment {edge_id: 'e1', dataset: 'theirs'})-[:TURNS_TO]->(:Run {dataset: 'theirs'})", {}
    )
    tbi_graph.find_bottlenecks(workspace=loaded, start="07:30")
    before = (
        query(counts, workspace=loaded),
        query(counts, workspace=other),
        graph.run_user_query(counts, {"dataset": "theirs"}),
    )
    query("MATCH (n {dataset: $dataset}) DETACH DELETE n", workspace=loaded)
    assert query(counts, workspace=loaded) == before[0]
    tbi("db", "rebuild", "--workspace", other)
    assert (query(counts, workspace=other), graph.run_user_query(counts, {"dataset": "theirs"})) == before[1:]


def test_a_newer_format_is_refused(fresh, inbox):
    workspace = fresh()
    query("MATCH (d:Dataset {dataset: $dataset}) SET d.format_version = 99", workspace=workspace)
    with pytest.raises(WorkspaceError, match=r"graph.*version 99"):
        query("RETURN 1", workspace=workspace)
    (workspace / "manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(WorkspaceError, match=r"version 99.*Upgrade"):
        load_gps(inbox, workspace=workspace)
    assert list(workspace.glob("network/*.parquet"))


def test_days_and_runs_are_listed_and_deleted(fresh, inbox, town):
    load_gps(inbox, workspace=(workspace := fresh()))
    whole, runs = (
        stored(workspace),
        [tbi_graph.find_bottlenecks(workspace=workspace, days=day) for day in town.dates[:2]],
    )
    assert tbi_graph.delete_days(town.dates[0], workspace=workspace) == town.dates[:1]
    assert [row["stale"] for row in tbi_graph.list_runs(workspace=workspace)] == [True, False]
    assert load_gps(inbox, workspace=workspace).days_changed == []
    assert [row["date"] for row in tbi_graph.list_days(workspace=workspace)] == town.dates[1:]
    assert len(list(workspace.glob("traversals/*"))) == 2
    tbi_graph.delete_runs([runs[0].id], workspace=workspace)
    assert query("MATCH (r:Run {dataset: $dataset}) RETURN r.id AS id", workspace=workspace) == [{"id": runs[1].id}]
    with pytest.raises(InputError, match="no run"):
        tbi_graph.delete_runs(["../manifest"], workspace=workspace)
    load_gps(inbox, workspace=workspace, force=True)
    assert stored(workspace) == whole
