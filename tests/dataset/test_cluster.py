"""Loading on a real Dask cluster of worker processes."""

import os
import shutil
import signal
import socket

import pytest
from distributed import LocalCluster, SchedulerPlugin

from builders import stored
from tbi_graph import InputError, TbiError
from tbi_graph.dataset import cluster as api
from tbi_graph.dataset import rematch
from tbi_loaders import load_gps, load_roads


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local


class Saboteur(SchedulerPlugin):
    """Counts the tasks, and kills the worker that is given the nth."""

    def __init__(self, cluster, nth):
        self.cluster, self.nth, self.started = cluster, nth, 0

    def transition(self, key, start, finish, *_, **__):
        if finish == "processing":
            self.started += 1
            if self.started == self.nth:
                os.kill(self.cluster.workers[self.cluster.scheduler.tasks[key].processing_on.name].pid, signal.SIGKILL)


@pytest.mark.parametrize(
    "killed_at", [None, 3, 9], ids=["undisturbed", "killed while reading", "killed while matching"]
)
def test_the_output_equals_the_local_one(cluster, city, loaded, tmp_path, monkeypatch, killed_at):
    monkeypatch.setattr(rematch, "BATCH_ROWS", 15_000)
    sent, holder, saboteur = [], api._TripMakerPlugin, Saboteur(cluster, killed_at)
    monkeypatch.setattr(api, "_TripMakerPlugin", lambda maker: sent.append(1) or holder(maker))
    cluster.scheduler.add_plugin(saboteur, name=f"saboteur-{killed_at}")
    (inbox := tmp_path / "in").mkdir()
    shutil.make_archive(inbox / "days", "zip", city.gps)
    (inbox / "bad.csv").write_text("a,b\n1,2\n")
    load_roads(city.roads, workspace=tmp_path / "w")
    report = load_gps(inbox, workspace=tmp_path / "w", scheduler=cluster.scheduler_address)
    cluster.scheduler.remove_plugin(f"saboteur-{killed_at}")
    assert stored(tmp_path / "w") == stored(loaded)
    assert (len(report.loaded), len(report.failed), len(sent)) == (5, 1, 1)
    assert saboteur.started > 12
    assert any(text.startswith("Columns") for text in report.notes)


def test_an_unreachable_scheduler(fresh, town, monkeypatch):
    monkeypatch.setattr(api, "_TIMEOUT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(TbiError, match="Cannot reach a Dask scheduler"):
            load_gps(town.gps, workspace=fresh(), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_roads_load_into_a_new_workspace(cluster, town, tmp_path):
    assert load_roads(town.roads, workspace=tmp_path / "w", scheduler=cluster.scheduler_address).loaded


@pytest.mark.parametrize("address", ["http://127.0.0.1:1", "tcp:/127.0.0.1:1", "tcp://127.0.0.1", "tls://127.0.0.1:1"])
def test_a_mistyped_address(town, tmp_path, address):
    with pytest.raises(InputError, match=r"tcp://127.0.0.1:8786|certificates"):
        load_roads(town.roads, workspace=tmp_path / "w", scheduler=address)
