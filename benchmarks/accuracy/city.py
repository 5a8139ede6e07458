"""Simulate some workdays in a city with planted faults, and write its data beside the true answers.

A bottleneck cuts an edge's capacity from 07:30 to 08:30 every day. An incident does so for half an hour, on the last.
Three kinds of decoy have no queue: busy roads, roads that are always slow, and bus stops whose dwell grows in the peak.
"""

import copy
import json
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import sumolib

from benchmarks.accuracy import streets
from benchmarks.accuracy.corridors import true_corridors
from benchmarks.accuracy.morning import FIRST_BUS, PROBE_SHARE, BusLine, Cut, Morning, Simulator
from benchmarks.accuracy.streets import Net, Route

_ROUTES = 60_000
_BOTTLENECKS = 6
_INCIDENTS = 3
_NOISE_M = 8.0
_BETWEEN_STOPS_M = 350.0


class UnsoundCityError(Exception):
    """A seed gave a city whose planted answers would not be true."""


@dataclass(frozen=True)
class CityPlan:
    """What to simulate. With no `osm` file, the streets are a grid."""

    seed: int
    osm: Path | None
    box: str | None
    grid_size: int
    trips: int
    queue: int
    """The most vehicles that a cut holds back."""
    gap_m: float
    """The least distance between two faults."""
    days: int
    bus_lines: int


def simulate_city(plan: CityPlan, out: Path) -> None:
    """Write `roads.geojson`, `gps/`, `speeds/`, any `buses/`, and last of all `truth/planted.json`."""
    with tempfile.TemporaryDirectory() as scratch:
        _simulate(plan, out, Path(scratch), np.random.default_rng(plan.seed))


