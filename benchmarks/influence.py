"""Influence sets and selection at Porto's size: the spread model, for one hour of 180 windows."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
from submodlib import SetCoverFunction

from benchmarks.bench import PORTO, Bench, Row, best_s, command, times
from tbi_graph.api.search import Search
from tbi_graph.api.study import Study
from tbi_graph.bottlenecks import spread
from tbi_graph.bottlenecks.options import BottleneckOptions
from tbi_graph.bottlenecks.problem import Problem
from tbi_graph.bottlenecks.selection import greedy
from tests import oracles

_SAMPLED_WINDOWS = 3


def run(bench: Bench) -> Iterator[Row]:
    """In process, through Cypher, and then the selection."""
    city = bench.city(PORTO)
    state = bench.loaded(city.roads, city.gps)
    search = Search(Study.of_days(state, None).between("07:00", "08:00"), BottleneckOptions(model="spread"))
    flows, capacity, edges = search.flows, search.capacity, len(state.network)
    ours_s = best_s(
        lambda: spread.influence(flows, spread.expand(flows, 20, 1e-4), capacity, 180, both=True).lasting(3)
    )
    plain = SimpleNamespace(
        **flows._replace(
            volume=flows.volume.tolist(), residual=flows.residual.tolist(), travel_s=flows.travel_s.tolist()
        )._asdict()
    )
    literal_s = (
        best_s(lambda: oracles.consecutive(oracles.algorithm_1(plain, capacity.tolist(), 20, _SAMPLED_WINDOWS), 3), 1)
        * 180
        / _SAMPLED_WINDOWS
    )
    yield Row(
        f"influence sets and τ filter, {edges:,} edges",
        f"{ours_s:.2f} s",
        f"literal Algorithm 1: {literal_s:.0f} s",
        times(literal_s / ours_s),
        "200×",
    )

    arguments = (
        "bottlenecks",
        "--model",
        "spread",
        "-k",
        "0.1%",
        "--from",
        "07:00",
        "--workspace",
        state.workspace.path,
    )
    (local_s, _), (cypher_s, peak_gb) = (
        min(command(*arguments, "--engine", engine) for _ in range(3)) for engine in ("local", "cypher")
    )
    yield Row(
        "the whole warm command, through Cypher",
        f"{cypher_s:.1f} s, {peak_gb:.2f} GB",
        f"in process: {local_s:.1f} s",
        times(cypher_s / local_s),
        "at most 5×",
    )

    cover, k = search.cover, edges // 100
    problem, candidates = Problem(cover, np.ones(edges), k, np.inf), np.flatnonzero(np.diff(cover.start))
    peer, picks = (
        SetCoverFunction(
            n=len(candidates), cover_set=[set(cover.of(edge).tolist()) for edge in candidates], num_concepts=edges
        ),
        [],
    )
    peer_s = best_s(
        lambda: (
            peer.clearMemoization(),
            picks.append(
                peer.maximize(budget=min(k, len(candidates) - 1), optimizer="LazyGreedy", show_progress=False)
            ),
        )
    )
    ours_s, covered = (
        best_s(lambda: greedy(problem), 10),
        [cover.value(chosen) for chosen in (greedy(problem), candidates[[at for at, _ in picks[0]]])],
    )
    results = [
        f"{seconds * 1000:.1f} ms, covering {value:,.0f}"
        for seconds, value in zip((ours_s, peer_s), covered, strict=True)
    ]
    yield Row(f"greedy selection of {k:,}", results[0], f"submodlib: {results[1]}", times(peer_s / ours_s), "10×")
