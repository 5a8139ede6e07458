import gc
import os
import secrets
import shutil
import sys
from contextlib import closing
from dataclasses import replace

import docker
import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright
from testcontainers.community.neo4j import Neo4jContainer

from tbi_cli.main import main
from tbi_graph.simulation.city import Plan, generate_city
from tbi_graph.store.connection import connect
from tbi_graph.store.server import jars
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads

BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")  # the lightest first

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

for name in [name for name in os.environ if name.startswith("NEO4J_") or name == "TBI_WORKSPACE"]:
    del os.environ[name]  # the tests never touch the developer's own server or data
# The tests' servers are short-lived. Java's optimising compiler costs them more than it gains, and its check of every
# class that they load takes a twelfth of their time.
os.environ.setdefault(
    "JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)
gc.set_threshold(1_000_000)  # as the command line does: compiling makes many lasting objects


def docker_answers():
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return client.ping()
    except (docker.errors.DockerException, OSError):
        return False


@pytest.fixture(scope="session")
def chromium():
    """Headless Chromium. Without one these tests are skipped, except in CI."""
    path = os.environ.get("TBI_CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH, nor named by TBI_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--enable-unsafe-swiftshader", "--use-angle=swiftshader"]
        )


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """A workspace whose managed server is up for the whole session. One test may load data into it."""
    workspace = tmp_path_factory.mktemp("serving")
    server = replace(Workspace(workspace).server, is_small=True)
    server.start(keep=True)
    yield workspace
    server.process().kill()  # its data is of no more use


@pytest.fixture(scope="session")
def neo4j(request):
    """One real server for the whole session, which the product sees as the user's own."""
    if docker_answers():
        with Neo4jContainer(f"neo4j:{jars.VERSION}-community", password=secrets.token_hex(8)) as container:
            os.environ.update(NEO4J_URI=container.get_connection_url(), NEO4J_PASSWORD=container.password)
            yield
        return
    server = Workspace(request.getfixturevalue("serving")).server
    os.environ.update(NEO4J_URI=server.uri, NEO4J_PASSWORD=server.password_file.read_text())
    yield


@pytest.fixture(scope="session")
def graph(neo4j):
    with connect(None, "scratch") as connected:
        connected.create_schema()
        yield connected


@pytest.fixture(scope="session")
def city(tmp_path_factory):
    return generate_city(tmp_path_factory.mktemp("city"), Plan(size=10, trips=7000, days=5, bottlenecks=3, seed=1))


@pytest.fixture(scope="session")
def loaded(neo4j, city, tmp_path_factory):
    """The city's workspace. Tests may add runs to it, but no data."""
    workspace = tmp_path_factory.mktemp("loaded")
    load_roads(city.roads, workspace=workspace)
    load_gps(city.gps, workspace=workspace)
    return workspace


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Small enough to load many times."""
    plan = Plan(size=5, trips=400, days=3, duration_s=1200, bottlenecks=0, incidents=0, slow_roads=0)
    return generate_city(tmp_path_factory.mktemp("town"), plan, suffix=".csv")


@pytest.fixture
def fresh(neo4j, town, tmp_path):
    """Make workspaces that hold the town's roads."""

    def make(name="workspace"):
        load_roads(town.roads, workspace=tmp_path / name)
        return tmp_path / name

    return make


@pytest.fixture
def inbox(town, tmp_path):
    return shutil.copytree(town.gps, tmp_path / "inbox")


@pytest.fixture
def state(loaded):
    return Workspace(loaded).read()


@pytest.fixture
def tbi(monkeypatch, capsys):
    """Run a command in this process, check its exit code, and return its output."""

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["tbi", *map(str, arguments)])
        monkeypatch.setattr(os, "environ", dict(os.environ))
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        output = capsys.readouterr()
        assert (ended.value.code or 0) == code, output.err
        return output

    return run
