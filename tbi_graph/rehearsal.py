"""Compile the demo's later kernels in a second process, while the first compiles those that it needs now.

Numba compiles on one core, and caches the result on disk. So the second process only has to run that code once.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tbi_graph.analyses.cascades.calendar import cascade_calendar
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import DAY_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import congested_segments, driven_paths
from tbi_graph.analyses.hotspots.run import replay_hotspots
from tbi_graph.arrays import has_compiled, usable_cores
from tbi_graph.network.model import Network
from tbi_graph.queues.evidence import weigh_evidence
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.runs.measuring.fleet_traffic import read_fleet_traffic
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.baseline import PaceCounts, baseline_from
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.fleets.diffusion import diffusion_model
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.samples import samples_of
from tbi_graph.traffic.turns import TurnShares

_PERIOD_S = 3600
_WINDOW_S = 60


@contextmanager
def rehearsing(workspace: Path) -> Iterator[None]:
    """Rehearse while a block loads a small fleet and analyses it, if this is a first run.

    The workspace must have its roads. Should the rehearsal fail, only time is lost.
    """
    if not has_compiled() or usable_cores() < 2:
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-m", __name__, workspace], stdout=quiet, stderr=quiet) as rehearsal:
        try:
            yield
        finally:
            rehearsal.terminate()


def rehearse(workspace: Path) -> None:
    """Run the longest kernels with no traffic, and after the load the cascades and the hot spots. Store no run."""
    store = Workspace(workspace)
    network = store.read().network
    _find_no_queues(network)
    _find_no_segments(network)
    with store.holding("write"):
        pass  # the load holds this lock until its days are stored
    cascade_calendar(workspace=workspace)
    next(replay_hotspots(workspace=workspace, start="08:00", keep=0))


def _find_no_queues(network: Network) -> None:
    counts = PaceCounts.empty(network)
    baseline = baseline_from(network, counts)
    traffic = read_fleet_traffic(network, [Traversals.empty], _PERIOD_S, baseline, _WINDOW_S)
    counts.add(network, traffic.samples)
    cells = make_cells(traffic.samples, baseline, DEFAULTS.slow_pace(baseline), Windows.of(_PERIOD_S, _WINDOW_S))
    diffusion = diffusion_model(network, traffic.tally, 1, _WINDOW_S)
    model = QueueModel(
        network=network,
        account=DelayAccount(cells, baseline, day_shares=np.ones(1)),
        day_weights=np.ones(1, np.int64),
        turns=TurnShares(diffusion.link_start, diffusion.link_target, diffusion.probability),
        extent_m=network.length_m,
        at_terminal=np.zeros(len(network), np.bool_),
        parameters=DEFAULTS,
    )
    weigh_evidence(model)


def _find_no_segments(network: Network) -> None:
    options = CascadeOptions()
    today = observe(network, samples_of(network, Traversals.empty()))
    paths = driven_paths(Traversals.empty(), options.path_edges)
    congested_segments(paths, today, Norms.of(today), range(DAY_MIN), options)


if __name__ == "__main__":
    rehearse(Path(sys.argv[1]))
