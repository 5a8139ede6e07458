import pytest

from tbi_graph import InputError
from tbi_loaders.lists import read_costs, read_incidents


def costs(tmp_path, written):
    (path := tmp_path / "costs.csv").write_text(f"edge_id;cost\ne1;{written}\n")
    return read_costs(path)


@pytest.mark.parametrize("written", ["45.000", "45,000"])
def test_a_cost_that_could_mean_two_numbers_is_refused(tmp_path, written):
    with pytest.raises(InputError, match="thousands or a fraction"):
        costs(tmp_path, written)


@pytest.mark.parametrize(("written", "cost"), [("45000", 45_000), ("45,5", 45.5), ("1.250.000", 1_250_000)])
def test_a_clear_cost_is_read(tmp_path, written, cost):
    assert costs(tmp_path, written) == {"e1": cost}


@pytest.mark.parametrize(("heading", "offset"), [("time (UTC)", "+00:00"), ("timestamp_utc", "+00:00"), ("time", "")])
def test_an_incidents_time_is_in_the_zone_that_its_header_states(tmp_path, heading, offset):
    (path := tmp_path / "incidents.csv").write_text(f"edge_id,{heading}\ne1,2026-03-04 08:00\n")
    assert read_incidents(path)[0]["time"] == f"2026-03-04T08:00:00{offset}"


def test_an_unclear_date_gets_advice_that_needs_no_flag(tmp_path):
    (path := tmp_path / "incidents.csv").write_text("edge_id,time\ne1,03/04/2026 08:00\n")
    with pytest.raises(InputError, match="Write them as 2026-03-02"):
        read_incidents(path)