def _simulate(plan: CityPlan, out: Path, scratch: Path, rng: np.random.Generator) -> None:
    if plan.osm:
        base = streets.import_streets(scratch, plan.osm, plan.box)
    else:
        base = streets.build_grid(scratch, rng, plan.grid_size)
    net = sumolib.net.readNet(str(base))
    edges = [edge for edge in net.getEdges() if edge.allows("passenger")]
    pool = streets.route_pool(edges, rng, _ROUTES)
    uses = Counter(edge for route in pool for edge in route)
    flow_vph = {edge: count * plan.trips / len(pool) / 2 for edge, count in uses.most_common()}
    busiest = [edge for edge in flow_vph if net.getEdge(edge).getLength() > 80]

    recurring = _spread_out(net, rng.permutation(busiest[: len(busiest) // 6]).tolist(), _BOTTLENECKS, plan.gap_m)
    cuts = [
        Cut.holding_back(plan.queue * rng.uniform(5 / 12, 1), net.getEdge(edge), flow_vph[edge], 1800, 5400)
        for edge in recurring
    ]
    slow_roads = rng.choice(busiest[len(busiest) // 2 : 2 * len(busiest) // 3], 6, replace=False).tolist()
    simulator = Simulator(scratch, base, slow_roads, _bus_lines(net, pool, recurring, plan.bus_lines, rng))
    (out / "truth").mkdir(parents=True, exist_ok=True)
    streets.write_roads(net, edges, out / "roads.geojson")

    queued = set(recurring)
    savings = {}
    driven = []
    starts = pd.bdate_range("2026-03-02", periods=plan.days) + pd.Timedelta(hours=7)
    for start in starts:
        if start == starts[-1]:
            clear = [edge for edge in busiest[: len(busiest) // 3] if _is_clear_of(net, edge, queued)]
            for edge in _spread_out(net, clear, _INCIDENTS, plan.gap_m):
                begin_s = int(rng.integers(15, 70)) * 60
                cuts.append(Cut.holding_back(plan.queue, net.getEdge(edge), flow_vph[edge], begin_s, begin_s + 1800))
        simulator.prepare(cuts)
        trips = [pool[number] for number in rng.integers(len(pool), size=int(plan.trips * rng.uniform(0.96, 1.04)))]
        same_morning = copy.deepcopy(rng)
        morning = simulator.run(trips, cuts, rng)
        _check_queues(morning.driven, cuts)
        queued |= _queued_edges(morning.driven)
        driven.append(morning.driven)
        _write_morning(out, simulator.net, morning, start, rng)
        _segment_speeds(net, morning, start).to_csv(_day_file(out / "speeds", start), index=False)
        if start == starts[0]:
            savings = _true_savings(simulator, trips, cuts, same_morning)

    def clock(seconds: int) -> str:
        return (starts[-1] + pd.Timedelta(seconds=seconds)).isoformat()

    truth = {
        "bottlenecks": recurring,
        "always_slow": slow_roads,
        "incidents": [
            {"edge_id": cut.edge, "start": clock(cut.start_s), "end": clock(cut.end_s)} for cut in cuts[_BOTTLENECKS:]
        ],
        "probe_share": PROBE_SHARE,
        "heads": {cut.edge: streets.place_on(net, cut.edge) for cut in cuts},
        "corridors": true_corridors(driven, recurring),
        **savings,
    }
    (out / "truth" / "planted.json").write_text(json.dumps(truth, indent=1))


def _spread_out(net: Net, edges: list[str], count: int, gap_m: float) -> list[str]:
    """Return the first so many edges whose ends lie apart."""
    ends: dict[str, np.ndarray] = {}
    for edge in edges:
        end = np.array(net.getEdge(edge).getToNode().getCoord())
        if all(np.hypot(*(end - other)) > gap_m for other in ends.values()):
            ends[edge] = end
    if len(ends) < count:
        raise UnsoundCityError(f"only {len(ends)} busy edges lie {gap_m:g} m apart")
    return list(ends)[:count]


def _bus_lines(net: Net, pool: list[Route], through: list[str], count: int, rng: np.random.Generator) -> list[BusLine]:
    """Return lines that pass the bottlenecks in turn. One stop in eight is busy."""
    lines = []
    dwell_s: dict[str, tuple[float, float]] = {}
    for number in range(count):
        passing = sorted((route for route in pool if through[number % len(through)] in route[5:-5]), key=len)
        line = BusLine(passing[int(len(passing) * rng.uniform(0.7, 0.95))], {})
        since_stop_m = _BETWEEN_STOPS_M
        for edge in line.route[1:]:
            length_m = net.getEdge(edge).getLength()
            since_stop_m += length_m
            if edge in dwell_s or (since_stop_m >= _BETWEEN_STOPS_M and length_m > 70):
                line.dwell_s[edge] = dwell_s.setdefault(edge, (20, 110) if rng.random() < 1 / 8 else (10, 22))
                since_stop_m = 0
        lines.append(line)
    return lines


def _queued_edges(driven: pd.DataFrame) -> set[str]:
    seconds = (driven["leave"] - driven["enter"]).groupby(driven["edge_id"])
    is_queued = seconds.quantile(0.9) > 2 * seconds.quantile(0.15) + 90
    return set(is_queued.index[is_queued])


def _is_clear_of(net: Net, edge_id: str, queued: set[str]) -> bool:
    """Say whether no queued edge is within two turns, so that an incident here stands alone."""
    near = {net.getEdge(edge_id)}
    for _ in range(2):
        near |= {other for edge in near for other in (*edge.getIncoming(), *edge.getOutgoing())}
    return not queued & {edge.getID() for edge in near}


def _check_queues(driven: pd.DataFrame, cuts: list[Cut]) -> None:
    for cut in cuts:
        own = driven[driven["edge_id"] == cut.edge]
        seconds = own["leave"] - own["enter"]
        during_s = seconds[own["enter"].between(cut.start_s, cut.end_s)].mean()
        if not during_s > 3 * seconds[own["leave"] < cut.start_s].mean():
            raise UnsoundCityError(f"no queue formed on {cut.edge}")


def _true_savings(
    simulator: Simulator, trips: list[Route], cuts: list[Cut], rng: np.random.Generator
) -> dict[str, dict[str, float]]:
    """Return the hours that repairing each cut saves, and the same under another seed of SUMO's, to show their noise.

    If a chance gridlock keeps the savings from adding up, there are none.
    """

    @cache
    def travelled_h(*remaining: Cut, reseed: int) -> float:
        return simulator.run(trips, list(remaining), copy.deepcopy(rng), reseed).hours_travelled

    def saved_h(repaired: list[Cut], reseed: int = 0) -> float:
        remaining = (cut for cut in cuts if cut not in repaired)
        return travelled_h(*cuts, reseed=reseed) - travelled_h(*remaining, reseed=reseed)

    each_h = {cut.edge: round(saved_h([cut]), 1) for cut in cuts}
    adds_up = min(each_h.values()) > 0 and abs(sum(each_h.values()) / saved_h(cuts) - 1) <= 0.2
    if not adds_up:
        return {"hours_saved_first_day": {}, "hours_saved_reseeded": {}}
    reseeded_h = {cut.edge: round(saved_h([cut], reseed=1), 1) for cut in cuts}
    return {"hours_saved_first_day": each_h, "hours_saved_reseeded": reseeded_h}


def _day_file(folder: Path, start: pd.Timestamp) -> Path:
    folder.mkdir(exist_ok=True)
    return folder / f"{start:%F}.csv.gz"


def _write_morning(out: Path, net: Net, morning: Morning, start: pd.Timestamp, rng: np.random.Generator) -> None:
    fixes = morning.fixes
    noise_x, noise_y = rng.normal(0, _NOISE_M, (2, len(fixes)))
    lon, lat = streets.to_lonlat(net, fixes["x"].to_numpy() + noise_x, fixes["y"].to_numpy() + noise_y)
    reports = pd.DataFrame(
        {
            "vehicle_id": f"{start:%m%d}-" + fixes["vehicle"].astype(str),
            "timestamp": start + pd.to_timedelta(fixes["t"], "s"),
            "lon": np.round(lon, 6),
            "lat": np.round(lat, 6),
        }
    )
    for is_bus, own in reports.groupby(fixes["vehicle"] >= FIRST_BUS):
        own.to_csv(_day_file(out / ("buses" if is_bus else "gps"), start), index=False)


def _segment_speeds(net: Net, morning: Morning, start: pd.Timestamp) -> pd.DataFrame:
    """Return what a vendor would sell: the mean speed of the probes that entered each edge in each five minutes."""
    probes = morning.driven[morning.driven["vehicle"].isin(morning.fixes["vehicle"])]
    whole = probes[probes.duplicated("vehicle") & probes.duplicated("vehicle", keep="last")]
    cells = whole.assign(seconds=whole["leave"] - whole["enter"], bin_s=whole["enter"] // 300 * 300)
    cells = cells.groupby(["edge_id", "bin_s"], as_index=False)["seconds"].mean()
    length_m = {edge.getID(): sumolib.geomhelper.polyLength(streets.line_of(edge)) for edge in net.getEdges()}
    fastest_mps = {edge.getID(): 1.3 * edge.getSpeed() for edge in net.getEdges()}
    speed_mps = cells["edge_id"].map(length_m) / cells["seconds"].clip(lower=1)
    speed_kmh = 3.6 * np.minimum(speed_mps, cells["edge_id"].map(fastest_mps))
    timestamp = start + pd.to_timedelta(cells["bin_s"], "s")
    return pd.DataFrame({"edge_id": cells["edge_id"], "timestamp": timestamp, "speed_kmh": speed_kmh.round(1)})
