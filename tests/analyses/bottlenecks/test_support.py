"""Which small queues are only a worse one's wait, timed on the wrong side of its junction."""

from types import SimpleNamespace

import numpy as np

from tbi_graph.analyses.bottlenecks.links import Links
from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE
from tbi_graph.analyses.bottlenecks.support import _worst_delay_before


def test_a_queue_knows_the_worst_head_that_leads_straight_into_it():
    chain = Links.driven(np.array([0, 1, 2, 3, 4, 4]), np.array([1, 2, 3, 4]), np.ones(4))
    congestion = SimpleNamespace(links=chain, network=range(5), jammed=np.arange(5), windows=SimpleNamespace(total=1))
    owner = np.array([0, 1, 1, NO_QUEUE, 2])
    before = _worst_delay_before(congestion, np.array([0, 2, 4]), np.array([90.0, 2.0, 1.0]), owner)
    assert before.tolist() == [0, 90, 0]
