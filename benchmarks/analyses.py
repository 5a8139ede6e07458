"""Speed norms against scikit-learn, OPS against networkx, and each analysis on the data folders."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import networkx
import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KernelDensity

from benchmarks.bench import ON_ALL_CORES, Bench, Row, best_s, command, threads, times
from tbi_graph import cascade_calendar
from tbi_graph.analyses.cascades import kde
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import Observations, observe
from tbi_graph.analyses.cascades.options import WINDOW_MIN
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.network.model import Network
from tbi_graph.runs.study import Study
from tbi_graph.simulation.city import Plan
from tbi_graph.simulation.streets import street_grid
from tbi_graph.store.workspace import WorkspaceState

# A peer is timed on fewer segments or vehicles, and scaled up.
_SEGMENTS = 2000
_PEER_SEGMENTS = 20
_VEHICLES = 10_000
_PEER_VEHICLES = 200

_WINDOW_STARTS_MIN = (425, 520)  # from 07:05 up to 08:40, when the city has traffic
_FEWEST_SPEEDS = 30
_TAIL = 0.1
# Berlin's 180,000 nodes on 880 km².
_NODES_ON_A_SIDE = 425
_BLOCK_M = 70
_HORIZONS_S = (60, 600)
_MOST_TEST_DAYS = 7


def run(bench: Bench) -> Iterator[Row]:
    """Yield the rows of the two races against peers, and then one for each command on each data folder."""
    yield _norms(bench)
    yield from _ops(bench)
    for name, roads, gps in bench.folders():
        state = bench.loaded(roads, gps)
        test_days = min(_MOST_TEST_DAYS, len(state.dates) // 4)
        for arguments in (f"patterns --test-days {test_days}", "hotspots"):
            seconds, peak_gb = command(*arguments.split(), "--workspace", state.workspace.path)
            yield Row(f"`tbi {arguments}` on {name}", f"{seconds:.1f} s, {peak_gb:.2f} GB")
        yield from _calendar(name, state)


def _calendar(name: str, state: WorkspaceState) -> Iterator[Row]:
    """Time the calendar against the cascades of its worst day alone, and of its median day."""
    here = ("--workspace", state.workspace.path)
    days = sorted(cascade_calendar(workspace=state.workspace.path).rows(), key=lambda day: day["excess_delay_h"])
    seconds, peak_gb = min(command("cascades", "--calendar", *here) for _ in range(2))
    for which, day in (("worst", days[-1]), ("median", days[len(days) // 2])):
        one_s, _ = min(command("cascades", "--date", day["date"], *here) for _ in range(2))
        yield Row(
            job=f"`tbi cascades --calendar` on {name}, {len(days)} days",
            ours=f"{seconds:.1f} s, {peak_gb:.2f} GB",
            against=f"its {which} day alone: {one_s:.1f} s",
            ratio=times(seconds / one_s),
            target="at most 5×",
            threads=ON_ALL_CORES,
        )


def _norms(bench: Bench) -> Row:
    """Time the fit of a segment's speed norm against scikit-learn's search for a bandwidth.

    Ours includes counting all of the history, and not only that of the sampled segments.
    """
    city = bench.city(Plan(), 1 / bench.scale)
    state = bench.loaded(city.roads, city.gps)
    study = Study.of_days(state, None)
    segments = _speeds_of_random_segments(observe(state.network, study.samples()))
    search = GridSearchCV(KernelDensity(), {"bandwidth": kde.BANDWIDTHS_KMH}, cv=5)

    def ours() -> None:
        Norms.of(observe(state.network, study.samples()))
        for speeds_kmh in segments:
            count_by_bin = np.bincount(np.rint(speeds_kmh).astype(int)).astype(float)
            speeds = np.flatnonzero(count_by_bin).astype(float)
            counts = count_by_bin[count_by_bin > 0]
            kde.quantile_kmh(speeds, counts, kde.bandwidth_kmh(speeds, counts), _TAIL)

    def peer() -> None:
        for speeds_kmh in segments[:_PEER_SEGMENTS]:
            search.fit(speeds_kmh[:, None])

    with threads(1):
        ours_s = best_s(ours) / len(segments)
    peer_s = best_s(peer, repeats=1) / _PEER_SEGMENTS
    return Row(
        job="a segment's speed norm",
        ours=f"{ours_s * 1000:.3f} ms",
        against=f"scikit-learn: {peer_s * 1000:.0f} ms",
        ratio=times(peer_s / ours_s),
        target="100×",
        threads=(1, 1),
    )


def _speeds_of_random_segments(observations: Observations) -> list[np.ndarray]:
    """Draw edges and windows at random, and return the speeds in each of those that have enough."""
    rng = np.random.default_rng(0)
    edges = rng.choice(observations.edge, _SEGMENTS)
    start_minutes = rng.integers(*_WINDOW_STARTS_MIN, _SEGMENTS)
    segments = []
    for edge, minute in zip(edges, start_minutes, strict=True):
        rows = observations.during(edge, minute, minute + WINDOW_MIN)
        if len(rows) >= _FEWEST_SPEEDS:
            segments.append(observations.speed_kmh[rows])
    return segments


def _ops(bench: Bench) -> Iterator[Row]:
    """Time a step of OPS against networkx, at each horizon.

    Networkx is given each vehicle's origin and target, and the same heuristic. Its bare searches are timed too.
    """
    rng = np.random.default_rng(0)
    network = street_grid(round(_NODES_ON_A_SIDE * bench.scale**0.5), rng, block_m=_BLOCK_M)
    vehicles = _random_vehicles(network, rng)
    nodes = network.nodes
    places = (nodes.x + 1j * nodes.y).tolist()
    cost_s = network.length_m / network.nominal_speed_mps
    graph = networkx.DiGraph()
    graph.add_weighted_edges_from(zip(nodes.tail.tolist(), nodes.head.tolist(), cost_s.tolist(), strict=True))

    for horizon_s in _HORIZONS_S:
        with threads(1):
            ops = OpsPredictor(network, HotspotOptions(horizon_s=horizon_s))
        peer = _NetworkxOps(graph, places, ops.graph.least_pace)
        endpoints = np.column_stack(ops.endpoints(vehicles))[:_PEER_VEHICLES].tolist()
        ours_s = best_s(partial(ops.step, 0, vehicles))
        step_s = best_s(partial(peer.step, endpoints)) * _VEHICLES / len(endpoints)
        bare_s = best_s(partial(peer.search, endpoints)) * _VEHICLES / len(endpoints)
        yield Row(
            job=f"an OPS step: {_VEHICLES:,} vehicles, {len(places):,} nodes, {horizon_s} s ahead",
            ours=f"{ours_s:.3f} s",
            against=f"networkx: {step_s:.1f} s; its bare searches {bare_s:.1f} s",
            ratio=f"{times(step_s / ours_s)}; {times(bare_s / ours_s)}",
            target="50×",
            threads=(1, 1),
        )


def _random_vehicles(network: Network, rng: np.random.Generator) -> Vehicles:
    """Return vehicles at random places on random edges, each driving along its edge at the nominal speed."""
    nodes = network.nodes
    node_place = nodes.x + 1j * nodes.y
    edge = rng.integers(len(network), size=_VEHICLES)
    start = node_place[nodes.tail[edge]]
    along = node_place[nodes.head[edge]] - start
    place = start + along * rng.random(_VEHICLES)
    heading = along / abs(along)
    return Vehicles(
        serial=np.arange(_VEHICLES),
        x=place.real.copy(),
        y=place.imag.copy(),
        east=heading.real.copy(),
        north=heading.imag.copy(),
        speed_mps=network.nominal_speed_mps[edge],
        age_s=np.zeros(_VEHICLES),
    )


class _NetworkxOps(NamedTuple):
    """The searches of OPS, by networkx. Its `endpoints` are a list of [origin, target]."""

    graph: networkx.DiGraph
    places: list[complex]
    least_pace: float

    def to_go_s(self, node: int, target: int) -> float:
        """Return the heuristic: the time for the straight line at the best pace."""
        return abs(self.places[node] - self.places[target]) * self.least_pace

    def search(self, endpoints: list[list[int]]) -> None:
        """Run the searches, and give no weights."""
        for origin, target in endpoints:
            networkx.astar_path(self.graph, origin, target, self.to_go_s)

    def step(self, endpoints: list[list[int]]) -> Counter:
        """Run the searches, and return the weight of each node that they settle."""
        weights = Counter()
        for origin, target in endpoints:
            weights.update(self._shares(origin, target))
        return weights

    def _shares(self, origin: int, target: int) -> dict[int, float]:
        """Return the weight that one search gives to each node.

        Networkx returns only the route, so the nodes that it settles are noted as it asks for costs.
        """
        reached_s = {origin: 0.0}
        settled = set()

        def cost_s(tail: int, head: int, edge: dict) -> float:
            settled.add(tail)
            through_s = reached_s[tail] + edge["weight"]
            if through_s < reached_s.get(head, math.inf):
                reached_s[head] = through_s
            return edge["weight"]

        networkx.astar_path(self.graph, origin, target, self.to_go_s, cost_s)
        return {node: max(1 - reached_s[node] / reached_s[target], 0) for node in settled}
