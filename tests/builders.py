"""Small networks, traffic and files for the tests."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from tbi_graph.arrays import starts_of
from tbi_graph.network.model import Network
from tbi_graph.network.plane import Plane
from tbi_graph.store.sources import SCHEMAS
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.fleets.diffusion import DiffusionModel
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_loaders.files.inputs import Input
from tbi_loaders.gps.formats import read_fixes
from tbi_loaders.gps.raw import Reading
from tbi_loaders.options import ReadOptions

PLANE = Plane(10.0, 50.0)


def network_of(nodes, edges, speed_kmh=36.0, plane=PLANE):
    """Nodes in metres by name, and edges as pairs of names. Edge ("a", "b") has the id "ab"."""
    metres = np.array([[nodes[u], nodes[v]] for u, v in edges], dtype=float)
    degrees = np.stack(plane.unproject(metres[..., 0], metres[..., 1]), axis=-1)

    def texts(values):
        return np.array(list(values), dtype=object)

    return Network(
        edge_id=texts(f"{u}{v}" for u, v in edges),
        source_id=texts(str(u) for u, _ in edges),
        target_id=texts(str(v) for _, v in edges),
        name=texts("" for _ in edges),
        road_class=texts("" for _ in edges),
        length_m=np.hypot(*(metres[:, 1] - metres[:, 0]).T),
        speed_limit_kmh=np.full(len(edges), speed_kmh),
        geometry=shapely.linestrings(degrees),
    )


def corridor(*lengths_m, two_way=False, **options):
    """Edges 0, 1, 2... in a line towards the east, and then their reverses."""
    edges = [(n, n + 1) for n in range(len(lengths_m))]
    nodes = {n: (x, 0) for n, x in enumerate(np.cumsum([0, *lengths_m]))}
    return network_of(nodes, edges + [(v, u) for u, v in edges if two_way], **options)


def random_network(rng, nodes=7, edges=16):
    pairs = [(u, v) for u in range(nodes) for v in range(nodes) if u != v]
    chosen = [pairs[at] for at in rng.choice(len(pairs), edges, replace=False)]
    places = {f"n{n}": rng.uniform(0, 600, 2) for n in range(nodes)}
    return network_of(places, [(f"n{u}", f"n{v}") for u, v in chosen])


def diffusion_of(links, volume, residual, travel_s):
    """`links` maps (source, target) to a probability."""
    source, target = np.array(sorted(links), np.int32).reshape(-1, 2).T.copy()
    size = len(volume)
    return DiffusionModel(
        np.ones(size, np.int64),
        *(np.broadcast_to(column, size).astype(float) for column in (volume, residual, travel_s)),
        starts_of(source, size),
        source,
        target,
        np.ones(len(source), np.int64),
        np.array([links[link] for link in sorted(links)], float),
    )


def random_diffusion(network, rng, trip_ends=True):
    links, turns, size = {}, network.turns, len(network)
    for edge in range(size):
        targets = turns.target[turns.start[edge] : turns.start[edge + 1]].tolist()
        shares = rng.dirichlet(np.ones(len(targets) + trip_ends)) if targets else []
        links |= {(edge, target): share for target, share in zip(targets, shares, strict=False)}
    residual = rng.uniform(0, 0.9, size) * (rng.random(size) > 0.2)
    return diffusion_of(links, rng.uniform(0, 100, size), residual, rng.uniform(4, 25, size))


def traversals_of(network, trips, occupied=-1):
    """Each trip is (start_s, [(edge, seconds), ...]), and may have its day's number after that."""
    rows = []
    for trip, (start_s, steps, *day) in enumerate(trips):
        now = start_s
        for edge, seconds in steps:
            rows.append((*(day or [0]), trip, edge, now, now + seconds, network.length_m[edge], occupied, 0))
            now += seconds
    kinds = (np.int32, np.int32, np.int32, float, float, np.float32, np.int8, np.float32)
    return Traversals(*(np.array(column, kind) for column, kind in zip(zip(*rows, strict=True), kinds, strict=True)))


def read_gps(path, network, timezone="UTC", **options):
    """A file's fixes as the loader would store them, sorted, and the counts of the rows that it drops."""
    file = Input(str(path), path)
    reading = Reading(ReadOptions(**options), network, timezone, file.name.stem)
    tables = [SCHEMAS["fixes"].empty_table(), *read_fixes(file, reading)]
    frame = pa.concat_tables(tables, promote_options="default").to_pandas().astype({"vehicle_id": str})
    return frame.sort_values(["vehicle_id", "time_ms"], ignore_index=True), Counter(+reading.dropped)


def geojson(path, *roads, **members):
    """Each road is (coordinates, properties)."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "MultiLineString" if np.ndim(line[0]) == 2 else "LineString", "coordinates": line},
        }
        for line, properties in roads
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def stored(workspace):
    """What a workspace holds, as the digest of each day's traversals."""
    state = Workspace(workspace).read()
    return {date: state.manifest.days[date].digest for date in state.dates}


def first_day(town):
    return pd.read_csv(min(town.gps.iterdir()), parse_dates=["timestamp"])
