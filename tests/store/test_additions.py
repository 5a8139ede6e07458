"""What the user writes to the graph outlives tbi's own rewriting of it."""

import json
import re

import pytest

import tbi_graph
from tbi_graph import query
from tbi_graph.dataset import database
from tbi_graph.store.additions import OWN_LABELS, OWN_TYPES, hold_additions
from tbi_graph.store.connection import connect
from tbi_graph.store.queries import QUERIES
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads

KEPT = "MATCH (kept:Kept {dataset: $dataset}) RETURN kept.kept_from AS label, kept.edge_id AS edge ORDER BY label"
NOTED = """MATCH (:Note {of: $dataset})-[link]-(node)
    RETURN type(link) AS type, link.n AS n, startNode(link) = node AS outward, labels(node) AS labels, node
    ORDER BY n"""


def annotate(workspace, pattern, link_type="ABOUT", n=0):
    cypher = f"MATCH {pattern} WITH node LIMIT 1 CREATE (:Note {{of: $dataset}})-[:{link_type} {{n: {n}}}]->(node)"
    query(cypher, workspace=workspace)


def test_the_labels_and_types_that_count_as_tbis_are_those_that_it_writes():
    files = [path for path in QUERIES.rglob("*.cypher") if path.parent.name != "browser"]
    text = "".join(path.read_text() for path in files)
    assert set(re.findall(r"\(\w*:([A-Z]\w+)", text)) == {*OWN_LABELS, "Kept"}
    assert set(re.findall(r"\[\w*:([A-Z_]+)", text)) == set(OWN_TYPES)


def test_a_rebuild_keeps_additions_to_every_kind_of_node(neo4j, city, tmp_path, tbi):
    load_roads(city.roads, workspace=tmp_path)
    load_gps(min(city.gps.iterdir()), workspace=tmp_path)
    tbi_graph.find_bottlenecks(workspace=tmp_path)
    with connect(None, Workspace(tmp_path).read().manifest.dataset) as graph:
        assert not hold_additions(graph, everything=True)  # nothing that tbi wrote is taken for the user's

    for n, label in enumerate(["Segment", "Day", "Period", "Run", "Bottleneck"]):
        annotate(tmp_path, f"(node:{label} {{dataset: $dataset}})", "AT", n)
    annotate(tmp_path, "(node:Segment {dataset: $dataset, row: 5})", r"`odd ``name \u005Cu0060`", 5)
    between = """MATCH (a:Segment {dataset: $dataset, row: 1}), (b:Segment {dataset: $dataset, row: 2})
        SET a:Tolled, a.since = date('2020-01-02')
        CREATE (a)-[:DETOUR {m: 7}]->(b), (b)-[:DETOUR {m: 8}]->(b), (a)-[:SEEN_BY {n: 6}]->(:Note {of: $dataset})"""
    query(between, workspace=tmp_path)
    detours = "MATCH (a {dataset: $dataset})-[d:DETOUR]->(b) RETURN a.row AS a, b.row AS b, d.m AS m ORDER BY m"
    before = query(NOTED, workspace=tmp_path)
    assert [row["n"] for row in before] == list(range(7))
    assert before[5]["type"] == r"odd `name \u0060"

    assert "Kept" not in tbi("db", "rebuild", "--workspace", tmp_path).err
    assert query(NOTED, workspace=tmp_path) == before
    assert query(detours, workspace=tmp_path) == [{"a": 1, "b": 2, "m": 7}, {"a": 2, "b": 2, "m": 8}]
    assert query(KEPT, workspace=tmp_path) == []


def test_additions_to_a_road_that_is_gone_wait_for_its_return(fresh, town, tmp_path, tbi):
    workspace = fresh()
    roads = json.loads(town.roads.read_text())
    gone = roads["features"].pop(20)["properties"]["id"]
    (tmp_path / "changed.geojson").write_text(json.dumps(roads))
    annotate(workspace, f"(node:Segment {{dataset: $dataset, edge_id: '{gone}'}})")
    annotate(workspace, "(node:Segment {dataset: $dataset, row: 0})", n=1)
    before = query(NOTED, workspace=workspace)

    assert "(Segment: 1)" in tbi("load", "roads", tmp_path / "changed.geojson", "--workspace", workspace).err
    assert [row["labels"] for row in query(NOTED, workspace=workspace)] == [["Kept"], ["Segment"]]
    assert query(KEPT, workspace=workspace) == [{"label": "Segment", "edge": gone}]
    assert "Kept" not in tbi("db", "rebuild", "--workspace", workspace).err

    load_roads(town.roads, workspace=workspace)
    assert query(NOTED, workspace=workspace) == before


def test_a_segment_of_the_users_own_is_not_swept_away(fresh, tbi):
    workspace = fresh()
    query("CREATE (:Segment {dataset: $dataset, edge_id: 'planned'})", workspace=workspace)
    printed = tbi("query", KEPT, "--workspace", workspace)
    assert "planned" in printed.out
    assert "(Segment: 1)" in printed.err


def test_loading_and_deleting_keep_additions_to_periods_days_and_runs(fresh, inbox, town, tbi):
    workspace = fresh()
    load_gps(min(inbox.iterdir()), workspace=workspace)
    run = tbi_graph.find_bottlenecks(workspace=workspace)
    for n, label in enumerate(["Period {key: 'all 00:00-24:00 w20', ", "Day {", "Run {"]):
        annotate(workspace, f"(node:{label}dataset: $dataset}})", n=n)
    load_gps(inbox, workspace=workspace)
    assert [row["labels"] for row in query(NOTED, workspace=workspace)] == [["Period"], ["Day"], ["Run"]]
    assert "(Run: 1)" in tbi("delete", "runs", run.id, "--workspace", workspace).err
    assert "(Day: 1)" in tbi("delete", "days", town.dates[0], "--workspace", workspace).err
    assert [row["labels"] for row in query(NOTED, workspace=workspace)] == [["Period"], ["Kept"], ["Kept"]]


@pytest.mark.parametrize("step", ["write_network", "return_additions"])
def test_the_next_command_finishes_a_rebuild_that_was_cut_short(fresh, monkeypatch, step):
    workspace = fresh()
    annotate(workspace, "(node:Segment {dataset: $dataset})")
    before = query(NOTED, workspace=workspace)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(f"tbi_graph.dataset.graph_sync.{step}", interrupt)
        with pytest.raises(KeyboardInterrupt):
            database.rebuild(workspace)
    assert query(NOTED, workspace=workspace) == before


def test_a_ranking_that_rewrites_its_period_keeps_additions_to_it(neo4j, city, tmp_path):
    load_roads(city.roads, workspace=tmp_path)
    load_gps(min(city.gps.iterdir()), workspace=tmp_path)
    tbi_graph.find_bottlenecks(workspace=tmp_path)
    annotate(tmp_path, "(node:Period {dataset: $dataset})-[:HAS_SPELL]->()", n=0)
    annotate(tmp_path, "(:Period {dataset: $dataset})-[:HAS_SPELL]->(node)", n=1)
    tbi_graph.find_bottlenecks(workspace=tmp_path, congestion_ratio=4)
    assert [row["labels"] for row in query(NOTED, workspace=tmp_path)] == [["Period"], ["Kept"]]
