"""Leave out the faulty rows of a table of speeds or counts, and count each once."""

from collections import Counter

import numpy as np

from tbi_graph.arrays import Bools


def sound_rows(size: int, faults: dict[str, Bools], dropped: Counter[str]) -> Bools:
    """Mark those of so many rows that have no fault. Each of the others is counted in `dropped`, under its first."""
    is_sound = np.ones(size, np.bool_)
    for reason, faulty in faults.items():
        if faulty.any():
            dropped[reason] += int(np.count_nonzero(is_sound & faulty))
            is_sound &= ~faulty
    return is_sound
