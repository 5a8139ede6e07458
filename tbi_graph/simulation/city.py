"""Generate a city with planted faults, and write it as the files that a user would bring."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.simulation.driving import Demand, Streets, drive
from tbi_graph.simulation.streets import Routes, as_routes, destination_routes, random_routes, street_grid

FIRST_DAY = "2026-03-02"
START_S = 7 * 3600
PEAK_S = (1800, 5400)
"""When the bottlenecks bind, counted from the start of each day's traffic: 07:30 to 08:30."""
INCIDENT_S = (2700, 4500)
_SLOW_ROAD_MS = 2.5
_APART_M = 450.0


@dataclass(frozen=True)
class Plan:
    """What to simulate. Incidents happen on the last day only."""

    size: int = 12
    block_m: float = 170.0
    days: int = 6
    duration_s: int = 7200
    trips: int = 15_000
    random_share: float = 0.05
    """The share of cars that wander; the others drive to a destination."""
    destinations: int = 0
    """How many destinations those share, which makes hot spots; 0 gives each its own."""
    bottlenecks: int = 4
    incidents: int = 2
    slow_roads: int = 3
    probe_share: float = 0.25
    interval_s: int = 15
    noise_m: float = 6.0
    seed: int = 0


@dataclass(frozen=True)
class City:
    """The files of a simulated city, and its true answers."""

    roads: Path
    gps: Path
    dates: list[str]
    bottlenecks: list[str]
    incidents: list[str]
    slow_roads: list[str]
    routes: dict[str, list[str]]
    """For the probe vehicles of the first day, the edges from the first fix to the last."""


