"""The paper's evaluation: every method on the same influence sets, and sweeps of the parameters."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date as Date  # noqa: N812
from typing import Unpack

import numpy as np

from tbi_graph.analyses.bottlenecks.compare.contest import Contest
from tbi_graph.analyses.bottlenecks.fields import Comparison, MethodRow, SweepRow
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords, BottleneckOptions
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import HOUR_S, Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

Sweeps = Mapping[str, Sequence[float] | None]

_DEFAULTS = {"time_limit_s": 10, "beta": 0.3}
_OPTION_OF_SWEEP = {
    "epsilon": "k",
    "theta": "theta",
    "ratio": "congestion_ratio",
    "window": "window_s",
    "tau": "tau",
    "beta": "beta",
}


def compare(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    sweeps: Sweeps | None = None,
    **options: Unpack[BottleneckKeywords],
) -> Run[Comparison, MethodRow]:
    """Measure the coverage and the run time of every selection method. The result is not stored.

    Parameters
    ----------
    sweeps
        Maps "epsilon", "theta", "ratio", "window", "tau" or "beta" to the values to try, or to None for a usual
        range. `{"all": None}` sweeps all that apply to the model. By default nothing is swept.
    workspace, start, end, days, holidays, **options
        As for `find_bottlenecks`, but `time_limit_s` is 10 by default and `beta` is the paper's 0.3. The baselines
        take no `include`, `exclude` or `budget`.

    Returns
    -------
    Run
        Its tables are `methods`, `sweeps` and, for a speed feed, `caltrans`: the ranking by Caltrans's rule.
        `save` can also draw it, as .png, .svg or .pdf.

    Examples
    --------
    >>> run = tbi_graph.compare(k=3, sweeps={"tau": [1, 3, 5]})
    >>> run.save("tradeoffs.png")
    """
    given = {name: value for name, value in options.items() if value is not None}
    keywords = {**_DEFAULTS, **given, "engine": "local"}
    checked = build_options(BottleneckOptions, keywords)
    if checked.include or checked.exclude or checked.budget is not None:
        raise InputError("The baselines take no constraints, so a comparison has no include, exclude or budget.")
    study = Study.of_days(open_dataset(Workspace(workspace)), days, holidays).between(start, end)
    search = search_of(study, keywords)
    points = _sweep_points(search, sweeps or {})

    contest = Contest(search)
    methods: list[MethodRow] = [
        {**score, "edge_ids": search.network.edge_id[edges].tolist()} for score, edges in contest.run(search)
    ]
    swept: list[SweepRow] = []
    for done, (parameter, value) in enumerate(points):
        report_progress("Sweeping", done, len(points))
        varied = search.varied(_OPTION_OF_SWEEP[parameter], value)
        for score, _ in contest.run(varied, only="SG" if parameter == "beta" else None):
            swept.append({"parameter": parameter, "value": value, **score})
    report_progress("Sweeping", len(points), len(points))

    notes = [] if search.cover.items.size else [search.why_empty("Nothing to cover:")]
    best = np.array([search.network.row_of(edge_id) for edge_id in methods[0]["edge_ids"]], np.int64)
    findings: Comparison = {
        **search.network_delay(search.model.queues(best)),
        "methods": methods,
        "sweeps": swept,
        "caltrans": contest.caltrans_rows(search),
    }
    return new_run(
        study, "compare", search.parameters(), findings, [*notes, *study.notes_on_baseline(), *search.scale.notes]
    )


def _sweep_points(search: Search, sweeps: Sweeps) -> list[tuple[str, float]]:
    """Return each parameter and value to try."""
    usual = _usual_values(search)
    wanted: dict[str, Sequence[float] | None] = dict(usual) if "all" in sweeps else {}
    wanted |= {parameter: values for parameter, values in sweeps.items() if parameter != "all"}
    unknown = wanted.keys() - usual.keys()
    if unknown:
        raise InputError(
            f"With the {search.options.model} model, --sweep takes all, {', '.join(usual)}; not {min(unknown)!r}."
        )
    return [
        (parameter, int(value) if parameter in ("tau", "window") else value)
        for parameter, values in wanted.items()
        for value in values or usual[parameter]
    ]


def _usual_values(search: Search) -> dict[str, Sequence[float]]:
    """Return the parameters that can be swept with the search's model, each with its usual range."""
    usual: dict[str, Sequence[float]] = {
        "epsilon": (0.002, 0.006, 0.01, 0.014, 0.018),
        "tau": (1, 2, 3, 4, 5),
        "beta": (0.1, 0.2, 0.3, 0.4, 0.5, 1),
    }
    if search.options.model == "spread":
        theta = search.parameters()["theta"]
        usual["theta"] = [float(f"{theta * times:.3g}") for times in (0.5, 1, 2, 3, 4)]
        usual["window"] = (10, 20, 30, 40, 50)
    else:
        usual["ratio"] = (1.5, 2, 2.5, 3, 4)
        interval_s = search.study.interval_s
        usual["window"] = (30, 60, 120, 180, 300)
        if interval_s:
            longest_s = min(search.study.period.duration_s // search.options.tau, HOUR_S)
            usual["window"] = [times * interval_s for times in (1, 2, 3, 4) if times * interval_s <= longest_s]
            usual["tau"] = [tau for tau in usual["tau"] if tau <= search.windows]
    return usual
