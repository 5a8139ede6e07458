"""Generate a city with planted faults.

All random numbers come from one generator, so a change in the order of the draws changes the city that a seed gives.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.simulation.driving import CYCLE_S, NO_SIGNAL, Demand, Streets, drive
from tbi_graph.simulation.files import vehicle_ids, write_gps, write_roads
from tbi_graph.simulation.streets import Routes, as_routes, destination_routes, random_routes, street_grid

FIRST_DAY = "2026-03-02"
PEAK_S = (1800, 5400)
"""When the bottlenecks bind, counted from the start of each day's traffic: 07:30 to 08:30."""
INCIDENT_S = (2700, 4500)
"""When the incidents do: 07:45 to 08:15."""

_MOST_ROUTES = 20_000
_EAGERNESS_RANGE = (0.85, 1.05)
_LANE_SPACING_M = 7.5
_LANE_HEADWAY_S = 2.0

_SLOW_ROAD_MPS = 2.5
_STARVED_GREEN_S = 13
_APART_M = 450.0  # the least distance between two bottlenecks or incidents
_BOTTLENECK_EXCESS_VEHICLES = (45, 80)  # the least and the most
_INCIDENT_EXCESS_VEHICLES = 70.0
_LEAST_SERVED_SHARE = 0.3  # of its flow, which an edge lets through however deep its cut


@dataclass(frozen=True)
class Plan:
    """What to simulate. Incidents happen on the last day only."""

    size: int = 12
    """The number of streets, and of avenues."""
    block_m: float = 170.0
    days: int = 6
    duration_s: int = 7200
    trips: int = 15_000
    """On each day."""
    random_share: float = 0.05
    """The share of cars that wander; the others drive to a destination."""
    destinations: int = 0
    """How many destinations those share, which makes hot spots; 0 gives each its own."""
    bottlenecks: int = 4
    incidents: int = 2
    slow_roads: int = 3
    has_bad_signal: bool = False
    """Whether one signal gives a road barely the green that it needs."""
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
    starved: list[str]
    """The approach that is short of green, if any is."""
    routes: dict[str, list[str]]
    """For the probe vehicles of the first day, the edges from the first fix to the last."""


def generate_city(folder: Path, plan: Plan, *, suffix: str = ".csv.gz") -> City:
    """Simulate the plan, and write `roads.geojson` and one GPS file a day into a folder."""
    rng = np.random.default_rng(plan.seed)
    network = street_grid(plan.size, rng, plan.block_m)
    routes = _draw_routes(network, plan, rng)
    flow_per_s = _expected_flow_per_s(network, routes, plan)
    streets = _streets_without_faults(network)

    bottlenecks, incidents, slow_roads = _draw_faults(network, streets, flow_per_s, plan, rng)
    streets.speed_mps[slow_roads] = _SLOW_ROAD_MPS
    excess_vehicles = rng.uniform(*_BOTTLENECK_EXCESS_VEHICLES, len(bottlenecks))
    _cut_capacity(streets, bottlenecks, flow_per_s, PEAK_S, excess_vehicles)
    starved = _starve(network, streets, flow_per_s, np.append(bottlenecks, incidents)) if plan.has_bad_signal else []

    roads_file = folder / "roads.geojson"
    gps_folder = folder / "gps"
    gps_folder.mkdir(parents=True, exist_ok=True)
    write_roads(network, roads_file)

    dates = np.busday_offset(np.datetime64(FIRST_DAY), np.arange(plan.days)).astype(str).tolist()
    true_routes = {}
    for date in dates:
        if date == dates[-1]:
            _cut_capacity(streets, incidents, flow_per_s, INCIDENT_S, _INCIDENT_EXCESS_VEHICLES)
        demand = _draw_demand(routes, plan, rng)
        fixes = drive(streets, routes, demand, plan.duration_s, plan.interval_s)
        write_gps(network, fixes, date, plan.noise_m, rng, gps_folder / f"{date}{suffix}")
        if date == dates[0]:
            true_routes = _true_routes(network, routes, demand, fixes, date)

    return City(
        roads=roads_file,
        gps=gps_folder,
        dates=dates,
        bottlenecks=network.edge_id[bottlenecks].tolist(),
        incidents=network.edge_id[incidents].tolist(),
        slow_roads=network.edge_id[slow_roads].tolist(),
        starved=network.edge_id[starved].tolist(),
        routes=true_routes,
    )


def _draw_routes(network: Network, plan: Plan, rng: np.random.Generator) -> Routes:
    """Return the routes that every day's trips choose from."""
    count = min(plan.trips, _MOST_ROUTES)
    wandering_count = round(count * plan.random_share)
    purposeful = destination_routes(network, count - wandering_count, rng, plan.destinations)
    wandering = random_routes(network, wandering_count, rng)
    return as_routes(purposeful + wandering)


def _expected_flow_per_s(network: Network, routes: Routes, plan: Plan) -> Floats:
    """Return the vehicles a second that want to use each edge."""
    route_count = len(routes.start) - 1
    uses = np.bincount(routes.edges, minlength=len(network))
    return uses * plan.trips / route_count / plan.duration_s


