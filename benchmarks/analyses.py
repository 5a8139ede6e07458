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

from benchmarks.bench import Bench, Row, best_s, command, times
from tbi_graph.analyses.cascades import kde
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.runs.study import Study
from tbi_graph.simulation.city import Plan
from tbi_graph.simulation.streets import street_grid

_SEGMENTS, _PEER_SEGMENTS = 2000, 20
_VEHICLES, _PEER_VEHICLES = 10_000, 200


def run(bench: Bench) -> Iterator[Row]:
    """The two races, and then whole commands."""
    yield _norms(bench)
    yield from _ops(bench)
    for name, roads, gps in bench.folders():
        state = bench.loaded(roads, gps)
        held_out = ("--test-days", min(7, len(state.dates) // 4))
        for arguments in (("bottlenecks",), ("patterns", *held_out), ("cascades",), ("hotspots",)):
            seconds, peak_gb = command(*arguments, "--workspace", state.workspace.path)
            yield Row(f"`tbi {' '.join(map(str, arguments))}` on {name}", f"{seconds:.1f} s, {peak_gb:.2f} GB")


def _norms(bench: Bench) -> Row:
    """Ours includes counting all of the history, and not only that of the sampled segments."""
    city = bench.city(Plan(), 1 / bench.scale)
    state, rng = bench.loaded(city.roads, city.gps), np.random.default_rng(0)
    study = Study.of_days(state, None)
    seen = observe(state.network, study.samples())
    places = zip(rng.choice(seen.edge, _SEGMENTS), rng.integers(425, 520, _SEGMENTS), strict=True)
    samples = [
        speeds for edge, minute in places if len(speeds := seen.speed_kmh[seen.during(edge, minute, minute + 15)]) >= 30
    ]

    def ours() -> None:
        Norms.of(observe(state.network, study.samples()))
        for speeds in samples:
            counts = np.bincount(np.rint(speeds).astype(int)).astype(float)
            bins = np.flatnonzero(counts).astype(float), counts[counts > 0]
            kde.quantile_kmh(*bins, kde.bandwidth_kmh(*bins), 0.1)

    search = GridSearchCV(KernelDensity(), {"bandwidth": kde.BANDWIDTHS_KMH}, cv=5)
    ours_s = best_s(ours) / len(samples)
    peer_s = best_s(lambda: [search.fit(speeds[:, None]) for speeds in samples[:_PEER_SEGMENTS]], 1) / _PEER_SEGMENTS
    return Row(
        "a segment's speed norm",
        f"{ours_s * 1000:.3f} ms",
        f"scikit-learn: {peer_s * 1000:.0f} ms",
        times(peer_s / ours_s),
        "100×",
    )


def _ops(bench: Bench) -> Iterator[Row]:
    """Networkx is given each vehicle's origin and target, and the same heuristic. Its bare searches are timed too."""
    rng = np.random.default_rng(0)
    network = street_grid(round(425 * bench.scale**0.5), rng, block_m=70)  # Berlin's 180,000 nodes on 880 km²
    nodes, edge = network.nodes, rng.integers(len(network), size=_VEHICLES)
    place = nodes.x + 1j * nodes.y
    along = place[nodes.head[edge]] - place[nodes.tail[edge]]
    at, heading = place[nodes.tail[edge]] + along * rng.random(_VEHICLES), along / abs(along)
    columns = at.real, at.imag, heading.real, heading.imag, network.nominal_speed_ms[edge], np.zeros(_VEHICLES)
    vehicles, graph = Vehicles(np.arange(_VEHICLES), *np.array(columns)), networkx.DiGraph()
    cost_s = network.length_m / network.nominal_speed_ms
    graph.add_weighted_edges_from(zip(nodes.tail.tolist(), nodes.head.tolist(), cost_s.tolist(), strict=True))
    for horizon_s in (60, 600):
        ops = OpsPredictor(network, HotspotOptions(horizon_s=horizon_s))
        peer = _Networkx(graph, place.tolist(), ops.streets.least_pace)
        pairs = np.column_stack(ops.aim(vehicles))[:_PEER_VEHICLES].tolist()
        ours_s = best_s(partial(ops.step, 0, vehicles), 10)
        step_s, bare_s = (best_s(partial(work, pairs)) * _VEHICLES / len(pairs) for work in (peer.step, peer.search))
        job = f"an OPS step: {_VEHICLES:,} vehicles, {len(place):,} nodes, {horizon_s} s ahead"
        against = f"networkx: {step_s:.1f} s; its bare searches {bare_s:.1f} s"
        yield Row(job, f"{ours_s:.3f} s", against, f"{times(step_s / ours_s)}; {times(bare_s / ours_s)}", "50×")


class _Networkx(NamedTuple):
    graph: networkx.DiGraph
    points: list[complex]
    pace: float

    def to_go_s(self, node: int, target: int) -> float:
        return abs(self.points[node] - self.points[target]) * self.pace

    def search(self, pairs: list[list[int]]) -> None:
        for origin, target in pairs:
            networkx.astar_path(self.graph, origin, target, self.to_go_s)

    def step(self, pairs: list[list[int]]) -> Counter:
        weights = Counter()
        for origin, target in pairs:
            weights.update(self._shares(origin, target))
        return weights

    def _shares(self, origin: int, target: int) -> dict[int, float]:
        """Networkx returns only the route, so the nodes that it settles are noted as it asks for costs."""
        reached, settled = {origin: 0.0}, set()

        def cost_s(tail: int, head: int, edge: dict) -> float:
            settled.add(tail)
            if (through := reached[tail] + edge["weight"]) < reached.get(head, math.inf):
                reached[head] = through
            return edge["weight"]

        networkx.astar_path(self.graph, origin, target, self.to_go_s, cost_s)
        return {node: max(1 - reached[node] / reached[target], 0) for node in settled}
