"""The paper's three phases together: from snapshots, through patterns and rules, to bottlenecks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from tbi_graph.analyses.patterns import junctions, propagation
from tbi_graph.analyses.patterns.adjacency import adjacent_propagations
from tbi_graph.analyses.patterns.areas import Areas, Cluster, find_clusters, identify
from tbi_graph.analyses.patterns.options import SNAPSHOT_S, Heuristic, PatternOptions
from tbi_graph.analyses.patterns.snapshots import Drops, Snapshots, confidence, drop_patterns
from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.samples import SpeedSamples


@dataclass
class Mining:
    """What the training days show. Each part is worked out on first use.

    Areas, confidence and drops come from the snapshots alone. Links, turns and conflicts follow the samples' trips.
    With no trips, links go by adjacency and time, and there are no turns or conflicts.
    """

    network: Network
    baseline: Baseline
    samples: SpeedSamples
    snapshots: Snapshots
    hops: propagation.Hops
    options: PatternOptions
    feed_onward: sparse.csr_array | None = None
    """Given for a speed feed: which edge leads into which."""

    @property
    def has_trips(self) -> bool:
        """Whether the samples are of vehicles."""
        return self.feed_onward is None

    @property
    def onward(self) -> sparse.csr_array:
        """Which edge leads into which."""
        return self.network.onward if self.feed_onward is None else self.feed_onward

    @cached_property
    def clusters(self) -> list[Cluster]:
        """The congested areas of every snapshot."""
        return find_clusters(self.onward, self.snapshots, self.options.seeds)

    @cached_property
    def areas(self) -> Areas:
        """The areas that recur."""
        return identify(self.clusters)

    @cached_property
    def area_of_cluster(self) -> Ints:
        """The recurring area that each cluster is an occurrence of, or -1."""
        return np.array([self.areas.recognise(cluster.edges) for cluster in self.clusters], np.int64)

    @cached_property
    def observations(self) -> Ints:
        """The number of samples on each edge."""
        return np.bincount(self.samples.edge, minlength=len(self.network))

    @cached_property
    def measured_share(self) -> float:
        """The share of the samples' metres that lie in a snapshot with enough vehicles to give a speed."""
        samples = self.samples
        slot = (samples.start_s // SNAPSHOT_S).astype(np.int64).clip(0, self.snapshots.factor.shape[1] - 1)
        measured = np.isfinite(self.snapshots.factor[samples.day, slot, samples.edge])
        return float(samples.metres[measured].sum() / max(samples.metres.sum(), 1))

    @cached_property
    def links(self) -> pd.DataFrame:
        """Every propagation between recurring areas. One from an area to itself is its persistence."""
        is_measured = np.isfinite(self.snapshots.factor)
        observed = [is_measured[:, :, sorted(core)].any(axis=2) for core in self.areas.cores]
        return propagation.sequence_rules(
            self.clusters,
            self.area_of_cluster,
            self._propagations,
            self.snapshots.day_shares,
            np.array(observed, np.bool_).reshape(-1, *is_measured.shape[:2]),
        )

    @cached_property
    def rules(self) -> pd.DataFrame:
        """The links that enough days support."""
        links = self.links
        return links[(links["confidence"] >= self.options.min_rule_confidence) & (links["days"] > 1)]

    @cached_property
    def turns(self) -> pd.DataFrame:
        """The delay of each movement at a junction."""
        return junctions.turn_delays(self.network, self.samples, self.baseline)

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """The junctions at which the journeys behind two links get in each other's way."""
        if not self.has_trips:
            return pd.DataFrame({"edge": [], "score": []})
        journeys = self._journeys.merge(self._propagations[["source", "target"]])
        source_area = self.area_of_cluster[journeys["source"]]
        target_area = self.area_of_cluster[journeys["target"]]
        journeys["link"] = source_area * len(self.clusters) + target_area
        between_areas = (source_area >= 0) & (target_area >= 0) & (source_area != target_area)
        routes = journeys.loc[between_areas, ["link", "trip", "first_s", "last_s_to"]]
        return junctions.demand_conflicts(self.network, self.samples, routes, self.turns, self.options.drive_on)

    @cached_property
    def confidence(self) -> Floats:
        """The share of its observed snapshots in which each edge is congested."""
        return confidence(self.snapshots)

    @cached_property
    def days_congested(self) -> Ints:
        """The number of days on which each edge is congested."""
        return np.asarray(self.snapshots.congested.any(axis=1).sum(axis=0))

    @cached_property
    def drops(self) -> Drops:
        """How sharply congestion ends just beyond each edge."""
        return drop_patterns(self.onward, self.snapshots, self.options.min_drop)

    @cached_property
    def scores(self) -> dict[Heuristic, Floats]:
        """For each heuristic, the score of every edge: zero unless it is a bottleneck."""
        recurs = self.days_congested > 1
        is_congested_object = recurs & (self.confidence >= self.options.min_confidence)
        congested_share = self.snapshots.congested.sum(axis=(0, 1)) / self.snapshots.covered
        conflict_edges = self.conflicts["edge"].astype(np.int64)
        return {
            "cph": self._score_by_rules("source"),
            "cch": self._score_by_rules("target"),
            "cdh": np.where(recurs, self.drops.mean, 0),
            "coi": np.where(is_congested_object, congested_share, 0),
            "dcp": np.bincount(conflict_edges, self.conflicts["score"], len(self.network)).astype(np.float64),
        }

    def bottlenecks(self, heuristic: Heuristic) -> Ints:
        """Return a heuristic's top k edges, of those that score anything."""
        score = self.scores[heuristic]
        return np.argsort(-score, kind="stable")[: min(self.options.k, np.count_nonzero(score))]

    def head_of(self, area: int) -> int:
        """Return the edge of an area with the greatest drop, or else the one that is most often congested."""
        return max(sorted(self.areas.cores[area]), key=lambda edge: (self.drops.mean[edge], self.confidence[edge]))

    @cached_property
    def _visits(self) -> pd.DataFrame:
        return propagation.visits(self.samples, self.clusters)

    @cached_property
    def _journeys(self) -> pd.DataFrame:
        return propagation.journeys_between(self._visits, longest_lag=len(self.options.hops) - 1)

    @cached_property
    def _propagations(self) -> pd.DataFrame:
        if not self.has_trips:
            onward = self.network.onward
            return adjacent_propagations(
                onward, self.clusters, self.areas, self.area_of_cluster, self.hops, self.options
            )
        pairs = propagation.overlaps(self._visits, self._journeys)
        return propagation.propagations(self.clusters, pairs, self.hops, self.options)

    def _score_by_rules(self, side: Literal["source", "target"]) -> Floats:
        """Give each area's head the summed confidence of its rules with other areas, on one side of them."""
        between_areas = self.rules[self.rules["source"] != self.rules["target"]]
        score = np.zeros(len(self.network))
        for area, total in between_areas.groupby(side)["confidence"].sum().items():
            score[self.head_of(area)] += total
        return score
