"""What a fleet's trips show of a period. They are read a day at a time, and only their samples are kept."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.threads import in_threads
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.fleets.diffusion import Tally, tally
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.samples import SampleCollector, SpeedSamples, samples_of

_DATA_EDGE_M = 400


class Passages(NamedTuple):
    """How many vehicles passed over each edge."""

    in_period: Ints
    """Those that left it during the period."""
    ending_soon: Ints
    """Those of them whose trajectories end just beyond it."""


class FleetTraffic(NamedTuple):
    """All that a ranking needs of the trips."""

    samples: SpeedSamples
    """Sorted by edge, without those of vehicles that stopped while others passed."""
    tally: Tally
    passages: Passages


def read_fleet_traffic(
    network: Network, days: Iterable[Callable[[], Traversals]], duration_s: int, baseline: Baseline, window_s: int
) -> FleetTraffic:
    """Return the traffic of a period and its margins, with the residuals of its tally counted by some window.

    `days` has a function for each date, which reads its traversals.
    """

    def of_day(traversals: Traversals) -> FleetTraffic:
        return FleetTraffic(
            without_overtaken(samples_of(network, traversals), baseline),
            tally(network, traversals, 0, duration_s, window_s),
            _passages(traversals, duration_s, len(network)),
        )

    samples = SampleCollector()
    total = Tally.empty(network)
    passages = np.zeros((len(Passages._fields), len(network)), np.int64)
    for day in in_threads(lambda read: of_day(read()), days):
        samples.add(day.samples)
        total += day.tally
        passages += day.passages
    pa.default_memory_pool().release_unused()  # it keeps what decoding the days took
    return FleetTraffic(samples.merged(), total, Passages._make(passages))


def _passages(traversals: Traversals, duration_s: int, edges: int) -> Passages:
    in_period = (traversals.leave_s >= 0) & (traversals.leave_s < duration_s)
    ends_soon = traversals.remaining_m() < _DATA_EDGE_M
    return Passages(
        in_period=np.bincount(traversals.edge[in_period], minlength=edges),
        ending_soon=np.bincount(traversals.edge[in_period & ends_soon], minlength=edges),
    )
