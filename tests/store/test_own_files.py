"""A workspace may be a folder in which the user keeps files too. Only what tbi made is ever deleted."""

import os
import zipfile
from pathlib import Path

import pytest

import tbi_graph
from tbi_graph.runs.measuring import cache
from tbi_graph.source_digest import package_digest
from tbi_graph.store.workspace import DATA_FOLDERS, Workspace
from tbi_loaders import load_gps, load_roads

ARCHIVES = sorted((Path(__file__).parents[1] / "released" / "workspaces").glob("*.zip"))
THEIRS = [
    "sources/fleet.parquet",
    "sources/.fleet.parquet",
    "network/osm.parquet",
    "counts/2026-03-02.parquet",
    "tallies/totals.npz",
    "cache/model.npz",
    "cache/model-0123456789abcdef.npz",
    "cache/halts-2026-03-02-notes.txt",
    *(f"cache/stops-{number}.csv" for number in range(10)),
]


def old_files(folder, names):
    paths = [folder / name for name in names]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.touch()
        os.utime(path, (1e9, 1e9))
    return paths


def archived_names(archive, folders):
    with zipfile.ZipFile(archive) as opened:
        names = [name.removeprefix("workspace/") for name in opened.namelist()]
    return [name for name in names if name.split("/")[0] in folders]


def test_the_users_files_outlive_loading_and_deleting(neo4j, town, tmp_path):
    theirs = old_files(tmp_path, THEIRS)
    load_roads(town.roads, workspace=tmp_path)
    load_gps(town.gps, workspace=tmp_path)
    tbi_graph.delete_days(town.dates[0], workspace=tmp_path)
    assert [path for path in theirs if not path.exists()] == []


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_unneeded_data_of_every_format_is_swept(fresh, archive):
    workspace = fresh()
    scratch = ["traversals/.0a1b2c3d.parquet", "sources/.0a1b2c3d-052c7ef9fd78800851c0.parquet"]
    old_files(workspace, archived_names(archive, set(DATA_FOLDERS) - {"network"}) + scratch)
    old_files(workspace, ["network/0123456789abcdef.parquet"])
    with Workspace(workspace).changing() as state:
        needed = state.manifest.files()
    left = {f"{folder}/{path.name}" for folder in DATA_FOLDERS for path in workspace.glob(f"{folder}/*")}
    assert left == needed


def test_deleting_a_day_empties_the_cache_of_every_format(fresh, town):
    workspace = fresh()
    load_gps(town.gps, workspace=workspace)
    tbi_graph.find_bottlenecks(workspace=workspace)
    for archive in ARCHIVES:
        old_files(workspace, archived_names(archive, {"cache"}))
    for path in workspace.glob("cache/*"):
        os.utime(path, (1e9, 1e9))
    tbi_graph.delete_days(town.dates[0], workspace=workspace)
    assert [path for path in workspace.glob("cache/*") if path.stat().st_mtime == 1e9] == []


def test_what_other_code_cached_is_not_used(state, tmp_path, monkeypatch):
    def names_under(source):
        folder = tmp_path / source / "queues"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "model.py").write_text(source)
        monkeypatch.setattr(cache, "package_digest", lambda: package_digest(folder.parent))
        return {cache.cache_file(state, "resamples", state.dates), cache.day_cache_file(state, "spots", state.dates[0])}

    assert names_under("TAU = 3") == names_under("TAU = 3")
    assert names_under("TAU = 3").isdisjoint(names_under("TAU = 4"))