def _streets_without_faults(network: Network) -> Streets:
    """Return the speeds, capacities and signals. Arterials have two lanes, and signals where they cross."""
    is_arterial = network.road_class == "primary"
    is_north_south = np.isin(network.direction, ["N", "S"])
    on_arterial_avenue = set(network.target_id[is_arterial & is_north_south])
    on_arterial_street = set(network.target_id[is_arterial & ~is_north_south])
    crossings = on_arterial_avenue & on_arterial_street
    has_signal = np.array([node in crossings for node in network.target_id])
    green_phase = np.where(is_north_south, 1, 0)
    lanes = np.where(is_arterial, 2, 1)
    return Streets(
        length_m=network.length_m,
        speed_mps=network.nominal_speed_mps.copy(),
        spacing_m=_LANE_SPACING_M / lanes,
        headway_s=_LANE_HEADWAY_S / lanes,
        green_phase=np.where(has_signal, green_phase, NO_SIGNAL),
        switch_s=np.full(len(network), CYCLE_S // 2),
        cut_start_s=np.zeros(len(network)),
        cut_end_s=np.zeros(len(network)),
        cut_headway_s=np.zeros(len(network)),
    )


def _draw_faults(
    network: Network, streets: Streets, flow_per_s: Floats, plan: Plan, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Return the edges of the bottlenecks, of the incidents and of the slow roads.

    The first two come from the busiest quarter of the edges, and have no signal. Slow roads are a little quieter
    than the median.
    """
    edge_count = len(network)
    busiest_first = np.argsort(-flow_per_s, kind="stable")
    busy = busiest_first[: edge_count // 4]
    busy_without_signal = busy[streets.green_phase[busy] == NO_SIGNAL]
    cuts = _first_far_apart(network, rng.permutation(busy_without_signal), plan.bottlenecks + plan.incidents)
    quiet = busiest_first[edge_count // 2 : edge_count * 2 // 3]
    slow_roads = rng.choice(quiet, plan.slow_roads, replace=False)
    return cuts[: plan.bottlenecks], cuts[plan.bottlenecks :], slow_roads


def _starve(network: Network, streets: Streets, flow_per_s: Floats, faults: Ints) -> list[int]:
    """Give the busiest signalled approach away from some faults a short green that barely serves it, and return it."""
    distance_m = np.abs(network.end_place[:, None] - network.end_place[faults]).min(axis=1, initial=np.inf)
    edge = int(np.argmax(flow_per_s * (streets.green_phase != NO_SIGNAL) * (distance_m > _APART_M)))
    streets.headway_s[edge] = _STARVED_GREEN_S / (flow_per_s[edge] * CYCLE_S)
    approaches = network.target_id == network.target_id[edge]
    streets.switch_s[approaches] = CYCLE_S - _STARVED_GREEN_S if streets.green_phase[edge] else _STARVED_GREEN_S
    return [edge]


def _first_far_apart(network: Network, edges: Ints, count: int) -> Ints:
    """Return the first `count` of some edges, skipping any that ends near one already chosen. There may be fewer."""
    chosen: list[int] = []
    for edge in edges:
        if len(chosen) >= count:
            break
        distance_m = np.abs(network.end_place[chosen] - network.end_place[edge])
        if (distance_m > _APART_M).all():
            chosen.append(edge)
    return np.array(chosen, np.int64)


def _cut_capacity(
    streets: Streets, edges: Ints, flow_per_s: Floats, bounds_s: tuple[int, int], excess_vehicles: Floats | float
) -> None:
    """Limit the capacity of edges between two times, so that `excess_vehicles` more arrive than can leave."""
    start_s, end_s = bounds_s
    arriving_per_s = flow_per_s[edges]
    excess_per_s = excess_vehicles / (end_s - start_s)
    served_per_s = np.maximum(arriving_per_s - excess_per_s, _LEAST_SERVED_SHARE * arriving_per_s)
    streets.cut_start_s[edges] = start_s
    streets.cut_end_s[edges] = end_s
    streets.cut_headway_s[edges] = 1 / served_per_s


def _draw_demand(routes: Routes, plan: Plan, rng: np.random.Generator) -> Demand:
    """Return one day's vehicles."""
    route_count = len(routes.start) - 1
    return Demand(
        route=rng.integers(route_count, size=plan.trips),
        depart_s=np.sort(rng.integers(plan.duration_s, size=plan.trips)),
        is_probe=rng.random(plan.trips) < plan.probe_share,
        eagerness=rng.uniform(*_EAGERNESS_RANGE, plan.trips),
    )


def _true_routes(
    network: Network, routes: Routes, demand: Demand, fixes: np.ndarray, date: str
) -> dict[str, list[str]]:
    """Return the ids of the edges that each probe drove from its first fix to its last, by the probe's id."""
    backwards = fixes[::-1]
    vehicles, first_rows = np.unique(fixes["vehicle"], return_index=True)
    _, last_rows = np.unique(backwards["vehicle"], return_index=True)
    first_edges = fixes["edge"][first_rows]
    last_edges = backwards["edge"][last_rows]

    true_routes = {}
    for index, vehicle_id in enumerate(vehicle_ids(date, vehicles).to_pylist()):
        route = demand.route[vehicles[index]]
        edges = routes.edges[routes.start[route] : routes.start[route + 1]]
        first = np.flatnonzero(edges == first_edges[index])[0]
        last = np.flatnonzero(edges == last_edges[index])[-1]
        true_routes[vehicle_id] = network.edge_id[edges[first : last + 1]].tolist()
    return true_routes
