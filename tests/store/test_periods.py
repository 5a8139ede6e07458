"""Periods and runs in the graph: whole or not at all, current when read, and enough for Browser to expand from."""

import shutil

import pandas as pd
import pytest

import tbi_graph
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.queues.influence import unpack
from tbi_graph.runs.study import Study
from tbi_graph.store import browser, graph_periods, graph_runs
from tbi_graph.store.connection import Graph, connect
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import format_clock
from tbi_loaders import load_gps, load_roads

PERIODS = """MATCH (p:Period {dataset: $dataset})
RETURN p.key AS key, p.stale AS stale, COUNT { (p)-[:MEASURED]->() } AS edges, COUNT { (p)-[:HAS_SPELL]->() } AS spells,
  COUNT { (:Segment {dataset: $dataset})-[:DIFFUSES_TO {period: p.key}]->() } AS links ORDER BY key"""
RESULTS = """MATCH (n:Run|Bottleneck {dataset: $dataset}) RETURN labels(n) AS labels, count(n), sum(COUNT { (n)-->() })
ORDER BY labels"""
LINKS = """MATCH (s:Segment {dataset: $dataset})-[d:DIFFUSES_TO]->(t)
RETURN d.period AS period, s.edge_id, t.edge_id, properties(d) ORDER BY period, s.edge_id, t.edge_id"""
MEASUREMENTS = """MATCH (p:Period {dataset: $dataset})-[m:MEASURED]->(s)
RETURN p.key, s.edge_id, properties(m) ORDER BY p.key, s.edge_id"""


def as_it_stands(workspace, cypher):
    """Query as Browser would, with no command to bring the graph up to date first."""
    with connect(None, Workspace(workspace).read().manifest.dataset) as graph:
        return graph.run_user_query(cypher, {})


