"""The paper's evaluation: every method on the same influence sets, and sweeps of the parameters."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from itertools import islice
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks import baselines, spread
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.analyses.bottlenecks.selection import Selection, certify, pose, select
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build
from tbi_graph.progress import report_progress
from tbi_graph.runs.run import Run, unsaved
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_OPTION_OF = {
    "epsilon": "k",
    "theta": "theta",
    "ratio": "congestion_ratio",
    "window": "window_s",
    "tau": "tau",
    "beta": "beta",
}
_PAPER_BETA = 0.3
_TIMED_FOR_S = 0.05


def compare(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    sweeps: Mapping[str, Sequence[float] | None] | None = None,
    **options: Any,
) -> Run:
    """Coverage and run time of every selection method. The result is not stored.

    `sweeps` maps `epsilon`, `theta`, `ratio`, `window`, `tau` or `beta` to the values to try, or to
    None for a usual range. `{"all": None}` sweeps all that apply to the model.
    """
    chosen = build(BottleneckOptions, {"time_limit_s": 10} | {k: v for k, v in options.items() if v is not None})
    if chosen.include or chosen.exclude or chosen.budget is not None:
        raise InputError("The baselines take no constraints, so a comparison has no include, exclude or budget.")
    study = Study.of_days(Workspace(workspace).read(), days, holidays).between(start, end)
    search = BottleneckSearch(study, replace(chosen, beta=chosen.beta or _PAPER_BETA, engine="local"))
    points = _sweep_points(search, sweeps or {})
    contest = _Contest(search)
    methods, swept = contest.rows(search), []
    for done, (name, value) in enumerate(points):
        report_progress("Sweeping", done, len(points))
        rows = contest.rows(search.varied(**{_OPTION_OF[name]: value}), only="SG" if name == "beta" else None)
        swept += [{"parameter": name, "value": value, **row} for row in rows]
    report_progress("Sweeping", len(points), len(points))
    for row in swept:
        del row["edge_ids"]
    notes = [] if search.cover.items.size else [f"Nothing to cover: {search.why_empty()}"]
    return unsaved(study, "compare", search.parameters(), {"methods": methods, "sweeps": swept}, notes)


def _sweep_points(search: BottleneckSearch, sweeps: Mapping[str, Sequence[float] | None]) -> list[tuple[str, float]]:
    usual: dict[str, Sequence[float]] = {
        "epsilon": (0.002, 0.006, 0.01, 0.014, 0.018),
        "tau": (1, 2, 3, 4, 5),
        "beta": (0.1, 0.2, 0.3, 0.4, 0.5, 1),
    }
    if search.options.model == "spread":
        usual |= {
            "theta": [float(f"{search.theta * times:.3g}") for times in (0.5, 1, 2, 3, 4)],
            "window": (10, 20, 30, 40, 50),
        }
    else:
        usual |= {"ratio": (1.5, 2, 2.5, 3, 4), "window": (30, 60, 120, 180, 300)}
    wanted = {
        **(usual if "all" in sweeps else {}),
        **{name: values for name, values in sweeps.items() if name != "all"},
    }
    if unknown := wanted.keys() - usual.keys():
        raise InputError(
            f"With the {search.options.model} model, --sweep takes all, {', '.join(usual)}; not {min(unknown)!r}."
        )
    return [
        (name, int(value) if name in ("tau", "window") else value)
        for name, values in wanted.items()
        for value in values or usual[name]
    ]


class _Contest:
    """Runs the methods. The baselines' groups depend on the traffic alone, so they are made once."""

    def __init__(self, search: BottleneckSearch) -> None:
        study, flows, rng = search.study, search.flows, np.random.default_rng(search.options.seed)
        self._network, passages = study.state.network, study.passages
        self._prepared = {
            "topKM": _timed(lambda: baselines.partition(flows, rng), once=True),
            "CG": _timed(lambda: baselines.communities(flows, rng), once=True),
            "CB": _timed(lambda: baselines.trajectory_clusters(study.traversals, len(self._network), rng), once=True),
        }
        inside = passages.take((passages.leave_s >= 0) & (passages.enter_s < study.period.duration_s))
        taken_s, free_s, metres, seen = (
            np.bincount(inside.edge, column, len(self._network))
            for column in (inside.leave_s - inside.enter_s, inside.free_s, inside.driven_m, None)
        )
        self._scores: dict[str, Floats | Ints] = {
            "volume": flows.volume,
            "speed": ratio(taken_s, metres) * (seen >= search.options.min_observations),
            "delay": taken_s - free_s,
        }

    def rows(self, search: BottleneckSearch, only: str | None = None) -> list[dict[str, Any]]:
        """Each method's coverage, its gap to the best bound known, and its time."""
        cover, groups = search.cover, {name: made for name, (made, _) in self._prepared.items()}
        problem, forced = pose(self._network, cover, search.options)
        mean_volume = (
            sum(islice(spread.volumes(search.flows, search.reach), search.windows), np.zeros(1)) / search.windows
        )
        item_edge, k = search.item_edge, problem.k

        def ours(method: str) -> Callable[[], Selection]:
            options = replace(search.options, select=method)
            return lambda: select(problem, forced, options)

        def top(score: Floats | Ints) -> Callable[[], Selection]:
            return lambda: Selection(np.argsort(-score, kind="stable")[: min(k, int((score > 0).sum()))])

        methods = {
            "exact": ours("exact"),
            "BF": ours("greedy"),
            "SG": ours("sampling"),
            "CG": lambda: Selection(baselines.community_greedy(cover, item_edge, groups["CG"], k)),
            "CB": lambda: Selection(baselines.cluster_greedy(cover, groups["CB"], k)),
            "topKM": lambda: Selection(baselines.top_km(search.flows, groups["topKM"], mean_volume, k)),
            **{name: top(score) for name, score in self._scores.items()},
        }
        results = {name: _timed(run, once=name == "exact") for name, run in methods.items() if only in (None, name)}
        covered = {name: cover.value(selection.edges) for name, (selection, _) in results.items()}
        bound = certify(problem, forced, next(iter(results.values()))[0])
        return [
            {
                "method": name,
                "coverage": round(covered[name] / (search.whole or 1), 5),
                "covered": round(covered[name], 3),
                "gap": round(1 - covered[name] / bound, 5) if bound else 0.0,
                "select_s": round(seconds, 6),
                "prepare_s": round(self._prepared[name][1], 4) if name in self._prepared else 0.0,
                "edge_ids": self._network.edge_id[selection.edges].tolist(),
            }
            for name, (selection, seconds) in results.items()
        ]


def _timed(work: Callable[[], Any], *, once: bool = False) -> tuple[Any, float]:
    """A result, and the best time of a few runs, which leaves out loading and compiling."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 10 and sum(times[1:]) < _TIMED_FOR_S):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
        if once:
            break
    return result, min(times)
