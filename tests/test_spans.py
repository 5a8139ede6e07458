import numpy as np
import pytest

from tbi_graph.runs.wording.spans import When, spans_of

DAY = {"from": "06:00", "to": "20:00"}


def test_spans_run_over_midnight():
    assert spans_of(np.array([0, 1, 1, 0, 1], bool), 23 * 3600, 1800) == ["23:30-00:30", "01:00-01:30"]


@pytest.mark.parametrize(
    ("spans", "brief"),
    [
        ([], None),
        (["06:00-20:00"], "≤06:00–20:00+"),
        (["07:00-08:00", "08:05-09:00"], "07:00–09:00"),
        (["07:00-08:00", "16:00-20:00"], "07:00–08:00, 16:00–20:00+"),
        (
            ["07:00-07:05", "07:25-07:30", "12:00-12:05", "17:00-17:05"],
            "07:00–07:30, 12:00–12:05, 17:00–17:05, on and off",
        ),
    ],
)
def test_only_long_lulls_part_the_spans(spans, brief):
    assert When.within(spans, DAY).brief() == brief


def test_a_row_of_an_earlier_release_has_one_span():
    assert When.of_row({"onset": "06:00", "clearing": "09:00"}, DAY).in_words() == "from 06:00 or earlier to 09:00"