@pytest.fixture(scope="module")
def one_day(neo4j, city, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("one-day")
    load_roads(city.roads, workspace=workspace)
    load_gps(min(city.gps.iterdir()), workspace=workspace)
    return workspace


@pytest.mark.parametrize(
    ("query", "calls"),
    [
        ("periods/measure", 2),
        ("periods/spells", 1),
        ("periods/publish", 0),
        ("runs/bottlenecks", 1),
        ("runs/publish", 0),
    ],
)
def test_a_write_that_is_cut_short_shows_nothing_and_is_cleared(one_day, monkeypatch, query, calls):
    def rank():
        tbi_graph.find_bottlenecks(workspace=one_day, start="07:30", k=3)

    def forget():
        tbi_graph.delete_runs([row["run_id"] for row in tbi_graph.list_runs(workspace=one_day)], workspace=one_day)

    def shown():
        return as_it_stands(one_day, PERIODS), as_it_stands(one_day, RESULTS)

    forget()
    periods_before, _ = shown()
    rank()
    whole = shown()
    forget()

    monkeypatch.setattr(graph_periods, "EDGES_AT_ONCE", 5 if query == "periods/spells" else 100)
    monkeypatch.setattr(graph_runs, "ITEMS_AT_ONCE", 1)
    write, left = Graph.write, iter(range(calls))

    def dying(graph, name, /, **parameters):
        if name == query and next(left, None) is None:
            raise KeyboardInterrupt
        write(graph, name, **parameters)

    with monkeypatch.context() as patch:
        patch.setattr(Graph, "write", dying)
        with pytest.raises(KeyboardInterrupt):
            rank()
    assert shown() == (whole[0] if query.startswith("runs") else periods_before, [])
    if query.startswith("periods"):
        rank()
    assert tbi_graph.query("MATCH (d:Draft {dataset: $dataset}) RETURN d", workspace=one_day) == []
    assert shown() == whole


def test_a_load_only_marks_a_ranked_period_and_a_query_gets_it_current(fresh, inbox):
    first, *_ = sorted(inbox.iterdir())
    load_gps(first, workspace=(workspace := fresh()))
    tbi_graph.find_bottlenecks(workspace=workspace, start="07:00")
    everything, ranked = as_it_stands(workspace, PERIODS)
    load_gps(inbox, workspace=workspace)
    assert as_it_stands(workspace, PERIODS)[1] == ranked | {"stale": True}
    assert as_it_stands(workspace, PERIODS)[0]["links"] > everything["links"]

    load_gps(inbox, workspace=(at_once := fresh("at once")))
    tbi_graph.find_bottlenecks(workspace=at_once, start="07:00")
    for cypher in (PERIODS, LINKS):
        assert tbi_graph.query(cypher, workspace=workspace) == as_it_stands(at_once, cypher)


def test_a_period_that_gains_and_loses_data_equals_one_written_afresh(fresh, inbox, town, monkeypatch):
    monkeypatch.setattr(graph_periods, "EDGES_AT_ONCE", 50)
    first, second, *_ = sorted(inbox.iterdir())
    fixes = pd.read_csv(first)
    few_fixes = fixes[fixes["vehicle_id"].isin(fixes["vehicle_id"].unique()[:5])]

    def shown(workspace):
        return [as_it_stands(workspace, cypher) for cypher in (PERIODS, MEASUREMENTS, LINKS)]

    load_gps(few_fixes, workspace=(workspace := fresh()))
    few = shown(workspace)
    load_gps(second, workspace=workspace)
    load_gps(few_fixes, workspace=(at_once := fresh("at once")))
    load_gps(second, workspace=at_once)
    sync_graph(Workspace(at_once), rebuild=True)
    assert shown(workspace) == shown(at_once)
    assert all(len(more) > len(fewer) for more, fewer in zip(shown(workspace)[1:], few[1:], strict=True))

    tbi_graph.delete_days(town.dates[1], workspace=workspace)
    assert shown(workspace) == few


def test_a_rewrite_that_is_cut_short_shows_nothing_and_is_finished(fresh, inbox, monkeypatch):
    load_gps(min(inbox.iterdir()), workspace=(workspace := fresh()))

    def dying(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(graph_periods, "_finish", dying)
        with pytest.raises(KeyboardInterrupt):
            load_gps(inbox, workspace=workspace)
    assert as_it_stands(workspace, PERIODS) == []
    load_gps(inbox, workspace=(at_once := fresh("at once")))
    assert tbi_graph.query(LINKS, workspace=workspace) == as_it_stands(at_once, LINKS)


def test_another_time_zone_changes_the_probabilities_and_makes_runs_stale(fresh, inbox):
    fixes = pd.concat(map(pd.read_csv, inbox.iterdir()))
    fixes["timestamp"] = pd.to_datetime(fixes["timestamp"], utc=True)
    hours = {"start": "07:10", "end": "08:10"}
    load_gps(fixes, workspace=(workspace := fresh()))
    run = tbi_graph.find_bottlenecks(workspace=workspace, **hours)
    before = as_it_stands(workspace, LINKS)
    load_gps(fixes, workspace=workspace, tz="Europe/Paris")
    load_gps(fixes, workspace=(in_paris := fresh("Paris")), tz="Europe/Paris")
    tbi_graph.find_bottlenecks(workspace=in_paris, **hours)
    assert as_it_stands(workspace, LINKS) == as_it_stands(in_paris, LINKS) != before
    assert tbi_graph.get_run(run.id, workspace=workspace).stale


def test_a_cascade_goes_stale_with_its_history_but_not_with_a_new_day(fresh, inbox, town):
    load_gps(inbox, workspace=(workspace := fresh()))
    run = tbi_graph.find_cascades(town.dates[-1], workspace=workspace)
    later = pd.read_csv(min(inbox.iterdir()))
    later["timestamp"] = pd.to_datetime(later["timestamp"]) + pd.Timedelta(days=7)
    load_gps(later, workspace=workspace)
    assert not tbi_graph.get_run(run.id, workspace=workspace).stale
    tbi_graph.delete_days(town.dates[0], workspace=workspace)
    assert tbi_graph.get_run(run.id, workspace=workspace).stale
    assert as_it_stands(workspace, "MATCH (r:Run {dataset: $dataset}) RETURN r.stale AS stale") == [{"stale": True}]


@pytest.mark.parametrize(
    ("favourite", "options"),
    [
        ("13-queue-behind-any-segment", {"model": "spillback"}),
        ("13-queue-behind-any-segment", {"model": "spillback", "max_hops": 1}),
        ("14-spread-from-any-segment", {"model": "spread"}),
        ("14-spread-from-any-segment", {"model": "spread", "congested": "target"}),
    ],
)
def test_browser_finds_the_influence_set_of_any_segment_in_any_window(one_day, favourite, options):
    tbi_graph.find_bottlenecks(workspace=one_day, start="07:30", k=1, **options)
    state = Workspace(one_day).read()
    search = search_of(Study.of_days(state, None).between("07:30", None), options)
    edge_id, influence = state.network.edge_id, search.raw_influence
    cypher = browser.favourite(browser.FOLDER / f"{favourite}.cypher", state.manifest.dataset)
    cypher = cypher.replace("null AS edge, null AS time", "$edge AS edge, $time AS time")
    sizes = []
    with connect(None, "") as graph:
        for source in [0, *sorted(set(influence.source), key=lambda edge: -len(influence.of(edge).target))[:8]]:
            own = influence.of(source)
            for window in range(0, search.windows, search.windows // 6):
                time = format_clock(27_000 + window * search.options.step_s + 5)
                found = graph.run_user_query(cypher, {"edge": edge_id[source], "time": time})
                expected = edge_id[own.target[unpack(own.windows, search.windows)[:, window]]]
                assert sorted(row["edge"] for row in found) == sorted(expected)
                sizes.append(len(found))
    assert min(sizes) == 0
    assert max(sizes) > 1


def test_favourites_keep_to_their_dataset_whatever_its_name(one_day, town, tmp_path, tbi):
    tbi_graph.find_bottlenecks(workspace=one_day, start="07:30")
    odd = tmp_path / 'it\'s "odd" \\u0022 \\'
    load_roads(town.roads, workspace=odd)
    tbi("db", "browse", "--no-open", "--workspace", odd)
    found = {path.name: as_it_stands(one_day, path.read_text()) for path in (odd / "browser").glob("*.cypher")}
    assert [row["dataset"] for row in found.pop("12-what-is-stored.cypher")] == [
        tbi_graph.status(workspace=odd)["dataset"]
    ]
    assert len(found) == 16
    assert not any(found.values())
    shutil.rmtree(odd)


def test_a_query_returns_a_relationships_properties(one_day):
    [row] = tbi_graph.query(
        "MATCH (:Segment {dataset: $dataset})-[t:TURNS_TO]->() RETURN t, t.angle AS angle LIMIT 1", workspace=one_day
    )
    assert (row["t"][1], row["t"][3]) == ("TURNS_TO", {"angle": row["angle"]})


def test_each_session_waits_for_what_the_others_wrote(graph):
    unset = dict.fromkeys(["model", "for_report", "period"])
    graph.write("runs/create", run="r", kind="x", created="2026-01-01T00:00Z", parameters="", stale=False, **unset)
    before = set(graph.driver.execute_query_bookmark_manager.get_bookmarks())
    graph_runs.delete_graph_runs(graph)
    assert before
    assert set(graph.driver.execute_query_bookmark_manager.get_bookmarks()) != before
