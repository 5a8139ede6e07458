"""`tbi run` hands its options to each load that has them."""

from contextlib import nullcontext
from unittest.mock import Mock

from tbi_graph import InputError
from tbi_loaders import delivery


def test_the_scheduler_reaches_the_roads_and_the_date_order_the_counts(tbi, monkeypatch, tmp_path):
    loads = Mock()
    loads.load_gps.return_value.status = {"source": "gps"}
    loads.load_counts.side_effect = InputError("That is far enough.")
    for name in ("load_roads", "load_gps", "load_counts"):
        monkeypatch.setattr(delivery, name, getattr(loads, name))
    monkeypatch.setattr(delivery, "syncing_after", nullcontext)
    (file := tmp_path / "any.csv").touch()
    inputs = ["--roads", file, "--gps", file, "--counts", file]
    tbi("run", *inputs, "--date-order", "dmy", "--scheduler", "cluster", "--workspace", tmp_path, code=2)
    assert loads.load_roads.call_args.kwargs["scheduler"] == "cluster"
    assert loads.load_counts.call_args.kwargs["date_order"] == "dmy"
