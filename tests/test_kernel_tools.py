import subprocess
import sys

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


def test_a_cached_kernel_follows_a_change_in_a_file_that_it_imports_by_way_of_another(tmp_path):
    files = {
        "__init__": "",
        "limits": "LIMIT = 30",
        "parts": "from roads import limits\nLIMIT = limits.LIMIT",
        "main": "from roads.parts import LIMIT\nfrom tbi_graph.arrays import kernel\n@kernel\ndef top(): return LIMIT",
    }
    (tmp_path / "roads").mkdir()
    for name, source in files.items():
        (tmp_path / "roads" / f"{name}.py").write_text(source)

    def limit_and_compilations():
        program = "from roads.main import top; print(top(), len(top.stats.cache_misses))"
        return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, text=True).split()

    assert limit_and_compilations() == ["30", "1"]
    assert limit_and_compilations() == ["30", "0"]
    (tmp_path / "roads" / "limits.py").write_text("LIMIT = 50")
    assert limit_and_compilations() == ["50", "1"]
