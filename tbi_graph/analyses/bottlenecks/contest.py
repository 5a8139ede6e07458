"""Run our selections, the paper's baselines and the plain rankings on one search, and time each."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from tbi_graph.analyses.bottlenecks import baselines, spread
from tbi_graph.analyses.bottlenecks.fields import MethodScore
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import Selection, build_problem, certify, select
from tbi_graph.arrays import Floats, Ints, ratio

_Result = TypeVar("_Result")
_MOST_TIMINGS = 10
_TIMED_FOR_S = 0.05


class Contest:
    """The methods. The baselines' groups and the plain scores depend on the traffic alone, so they are made once."""

    def __init__(self, search: BottleneckSearch) -> None:
        rng = np.random.default_rng(search.options.seed)
        groupings = {
            "topKM": partial(baselines.partition, search.diffusion, rng),
            "CG": partial(baselines.communities, search.diffusion, rng),
            "CB": partial(baselines.trajectory_clusters, search.study.traversals, len(search.network), rng),
        }
        self._groups: dict[str, Ints] = {}
        self._prepare_s: dict[str, float] = {}
        for name, grouping in groupings.items():
            self._groups[name], self._prepare_s[name] = _timed_once(grouping)
        self._plain_scores = _plain_scores(search)

    def run(self, search: BottleneckSearch, only: str | None = None) -> list[tuple[MethodScore, Ints]]:
        """Return the score and the chosen edges of every method, or of `only` one."""
        problem, forced = build_problem(search.network, search.cover, search.options)
        results = {
            name: _timed_once(method) if name == "exact" else _timed_warm(method)
            for name, method in self._methods(search, problem, forced).items()
            if only in (None, name)
        }
        best_selection, _ = next(iter(results.values()))
        bound = certify(problem, forced, best_selection)
        scores = []
        for name, (selection, select_s) in results.items():
            covered = search.cover.value(selection.edges)
            score: MethodScore = {
                "method": name,
                "coverage": round(covered / (search.coverable or 1), 5),
                "covered": round(covered, 3),
                "gap": round(1 - covered / bound, 5) if bound else 0.0,
                "select_s": round(select_s, 6),
                "prepare_s": round(self._prepare_s.get(name, 0.0), 4),
            }
            scores.append((score, selection.edges))
        return scores

    def _methods(self, search: BottleneckSearch, problem: Problem, forced: Ints) -> dict[str, Callable[[], Selection]]:
        """Return each method as a function to time, the exact one first."""
        cover = search.cover
        item_edge = search.item_edge
        groups = self._groups
        k = problem.k
        volumes = islice(spread.volumes(search.diffusion, search.reach), search.windows)
        mean_volume = sum(volumes, np.zeros(1)) / search.windows
        return {
            "exact": partial(select, problem, forced, replace(search.options, select="exact")),
            "BF": partial(select, problem, forced, replace(search.options, select="greedy")),
            "SG": partial(select, problem, forced, replace(search.options, select="sampling")),
            "CG": lambda: Selection(baselines.community_greedy(cover, item_edge, groups["CG"], k)),
            "CB": lambda: Selection(baselines.cluster_greedy(cover, groups["CB"], k)),
            "topKM": lambda: Selection(baselines.top_km(search.diffusion, groups["topKM"], mean_volume, k)),
            **{name: partial(_highest, score, k) for name, score in self._plain_scores.items()},
        }


def _plain_scores(search: BottleneckSearch) -> dict[str, Floats]:
    """Return each edge's score in the plain rankings: by volume, by slowness and by delay."""
    study = search.study
    edges = len(search.network)
    samples = study.traffic_samples.take(study.traffic_samples.within(study.period.duration_s))
    seconds = np.bincount(samples.edge, samples.seconds, edges)
    metres = np.bincount(samples.edge, samples.metres, edges)
    free_s = np.bincount(samples.edge, study.baseline.free_s(samples), edges)
    observed = np.bincount(samples.edge, minlength=edges) >= search.options.min_observations
    return {
        "volume": search.diffusion.volume,
        "speed": np.where(observed, ratio(seconds, metres), 0),
        "delay": np.asarray(seconds - free_s, np.float64),
    }


def _highest(score: Floats, k: int) -> Selection:
    """Select the k edges of the highest score, among those that score anything."""
    scoring = int((score > 0).sum())
    return Selection(np.argsort(-score, kind="stable")[: min(k, scoring)])


def _timed_once(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """Return a function's result, and the seconds that it took."""
    began = time.perf_counter()
    result = work()
    return result, time.perf_counter() - began


def _timed_warm(work: Callable[[], _Result]) -> tuple[_Result, float]:
    """Return a function's result, and its best time of a few, which leaves out loading and compiling."""
    result, cold_s = _timed_once(work)
    warm_s: list[float] = []
    while len(warm_s) + 1 < _MOST_TIMINGS and sum(warm_s) < _TIMED_FOR_S:
        warm_s.append(_timed_once(work)[1])
    return result, min(cold_s, *warm_s)
