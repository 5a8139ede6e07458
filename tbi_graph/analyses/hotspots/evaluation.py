"""Score the hot spot predictors against what then happened."""

from collections.abc import Callable
from datetime import date as Date  # noqa: N812
from typing import Any

import numpy as np

from tbi_graph.analyses.hotspots.flow import FlowPredictor
from tbi_graph.analyses.hotspots.forecaster import History, stored_range, stored_steps
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.tables import heaviest
from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import build
from tbi_graph.progress import report_progress
from tbi_graph.runs.run import Run, unsaved
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_TOP_NODES = 20
_PREDICTORS = ("flow", "ops", "last interval", "historical mean", "hindsight")


def evaluate_hotspots(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    **options: Any,
) -> Run:
    """Score both predictors and two baselines by the vehicles that really passed their top nodes. Not stored."""
    chosen, state = build(HotspotOptions, options), Workspace(workspace).read()
    study, first_s, last_s = stored_range(state, date, start, end)
    horizon_s, k = chosen.horizon_s, chosen.k or _TOP_NODES
    history = History(state, horizon_s)
    if not (earlier := history.dates(first_s)):
        raise TooLittleDataError(
            f"An evaluation needs at least one day before {study.scope.days}, for the historical mean."
        )
    passes, known_until_s = _passes(study, first_s)
    ops, flow, scores = OpsPredictor(state.network, chosen), FlowPredictor(state.network, history.habits, horizon_s), []
    for now_s, vehicles in stored_steps(state, first_s, last_s - horizon_s, chosen):
        by_ops = ops.step(now_s, vehicles).weight
        if len(vehicles.serial) and first_s <= now_s <= known_until_s - horizon_s:
            truth, usual = passes(now_s, now_s + horizon_s), history.habits(now_s).passes_per_s
            guesses = flow.step(now_s, vehicles).weight, by_ops, passes(now_s - horizon_s, now_s), usual, truth
            scores.append([truth[heaviest(guess, k)].sum() for guess in guesses])
            report_progress("Evaluating", round(now_s - first_s), round(last_s - first_s))
    report_progress("Evaluating", 1, 1)
    if not scores:
        raise InputError("No vehicle was on the road in this range. Try other --from and --to.")
    means = np.mean(scores, axis=0).tolist()
    rows = [
        {"predictor": name, "passes": round(mean, 2), "share_of_best": round(mean / max(means[-1], 1e-9), 4)}
        for name, mean in zip(_PREDICTORS, means, strict=True)
    ]
    settings = {"k": k, "horizon_s": horizon_s, "step_s": chosen.step_s, "history": list(earlier)}
    findings = {"steps": len(scores), "predictors": rows}
    return unsaved(study, "hotspot-evaluation", study.parameters() | settings, findings, [])


def _passes(study: Study, first_s: float) -> tuple[Callable[[float, float], Ints], float]:
    """A count of the vehicles through each node between two instants, and the instant of the last."""
    nodes, passed = study.state.network.nodes, study.traversals.take(study.traversals.next_edge() >= 0)
    order = np.argsort(passed.leave_s)
    passed_s, node = passed.leave_s[order] + first_s, nodes.head[passed.edge[order]]

    def between(from_s: float, to_s: float) -> Ints:
        first, end = np.searchsorted(passed_s, [from_s, to_s], side="right")
        return np.bincount(node[first:end], minlength=len(nodes.x))

    return between, passed_s.max(initial=0)
