"""What can be checked of docker/ with no Docker engine."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import yaml

from tbi_graph.store.server import jars

ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())


def test_the_services_have_health_checks_volumes_and_no_default_password():
    for service in COMPOSE["services"].values():
        assert service["healthcheck"]["test"]
        assert {volume.split(":")[0] for volume in service["volumes"] if volume[0] != "$"} <= COMPOSE["volumes"].keys()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert any("${NEO4J_PASSWORD:?" in value for value in service["environment"].values())
    assert jars.VERSION in COMPOSE["services"]["neo4j"]["image"]


def test_neo4j_is_given_any_password_whole(tmp_path):
    for program in ("neo4j-admin", "neo4j"):
        (tmp_path / program).write_text('#!/bin/sh\nprintf "%s\\n" "$@"')
        (tmp_path / program).chmod(0o755)
    *shell, script = COMPOSE["services"]["neo4j"]["command"]
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "PASSWORD": "-a/b $c*"}
    printed = subprocess.check_output([*shell, script.replace("$$", "$")], env=environment, text=True)
    assert printed.splitlines() == ["dbms", "set-initial-password", "--", "-a/b $c*", "console"]


def test_the_image_copies_only_what_exists_and_is_not_ignored():
    allowed = (ROOT / "docker/Dockerfile.dockerignore").read_text().split()
    for line in re.findall(r"^COPY (.*) \S+$", (ROOT / "docker/Dockerfile").read_text(), re.MULTILINE):
        assert all((ROOT / name).exists() and f"!{name}" in allowed for name in line.split())


def test_the_loaders_command_and_health_check_work(neo4j, town, tmp_path):
    loader = COMPOSE["services"]["loader"]
    given = {"ROADS": town.roads, "GPS": town.gps, "ZONE": "Europe/Lisbon", "INTERVAL": "1", "TBI_WORKSPACE": tmp_path}
    environment = {**os.environ, **given, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [*loader["entrypoint"], loader["command"][0].replace("$$", "$")]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as watching:
        try:
            assert any(line.startswith("Files: 3 loaded") for line in watching.stdout)
            assert (
                subprocess.run(["sh", "-c", loader["healthcheck"]["test"][1]], env=environment, check=False).returncode
                == 0
            )
        finally:
            watching.send_signal(signal.SIGTERM)


def test_the_alerts_and_the_digest_are_run(tmp_path):
    for program, script in (("tbi", 'echo "$@"; kill $PPID'), ("sleep", 'test "$1" -ge 1 -a "$1" -le 86400')):
        (tmp_path / program).write_text(f"#!/bin/sh\n{script}")
        (tmp_path / program).chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "AT": "06:00"}
    digest = COMPOSE["services"]["digest"]
    command = [*digest["entrypoint"], digest["command"][0].replace("$$", "$")]
    assert subprocess.run(command, env=environment, capture_output=True, text=True, check=False).stdout == "digest\n"
    assert COMPOSE["services"]["alerts"]["command"] == ["exec tbi alerts --watch"]
