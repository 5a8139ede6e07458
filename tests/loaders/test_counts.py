"""Files of traffic counts."""

import pandas as pd
import pytest

from builders import corridor
from tbi_graph import InputError
from tbi_loaders.counts import read_count_list
from tbi_loaders.options import ReadOptions

ROAD = corridor(500, 500)


def vehicles(tmp_path, *lines):
    (tmp_path / "counts.csv").write_text("\n".join(lines))
    return read_count_list(tmp_path / "counts.csv", ReadOptions(), ROAD, "UTC").counts.vehicles.tolist()


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("12,500", "800.5", [12_500, 800.5]),
        ("12.500", "800,5", [12_500, 800.5]),
        ("450.000", "1620.500", [450, 1620.5]),
        ("12.500", "800", [12_500, 800]),
        ("12.500", "8.300", [12_500, 8300]),
        ("120,000", "135,500", [120_000, 135_500]),
    ],
)
def test_the_column_settles_the_decimal_mark(tmp_path, first, second, expected):
    assert vehicles(tmp_path, "edge;aadt", f"01;{first}", f"12;{second}") == expected


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("aadt", "450.000", "620.500"), ("aadt", "1,500", "1.500"), ("vph", "450,000", "620,500")],
)
def test_a_column_that_leaves_it_in_doubt_is_refused(tmp_path, heading, first, second):
    with pytest.raises(InputError, match="thousands or a fraction"):
        vehicles(tmp_path, f"edge;{heading}", f"01;{first}", f"12;{second}")


def test_numbers_that_are_not_text_are_never_in_doubt():
    frame = pd.DataFrame({"edge": ["01"], "aadt": [450.125]})
    assert read_count_list(frame, ReadOptions(), ROAD, "UTC").counts.vehicles.tolist() == [450.125]


QUARTERS = [f"01,2026-03-02 08:{minute:02},100" for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (["12,2026-03-02 08:00,400", "12,2026-03-02 09:00,400"], [400, 400]),
        (["12,2026-03-02 00:00,9450", "12,2026-03-03 00:00,7350"], [8000]),
        (["12,2026-03-02 08:00,100", "12,2026-03-02 17:00,50"], [400, 200]),
        (["12,2026-03-02 08:00,100"], [400]),
    ],
)
def test_each_edge_has_its_own_interval_if_it_shows_one(tmp_path, other, expected):
    assert vehicles(tmp_path, "edge,time,count", *QUARTERS, *other) == [400, *expected]


def test_minutes_may_have_a_column_of_their_own(tmp_path):
    assert vehicles(tmp_path, "edge,hour,minute,count", "01,8,0,100", "01,8,15,100") == [400]
