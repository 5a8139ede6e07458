"""A city's streets in SUMO, and the routes that its cars take."""

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import sumo
import sumolib
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

Net = Any
Edge = Any
Route = list[str]

_GRID_ORIGIN = (-30.0, 45.0)  # open sea, so that no one takes the grid for a real place
_METRES_PER_DEGREE = (78_847, 111_132)
_COST_PERTURBATIONS = 20
_SHORTEST_ROUTE_M = 800


def run_tool(tool: str, *arguments: object) -> None:
    """Run one of SUMO's programs."""
    program = Path(sumo.SUMO_HOME, "bin", tool)
    subprocess.run([program, "--no-warnings", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def build_grid(folder: Path, rng: np.random.Generator, size: int) -> Path:
    """Write an irregular grid in which every third street is a two-lane arterial with signals."""
    east_m = np.cumsum(rng.uniform(110, 240, size))
    north_m = np.cumsum(rng.uniform(110, 240, size))
    nodes: list[str] = []
    edges: list[str] = []
    for column, row in np.ndindex(size, size):
        kind = "traffic_light" if column % 3 == row % 3 == 0 else "priority"
        x = east_m[column] + rng.normal(0, 12)
        y = north_m[row] + rng.normal(0, 12)
        here = f"n{column}_{row}"
        nodes.append(f'<node id="{here}" x="{x:.1f}" y="{y:.1f}" type="{kind}"/>')
        for to, line, name in (((column + 1, row), row, "Street"), ((column, row + 1), column, "Avenue")):
            is_arterial = line % 3 == 0
            if max(to) == size or (not is_arterial and rng.random() < 0.1):
                continue
            lanes, speed_mps = (2, 13.89) if is_arterial else (1, 8.33)
            there = f"n{to[0]}_{to[1]}"
            for source, target in ((here, there), (there, here)):
                edges.append(
                    f'<edge id="e{len(edges)}" from="{source}" to="{target}" name="{name} {line + 1}" '
                    f'numLanes="{lanes}" speed="{speed_mps}" priority="{lanes}"/>'
                )
    (folder / "nodes.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "edges.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    files = ["-n", folder / "nodes.xml", "-e", folder / "edges.xml", "-o", folder / "base.net.xml"]
    run_tool("netconvert", *files, "--no-turnarounds.except-deadend", "--tls.cycle.time=70")
    return folder / "base.net.xml"


def import_streets(folder: Path, osm: Path, box: str | None) -> Path:
    """Write real streets, with actuated signals. Their junctions cannot be blocked, or the city would gridlock."""
    settings = [
        *("--geometry.remove", "--junctions.join", "--no-internal-links", "--no-turnarounds.except-deadend"),
        *("--tls.guess-signals", "--tls.discard-simple", "--tls.join", "--tls.default-type=actuated"),
        *("--keep-edges.by-vclass=passenger", "--keep-edges.components=1", "--output.street-names"),
    ]
    clip = [f"--keep-edges.in-geo-boundary={box}"] if box else []
    run_tool("netconvert", "--osm-files", osm, "-o", folder / "base.net.xml", *clip, *settings)
    return folder / "base.net.xml"


def route_pool(edges: list[Edge], rng: np.random.Generator, count: int) -> list[Route]:
    """Return near-fastest routes between random edges."""
    number_of = {edge: number for number, edge in enumerate(edges)}
    turns = [
        (number_of[edge], number_of[onto])
        for edge in edges
        for onto in edge.getAllowedOutgoing("passenger")
        if onto in number_of
    ]
    source, target = np.array(turns).T
    shape = (len(edges), len(edges))
    _, part = connected_components(
        sparse.csr_matrix((np.ones(len(turns)), (source, target)), shape), connection="strong"
    )
    length_m = np.array([edge.getLength() for edge in edges])
    cost_s = length_m / np.array([edge.getSpeed() for edge in edges]) + 2
    weight = length_m * (part == np.bincount(part).argmax()) * (length_m > 30)

    routes = []
    for _ in range(_COST_PERTURBATIONS):
        perturbed_s = cost_s * rng.lognormal(0, 0.2, len(edges))
        _, before = dijkstra(
            sparse.csr_matrix((perturbed_s[target], (source, target)), shape), return_predecessors=True
        )
        for start, end in rng.choice(len(edges), (count // _COST_PERTURBATIONS, 2), p=weight / weight.sum()):
            path = [end]
            while path[-1] != start:
                path.append(before[start, path[-1]])
            if length_m[path].sum() > _SHORTEST_ROUTE_M:
                routes.append([edges[number].getID() for number in reversed(path)])
    return routes


def to_lonlat(net: Net, x: Any, y: Any) -> tuple[Any, Any]:
    """Return SUMO's coordinates in degrees."""
    if net.hasGeoProj():
        offset_x, offset_y = net.getLocationOffset()
        return net.getGeoProj()(x - offset_x, y - offset_y, inverse=True)
    return _GRID_ORIGIN[0] + x / _METRES_PER_DEGREE[0], _GRID_ORIGIN[1] + y / _METRES_PER_DEGREE[1]


def line_of(edge: Edge) -> list[tuple[float, float]]:
    """Return an edge's points, from the middle of one junction to that of the next."""
    return [edge.getFromNode().getCoord(), *edge.getRawShape()[1:-1], edge.getToNode().getCoord()]


def place_on(net: Net, edge_id: str, along_m: float | None = None) -> dict[str, float]:
    """Return a point of an edge, by default its end, with the bearing there."""
    shape = net.getEdge(edge_id).getShape()
    along_m = sumolib.geomhelper.polyLength(shape) if along_m is None else along_m
    from_x, from_y = sumolib.geomhelper.positionAtShapeOffset(shape, along_m - 20)
    x, y = sumolib.geomhelper.positionAtShapeOffset(shape, along_m)
    lon, lat = to_lonlat(net, np.array(x), np.array(y))
    bearing = np.degrees(np.arctan2(x - from_x, y - from_y)) % 360
    return {"lon": round(float(lon), 6), "lat": round(float(lat), 6), "bearing": round(float(bearing))}


def write_roads(net: Net, edges: list[Edge], path: Path) -> None:
    """Write the streets as GeoJSON."""
    features = []
    for edge in edges:
        line = np.column_stack(to_lonlat(net, *np.array(line_of(edge)).T)).round(7)
        properties = {
            "id": edge.getID(),
            "source": edge.getFromNode().getID(),
            "target": edge.getToNode().getID(),
            "name": edge.getName(),
            "maxspeed": round(edge.getSpeed() * 3.6),
        }
        geometry = {"type": "LineString", "coordinates": line.tolist()}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