def generate_city(folder: Path, plan: Plan, *, suffix: str = ".csv.gz") -> City:
    """Simulate the plan, and write `roads.geojson` and one GPS file a day into a folder."""
    rng = np.random.default_rng(plan.seed)
    network, pool = street_grid(plan.size, rng, plan.block_m), min(plan.trips, 20_000)
    wanderers = round(pool * plan.random_share)
    routes = as_routes(
        destination_routes(network, pool - wanderers, rng, plan.destinations) + random_routes(network, wanderers, rng)
    )
    flow = np.bincount(routes.edges, minlength=len(network)) * plan.trips / (len(routes.start) - 1) / plan.duration_s
    streets = _streets(network)
    ranked = np.argsort(-flow, kind="stable")
    busy = rng.permutation([edge for edge in ranked[: len(ranked) // 4] if streets.green_phase[edge] < 0])
    cuts = _spread_out(network, busy, plan.bottlenecks + plan.incidents)
    daily, incidents = cuts[: plan.bottlenecks], cuts[plan.bottlenecks :]
    slow = rng.choice(ranked[len(ranked) // 2 : len(ranked) * 2 // 3], plan.slow_roads, replace=False)
    streets.speed_ms[slow] = _SLOW_ROAD_MS
    _cut(streets, daily, flow, PEAK_S, rng.uniform(45, 80, len(daily)))

    (folder / "gps").mkdir(parents=True, exist_ok=True)
    _write_roads(network, folder / "roads.geojson")
    dates = np.busday_offset(np.datetime64(FIRST_DAY), np.arange(plan.days)).astype(str).tolist()
    true_routes = {}
    for date in dates:
        if date == dates[-1]:
            _cut(streets, incidents, flow, INCIDENT_S, np.full(len(incidents), 70.0))
        demand = Demand(
            route=rng.integers(len(routes.start) - 1, size=plan.trips),
            depart_s=np.sort(rng.integers(plan.duration_s, size=plan.trips)),
            is_probe=rng.random(plan.trips) < plan.probe_share,
            eagerness=rng.uniform(0.85, 1.05, plan.trips),
        )
        fixes = drive(streets, routes, demand, plan.duration_s, plan.interval_s)
        _write_gps(network, fixes, date, plan.noise_m, rng, folder / "gps" / f"{date}{suffix}")
        if date == dates[0]:
            true_routes = _true_routes(network, routes, demand, fixes, date)
    planted = [network.edge_id[edges].tolist() for edges in (daily, incidents, slow)]
    return City(folder / "roads.geojson", folder / "gps", dates, planted[0], planted[1], planted[2], true_routes)


def _streets(network: Network) -> Streets:
    """Arterials have two lanes, and signals where they cross."""
    arterial, northward = network.road_class == "primary", np.isin(network.direction, ["N", "S"])
    crossings = set(network.target_id[arterial & northward]) & set(network.target_id[arterial & ~northward])
    signalled = np.array([node in crossings for node in network.target_id])
    lanes = 1.0 + arterial
    no_cuts = np.zeros((3, len(network)))
    return Streets(
        network.length_m,
        network.nominal_speed_ms.copy(),
        7.5 / lanes,
        2 / lanes,
        np.where(signalled, northward, -1),
        *no_cuts,
    )


def _spread_out(network: Network, edges: Ints, count: int) -> Ints:
    place, chosen = network.end_place, edges[:0]
    for edge in edges:
        if len(chosen) < count and (np.abs(place[chosen] - place[edge]) > _APART_M).all():
            chosen = np.append(chosen, edge)
    return chosen


def _cut(streets: Streets, edges: Ints, flow: Floats, hours_s: tuple[int, int], excess: Floats) -> None:
    """Limit the capacity of edges, so that `excess` vehicles more arrive than can leave."""
    served = np.maximum(flow[edges] - excess / (hours_s[1] - hours_s[0]), 0.3 * flow[edges])
    streets.cut_start_s[edges], streets.cut_end_s[edges] = hours_s
    streets.cut_headway_s[edges] = 1 / served


def _write_roads(network: Network, path: Path) -> None:
    columns = (
        network.edge_id,
        network.source_id,
        network.target_id,
        network.name,
        network.road_class,
        network.speed_limit_kmh,
    )
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(("id", "source", "target", "name", "highway", "maxspeed"), row, strict=True)),
            "geometry": line.__geo_interface__,
        }
        for line, *row in zip(network.geometry, *columns, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _write_gps(
    network: Network, fixes: np.ndarray, date: str, noise_m: float, rng: np.random.Generator, path: Path
) -> None:
    _, x, y = network.shapes
    with pa.output_stream(path) as sink:
        for first in range(0, len(fixes), 1 << 20):
            part = fixes[first : first + (1 << 20)]
            tail, along = 2 * part["edge"], part["offset_m"] / network.length_m[part["edge"]]
            place = (v[tail] + along * (v[tail + 1] - v[tail]) + rng.normal(0, noise_m, len(part)) for v in (x, y))
            lon, lat = network.plane.unproject(*place)
            columns = {
                "vehicle_id": pc.binary_join_element_wise(date[5:], pa.array(part["vehicle"]).cast(pa.string()), "-"),
                "timestamp": np.datetime64(date, "s") + START_S + part["time_s"],
                "lon": lon.round(6),
                "lat": lat.round(6),
            }
            options = pyarrow.csv.WriteOptions(include_header=first == 0, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), sink, options)


def _true_routes(
    network: Network, routes: Routes, demand: Demand, fixes: np.ndarray, date: str
) -> dict[str, list[str]]:
    vehicles, first = np.unique(fixes["vehicle"], return_index=True)
    last = len(fixes) - 1 - np.unique(fixes["vehicle"][::-1], return_index=True)[1]
    found = {}
    for vehicle, begin, end in zip(vehicles, fixes["edge"][first], fixes["edge"][last], strict=True):
        edges = routes.edges[slice(*routes.start[demand.route[vehicle] :][:2])]
        driven = edges[np.argmax(edges == begin) : len(edges) - np.argmax(edges[::-1] == end)]
        found[f"{date[5:]}-{vehicle}"] = network.edge_id[driven].tolist()
    return found
