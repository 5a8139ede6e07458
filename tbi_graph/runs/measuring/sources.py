"""A fleet and a feed behind one interface: what a period's data shows, whatever measured it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.store.days import each_day_in_period, parkings_in_period
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.cells import MARGIN_S
from tbi_graph.traffic.fleets.halts import Parkings
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.periods import Scope
from tbi_graph.traffic.samples import SpeedSamples, samples_of
from tbi_graph.traffic.turns import TurnShares

if TYPE_CHECKING:
    from tbi_graph.runs.study import Study

_LEAST_QUEUE_S = 600


@dataclass
class Source(ABC):
    """The measurements of one study. Each array has a value for every edge."""

    study: "Study"

    sample_words: ClassVar[str]
    """What its samples are called."""
    data_edge_words: ClassVar[str]
    """What `at_data_edge` means."""

    @property
    def network(self) -> Network:
        """The roads."""
        return self.study.state.network

    @property
    @abstractmethod
    def interval_s(self) -> int | None:
        """How long each sample lasts, if they are readings and not vehicles."""

    @abstractmethod
    def samples(self) -> SpeedSamples:
        """Return every speed sample of the period and its margins."""

    @abstractmethod
    def traffic_samples(self) -> SpeedSamples:
        """Return the samples that show the traffic, sorted by edge."""

    @abstractmethod
    def on_day(self, date: str) -> SpeedSamples:
        """Return those of one date alone, as day 0. No reading stands in for one that is missing."""

    @abstractmethod
    def observations(self) -> Ints:
        """Count the vehicles that drove each edge in the period, or its readings."""

    @abstractmethod
    def turns(self, parameters: QueueParameters) -> TurnShares:
        """Return where each edge's traffic goes next."""

    @abstractmethod
    def extent_m(self) -> Floats:
        """Return how much of each edge the data covers."""

    @abstractmethod
    def at_data_edge(self) -> Bools:
        """Mark the edges just beyond which the data ends."""

    def queue_defaults(self) -> dict[str, Any]:
        """Return those of the queue model's parameters that depend on the kind of data."""
        return {}

    def at_terminal(self) -> Bools:
        """Mark the edges that pass a place where vehicles lay over."""
        return np.zeros(len(self.network), np.bool_)

    def at_kept_stop(self) -> Bools:
        """Mark the edges that pass a service stop which the user has kept as delay."""
        return np.zeros(len(self.network), np.bool_)

    def parkings(self) -> Parkings:
        """Return the stays in the period that were taken for parking."""
        return Parkings.none()


class FleetSource(Source):
    """The trips of probe vehicles."""

    sample_words = "vehicles"
    data_edge_words = "most trajectories end just beyond it"

    @property
    def interval_s(self) -> None:
        """None, since each sample is a vehicle."""

    def samples(self) -> SpeedSamples:
        """Return a sample for each passage."""
        return samples_of(self.network, self.study.traversals)

    def traffic_samples(self) -> SpeedSamples:
        """Return the samples without those of vehicles that stopped while others passed."""
        return self.study.fleet_traffic().samples

    def on_day(self, date: str) -> SpeedSamples:
        """Return the same, of one date."""
        state = self.study.state
        period = replace(self.study.named_period, dates=(date,))
        [read] = each_day_in_period(state, period, MARGIN_S, ServiceStops.of(state).dwell_s)
        return without_overtaken(samples_of(self.network, read()), self.study.baseline)

    def observations(self) -> Ints:
        """Count the vehicles."""
        return self.study.any_diffusion().vehicles

    def turns(self, parameters: QueueParameters) -> TurnShares:
        """Return the turns that the probes took."""
        diffusion = self.study.any_diffusion()
        return TurnShares(diffusion.link_start, diffusion.link_target, diffusion.probability)

    def extent_m(self) -> Floats:
        """Return the longest stretch of each driven edge that one sample covers, and 0 for the other edges."""
        samples = self.study.traffic_samples
        longest_m = np.zeros(len(self.network), samples.metres.dtype)
        np.maximum.at(longest_m, samples.edge, samples.metres)
        return np.where(longest_m > 0, longest_m, self.network.length_m) * (self.study.observations > 0)

    def at_data_edge(self) -> Bools:
        """Mark the edges just beyond which most trajectories end."""
        passages = self.study.fleet_traffic().passages
        return ratio(passages.ending_soon, passages.in_period) > 0.5

    def at_terminal(self) -> Bools:
        """Mark the edges near a layover."""
        stops = ServiceStops.of(self.study.state)
        return self.study.state.remembered("terminals", lambda: stops.edges_near(stops.terminals()))

    def at_kept_stop(self) -> Bools:
        """Mark the edges near a kept stop."""
        stops = ServiceStops.of(self.study.state)
        return stops.edges_near(stops.kept_places())

    def parkings(self) -> Parkings:
        """Return the fleet's."""
        return parkings_in_period(self.study.state, self.study.period)


class FeedSource(Source):
    """The readings of a speed feed, with no trips behind them."""

    sample_words = "readings"
    data_edge_words = "the road beyond it has no readings"

    @unlocked_property
    def _feed(self) -> Feed:
        return Feed.of(self.study.state)

    @property
    def interval_s(self) -> int:
        """That of most readings."""
        return self._feed.interval_s(self.study.period.dates)

    def samples(self) -> SpeedSamples:
        """Return a sample for each reading."""
        return self._feed.in_period(self.study.period, max(MARGIN_S, self.interval_s), self.study.compared_with)

    def traffic_samples(self) -> SpeedSamples:
        """Return all the samples."""
        return self.samples()

    def on_day(self, date: str) -> SpeedSamples:
        """Return those of one date."""
        return self._feed.as_read(replace(self.study.named_period, dates=(date,)))

    def observations(self) -> Ints:
        """Count the readings."""
        study = self.study
        if study.scope == Scope() and study.compared_with is None:
            return self._feed.totals.readings.astype(np.int64)
        samples = study.traffic_samples
        return np.bincount(samples.edge[samples.within(study.period.duration_s)], minlength=len(self.network))

    def turns(self, parameters: QueueParameters) -> TurnShares:
        """Return turns that are guessed from the map."""
        return TurnShares.guessed(self.network, parameters.side_turn_weight)

    def extent_m(self) -> Floats:
        """Return every edge's whole length."""
        return self.network.length_m

    def at_data_edge(self) -> Bools:
        """Mark the edges that lead to none with a reading."""
        return np.asarray(self.network.onward @ self.study.observations == 0)

    def queue_defaults(self) -> dict[str, Any]:
        """Let one reading stand alone, since it is a mean already. A queue needs ten minutes of them."""
        tau = min(max(round(_LEAST_QUEUE_S / self.interval_s), 1), QueueParameters.tau)
        return {"min_observations": 1, "tau": tau}
