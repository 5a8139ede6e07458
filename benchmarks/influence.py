"""Influence sets and selection at Porto's size, for one hour."""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from submodlib import SetCoverFunction

from benchmarks.bench import ON_ALL_CORES, PORTO, Bench, Row, best_s, command, times
from tbi_graph.analyses.bottlenecks.influence import volumes
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.influence.spread import SpreadSearch
from tbi_graph.analyses.bottlenecks.selection.choice import greedy
from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.queues.expansion import expand, paths_from_rows
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import connect
from tests import oracles

_WINDOW_S = 20
_WINDOWS = 180
_LITERAL_WINDOWS = 3  # the literal algorithm is timed on so many, and scaled up
_MIN_SHARE = 1e-4
_TAU = 3
_COMMAND_REPEATS = 3


def run(bench: Bench) -> Iterator[Row]:
    """Yield rows for each model's influence sets, for the commands through Cypher, and for the selection."""
    city = bench.city(PORTO)
    state = bench.loaded(city.roads, city.gps)
    study = Study.of_days(state, None).between("07:00", "08:00")
    search = search_of(study, {"model": "spread"})
    yield _influence(search)
    for model in ("spread", "spillback"):
        yield _engines(state.workspace.path, model)
    yield _spillback(search_of(study, {}))
    yield _selection(search.cover, len(state.network))


def _influence(search: SpreadSearch) -> Row:
    """Time the influence sets and the τ filter against the literal Algorithm 1, which is given plain lists."""
    diffusion = search.diffusion
    capacity = search.theta * search.network.length_m
    lists = {name: getattr(diffusion, name).tolist() for name in ("volume", "residual", "travel_s")}
    plain_diffusion = SimpleNamespace(**diffusion._asdict() | lists)

    def ours() -> None:
        reach = volumes.expand(diffusion, _WINDOW_S, _MIN_SHARE)
        marks = volumes.edge_windows(diffusion, reach, capacity, _WINDOWS, both=True)
        volumes.influence(reach, marks).lasting(_TAU)

    def literal() -> None:
        history = oracles.algorithm_1(plain_diffusion, capacity.tolist(), _WINDOW_S, _LITERAL_WINDOWS)
        oracles.consecutive(history, _TAU)

    ours_s = best_s(ours)
    literal_s = best_s(literal, repeats=1) * _WINDOWS / _LITERAL_WINDOWS
    return Row(
        job=f"influence sets and τ filter, {len(capacity):,} edges",
        ours=f"{ours_s:.2f} s",
        against=f"literal Algorithm 1: {literal_s:.0f} s",
        ratio=times(literal_s / ours_s),
        target="200×",
        threads=(1, 1),
    )


def _engines(workspace: Path, model: str) -> Row:
    """Time the whole command with its paths expanded in Cypher, against the same in process."""
    arguments = ["bottlenecks", "--model", model, "-k", "0.1%", "--from", "07:00", "--workspace", workspace]

    def fastest(engine: str) -> tuple[float, float]:
        return min(command(*arguments, "--engine", engine) for _ in range(_COMMAND_REPEATS))

    local_s, _ = fastest("local")
    cypher_s, peak_gb = fastest("cypher")
    return Row(
        job=f"the whole warm command by {model}, through Cypher",
        ours=f"{cypher_s:.1f} s, {peak_gb:.2f} GB",
        against=f"in process: {local_s:.1f} s",
        ratio=times(cypher_s / local_s),
        target="at most 5×",
        threads=ON_ALL_CORES,
    )


def _spillback(search: Search) -> Row:
    """Time the default model's expansion in Cypher, from the stored spells, against the same in process."""
    model = search.model
    with connect(None, search.study.state.manifest.dataset) as graph:
        period = search.store_period(graph)
        cypher_s = best_s(lambda: paths_from_rows(graph.read("expand/spillback", period=period)))

    local_s = best_s(lambda: expand(model.spells, model.links, model.extent_m, model.parameters))
    return Row(
        job=f"spillback's expansion in Cypher: {len(search.network):,} edges, {len(model.spells.edge):,} spells",
        ours=f"{cypher_s * 1000:.0f} ms",
        against=f"in process: {local_s * 1000:.1f} ms",
        ratio=times(cypher_s / local_s),
        threads=(1, 1),
    )


def _selection(cover: Cover, edges: int) -> Row:
    """Time the greedy choice of 1% of the edges against submodlib's lazy greedy."""
    candidates = np.flatnonzero(np.diff(cover.start))
    k = min(edges // 100, len(candidates) - 1)
    problem = Problem(cover, np.ones(edges), k, np.inf)
    sets = [set(cover.of(edge).tolist()) for edge in candidates]
    function = SetCoverFunction(n=len(sets), cover_set=sets, num_concepts=edges)

    def ours() -> np.ndarray:
        return greedy(problem)

    def peer() -> np.ndarray:
        function.clearMemoization()
        chosen = function.maximize(budget=k, optimizer="LazyGreedy", show_progress=False)
        return candidates[[position for position, _ in chosen]]

    ours_s = best_s(ours, repeats=10)
    peer_s = best_s(peer)
    return Row(
        job=f"greedy selection of {k:,}",
        ours=f"{ours_s * 1000:.1f} ms, covering {cover.value(ours()):,.0f}",
        against=f"submodlib: {peer_s * 1000:.1f} ms, covering {cover.value(peer()):,.0f}",
        ratio=times(peer_s / ours_s),
        threads=(1, 1),
    )
