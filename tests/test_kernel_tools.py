import numpy as np
import pytest

from tbi_graph.sorting import sort_in_place
from tbi_graph.threads import meanwhile


@pytest.mark.parametrize("size", [0, 1, 23, 24, 25, 48, 49, 1000])
def test_rows_are_sorted_as_numpy_does_with_ties_in_order(size):
    major, minor = np.random.default_rng(size).integers(5, size=(2, size))
    rows = np.arange(size)
    sort_in_place(rows, major, minor, np.empty_like(rows))
    assert rows.tolist() == np.lexsort((minor, major)).tolist()


def test_work_done_meanwhile_raises_its_error_after_the_block():
    finished = []
    with pytest.raises(ZeroDivisionError), meanwhile(lambda: 1 / 0):
        finished.append(True)
    assert finished
