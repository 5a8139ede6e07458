"""Predict congestion from the mined patterns, and score the predictions on days that were held out."""

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.areas import shc
from tbi_graph.analyses.patterns.fields import EvaluationRow, PredictionScore
from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import HEURISTICS
from tbi_graph.analyses.patterns.snapshots import Snapshots
from tbi_graph.arrays import Bools, Floats, ratio

_LIKELY = 0.5


def areas_in(mining: Mining, factor: Floats, congested: Bools) -> set[int]:
    """The recurring areas that one snapshot shows."""
    clusters = shc(mining.network.onward, factor, congested, mining.options.seeds)
    return {mining.areas.recognise(edges) for edges in clusters} - {-1}


def what_follows(mining: Mining, congested_areas: set[int]) -> pd.DataFrame:
    """The rules that the congested areas set off: the likeliest for each area and lag."""
    fired = mining.rules[mining.rules["source"].isin(congested_areas) & (mining.rules["lag"] > 0)]
    return fired.sort_values(["lag", "probability"], ascending=[True, False], kind="stable").drop_duplicates(
        ["target", "lag"]
    )


def evaluate(mining: Mining, held_out: Snapshots) -> list[EvaluationRow]:
    """Each heuristic predicts its bottlenecks, in the slots in which they were congested on most days."""
    trained = mining.snapshots
    usual = ratio(trained.congested.sum(axis=0), np.isfinite(trained.factor).sum(axis=0)) >= _LIKELY
    predictions: dict[str, Bools] = {
        name: usual & np.isin(np.arange(usual.shape[1]), mining.bottlenecks(name)) for name in HEURISTICS
    }
    predictions |= {"rules": _by_rules(mining, held_out), "base rate": np.ones_like(usual)}
    return [{"heuristic": name, **score(predicted, held_out)} for name, predicted in predictions.items()]


def score(predicted: Bools, held_out: Snapshots) -> PredictionScore:
    """Accuracy is the share of the predicted cells that were congested, of those that were observed."""
    hits = (predicted & held_out.congested).sum(axis=(1, 2))
    tested = (predicted & np.isfinite(held_out.factor)).sum(axis=(1, 2))
    return {
        "accuracy": round(float(hits.sum() / max(tested.sum(), 1)), 4),
        "recall": round(float(hits.sum() / max(held_out.congested.sum(), 1)), 4),
        "spread": round(float((hits[tested > 0] / tested[tested > 0]).std(ddof=1)), 4)
        if (tested > 0).sum() > 1
        else None,
        "tested": int(tested.sum()),
    }


def _by_rules(mining: Mining, held_out: Snapshots) -> Bools:
    """From each snapshot, the areas that will more likely than not be congested in a later one."""
    predicted, cores = np.zeros_like(held_out.congested), mining.areas.cores
    days, slots, _ = predicted.shape
    for day, slot in np.ndindex(days, slots - 1):
        fired = what_follows(mining, areas_in(mining, held_out.factor[day, slot], held_out.congested[day, slot]))
        for area, lag, probability in zip(fired["target"], fired["lag"], fired["probability"], strict=True):
            if lag < slots - slot and probability >= _LIKELY:
                predicted[day, slot + lag, list(cores[area])] = True
    return predicted
