import tbi_graph
from tbi_graph.analyses.cascades.segments import _scan
from tbi_graph.queues.links import _odds_of_turns
from tbi_graph.queues.states import _judge
from tbi_graph.rehearsal import rehearse
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import Workspace


def test_a_rehearsal_compiles_the_long_kernels_for_the_types_of_real_traffic_and_stores_no_run(loaded):
    tbi_graph.cascade_calendar(workspace=loaded)
    compiled = {own: own.signatures for own in (_judge, _odds_of_turns, _scan)}
    runs = read_headers(Workspace(loaded))

    rehearse(loaded)

    assert all(compiled.values())
    assert {own: own.signatures for own in compiled} == compiled
    assert read_headers(Workspace(loaded)) == runs
