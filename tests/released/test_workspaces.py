"""What an earlier release stored, in its workspace and in its graph, opens whole."""

import json
import zipfile
from collections import Counter
from itertools import compress

import pandas as pd
import pytest

import tbi_graph
import tbi_loaders
from released.archive import ARCHIVES, PEAK, contents, dump_graph, restore_graph
from tbi_graph.store.counts import read_counts
from tbi_graph.store.manifest import FORMAT_VERSION
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.counts.volumes import WHOLE_DAY

RESULT_LABELS = {"Run", "Bottleneck", "CongestedArea", "Rule", "PatternBottleneck", "Cascade", "HotSpot"}
MATCHED_AGAIN = ("trips", "traversals", "fixes_matched", "dropped", "match_rate", "stale", "stale_runs", "readiness")
"""What the upgrade from format 1 may correct, since it matches the stored fixes again."""
ADDED_OR_PASSING = ("stale", "spells_digest", "model", "for_report")
"""Properties that an earlier release's nodes lack, or that change by themselves."""


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def release(request, neo4j, tmp_path_factory):
    """The folder of one format version's archive, whose graph is in the server."""
    folder = tmp_path_factory.mktemp("release")
    with zipfile.ZipFile(ARCHIVES / f"version-{request.param}.zip") as archive:
        archive.extractall(folder)
    restore_graph(json.loads((folder / "graph.json").read_text()))
    return folder


def assert_holds(found, expected, path="contents"):
    """Every stored value is still there. A later release may add fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(found[name], value, f"{path}.{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for at, (own, value) in enumerate(zip(found, expected, strict=True)):
            assert_holds(own, value, f"{path}[{at}]")
    else:
        assert found == expected, path


def graph_items(dump, labels=None):
    """Each node and relationship as text that does not depend on the server's ids, or on what has gone stale."""
    nodes = [
        json.dumps(node | {"properties": without(node["properties"], ADDED_OR_PASSING)}, sort_keys=True)
        for node in dump["nodes"]
    ]
    wanted = [labels is None or node["label"] in labels for node in dump["nodes"]]
    links = [
        json.dumps(link | {"source": nodes[link["source"]], "target": nodes[link["target"]]}, sort_keys=True)
        for link in dump["links"]
        if wanted[link["source"]] and link["type"] != "DIFFUSES_TO"
    ]
    return Counter([*compress(nodes, wanted), *links])


def without(value, names):
    if isinstance(value, dict):
        return {name: without(own, names) for name, own in value.items() if name not in names}
    return [without(own, names) for own in value] if isinstance(value, list) else value


def test_its_days_and_runs_are_all_there(release):
    expected = json.loads((release / "contents.json").read_text())
    assert {run["kind"] for run in expected["runs"]} == {"bottlenecks", "patterns", "cascades", "hotspots"}
    found = contents(release / "workspace")
    assert found["status"]["format_version"] == FORMAT_VERSION
    if expected["status"]["format_version"] == 1:
        assert found["status"]["fixes_matched"] >= expected["status"]["fixes_matched"]
        expected = without(expected, MATCHED_AGAIN)
    if expected["status"]["format_version"] == 2:
        # Stops are found, not stored. This archive lists a false one: its simulated cars never stop on purpose.
        expected["status"]["service_stops"] |= {"places": 0, "hours": 0}
    assert_holds(found, without(expected, ["format_version"]))


def test_its_traversals_are_all_there(release, tmp_path):
    tbi_graph.export_traversals(tmp_path / "traversals.csv", workspace=release / "workspace")
    expected = pd.read_csv(release / "traversals.csv")
    found = pd.read_csv(tmp_path / "traversals.csv")
    # The upgrade from format 1 matches the fixes again, which moves the ends of a few trips and the times beside them.
    passages = ["vehicle_id", "edge_id"]
    expected = expected[expected["driven_m"] >= 1]
    assert (found.value_counts(passages).sub(expected.value_counts(passages), fill_value=0) >= 0).all()
    both = expected.drop_duplicates(passages).merge(found.drop_duplicates(passages), on=passages)
    moved = (pd.to_datetime(both["leave_x"]) - pd.to_datetime(both["leave_y"])).abs()
    assert (moved > pd.Timedelta(seconds=1)).mean() < 0.01
    if json.loads((release / "contents.json").read_text())["status"]["format_version"] > 1:
        assert not moved.any()


def test_its_graph_is_kept_and_can_be_rebuilt(release, tbi):
    expected = json.loads((release / "graph.json").read_text())
    assert {node["label"] for node in expected["nodes"]} >= RESULT_LABELS
    found = dump_graph(release / "workspace")
    runs = [node["properties"] for node in found["nodes"] if node["label"] == "Run"]
    assert all(run.get("model") == json.loads(run["parameters"]).get("model") for run in runs)
    assert graph_items(found, {"Segment", *RESULT_LABELS}) == graph_items(expected, {"Segment", *RESULT_LABELS})
    assert Counter(link["type"] for link in found["links"]) >= Counter(link["type"] for link in expected["links"])
    tbi("db", "rebuild", "--workspace", release / "workspace")
    assert graph_items(dump_graph(release / "workspace")) == graph_items(found)


def test_its_runs_can_be_exported_and_reported(release, tmp_path):
    workspace = release / "workspace"
    run_ids = [row["run_id"] for row in tbi_graph.list_runs(workspace=workspace)]
    for run_id in run_ids:
        run = tbi_graph.get_run(run_id, workspace=workspace)
        run.save(tmp_path / f"{run_id}.gpkg")
        assert len(run.to_frame(geometry=True).dropna(subset="geometry")) == len(run.rows()) > 0
    fresh_from_gps = run_ids[1:6]
    tbi_graph.write_report(tmp_path / "report.html", runs=fresh_from_gps, workspace=workspace)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(run_id in page for run_id in fresh_from_gps)


def test_a_new_ranking_finds_what_the_stored_one_did(release):
    stored = json.loads((release / "contents.json").read_text())["runs"][1]["bottlenecks"]
    fresh = tbi_graph.find_bottlenecks(k=2, workspace=release / "workspace", **PEAK).rows()
    assert {row["edge_id"] for row in fresh} == {row["edge_id"] for row in stored[:2]}


def test_its_feed_and_counts_can_be_revised(release):
    here = {"workspace": release / "workspace"}
    had_feed = tbi_graph.status(**here)["speeds"] is not None
    reading = {"edge_id": ["e0"], "time": ["2026-03-02 07:05"], "speed_kmh": [30]}
    notes = tbi_loaders.load_speeds(pd.DataFrame(reading), **here).notes
    assert any(note.startswith("1 stored reading(s) changed") for note in notes) == had_feed

    tbi_loaders.load_counts(pd.DataFrame({"edge_id": ["e0"], "aadt": [7000]}), **here)
    counts = read_counts(Workspace(release / "workspace").read())
    assert counts.vehicles[counts.hour == WHOLE_DAY].tolist() == [7000]
