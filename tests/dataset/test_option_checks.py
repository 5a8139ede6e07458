import numpy as np

import feeds
import tbi_graph
from tbi_graph.analyses.patterns.options import PatternOptions
from tbi_graph.option_checks import build_options


def test_numpy_scalars_are_taken_as_plain_numbers(neo4j, tmp_path):
    workspace = feeds.load(tmp_path)
    options = {"tau": np.int64(2), "k": np.int32(1), "congestion_ratio": np.float32(2)}
    run = tbi_graph.find_bottlenecks(workspace=workspace, **feeds.PEAK, **options)
    assert tbi_graph.get_run(run.id, workspace=workspace).parameters.items() >= options.items()


def test_so_are_those_in_a_tuple():
    options = build_options(PatternOptions, {"hops": tuple(np.arange(1, 4))})
    assert [type(hops) for hops in options.hops] == [int] * 3
