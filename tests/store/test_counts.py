import pandas as pd

import feeds
import tbi_graph
from tbi_graph.runs.speeds import sampling_digest
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_counts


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
