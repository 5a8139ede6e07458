"""Congestion propagation patterns (CPP), and the sequence rules (CASR) that recur among them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.areas import NO_AREA, Cluster
from tbi_graph.analyses.patterns.options import SNAPSHOT_S, PatternOptions
from tbi_graph.arrays import Bools, Floats, Ints, ranges
from tbi_graph.traffic.samples import SpeedSamples

Hops = Callable[[list[list[int]], list[list[int]], list[int]], Ints]
"""For pairs of sets of edges, and a bound for each: the fewest turns between them, or -1 if that is more."""


def visits(samples: SpeedSamples, clusters: list[Cluster]) -> pd.DataFrame:
    """Return a row for each `trip` that passes each `cluster` during its snapshot (Equations 7 and 8).

    The trip is first there at `first_s`, and last leaves at `last_s`. `slot` is the cluster's.
    """
    cells = _cells_of(clusters)
    on_clusters = np.flatnonzero(np.isin(samples.edge, cells["edge"]))
    first_slot = (samples.start_s[on_clusters] // SNAPSHOT_S).astype(np.int64)
    last_slot = (samples.end_s[on_clusters] // SNAPSHOT_S).astype(np.int64)
    slots_spanned = last_slot - first_slot + 1

    # A sample has a row for each slot that it spans.
    rows = np.repeat(on_clusters, slots_spanned)
    slot = ranges(first_slot, slots_spanned)
    passages = pd.DataFrame({name: getattr(samples, name)[rows] for name in ("day", "edge", "trip", "end_s")})
    passages["slot"] = slot
    passages["first_s"] = np.maximum(samples.start_s[rows], slot * SNAPSHOT_S)
    by_visit = passages.merge(cells).groupby(["cluster", "trip"], as_index=False)
    return by_visit.agg(slot=("slot", "first"), first_s=("first_s", "min"), last_s=("end_s", "max"))


def journeys_between(visited: pd.DataFrame, longest_lag: int) -> pd.DataFrame:
    """Return a row for every journey from one cluster (`source`) to another (`target`), `lag` snapshots later.

    The columns of the second visit end in `_to`. Only journeys are joined, never all pairs of clusters.
    """
    pairs = visited.merge(visited, on="trip", suffixes=("", "_to"))
    pairs = pairs.rename(columns={"cluster": "source", "cluster_to": "target"})
    pairs["lag"] = pairs["slot_to"] - pairs["slot"]
    return pairs[(pairs["first_s"] < pairs["first_s_to"]) & pairs["lag"].between(0, longest_lag)]


def overlaps(visited: pd.DataFrame, journeys: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each pair of clusters that `journeys` join.

    Its `overlap` is the share of the journeys through the target that passed the source first (Equation 9).
    """
    pairs = journeys.groupby(["source", "target", "lag"], as_index=False).agg(journeys=("trip", "size"))
    through_target = pairs["target"].map(visited["cluster"].value_counts())
    return pairs.assign(overlap=pairs["journeys"] / through_target)


def propagations(clusters: list[Cluster], pairs: pd.DataFrame, hops: Hops, options: PatternOptions) -> pd.DataFrame:
    """Return the pairs that overlap enough and lie near enough for their lag, with their `hops` (Algorithm 2)."""
    least_overlap = np.array(options.overlaps)[pairs["lag"]]
    pairs = pairs[pairs["overlap"].to_numpy() >= least_overlap]
    source_edges = [clusters[cluster].edges.tolist() for cluster in pairs["source"]]
    target_edges = [clusters[cluster].edges.tolist() for cluster in pairs["target"]]
    most_hops = [options.hops[lag] for lag in pairs["lag"]]
    fewest_hops = hops(source_edges, target_edges, most_hops)
    return pairs.assign(hops=fewest_hops)[fewest_hops >= 0]


def sequence_rules(
    clusters: list[Cluster], area_of: Ints, patterns: pd.DataFrame, day_shares: Floats, observed: Bools
) -> pd.DataFrame:
    """Return each link from one recurring area (`source`) to another (`target`), the best supported first.

    `area_of` is by cluster, `patterns` is from `propagations`, and `day_shares` is how much of the period each day
    covers. `observed` is by area, day and slot.

    A link's `confidence` is the share of days that support it (Equation 10). Its `probability` is how often the
    target was congested, of the times that it was observed `lag` snapshots after the source was congested.
    """
    day_of = np.array([cluster.day for cluster in clusters], np.int64)
    slot_of = np.array([cluster.slot for cluster in clusters], np.int64)
    source = patterns["source"].to_numpy()
    target = patterns["target"].to_numpy()
    links = patterns.assign(source=area_of[source], target=area_of[target], day=day_of[source], slot=slot_of[source])
    both_recur = (links["source"] != NO_AREA) & (links["target"] != NO_AREA)
    leads_on = (links["source"] != links["target"]) | (links["lag"] > 0)
    by_rule = links[both_recur & leads_on].groupby(["source", "target", "lag"], as_index=False)
    rules = by_rule.agg(
        days=("day", "nunique"),
        overlap=("overlap", "mean"),
        journeys=("journeys", "sum"),
        hops=("hops", "min"),
        slot=("slot", "median"),
    )

    recurs = area_of != NO_AREA
    congested = np.zeros_like(observed)
    congested[area_of[recurs], day_of[recurs], slot_of[recurs]] = True
    rules["confidence"] = np.minimum(rules["days"] / max(day_shares.sum(), 1), 1)
    rules["probability"] = _probabilities(rules, congested, observed | congested)
    return rules.sort_values(["confidence", "journeys"], ascending=False, kind="stable")


def _cells_of(clusters: list[Cluster]) -> pd.DataFrame:
    """Return a row for each edge of each cluster, with the cluster's day and slot."""
    sizes = np.array([len(cluster.edges) for cluster in clusters], np.int64)
    return pd.DataFrame(
        {
            "cluster": np.repeat(np.arange(len(clusters)), sizes),
            "day": np.repeat([cluster.day for cluster in clusters], sizes).astype(np.int64),
            "slot": np.repeat([cluster.slot for cluster in clusters], sizes).astype(np.int64),
            "edge": np.concatenate([np.empty(0, np.int64), *(cluster.edges for cluster in clusters)]),
        }
    )


def _probabilities(rules: pd.DataFrame, congested: Bools, observed: Bools) -> Floats:
    """Return how often each rule's target followed its source. Both arrays are by area, day and slot."""
    slots = congested.shape[2]
    probabilities = []
    for source, target, lag in zip(rules["source"], rules["target"], rules["lag"], strict=True):
        source_before = congested[source, :, : slots - lag]
        target_after = congested[target, :, lag:]
        probabilities.append(target_after[source_before & observed[target, :, lag:]].mean())
    return np.array(probabilities, np.float64)
