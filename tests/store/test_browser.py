import json
import re
from pathlib import Path

import pytest

import tbi_graph
from tbi_graph.analyses.bottlenecks.run import spread_beside
from tbi_graph.store.browser import FOLDER
from tbi_graph.store.queries import QUERIES
from tbi_loaders import load_gps, load_roads

ROOT = Path(__file__).parents[2]
FAVOURITES = {path.name: path.read_text() for path in sorted(FOLDER.glob("*.cypher"))}
DOCUMENTED = {
    f"{page.name} {number}": query
    for page in sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])
    for number, query in enumerate(re.findall(r"```cypher\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.fixture(scope="module")
def analysed(loaded):
    for k in (2, 3):
        tbi_graph.find_bottlenecks(workspace=loaded, start="07:30", k=k)
    tbi_graph.find_bottlenecks(workspace=loaded, start="07:30", k=2, model="spread")
    tbi_graph.find_patterns(workspace=loaded, start="07:30", overlaps=(0.01,) * 3, hops=(12,) * 3)
    tbi_graph.find_cascades(workspace=loaded)
    tbi_graph.find_hotspots("08:00", workspace=loaded, k=5)
    tbi_graph.find_junctions(workspace=loaded, start="07:30", k=5)
    return loaded


@pytest.mark.parametrize("name", FAVOURITES | DOCUMENTED)
def test_every_shipped_or_documented_query_finds_something(analysed, name):
    assert tbi_graph.query((FAVOURITES | DOCUMENTED)[name], workspace=analysed)


@pytest.mark.parametrize(
    ("start", "end", "time", "is_found"),
    [
        ("23:50", "00:10", "null", True),
        ("23:50", "00:10", "'23:55'", True),
        ("23:50", "00:10", "'00:05'", True),
        ("23:50", "00:10", "'00:10'", False),
        ("23:50", "00:10", "'12:00'", False),
        ("23:50", "24:00", "null", True),
        ("24:00", "00:10", "null", True),
        ("00:00", "24:00", "null", True),
        ("08:00", "08:00:30", "null", True),
        ("08:00", "08:30", "'08:00'", True),
        ("08:00", "08:30", "'08:30'", False),
    ],
)
def test_influence_is_found_in_a_spell_over_midnight(graph, start, end, time, is_found):
    ranking = """CREATE (:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'})
        -[:FOUND]->(b:Bottleneck {dataset: $dataset, rank: 1})-[:AT]->(s:Segment {dataset: $dataset}),
        (b)-[:INFLUENCES {starts: [$start], ends: [$end]}]->(s)"""
    favourite = FAVOURITES["03-influence-in-a-window.cypher"].replace("null AS time", f"{time} AS time")
    here = {"dataset": "midnight"}
    graph.run_user_query(ranking, {"start": start, "end": end, **here})
    try:
        assert bool(graph.run_user_query(favourite, here)) == is_found
    finally:
        graph.run_user_query("MATCH (n {dataset: $dataset}) DETACH DELETE n", here)


def test_the_reports_own_ranking_is_not_one_of_two_runs_compared(neo4j, city, tmp_path):
    load_roads(city.roads, workspace=tmp_path)
    load_gps(min(city.gps.iterdir()), workspace=tmp_path)
    runs = [tbi_graph.find_bottlenecks(workspace=tmp_path, start="07:30", k=k) for k in (2, 3)]
    before = tbi_graph.query(FAVOURITES["04-two-runs.cypher"], workspace=tmp_path)
    spread_beside(tmp_path, runs[-1].parameters)
    assert tbi_graph.query(FAVOURITES["04-two-runs.cypher"], workspace=tmp_path) == before


def test_every_other_query_file_is_used_and_says_what_it_takes():
    source = "".join(path.read_text() for path in (ROOT / "tbi_graph").rglob("*.py"))
    for path in set(QUERIES.rglob("*.cypher")) - set(FOLDER.iterdir()):
        assert f'"{path.parent.name}/{path.stem}"' in source
        assert "Parameters:" in path.read_text()


def test_browser_logs_in_and_draws_a_favourite(chromium, city, serving, monkeypatch, tbi):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    page = chromium.new_page(viewport={"width": 1300, "height": 900})
    try:
        load_roads(city.roads, workspace=serving)
        load_gps(min(city.gps.iterdir()), workspace=serving)
        tbi_graph.find_bottlenecks(workspace=serving, start="07:30")
        login = json.loads(tbi("db", "browse", "--no-open", "--format", "json", "--workspace", serving).out)
        page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        page.goto(login["url"])
        page.get_by_test_id("password").fill(login["password"])
        page.get_by_test_id("connect").click()
        page.get_by_text("You are connected").wait_for()
        page.get_by_test_id("editor-Run").click()
        styled = page.locator('svg g.node circle[fill="#d55e00"]')
        styled.first.wait_for()
        assert styled.count() == 3
        assert len(list(Path(login["favourites"]).iterdir())) == len(FAVOURITES) + 1
    finally:
        page.close()
