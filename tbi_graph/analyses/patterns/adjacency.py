"""Propagation where there are no journeys to follow: one area becomes congested soon after another that is near."""

import numpy as np
import pandas as pd
from scipy import sparse

from tbi_graph.analyses.patterns.areas import NO_AREA, Areas, Cluster
from tbi_graph.analyses.patterns.options import PatternOptions
from tbi_graph.analyses.patterns.propagation import Hops
from tbi_graph.arrays import Ints


def adjacent_propagations(
    onward: sparse.csr_array, clusters: list[Cluster], areas: Areas, area_of: Ints, hops: Hops, options: PatternOptions
) -> pd.DataFrame:
    """Return pairs of clusters as `propagation.propagations` does, but with no `journeys` and no `overlap`.

    The target lies up or down the road from the source, and was not yet congested in the source's snapshot.
    Or it is the same area, which persists.
    """
    seen = pd.DataFrame([(cluster.day, cluster.slot) for cluster in clusters], columns=["day", "slot"], dtype=np.int64)
    seen = seen.assign(area=area_of, cluster=np.arange(len(clusters)))
    seen = seen[seen["area"] != NO_AREA].drop_duplicates(["day", "slot", "area"])
    as_target = seen.rename(columns={"area": "other", "cluster": "target"})

    pairs = seen.rename(columns={"cluster": "source"}).merge(_neighbours(onward, areas, hops, max(options.hops)))
    already = pairs.merge(as_target, how="left")["target"].notna().to_numpy()
    pairs = pairs[~already | (pairs["area"] == pairs["other"])]
    by_lag = [
        pairs[pairs["hops"] <= most_hops].assign(slot=lambda own, lag=lag: own["slot"] + lag, lag=lag).merge(as_target)
        for lag, most_hops in enumerate(options.hops)
    ]
    first_reached = pd.concat(by_lag)
    is_later_sighting = first_reached.duplicated(["source", "other"]) & (
        first_reached["area"] != first_reached["other"]
    )
    found = first_reached.loc[~is_later_sighting, ["source", "target", "lag", "hops"]]
    return found.assign(journeys=0, overlap=np.nan).reset_index(drop=True)


def _neighbours(onward: sparse.csr_array, areas: Areas, hops: Hops, most_hops: int) -> pd.DataFrame:
    """Return each `area` with every `other` that is within so many `hops` before or after it, itself among them."""
    cores = [sorted(core) for core in areas.cores]
    membership = sparse.lil_array((len(cores), onward.shape[0]), dtype=np.float32)
    for area, core in enumerate(cores):
        membership[area, core] = 1
    reached = membership.tocsr()
    for _ in range(most_hops):
        reached = (reached + reached @ onward).sign()
    behind, ahead = (reached @ membership.T).nonzero()

    fewest_hops = hops([cores[area] for area in behind], [cores[area] for area in ahead], [most_hops] * len(behind))
    both_ways = {"area": np.append(behind, ahead), "other": np.append(ahead, behind), "hops": np.tile(fewest_hops, 2)}
    return pd.DataFrame(both_ways, dtype=np.int64).groupby(["area", "other"], as_index=False).min()
