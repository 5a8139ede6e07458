"""The spell at the head of each spell's queue."""

import numpy as np

from tbi_graph.arrays import Floats, Ints, kernel, starts_of
from tbi_graph.queues.expansion import Paths

_NO_CAUSE = -1


def causes_of(paths: Paths, delay_s: Floats) -> Ints:
    """Return the cause of each spell, which may be itself. `delay_s` is by spell.

    The spell with most delay behind it is a cause, and takes all of its queue. Then comes the next that is still free.
    In a gridlocked ring each spell has all the others behind it, and the likeliest to have caused their delay is first.
    """
    member_s = np.round(delay_s)[paths.member]  # whole seconds add up exactly, so a tie is a tie
    whole_s = np.bincount(paths.head, member_s, len(delay_s))
    expected_s = np.bincount(paths.head, member_s * paths.probability, len(delay_s))
    members = np.bincount(paths.head, minlength=len(delay_s))
    worst_first = np.lexsort((-members, -expected_s, -whole_s))
    return _claim(worst_first, starts_of(paths.head, len(delay_s)), paths.member)


@kernel
def _claim(heads: Ints, start: Ints, member: Ints) -> Ints:
    """Let some heads claim their members in turn. Those of head h are `member[start[h]:start[h + 1]]`."""
    cause = np.full(len(heads), _NO_CAUSE)
    for head in heads:
        if cause[head] == _NO_CAUSE:
            for own in member[start[head] : start[head + 1]]:
                if cause[own] == _NO_CAUSE:
                    cause[own] = head
    return cause
