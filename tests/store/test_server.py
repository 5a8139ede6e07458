import base64
import hashlib
import http.server
import socket
import stat
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

import tbi_graph
from tbi_graph import DatabaseError
from tbi_graph.store.server import jars
from tbi_graph.store.server.process import alive
from tbi_graph.store.server.repository import Repository, chosen_repository
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads


@pytest.fixture
def mirror(tmp_path):
    (tmp_path / "a.jar").write_bytes(b"jar")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_jar_is_kept_only_if_its_hash_is_right(mirror, tmp_path):
    with pytest.raises(DatabaseError, match="SHA-256"):
        jars.fetch(Repository(mirror), "a.jar", "0" * 64, tmp_path / "lib")
    assert not (tmp_path / "lib" / "a.jar").exists()
    jars.fetch(Repository(mirror), "a.jar", hashlib.sha256(b"jar").hexdigest(), tmp_path / "lib")
    assert (tmp_path / "lib" / "a.jar").read_bytes() == b"jar"


def test_a_failed_download_says_what_to_do(mirror, tmp_path, monkeypatch, tbi):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setenv("TBI_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TBI_MAVEN_MIRROR", mirror)
    assert "Could not download Neo4j" in tbi("db", "start", "--workspace", tmp_path / "w", code=1).err


def test_the_mirror_in_maven_settings_is_honoured(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.delenv("TBI_MAVEN_MIRROR", raising=False)
    (tmp_path / ".m2").mkdir()
    mirror = "<mirror><mirrorOf>central</mirrorOf><url>https://example.invalid/m2/</url></mirror>"
    (tmp_path / ".m2" / "settings.xml").write_text(f'<settings xmlns="urn:x"><mirrors>{mirror}</mirrors></settings>')
    assert chosen_repository().url == "https://example.invalid/m2"


class NeedsLogin(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        is_known = self.headers["Authorization"] == f"Basic {base64.b64encode(b'ann:s3/cr@t').decode()}"
        self.send_response(200 if is_known else 401)
        self.end_headers()
        self.wfile.write(b"jar")


def test_a_mirror_may_need_a_login_which_is_never_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.delenv("TBI_MAVEN_MIRROR", raising=False)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), NeedsLogin) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"127.0.0.1:{server.server_port}"
        for password in ("s3/cr@t", "s3%2Fcr%40t"):
            assert Repository.at(f"http://ann:{password}@{host}/m2").download("a.jar") == b"jar"

        monkeypatch.setenv("SECRET", "s3/cr@t")
        login = "<server><id>ours</id><username>ann</username><password>${env.SECRET}</password></server>"
        mirror = f"<mirror><id>ours</id><mirrorOf>*</mirrorOf><url>http://{host}</url></mirror>"
        (tmp_path / ".m2").mkdir()
        (tmp_path / ".m2" / "settings.xml").write_text(f"<settings>{login}{mirror}</settings>")
        assert chosen_repository().download("a.jar") == b"jar"

        with pytest.raises(DatabaseError, match="refused the login") as refusal:
            Repository.at(f"http://ann:hunter2@{host}").download("a.jar")
        assert "hunter2" not in "".join(traceback.format_exception(refusal.value.__cause__)) + str(refusal.value)
        server.shutdown()


def test_running_out_of_memory_names_the_setting(tmp_path, monkeypatch, tbi):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    monkeypatch.setenv("TBI_NEO4J_HEAP", "256m")
    over_the_limit = "UNWIND range(1, 50000000) AS n RETURN size(collect(toString(n)))"
    unnoticed_by_neo4j = "RETURN size(reduce(text = 'x', n IN range(1, 30) | text + text + toString(rand())))"
    try:
        for greedy in (over_the_limit, unnoticed_by_neo4j):
            assert "TBI_NEO4J_HEAP" in tbi("query", greedy, "--workspace", tmp_path, code=1).err
    finally:
        Workspace(tmp_path).server.stop()


def test_a_bad_idle_limit_is_refused_before_the_server_starts(tmp_path, monkeypatch):
    monkeypatch.setenv("TBI_NEO4J_IDLE_S", "30m")
    server = Workspace(tmp_path).server
    try:
        with pytest.raises(tbi_graph.InputError, match=r"TBI_NEO4J_IDLE_S.*'30m'"):
            server.start()
        assert server.process() is None
    finally:
        server.stop()


def test_the_settings_of_the_users_own_neo4j_are_not_overwritten(tmp_path):
    settings = tmp_path / "neo4j" / "conf" / "neo4j.conf"
    settings.parent.mkdir(parents=True)
    settings.write_text("# Mine")
    server = Workspace(tmp_path).server
    try:
        with pytest.raises(DatabaseError, match="not written by tbi"):
            server.start()
    finally:
        server.stop()
    assert settings.read_text() == "# Mine"


def test_a_wrong_password_and_an_unreachable_server(neo4j, monkeypatch, tbi, tmp_path):
    monkeypatch.setenv("NEO4J_PASSWORD", "wrong")
    assert "refused the password" in tbi("query", "RETURN 1", "--workspace", tmp_path, code=1).err
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("NEO4J_URI", f"bolt://127.0.0.1:{closed.getsockname()[1]}")
        assert "Cannot reach Neo4j" in tbi("query", "RETURN 1", "--workspace", tmp_path, code=1).err


def test_the_life_of_a_managed_server(town, tmp_path, monkeypatch, tbi):
    monkeypatch.delenv("NEO4J_URI", raising=False)
    monkeypatch.setenv("TBI_NEO4J_IDLE_S", "2")
    server, here = Workspace(tmp_path).server, ("--workspace", tmp_path)
    assert "stopped" in tbi("db", "status", *here).out
    try:
        with ThreadPoolExecutor() as pool:  # two commands at once start one server
            list(pool.map(lambda _: server.start(keep=True), "ab"))
        first = server.process()
        listening = [link.laddr.ip for link in first.net_connections() if link.status == psutil.CONN_LISTEN]
        assert {address.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}
        assert stat.S_IMODE(server.password_file.stat().st_mode) == 0o600
        load_roads(town.roads, workspace=tmp_path)
        time.sleep(3.5)
        assert "tbi db stop" in tbi("db", "status", *here).out

        # It dies in the middle of a write, and another program takes its port.
        with monkeypatch.context() as patch:
            patch.setattr(
                "tbi_graph.dataset.graph_sync._update_runs",
                lambda graph, *_: (first.kill(), graph.read("schema/state")),
            )
            with pytest.raises(DatabaseError, match="workspace is intact"):
                load_gps(town.gps, workspace=tmp_path)
        assert tbi_graph.status(workspace=tmp_path)["days"] == 3
        with socket.create_server(("127.0.0.1", server.port("bolt"))):
            [row] = tbi_graph.query("MATCH ()-[d:DIFFUSES_TO]->() RETURN count(d) AS links", workspace=tmp_path)
        assert row["links"] > 100

        second, deadline = server.process(), time.monotonic() + 60  # started on demand, so it stops when idle
        while alive(second) and time.monotonic() < deadline:
            time.sleep(0.2)
        assert "not running" in tbi("db", "stop", *here).out
    finally:
        server.stop()
