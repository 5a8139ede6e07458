import pandas as pd

import feeds
import tbi_graph
from tbi_graph.runs.measuring.speeds import sampling_digest
from tbi_graph.store.counts import read_counts
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_counts, load_roads


def test_the_same_counts_under_a_second_name_change_nothing(neo4j, tmp_path):
    workspace = feeds.load(tmp_path / "workspace")
    for name in ("first.csv", "second.csv"):
        pd.DataFrame({"edge_id": feeds.IDS, "aadt": 9000}).to_csv(tmp_path / name, index=False)
    load_counts(tmp_path / "first.csv", workspace=workspace)
    run = tbi_graph.find_bottlenecks(workspace=workspace, **feeds.PEAK)
    digest = sampling_digest(Workspace(workspace).read())

    assert load_counts(tmp_path / "second.csv", workspace=workspace).skipped
    assert not tbi_graph.get_run(run.id, workspace=workspace).stale
    assert sampling_digest(Workspace(workspace).read()) == digest


def stored(workspace):
    return sorted(set(read_counts(Workspace(workspace).read()).vehicles))


def test_a_file_that_was_moved_and_then_corrected_leaves_nothing_behind(neo4j, tmp_path):
    load_roads(feeds.identification(), workspace=tmp_path)
    pd.DataFrame({"edge_id": feeds.IDS, "vph": 120}).to_csv(tmp_path / "first.csv")
    load_counts(tmp_path / "first.csv", workspace=tmp_path)
    load_counts((tmp_path / "first.csv").rename(tmp_path / "moved.csv"), workspace=tmp_path)
    pd.DataFrame({"edge_id": feeds.IDS[:3], "vph": 1200}).to_csv(tmp_path / "moved.csv")
    load_counts(tmp_path / "moved.csv", workspace=tmp_path)
    assert stored(tmp_path) == [1200]


def test_lanes_in_several_files_add_up_and_a_later_one_revises_its_own(neo4j, tmp_path):
    load_roads(feeds.identification(), workspace=tmp_path)
    for lane, vph in ((1, 500), (2, 100), (2, 700)):
        report = load_counts(pd.DataFrame({"edge_id": feeds.IDS, "lane": lane, "vph": vph}), workspace=tmp_path)
    assert stored(tmp_path) == [1200]
    assert any(note.startswith("12 stored count(s) changed") for note in report.notes)
