"""Pack a small workspace and its graph, as one release wrote them, and unpack them for a later one.

To keep a new format version, run `python tests/released/archive.py EMPTY_FOLDER` with NEO4J_URI set.
The folder's path goes into the archive, so choose a neutral one.
"""

import json
import sys
import zipfile
from pathlib import Path

import neo4j.spatial
import neo4j.time
import pandas as pd

import tbi_graph
import tbi_loaders
from tbi_graph.simulation.city import Plan, generate_city

ARCHIVES = Path(__file__).with_name("workspaces")
PEAK = {"start": "07:30", "end": "08:30"}
NODES = """
MATCH (node:!Spell {dataset: $dataset})
RETURN elementId(node) AS id, labels(node)[0] AS label, properties(node) AS properties"""
LINKS = """
MATCH (source:!Spell {dataset: $dataset})-[link]->(target:!Spell)
RETURN elementId(source) AS source, type(link) AS type, elementId(target) AS target, properties(link) AS properties"""
NEO4J_TYPES = {
    "point": neo4j.spatial.WGS84Point,
    "date": neo4j.time.Date.from_iso_format,
    "datetime": neo4j.time.DateTime.from_iso_format,
}


def fill_workspace(folder):
    """Load a small simulated city, in every form of data, and store a stale run and a fresh one of every kind."""
    plan = Plan(size=7, trips=4500, days=4, bottlenecks=2, incidents=1, slow_roads=1, probe_share=0.15, seed=3)
    city = generate_city(folder / "inputs", plan)
    here = {"workspace": folder / "workspace"}
    files = sorted(city.gps.iterdir())
    tbi_loaders.load_roads(city.roads, **here)
    tbi_loaders.load_gps(files[:3], tz="Europe/Lisbon", **here)
    tbi_graph.find_bottlenecks(k=1, **PEAK, **here)
    tbi_loaders.load_gps(files, **here)
    matched = {"vehicle_id": ["van"], "edge_id": ["e0"], "enter": ["2026-03-02 07:10"], "leave": ["2026-03-02 07:11"]}
    tbi_loaders.load_matched(pd.DataFrame(matched), **here)
    times = pd.date_range("2026-03-02 07:00", periods=24, freq="5min")
    tbi_loaders.load_speeds(pd.DataFrame({"edge_id": "e0", "time": times, "speed_kmh": [40] * 12 + [2] * 12}), **here)
    tbi_loaders.load_counts(pd.DataFrame({"edge_id": ["e0"], "aadt": [9000]}), **here)
    lanes = {"edge_id": "e1", "time": times[::3].repeat(2), "lane": [1, 2] * 8}
    tbi_loaders.load_speeds(pd.DataFrame(lanes | {"travel_time_seconds": 20, "flow": 50}), **here)
    tbi_loaders.load_counts(pd.DataFrame(lanes | {"count": 40}), **here)
    tbi_graph.use_source("gps", **here)
    tbi_graph.find_bottlenecks(k=3, probe_share=0.15, value_of_time=20, **PEAK, **here)
    tbi_graph.find_bottlenecks(k=3, model="spread", **PEAK, **here)
    tbi_graph.find_patterns(test_days=1, **PEAK, **here)
    tbi_graph.find_cascades(min_factor=1, min_vehicles=3, **here)
    tbi_graph.find_hotspots("08:00", k=5, sigmas=1, **here)
    tbi_graph.use_source("speeds", **here)
    tbi_graph.find_bottlenecks(**PEAK, **here)
    tbi_graph.use_source("gps", **here)
    return here["workspace"]


def contents(workspace):
    """All that the public functions show of a workspace."""
    runs = tbi_graph.list_runs(workspace=workspace)
    status = tbi_graph.status(workspace=workspace)
    return {
        "status": {name: value for name, value in status.items() if name != "workspace"},
        "days": tbi_graph.list_days(workspace=workspace),
        "run_list": runs,
        "runs": [tbi_graph.get_run(run["run_id"], workspace=workspace).to_dict() for run in runs],
    }


def dump_graph(workspace):
    """A dataset's nodes and relationships, as JSON can hold them. Spells are left out: each ranking writes its own."""
    nodes = tbi_graph.query(NODES, workspace=workspace)
    links = tbi_graph.query(LINKS, workspace=workspace)
    number = {node.pop("id"): at for at, node in enumerate(nodes)}
    for link in links:
        link["source"] = number[link["source"]]
        link["target"] = number[link["target"]]
    for item in nodes + links:
        item["properties"] = {name: _to_json(value) for name, value in item["properties"].items()}
    return {"nodes": nodes, "links": links}


def restore_graph(dump):
    """Write a dump into the server that NEO4J_URI names."""
    nowhere = {"workspace": ARCHIVES / "none"}
    element_ids = {}
    for label in {node["label"] for node in dump["nodes"]}:
        rows = [
            {"at": at, "properties": _from_json(node["properties"])}
            for at, node in enumerate(dump["nodes"])
            if node["label"] == label
        ]
        create = (
            f"UNWIND $rows AS row CREATE (n:{label}) SET n = row.properties RETURN row.at AS at, elementId(n) AS id"
        )
        element_ids |= {row["at"]: row["id"] for row in tbi_graph.query(create, {"rows": rows}, **nowhere)}
    for kind in {link["type"] for link in dump["links"]}:
        rows = [
            [element_ids[link["source"]], element_ids[link["target"]], _from_json(link["properties"])]
            for link in dump["links"]
            if link["type"] == kind
        ]
        create = f"""UNWIND $rows AS row MATCH (a), (b) WHERE elementId(a) = row[0] AND elementId(b) = row[1]
            CREATE (a)-[link:{kind}]->(b) SET link = row[2]"""
        tbi_graph.query(create, {"rows": rows}, **nowhere)


def pack(folder):
    """Write `workspaces/version-N.zip`: the workspace, its graph, its traversals, and what it was found to hold."""
    workspace = fill_workspace(folder)
    found = contents(workspace)
    tbi_graph.export_traversals(folder / "traversals.csv", workspace=workspace)
    target = ARCHIVES / f"version-{found['status']['format_version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("contents.json", json.dumps(found))
        archive.writestr("graph.json", json.dumps(dump_graph(workspace)))
        archive.write(folder / "traversals.csv", "traversals.csv")
        for file in sorted(workspace.rglob("*")):
            if file.is_file() and file.suffix != ".lock":
                archive.write(file, file.relative_to(folder))


def _to_json(value):
    if isinstance(value, neo4j.spatial.Point):
        return {"point": list(value)}
    if isinstance(value, neo4j.time.DateTime):
        return {"datetime": value.iso_format()}
    if isinstance(value, neo4j.time.Date):
        return {"date": value.iso_format()}
    return value


def _from_json(properties):
    restored = dict(properties)
    for name, value in properties.items():
        if isinstance(value, dict):
            [(kind, written)] = value.items()
            restored[name] = NEO4J_TYPES[kind](written)
    return restored


if __name__ == "__main__":
    pack(Path(sys.argv[1]))
