"""Predict congestion from the mined patterns, and score the predictions on days that were held out."""

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.areas import NO_AREA, shc
from tbi_graph.analyses.patterns.fields import EvaluationRow, PredictionScore
from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import HEURISTICS
from tbi_graph.analyses.patterns.snapshots import Snapshots
from tbi_graph.arrays import Bools, Floats, ratio

_LIKELY = 0.5


def areas_in(mining: Mining, factor: Floats, congested: Bools) -> set[int]:
    """Return the recurring areas that one snapshot shows. Both arrays are by edge."""
    clusters = shc(mining.onward, factor, congested, mining.options.seeds)
    return {mining.areas.recognise(edges) for edges in clusters} - {NO_AREA}


def what_follows(mining: Mining, congested_areas: set[int]) -> pd.DataFrame:
    """Return the rules that some congested areas set off: the likeliest for each target area and lag."""
    rules = mining.rules
    fired = rules[rules["source"].isin(congested_areas) & (rules["lag"] > 0)]
    likeliest_first = fired.sort_values(["lag", "probability"], ascending=[True, False], kind="stable")
    return likeliest_first.drop_duplicates(["target", "lag"])


def evaluate(mining: Mining, held_out: Snapshots) -> list[EvaluationRow]:
    """Score each heuristic, the rules and two baselines on the held-out days.

    A heuristic predicts its bottlenecks, in the slots in which they were congested on most days. `any usual edge`
    does that for every edge, so it is what edges chosen at random would score. The base rate knows nothing, and
    predicts congestion everywhere.
    """
    days_congested = mining.snapshots.congested.sum(axis=0)  # by slot and edge
    days_observed = np.isfinite(mining.snapshots.factor).sum(axis=0)
    usually_congested = ratio(days_congested, days_observed) >= _LIKELY
    edges = np.arange(usually_congested.shape[1])

    predictions: dict[str, Bools] = {}
    for heuristic in HEURISTICS:
        predictions[heuristic] = usually_congested & np.isin(edges, mining.bottlenecks(heuristic))
    predictions["rules"] = _predict_by_rules(mining, held_out)
    predictions["any usual edge"] = usually_congested
    predictions["base rate"] = np.ones_like(usually_congested)
    return [{"heuristic": name, **score(predicted, held_out)} for name, predicted in predictions.items()]


def score(predicted: Bools, held_out: Snapshots) -> PredictionScore:
    """Score a prediction, which is by day, slot and edge, or by slot and edge for all days alike.

    Accuracy is the share of the predicted cells that were congested, of those that were observed. The spread is its
    standard deviation from day to day.
    """
    daily_hits = (predicted & held_out.congested).sum(axis=(1, 2))
    daily_tested = (predicted & np.isfinite(held_out.factor)).sum(axis=(1, 2))
    was_tested = daily_tested > 0
    daily_accuracy = daily_hits[was_tested] / daily_tested[was_tested]
    hits = daily_hits.sum()
    tested = daily_tested.sum()
    return {
        "accuracy": round(float(hits / max(tested, 1)), 4),
        "recall": round(float(hits / max(held_out.congested.sum(), 1)), 4),
        "spread": round(float(daily_accuracy.std(ddof=1)), 4) if len(daily_accuracy) > 1 else None,
        "tested": int(tested),
    }


def _predict_by_rules(mining: Mining, held_out: Snapshots) -> Bools:
    """Mark, by day, slot and edge, the areas that an earlier snapshot makes more likely than not to be congested."""
    predicted = np.zeros_like(held_out.congested)
    days, slots, _ = predicted.shape
    for day, slot in np.ndindex(days, slots - 1):
        congested_areas = areas_in(mining, held_out.factor[day, slot], held_out.congested[day, slot])
        fired = what_follows(mining, congested_areas)
        for area, lag, probability in zip(fired["target"], fired["lag"], fired["probability"], strict=True):
            if slot + lag < slots and probability >= _LIKELY:
                predicted[day, slot + lag, list(mining.areas.cores[area])] = True
    return predicted
