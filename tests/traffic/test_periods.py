import pytest

from tbi_graph import InputError
from tbi_graph.traffic.periods import parse_hours, select_dates


def test_hours_and_days():
    assert parse_hours("23:30", "0:30") == (84_600, 88_200)
    assert parse_hours("7", None) == (25_200, 28_800)
    week = [f"2026-03-0{day}" for day in range(2, 9)]
    assert select_dates(week, "workdays", {"2026-03-03"}) == (week[0], *week[2:5])
    assert select_dates(week, "sun,2026-03-02..2026-03-03") == (*week[:2], week[6])
    for bad in (lambda: parse_hours("25:00", None), lambda: parse_hours("8", "8"), lambda: select_dates(week, "often")):
        with pytest.raises(InputError):
            bad()


@pytest.mark.parametrize("days", ["2026-03-03..", "..2026-03-03", "mon, 2026-03-03.. "])
def test_an_open_range_is_refused(days):
    with pytest.raises(InputError, match="needs a first and a last date"):
        select_dates(["2026-03-03", "2026-03-04"], days)
