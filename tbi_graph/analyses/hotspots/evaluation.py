"""Score the hot spot predictors against what then happened."""

from datetime import date as Date  # noqa: N812
from typing import Unpack

import numpy as np

from tbi_graph.analyses.hotspots.fields import Evaluation, PredictorRow
from tbi_graph.analyses.hotspots.flow import FlowPredictor
from tbi_graph.analyses.hotspots.history import History, open_fleet, stored_range, stored_steps, without_layovers
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import FEWEST_VEHICLES_AT_ONCE, HotspotKeywords, HotspotOptions
from tbi_graph.analyses.hotspots.tables import heaviest
from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.store.days import in_period
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.cells import MARGIN_S
from tbi_graph.traffic.periods import DAY_S, Period, format_instant

_DEFAULT_TOP_NODES = 20


class _NodePasses:
    """When vehicles really passed each node."""

    def __init__(self, state: WorkspaceState, first_s: float, last_s: float, margin_s: float) -> None:
        nodes = state.network.nodes
        start_s = int(first_s % DAY_S)
        date = format_instant(first_s * 1000, "UTC")[:10]
        in_utc = Period((date,), start_s, start_s + int(last_s - first_s), "UTC")  # whose clocks never change
        traversals = in_period(state, in_utc, margin_s)
        drove_on = traversals.take(traversals.next_edge() >= 0)
        order = np.argsort(drove_on.leave_s)
        self._time_s = drove_on.leave_s[order] + first_s
        self._node = nodes.head[drove_on.edge[order]]
        self._nodes = len(nodes.x)
        self.known_until_s = self._time_s.max(initial=0)

    def between(self, from_s: float, to_s: float) -> Ints:
        """Count the vehicles through each node between two instants."""
        first, end = np.searchsorted(self._time_s, [from_s, to_s], side="right")
        return np.bincount(self._node[first:end], minlength=self._nodes)


def evaluate_hotspots(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    **options: Unpack[HotspotKeywords],
) -> Run[Evaluation, PredictorRow]:
    """Score both predictors and two baselines, by the vehicles that really passed their top nodes. Nothing is stored.

    Parameters
    ----------
    date, start, end
        As for `replay_hotspots`. At least one earlier day must be loaded.
    workspace, **options
        As for `find_hotspots`, but `k` is 20 by default.

    Returns
    -------
    Run
        Its table `predictors` has a row for each, and one for the best choice in hindsight.

    Examples
    --------
    >>> run = tbi_graph.evaluate_hotspots(start="08:00", end="08:10")
    >>> [row["predictor"] for row in run.rows()]
    ['flow', 'ops', 'last interval', 'historical mean', 'hindsight']
    """
    checked = build_options(HotspotOptions, options)
    state = open_fleet(workspace)
    study, first_s, last_s = stored_range(state, date, start, end)
    horizon_s = checked.horizon_s
    if last_s - first_s < horizon_s:
        raise InputError(f"The range is shorter than the horizon of {horizon_s} s, so no step can be scored.")
    k = checked.k or _DEFAULT_TOP_NODES
    history = History(state, horizon_s)
    earlier_dates = history.dates(first_s)
    if not earlier_dates:
        raise TooLittleDataError(
            f"An evaluation needs at least one day before {study.scope.days}, for the historical mean."
        )

    passes = _NodePasses(state, first_s, last_s, max(MARGIN_S, horizon_s))
    ops = OpsPredictor(state.network, checked)
    flow = FlowPredictor(state.network, history.profile, horizon_s)
    scores = []
    vehicle_steps = 0
    for now_s, vehicles in without_layovers(state, stored_steps(state, first_s, last_s - horizon_s, checked)):
        ops_weight = ops.step(now_s, vehicles).weight  # at every step, since its weights accumulate
        if not len(vehicles.serial) or not first_s <= now_s <= passes.known_until_s - horizon_s:
            continue
        vehicle_steps += len(vehicles.serial)
        truth = passes.between(now_s, now_s + horizon_s)
        guesses: dict[str, Floats | Ints] = {
            "flow": flow.step(now_s, vehicles).weight,
            "ops": ops_weight,
            "last interval": passes.between(now_s - horizon_s, now_s),
            "historical mean": history.profile(now_s).passes_per_s,
            "hindsight": truth,
        }
        scores.append({name: int(truth[heaviest(guess, k)].sum()) for name, guess in guesses.items()})
        report_progress("Evaluating", round(now_s - first_s), round(last_s - first_s))
    report_progress("Evaluating", 1, 1)
    if not scores:
        raise InputError("No vehicle was on the road in this range. Try other --from and --to.")

    settings = {"k": k, "horizon_s": horizon_s, "step_s": checked.step_s, "history": list(earlier_dates)}
    findings = Evaluation(steps=len(scores), predictors=_predictor_rows(scores))
    notes = []
    if vehicle_steps < FEWEST_VEHICLES_AT_ONCE * len(scores):
        wording = "Too few vehicles for these scores to mean much: {count:.1f} at a time."
        notes.append(Note("too_thin", wording, count=vehicle_steps / len(scores)))
    return new_run(study, "hotspot-evaluation", study.parameters() | settings, findings, notes)


def _predictor_rows(scores: list[dict[str, int]]) -> list[PredictorRow]:
    """Average each predictor's passes over the steps."""
    means = {name: sum(step[name] for step in scores) / len(scores) for name in scores[0]}
    best = max(means["hindsight"], 1e-9)
    return [
        {"predictor": name, "passes": round(mean, 2), "share_of_best": round(mean / best, 4)}
        for name, mean in means.items()
    ]
