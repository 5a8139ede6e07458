"""Step one predictor through time, and turn each step into findings."""

from dataclasses import asdict
from typing import Any

from tbi_graph.analyses.hotspots.fields import Hotspots
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.flow import FlowPredictor, HistoricalProfile
from tbi_graph.analyses.hotspots.history import History
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.regions import RegionTracker, hot_nodes
from tbi_graph.analyses.hotspots.tables import HotspotTables
from tbi_graph.analyses.hotspots.weights import Predictor
from tbi_graph.errors import TooLittleDataError
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import format_instant


class Forecaster:
    """Chooses its predictor at the first step, and follows the regions from step to step.

    Steps before `from_s` only warm it up. They may lie on the day before, so the choice is for that time.
    """

    def __init__(
        self, network: Network, history: History, timezone: str, options: HotspotOptions, from_s: float
    ) -> None:
        self._from_s = from_s
        self._network = network
        self._history = history
        self._timezone = timezone
        self._options = options
        self._regions = RegionTracker(network, options)
        self._tables = HotspotTables(network, timezone)
        self._predictor: Predictor | None = None

    def step(self, now_s: float, vehicles: Vehicles) -> Hotspots:
        """Predict from the vehicles that are on the road at an instant."""
        if self._predictor is None:
            self._predictor = self._choose_predictor(max(now_s, self._from_s))
        forecast = self._predictor.step(now_s, vehicles)
        hot = hot_nodes(forecast, self._options)
        regions = self._regions.step(now_s, hot, forecast)
        return {
            "time": format_instant(now_s * 1000, self._timezone),
            "vehicles": len(vehicles.serial),
            "nodes": self._tables.nodes(forecast, hot, regions, self._options.k),
            "regions": self._tables.regions(forecast, regions),
        }

    def parameters(self) -> dict[str, Any]:
        """Return the options in force, with the predictor that was chosen."""
        predictor = "flow" if isinstance(self._predictor, FlowPredictor) else "ops"
        return asdict(self._options) | {"predictor": predictor, "timezone": self._timezone}

    def _choose_predictor(self, now_s: float) -> Predictor:
        has_history = bool(self._history.dates(now_s))
        if self._options.predictor == "flow" and not has_history:
            raise TooLittleDataError(
                "The flow predictor needs at least one earlier day. Load one, or use --predictor ops."
            )
        if self._options.predictor == "ops" or not has_history:
            return OpsPredictor(self._network, self._options)
        return FlowPredictor(self._network, self._profile, self._options.horizon_s)

    def _profile(self, now_s: float) -> HistoricalProfile:
        has_history = bool(self._history.dates(now_s))
        return self._history.profile(now_s if has_history else self._from_s)
