import pytest

from tbi_graph.exports.text import csv_text


def test_a_list_of_negative_ids_is_written_as_it_is():
    assert csv_text(["ids"], [{"ids": ["-3", "-12#4"]}]) == "ids\n-3;-12#4\n"


@pytest.mark.parametrize("ids", [["=1", "-3"], ["-3", "=1"], ["-3", "SUM(A1)"], ["-2+cmd|x", "-3"], ["-3", "@A1"]])
def test_a_list_that_could_be_a_formula_is_escaped(ids):
    assert csv_text(["ids"], [{"ids": ids}]).startswith("ids\n'")
