"""Influence sets and selection at Porto's size: the spread model, for one hour of 180 windows."""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from submodlib import SetCoverFunction

from benchmarks.bench import PORTO, Bench, Row, best_s, command, times
from tbi_graph.analyses.bottlenecks import spread
from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.runs.study import Study
from tests import oracles

_WINDOWS, _SAMPLED_WINDOWS = 180, 3


def run(bench: Bench) -> Iterator[Row]:
    """In process, through Cypher, and then the selection."""
    city = bench.city(PORTO)
    state = bench.loaded(city.roads, city.gps)
    search = BottleneckSearch(Study.of_days(state, None).between("07:00", "08:00"), BottleneckOptions(model="spread"))
    yield _influence(search)
    yield _engines(state.workspace.path)
    yield _selection(search.cover, len(state.network))


def _influence(search: BottleneckSearch) -> Row:
    flows, capacity = search.diffusion, search.capacity
    lists = {name: getattr(flows, name).tolist() for name in ("volume", "residual", "travel_s")}
    plain = SimpleNamespace(**flows._asdict() | lists)

    def ours() -> None:
        spread.influence(flows, spread.expand(flows, 20, 1e-4), capacity, _WINDOWS, both=True).lasting(3)

    def literal() -> None:
        oracles.consecutive(oracles.algorithm_1(plain, capacity.tolist(), 20, _SAMPLED_WINDOWS), 3)

    ours_s, literal_s = best_s(ours), best_s(literal, 1) * _WINDOWS / _SAMPLED_WINDOWS
    job = f"influence sets and τ filter, {len(capacity):,} edges"
    return Row(job, f"{ours_s:.2f} s", f"literal Algorithm 1: {literal_s:.0f} s", times(literal_s / ours_s), "200×")


def _engines(workspace: Path) -> Row:
    arguments = ["bottlenecks", "--model", "spread", "-k", "0.1%", "--from", "07:00", "--workspace", workspace]
    (local_s, _), (cypher_s, peak_gb) = (
        min(command(*arguments, "--engine", engine) for _ in range(3)) for engine in ("local", "cypher")
    )
    ours, against = f"{cypher_s:.1f} s, {peak_gb:.2f} GB", f"in process: {local_s:.1f} s"
    return Row("the whole warm command, through Cypher", ours, against, times(cypher_s / local_s), "at most 5×")


def _selection(cover: Cover, edges: int) -> Row:
    candidates = np.flatnonzero(np.diff(cover.start))
    k = min(edges // 100, len(candidates) - 1)
    problem, sets = Problem(cover, np.ones(edges), k, np.inf), [set(cover.of(edge).tolist()) for edge in candidates]
    function = SetCoverFunction(n=len(sets), cover_set=sets, num_concepts=edges)

    def peer() -> np.ndarray:
        function.clearMemoization()
        return candidates[[at for at, _ in function.maximize(budget=k, optimizer="LazyGreedy", show_progress=False)]]

    ours_s, peer_s = best_s(lambda: greedy(problem), 10), best_s(peer)
    ours = f"{ours_s * 1000:.1f} ms, covering {cover.value(greedy(problem)):,.0f}"
    against = f"submodlib: {peer_s * 1000:.1f} ms, covering {cover.value(peer()):,.0f}"
    return Row(f"greedy selection of {k:,}", ours, against, times(peer_s / ours_s), "10×")
