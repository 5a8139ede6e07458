"""The tables of docs/evaluation.md, for some simulated cities."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import tbi_graph
from benchmarks.accuracy.alerts import score_alerts
from benchmarks.accuracy.corridors import time_ratios
from benchmarks.accuracy.scores import (
    CARS,
    PEAK,
    load_views,
    read_truth,
    score_cascades,
    score_ranking,
    score_savings,
    score_variants,
)
from tbi_graph.analyses.cascades import events
from tbi_graph.analyses.cascades.events import TargetDay
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.usual import Yardstick, times_usual

_Loaded = list[tuple[dict[str, Any], Path]]
"""Each city's truth, and its workspace."""


def _with_no_daily_queue(today: Observations, yardstick: Yardstick, *cascade: Any) -> float:
    return times_usual(today, yardstick._replace(slow_pace=np.full_like(yardstick.slow_pace, np.inf)), *cascade)


_WITHOUT_A_RULE = {
    "without joining a junction's approaches": (TargetDay, "_by_junction", lambda _day, cascades: cascades),
    "without the daily queue ahead": (events, "times_usual", _with_no_daily_queue),
}


def tables(cities: list[Path], scratch: Path, with_variants: bool) -> Iterator[str]:
    """Yield each table in Markdown, as soon as it is known."""
    by_view: dict[str, _Loaded] = defaultdict(list)
    for city in cities:
        for view, workspace in load_views(city, scratch):
            by_view[view].append((read_truth(city), workspace))
    yield _bottleneck_table(by_view)
    yield _savings_table(by_view[CARS])
    yield _corridor_table(by_view)
    yield _cascade_table("data", {view: _cascade_scores(loaded) for view, loaded in by_view.items()})
    yield alert_table(by_view)
    try:
        yield _pattern_table(by_view[CARS])
    except tbi_graph.InputError as error:
        yield f"No table of patterns. {error}"
    yield _hot_spot_table(by_view[CARS])
    if with_variants:
        yield _variant_table([city for loaded in by_view.values() for city in loaded])
        yield _cascade_table("variant", dict(_cascade_variants(by_view[CARS])))


def _bottleneck_table(by_view: dict[str, _Loaded]) -> str:
    rows = []
    for view, loaded in by_view.items():
        scores = sum((score_ranking(*city) for city in loaded), Counter())
        rows.append([view, scores["planted"], scores["tbi"], scores["speed"], scores["delay"]])
    return _markdown(["data", "planted", "tbi", "the slowest six", "the six with most delay"], rows)


def _variant_table(loaded: _Loaded) -> str:
    scores: dict[str, Counter[str]] = defaultdict(Counter)
    for city in loaded:
        for name, own in score_variants(*city):
            scores[name] += own
    rows = [[name, own["planted"], own["found"], own["others"]] for name, own in scores.items()]
    return _markdown(["variant", "planted", "among the first six", "other rows"], rows)


def _savings_table(loaded: _Loaded) -> str:
    scores = [score for city in loaded for score in score_savings(*city)]
    if not scores:
        return "No city's savings could be measured by re-simulation."
    true_h, told_h, delay_h, reseeded_h, is_held = np.array(scores).T
    estimates = {
        "`hours_saved_per_day`": told_h,
        "the queue's delay": delay_h,
        "the simulation, with another seed": reseeded_h,
    }
    rows = []
    for name, estimate_h in estimates.items():
        ratio = estimate_h / true_h
        within = int((abs(ratio - 1) <= 0.3).sum())
        error_h = abs(estimate_h - true_h)
        rows.append([name, within, f"{np.median(ratio):.2f}", f"{np.median(error_h):.1f}", f"{error_h.max():.0f}"])
    header = ["estimate", f"within 30%, of {len(scores)}", "median ratio", "median error, h", "worst error, h"]
    pairs = ", ".join(f"{score.true_h:.0f}: {score.told_h:.0f}" for score in sorted(scores, reverse=True))
    return f"{_markdown(header, rows)}\n\n{int(is_held.sum())} intervals hold the truth. True and told hours: {pairs}."


def _corridor_table(by_view: dict[str, _Loaded]) -> str:
    rows = []
    for view, loaded in by_view.items():
        ratios = np.array([own for truth, workspace in loaded for own in time_ratios(truth, workspace)]).reshape(-1, 2)
        row: list[Any] = [view, len(ratios)]
        for own in ratios.T:
            row += [int((abs(own - 1) <= 0.2).sum()), f"{np.nanmedian(own):.2f}"]
        rows.append(row)
    return _markdown(
        ["data", "corridors", "tbi: within 20%", "median ratio", "plain: within 20%", "median ratio"], rows
    )


def _cascade_scores(loaded: _Loaded, **options: Any) -> Counter[str]:
    return sum((score_cascades(*city, **options) for city in loaded), Counter())


def _cascade_variants(loaded: _Loaded) -> Iterator[tuple[str, Counter[str]]]:
    for method in ("unified", "conn", "dens"):
        yield f"`--method {method}`", _cascade_scores(loaded, method=method)
    for name, replacement in _WITHOUT_A_RULE.items():
        with patch.object(*replacement):
            yield name, _cascade_scores(loaded)


def _cascade_table(heading: str, scores_by_name: dict[str, Counter[str]]) -> str:
    rows = [
        [
            name,
            own["incidents"],
            own["found"],
            own["heads"],
            own["other_rows"],
            f"{own['on_quiet_days'] / own['quiet_days']:.2f}",
        ]
        for name, own in scores_by_name.items()
    ]
    return _markdown(
        [heading, "incidents", "found", "right head", "other rows that day", "cascades on a quiet day"], rows
    )


def alert_table(by_view: dict[str, _Loaded]) -> str:
    """Return the table of alerts."""
    rows = []
    for view, loaded in by_view.items():
        scores = [score_alerts(*city) for city in loaded]
        waits_min = np.array([wait for score in scores for wait in score.waits_min])
        quiet = [count for score in scores for count in score.on_quiet_days] or [0]
        alerted_min = waits_min[np.isfinite(waits_min)]
        rows.append(
            [
                view,
                f"{(waits_min <= 15).sum()} of {len(waits_min)}",
                len(alerted_min),
                f"{np.median(alerted_min):g}" if len(alerted_min) else "–",
                sum(score.others for score in scores),
                f"{np.mean(quiet):.2f}, {max(quiet)}",
            ]
        )
    header = ["data", "within 15 minutes", "at all", "median wait, min", "other alerts", "on a quiet day: mean, most"]
    return _markdown(header, rows)


def _pattern_table(loaded: _Loaded) -> str:
    scores = defaultdict(list)
    for _, workspace in loaded:
        for row in tbi_graph.find_patterns(workspace=workspace, test_days=2, **PEAK).rows("evaluation"):
            scores[row["heuristic"]].append((row["tested"], row["accuracy"], row["recall"]))
    rows = []
    for predictor, own in scores.items():
        tested, accuracy, recall = np.array(own).T
        rows.append(
            [predictor, f"{accuracy @ tested / max(tested.sum(), 1):.2f}", f"{recall.mean():.2f}", int(tested.sum())]
        )
    return _markdown(["predictor", "accuracy", "recall", "tested"], rows)


def _hot_spot_table(loaded: _Loaded) -> str:
    passes = defaultdict(list)
    for _, workspace in loaded:
        for row in tbi_graph.evaluate_hotspots(workspace=workspace).rows():
            passes[row["predictor"]].append(row["passes"])
    return _markdown(["predictor", "passes"], [[name, f"{np.mean(own):.1f}"] for name, own in passes.items()])


def _markdown(header: list[str], rows: Iterable[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
