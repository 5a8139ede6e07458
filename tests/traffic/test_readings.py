import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbi_graph.traffic.readings import Reported, bin_day, sort_into_groups


def reported(clock_s, speed_kmh=50, volume=np.nan, edge=0):
    columns = (edge, clock_s, speed_kmh, np.nan, volume, 0)
    kinds = (np.int32, np.int32, np.float32, np.float32, np.float32, np.int8)
    return Reported(*(np.broadcast_to(c, len(clock_s)).astype(kind) for c, kind in zip(columns, kinds, strict=True)))


@pytest.mark.parametrize(
    ("clock_s", "interval_s"),
    [
        ([0, 300, 600, 1800, 3000, 4200], 300),
        ([3, 304, 598, 901], 300),
        ([0, 2700, 9000], 900),
        ([0, 7200, 14400], 3600),
        ([0, 30, 60, 90], 60),
        ([600], 300),
    ],
)
def test_the_interval_is_the_shortest_frequent_gap(clock_s, interval_s):
    assert bin_day(reported(clock_s), 1).interval_s == interval_s


def test_rows_within_an_interval_are_averaged_and_their_counts_become_a_rate():
    readings = bin_day(reported([0, 30, 60, 90], [40, 60, 80, np.nan], volume=[10, 20, 5, 5]), 1).readings
    assert [column.tolist() for column in readings] == [[0, 0], [0, 60], [50, 80], [1800, 600]]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 9)), min_size=1))
def test_the_order_is_that_of_a_plain_sort(pairs):
    group, within = pd.DataFrame(pairs).to_numpy(np.int32).T.copy()
    assert [pairs[row] for row in sort_into_groups(group, within, 4)[0]] == sorted(pairs)
