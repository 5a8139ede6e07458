import tbi_graph
from tbi_graph.arrays import _KERNELS
from tbi_graph.rehearsal import rehearse
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import Workspace


def test_a_rehearsal_compiles_only_what_real_traffic_needs_and_stores_no_run(loaded):
    tbi_graph.find_bottlenecks(workspace=loaded, resamples=0)
    tbi_graph.cascade_calendar(workspace=loaded)
    next(tbi_graph.replay_hotspots(workspace=loaded, start="08:00", keep=0))
    compiled = {own: len(own.signatures) for own in _KERNELS if own.signatures}
    runs = read_headers(Workspace(loaded))

    rehearse(loaded)

    assert {own: len(own.signatures) for own in compiled} == compiled
    assert read_headers(Workspace(loaded)) == runs
