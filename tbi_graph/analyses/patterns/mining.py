"""The three phases together: from snapshots, through patterns and rules, to bottlenecks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns import junctions, propagation
from tbi_graph.analyses.patterns.areas import Areas, Cluster, find_clusters, identify
from tbi_graph.analyses.patterns.options import PatternOptions
from tbi_graph.analyses.patterns.snapshots import Snapshots, confidence, mean_drop
from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.passages import Passages


@dataclass
class Mining:
    """What the training days show. Each part is worked out on first use."""

    network: Network
    passages: Passages
    snapshots: Snapshots
    hops: propagation.Hops
    options: PatternOptions

    @cached_property
    def clusters(self) -> list[Cluster]:
        """The congested areas of every snapshot."""
        return find_clusters(self.network.onward, self.snapshots, self.options.seeds)

    @cached_property
    def identified(self) -> tuple[Areas, Ints]:
        """The recurring areas, and the area of each cluster."""
        return identify(self.clusters)

    @cached_property
    def _demand(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        visited = propagation.visits(self.passages, self.clusters)
        journeys = propagation.journeys_between(visited, len(self.options.hops) - 1)
        pairs = propagation.overlaps(visited, journeys)
        return journeys, propagation.propagations(self.clusters, pairs, self.hops, self.options)

    @cached_property
    def links(self) -> pd.DataFrame:
        """Every propagation between recurring areas. One from an area to itself is its persistence."""
        days, slots, _ = self.snapshots.factor.shape
        return propagation.sequence_rules(self.clusters, self.identified[1], self._demand[1], (days, slots))

    @cached_property
    def rules(self) -> pd.DataFrame:
        """The links that enough days support."""
        return self.links[(self.links["confidence"] >= self.options.min_rule_confidence) & (self.links["days"] > 1)]

    @cached_property
    def turns(self) -> pd.DataFrame:
        """The intersection delays."""
        return junctions.turn_delays(self.network, self.passages)

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """The demand conflicts."""
        (journeys, patterns), area_of = self._demand, self.identified[1]
        behind = journeys.merge(patterns[["source", "target"]])
        source, target = area_of[behind["source"]], area_of[behind["target"]]
        behind = behind.assign(link=source * len(area_of) + target)[(source >= 0) & (target >= 0) & (source != target)]
        routes = behind[["link", "trip", "slot", "first_s", "last_s_to"]]
        return junctions.demand_conflicts(self.network, self.passages, routes, self.turns, self.options.drive_on)

    @cached_property
    def confidence(self) -> Floats:
        """How often each edge is congested."""
        return confidence(self.snapshots)

    @cached_property
    def days_congested(self) -> Ints:
        """On how many days each edge is."""
        return np.asarray(self.snapshots.congested.any(axis=1).sum(axis=0))

    @cached_property
    def drop(self) -> tuple[Floats, Floats]:
        """Each edge's mean congestion drop, and the share of snapshots that show one."""
        return mean_drop(self.network.onward, self.snapshots, self.options.min_drop)

    @cached_property
    def scores(self) -> dict[str, Floats]:
        """For each heuristic, the score of every edge: zero unless it is a bottleneck."""
        recurs, share = self.days_congested > 1, self.snapshots.congested.mean(axis=(0, 1))
        in_conflict = np.bincount(self.conflicts["edge"].astype(np.int64), self.conflicts["score"], len(self.network))
        return {
            "cph": self._by_area("source"),
            "cch": self._by_area("target"),
            "cdh": self.drop[0] * recurs,
            "coi": share * (self.confidence >= self.options.min_confidence) * recurs,
            "dcp": in_conflict.astype(np.float64),
        }

    def bottlenecks(self, heuristic: str) -> Ints:
        """A heuristic's top edges."""
        score = self.scores[heuristic]
        return np.argsort(-score, kind="stable")[: min(self.options.k, np.count_nonzero(score))]

    def head_of(self, area: int) -> int:
        """The edge of an area with the greatest drop, or else the one most often congested."""
        return max(sorted(self.identified[0].cores[area]), key=lambda edge: (self.drop[0][edge], self.confidence[edge]))

    def _by_area(self, side: str) -> Floats:
        """An area scores the confidences of its rules with other areas, and gives them to its head."""
        score = np.zeros(len(self.network))
        for area, total in (
            self.rules[self.rules["source"] != self.rules["target"]].groupby(side)["confidence"].sum().items()
        ):
            score[self.head_of(area)] += total
        return score
