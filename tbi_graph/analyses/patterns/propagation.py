"""Congestion propagation patterns (CPP), and the sequence rules (CASR) that recur among them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.areas import Cluster
from tbi_graph.analyses.patterns.options import SNAPSHOT_S, PatternOptions
from tbi_graph.arrays import Ints, ranges
from tbi_graph.traffic.samples import SpeedSamples

Hops = Callable[[list[list[int]], list[list[int]], list[int]], Ints]
"""For pairs of sets of edges, and a bound for each: the fewest turns between them, or -1 if that is more."""


def visits(samples: SpeedSamples, clusters: list[Cluster]) -> pd.DataFrame:
    """Equations 7 and 8: the journeys that pass each cluster during its snapshot, and when each first does."""
    sizes = np.array([len(cluster.edges) for cluster in clusters], np.int64)
    cells = pd.DataFrame(
        {
            "cluster": np.repeat(np.arange(len(clusters)), sizes),
            "day": np.repeat([cluster.day for cluster in clusters], sizes).astype(np.int64),
            "slot": np.repeat([cluster.slot for cluster in clusters], sizes).astype(np.int64),
            "edge": np.concatenate([np.empty(0, np.int64), *(cluster.edges for cluster in clusters)]),
        }
    )
    rows = np.flatnonzero(np.isin(samples.edge, cells["edge"]))
    first, last = ((time_s[rows] // SNAPSHOT_S).astype(np.int64) for time_s in (samples.start_s, samples.end_s))
    rows, slot = np.repeat(rows, last - first + 1), ranges(first, last - first + 1)
    seen = pd.DataFrame({name: getattr(samples, name)[rows] for name in ("day", "edge", "trip", "end_s")})
    seen = seen.assign(slot=slot, first_s=np.maximum(samples.start_s[rows], slot * SNAPSHOT_S)).merge(cells)
    return seen.groupby(["cluster", "trip"], as_index=False).agg(
        slot=("slot", "first"), first_s=("first_s", "min"), last_s=("end_s", "max")
    )


def journeys_between(visited: pd.DataFrame, longest_lag: int) -> pd.DataFrame:
    """Every journey from one cluster (`source`) to another (`target`). Only journeys are joined, never all pairs."""
    pairs = visited.merge(visited, on="trip", suffixes=("", "_to"))
    pairs = pairs.assign(lag=pairs["slot_to"] - pairs["slot"]).rename(
        columns={"cluster": "source", "cluster_to": "target"}
    )
    return pairs[(pairs["first_s"] < pairs["first_s_to"]) & pairs["lag"].between(0, longest_lag)]


def overlaps(visited: pd.DataFrame, journeys: pd.DataFrame) -> pd.DataFrame:
    """Equation 9: of the journeys through the target, the share that passed the source first."""
    pairs = journeys.groupby(["source", "target", "lag"], as_index=False).agg(journeys=("trip", "size"))
    return pairs.assign(overlap=pairs["journeys"] / pairs["target"].map(visited["cluster"].value_counts()))


def propagations(clusters: list[Cluster], pairs: pd.DataFrame, hops: Hops, options: PatternOptions) -> pd.DataFrame:
    """Algorithm 2: the pairs that overlap enough and lie near enough, for their lag."""
    pairs = pairs[pairs["overlap"].to_numpy() >= np.array(options.overlaps)[pairs["lag"]]]
    sources, targets = ([clusters[cluster].edges.tolist() for cluster in pairs[end]] for end in ("source", "target"))
    distance = hops(sources, targets, [options.hops[lag] for lag in pairs["lag"]])
    return pairs.assign(hops=distance)[distance >= 0]


def sequence_rules(
    clusters: list[Cluster], area_of: Ints, patterns: pd.DataFrame, shape: tuple[int, int]
) -> pd.DataFrame:
    """Equation 10: each link between recurring areas, with the share of days that support it.

    `probability` is how often the second area was congested, `lag` snapshots after the first was.
    """
    day, slot = np.array([cluster[:2] for cluster in clusters], np.int64).reshape(-1, 2).T
    source, target = patterns["source"].to_numpy(), patterns["target"].to_numpy()
    linked = patterns.assign(source=area_of[source], target=area_of[target], day=day[source], slot=slot[source])
    linked = linked[
        (linked["source"] >= 0)
        & (linked["target"] >= 0)
        & ((linked["source"] != linked["target"]) | (linked["lag"] > 0))
    ]
    rules = linked.groupby(["source", "target", "lag"], as_index=False).agg(
        days=("day", "nunique"),
        overlap=("overlap", "mean"),
        journeys=("journeys", "sum"),
        hops=("hops", "min"),
        slot=("slot", "median"),
    )
    active = np.zeros((area_of.max(initial=0) + 2, *shape), np.bool_)
    active[area_of, day, slot] = True
    probability = [
        active[after, :, lag:][active[before, :, : shape[1] - lag]].mean()
        for before, after, lag in zip(rules["source"], rules["target"], rules["lag"], strict=True)
    ]
    rules = rules.assign(confidence=rules["days"] / shape[0], probability=np.array(probability, np.float64))
    return rules.sort_values(["confidence", "journeys"], ascending=False, kind="stable")
