"""Run our selections, the paper's baselines and the plain rankings on one search, and time each."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from tbi_graph.analyses.bottlenecks.compare import rivals
from tbi_graph.analyses.bottlenecks.compare.caltrans import Activity, caltrans_rule
from tbi_graph.analyses.bottlenecks.fields import CaltransRow, MethodScore
from tbi_graph.analyses.bottlenecks.influence import volumes
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.influence.spread import SpreadSearch
from tbi_graph.analyses.bottlenecks.selection.choice import Selection, certify, select
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.runs.wording.places import place_of

_Result = TypeVar("_Result")
_MOST_TIMINGS = 10
_TIMED_FOR_S = 0.05


class Contest:
    """The methods. The baselines' groups and the plain scores depend on the traffic alone, so they are made once."""

    def __init__(self, search: Search) -> None:
        self._groups: dict[str, Ints] = {}
        self._prepare_s: dict[str, float] = {}
        self._volume_by_window: dict[int, Floats] = {}
        self._plain_scores = _plain_scores(search)
        self._caltrans: Activity | None = None
        if search.study.is_feed:
            days = len(search.study.period.dates)
            rule = partial(
                caltrans_rule, search.network, search.model.account.cells, days, search.study.baseline.free_pace
            )
            self._caltrans, self._prepare_s["Caltrans"] = _timed_once(rule)
            self._plain_scores = {"Caltrans": self._caltrans.delay_s, **self._plain_scores}
            return
        diffusion = search.study.diffusion(search.options.step_s)
        rng = np.random.default_rng(search.options.seed)
        groupings = {
            "topKM": partial(rivals.partition, diffusion, rng),
            "CG": partial(rivals.communities, diffusion, rng),
            "CB": partial(rivals.trajectory_clusters, search.study.traversals, len(search.network), rng),
        }
        for name, grouping in groupings.items():
            self._groups[name], self._prepare_s[name] = _timed_once(grouping)

    def caltrans_rows(self, search: Search) -> list[CaltransRow]:
        """Return the ranking by Caltrans's rule, with its own figures. A fleet has none."""
        if self._caltrans is None:
            return []
        account = search.model.account
        days_active, delay_s = self._caltrans
        delay_h = account.per_day(account.hours(delay_s))
        return [
            {
                "rank": rank,
                **place_of(search.network, edge),
                "days_active": int(days_active[edge]),
                "delay_h_per_day": round(float(delay_h[edge]), 3),
            }
            for rank, edge in enumerate(_highest(delay_s, search.options.count(len(delay_s))).edges.tolist(), 1)
        ]

    def run(self, search: Search, only: str | None = None) -> list[tuple[MethodScore, Ints]]:
        """Return the score and the chosen edges of every method, or of `only` one."""
        problem, forced = search.problem()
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

    def _methods(self, search: Search, problem: Problem, forced: Ints) -> dict[str, Callable[[], Selection]]:
        """Return each method as a function to time, the exact one first."""
        return {
            "exact": partial(select, problem, forced, replace(search.options, select="exact")),
            "BF": partial(select, problem, forced, replace(search.options, select="greedy")),
            "SG": partial(select, problem, forced, replace(search.options, select="sampling")),
            **(self._papers_baselines(search, problem.k) if self._groups else {}),
            **{name: partial(_highest, score, problem.k) for name, score in self._plain_scores.items()},
        }

    def _papers_baselines(self, search: Search, k: int) -> dict[str, Callable[[], Selection]]:
        """Return the methods that need trips."""
        cover = search.cover
        item_edge = search.item_edge
        groups = self._groups
        diffusion = search.study.diffusion(search.options.step_s)
        mean_volume = self._mean_volume(search)
        return {
            "CG": lambda: Selection(rivals.community_greedy(cover, item_edge, groups["CG"], k)),
            "CB": lambda: Selection(rivals.cluster_greedy(cover, groups["CB"], k)),
            "topKM": lambda: Selection(rivals.top_km(diffusion, groups["topKM"], mean_volume, k)),
        }

    def _mean_volume(self, search: Search) -> Floats:
        """Return each edge's mean volume over the windows, as the paper diffuses it. Only their length changes that."""
        window_s = search.options.step_s
        if window_s not in self._volume_by_window:
            diffusion = search.study.diffusion(window_s)
            if isinstance(search, SpreadSearch):
                reach = search.reach
            else:
                reach = volumes.expand(diffusion, window_s, search.options.min_share)
            each_window = islice(volumes.volumes(diffusion, reach), search.windows)
            self._volume_by_window[window_s] = sum(each_window, np.zeros(1)) / search.windows
        return self._volume_by_window[window_s]


def _plain_scores(search: Search) -> dict[str, Floats]:
    """Return each edge's score in the plain rankings: by volume, by slowness and by delay."""
    study = search.study
    edges = len(search.network)
    samples = study.traffic_samples.take(study.traffic_samples.within(study.period.duration_s))
    seconds = np.bincount(samples.edge, samples.seconds, edges)
    metres = np.bincount(samples.edge, samples.metres, edges)
    observed = np.bincount(samples.edge, minlength=edges) >= search.options.min_observations
    volume = np.bincount(samples.edge, samples.vehicles, edges) if study.is_feed else study.any_diffusion().volume
    has_volumes = search.scale.is_all_traffic or not study.is_feed
    return {
        **({"volume": np.asarray(volume, np.float64)} if has_volumes else {}),
        "speed": np.where(observed, ratio(seconds, metres), 0),
        "delay": search.model.account.lost_s,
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
