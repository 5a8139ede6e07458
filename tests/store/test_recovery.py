"""A managed server that has broken is mended by the next command. Boots are slow, so the tests share one server."""

import errno
import json
import os
import shutil
from types import SimpleNamespace

import psutil
import pytest

import tbi_graph
from tbi_graph import DatabaseError, query
from tbi_graph.dataset import database
from tbi_graph.store.server import disk, health
from tbi_graph.store.server.process import ManagedServer, alive
from tbi_graph.store.server.recovery import stores_set_aside
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads

COUNTS = """RETURN COUNT { (:Segment {dataset: $dataset}) } AS segments, COUNT { (:Day {dataset: $dataset}) } AS days,
    COUNT { (:Run {dataset: $dataset}) } AS runs, COUNT { (:Note) } AS notes"""
WHOLE = {"segments": 80, "days": 1, "runs": 1, "notes": 1}
ONLY_ON_REQUEST = pytest.mark.skipif(
    not os.environ.get("TBI_SLOW_TESTS"), reason="two more boots: set TBI_SLOW_TESTS=1"
)


@pytest.fixture(scope="module")
def shared(town, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("recovery")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NEO4J_URI", raising=False)
        patch.setattr("tbi_graph.store.server.process._STOP_TIMEOUT_S", 0)  # it stops at once, as on Windows
        try:
            load_roads(town.roads, workspace=workspace)
            load_gps(min(town.gps.iterdir()), workspace=workspace)
            tbi_graph.find_bottlenecks(workspace=workspace, engine="local")
            yield workspace
        finally:
            kill(Workspace(workspace).server)


@pytest.fixture
def server(shared):
    query("MERGE (:Note)", workspace=shared)
    return Workspace(shared).server


def kill(server):
    if process := server.process():
        process.kill()
        process.wait()


def spoil(file):
    file.write_bytes(b"\x7fgarbage" * (file.stat().st_size // 8))


def status(tbi, workspace):
    return json.loads(tbi("db", "status", "--format", "json", "--workspace", workspace).out)


def no_space(_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="this system cannot limit another process's files")
def test_a_failed_write_is_mended_by_a_restart_once_there_is_room(shared, server, tbi, monkeypatch):
    database.start(shared)
    assert status(tbi, shared)["state"] == "running"
    process = server.process()
    soft_limit, hard_limit = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (1, hard_limit))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        for _ in ("the write that fails", "the next command"):
            assert "its disk is full" in tbi("query", "CREATE (:Note)", "--workspace", shared, code=1).err
    process.rlimit(psutil.RLIMIT_FSIZE, (soft_limit, hard_limit))
    broken = status(tbi, shared)
    assert (broken["state"], broken["pid"]) == ("broken", process.pid)
    assert "critical error" in broken["problem"]

    with monkeypatch.context() as patch:  # the same server, as the user's own
        patch.setenv("NEO4J_URI", server.uri)
        patch.setenv("NEO4J_PASSWORD", server.password)
        with pytest.raises(DatabaseError, match="critical error"):
            query(COUNTS, workspace=shared)
        with pytest.raises(DatabaseError, match="critical error"):
            database.status(shared)
    assert alive(process)

    mended = tbi("query", COUNTS, "--format", "json", "--workspace", shared)
    assert "Restarting it" in mended.err
    assert json.loads(mended.out) == [WHOLE]
    assert server.kept
    assert not stores_set_aside(server)


@pytest.mark.parametrize(
    "file",
    [
        pytest.param("transactions/neo4j/neostore.transaction.db.0", id="the database stays offline"),
        pytest.param("databases/system/neostore", id="the server does not start", marks=ONLY_ON_REQUEST),
    ],
)
def test_a_damaged_store_is_set_aside_and_the_graph_is_rebuilt(shared, server, tbi, file):
    password = server.password
    earlier = stores_set_aside(server)
    kill(server)
    spoil(server.store / file)
    spoilt = (server.store / file).read_bytes()

    mended = tbi("query", COUNTS, "--format", "json", "--workspace", shared)
    assert json.loads(mended.out) == [WHOLE | {"notes": 0}]
    [folder] = set(stores_set_aside(server)) - set(earlier)
    assert folder.name in mended.err
    assert "yourself" in mended.err
    assert (folder / file).read_bytes() == spoilt
    assert server.password == password
    found = status(tbi, shared)
    assert found["state"] == "running"
    assert str(folder) in found["set_aside"]


def test_a_new_store_needs_as_much_room_as_the_damaged_one(tmp_path, monkeypatch):
    (tmp_path / "databases" / "neo4j").mkdir(parents=True)
    (tmp_path / "databases" / "neo4j" / "nodes").write_bytes(bytes(2 << 20))
    disk.require_room_for_another(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
    with pytest.raises(DatabaseError, match="too full for a new one: that needs 2 MiB, and 1 MiB"):
        disk.require_room_for_another(tmp_path)


@pytest.mark.parametrize(
    ("cause", "is_outside"),
    [
        ("java.io.IOException: No space left on device", True),
        ("java.nio.file.AccessDeniedException: data/databases/neo4j/neostore", True),
        ("java.lang.OutOfMemoryError: Java heap space", True),
        ("java.lang.IllegalStateException: Failed to read current store version.", False),
    ],
)
def test_only_the_last_boots_failure_tells_whether_the_machine_is_to_blame(tmp_path, cause, is_outside):
    server = ManagedServer(tmp_path)
    server.debug_log.parent.mkdir()
    failure = "ERROR Failed to start DatabaseId{fac4e9ff[neo4j]}\njava.lang.RuntimeException: no\nCaused by: "
    earlier = f"{failure}java.io.IOException: Disk quota exceeded\n"
    server.debug_log.write_text(f"{earlier}{failure}{cause}\nVM Arguments: [-XX:+ExitOnOutOfMemoryError]\n")
    failures = health.failures_to_open(server, len(earlier))
    assert failures[-1] == cause
    assert health.outside_cause(failures) == (cause if is_outside else None)
