"""The machinery of hot spot prediction: history, the choice of predictor, and stored fixes as a stream."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from datetime import datetime
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from tbi_graph.analyses.hotspots.clock import Fix, steps
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.flow import AROUND_S, FlowPredictor, HistoricalProfile, learn_profile
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.regions import Regions, hot_nodes
from tbi_graph.analyses.hotspots.tables import Describer
from tbi_graph.analyses.hotspots.weights import Predictor
from tbi_graph.errors import TooLittleDataError
from tbi_graph.runs.study import Study, last_full_day
from tbi_graph.store import days as stored
from tbi_graph.store.sources import DEGREE, row_range
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import Period, day_type, format_instant, parse_date
from tbi_graph.traffic.traversals import Traversals

_MOST_HISTORY_DAYS = 20
_HABIT_STEP_S = 300
_HOUR_S = 3600


class History:
    """What the days before a moment show of its time of day. Nothing from its own date is read."""

    def __init__(self, state: WorkspaceState, horizon_s: int) -> None:
        self._state, self._horizon_s = state, horizon_s
        self._hour, self._habits = lru_cache(1)(self._read_hour), lru_cache(1)(self._learn)

    def dates(self, now_s: float) -> tuple[str, ...]:
        """The latest earlier days of the same type, or of any type if there are none."""
        today = str(self._local(now_s).date())
        earlier = [date for date in self._state.dates if date < today]
        return tuple([date for date in earlier if day_type(date) == day_type(today)] or earlier)[-_MOST_HISTORY_DAYS:]

    def habits(self, now_s: float) -> HistoricalProfile:
        """The habits around a moment."""
        local = self._local(now_s)
        return self._habits(self.dates(now_s), local.hour, local.minute * 60 // _HABIT_STEP_S * _HABIT_STEP_S)

    def _local(self, now_s: float) -> datetime:
        return datetime.fromtimestamp(now_s, ZoneInfo(self._state.manifest.timezone))

    def _read_hour(self, dates: tuple[str, ...], hour: int) -> Traversals:
        period = Period(dates, hour * _HOUR_S, (hour + 1) * _HOUR_S + self._horizon_s, self._state.manifest.timezone)
        return stored.in_period(self._state, period, AROUND_S + _HABIT_STEP_S)

    def _learn(self, dates: tuple[str, ...], hour: int, offset_s: int) -> HistoricalProfile:
        window = offset_s - AROUND_S, offset_s + _HABIT_STEP_S + self._horizon_s + AROUND_S
        return learn_profile(self._state.network, self._hour(dates, hour), max(len(dates), 1), *window)


class Forecaster:
    """Steps one predictor, and follows its regions."""

    def __init__(self, state: WorkspaceState, options: HotspotOptions) -> None:
        self._state, self._options = state, options
        self._history, self._regions = History(state, options.horizon_s), Regions(state.network, options)
        self._describer = Describer(state.network, options, state.manifest.timezone)
        self._name = options.predictor
        self._predictor: Predictor | None = None

    def step(self, now_s: float, vehicles: Vehicles) -> dict[str, Any]:
        """The findings of one step."""
        self._predictor = self._predictor or self._choose(now_s)
        forecast = self._predictor.step(now_s, vehicles)
        hot = hot_nodes(forecast, self._options)
        findings = self._describer.findings(forecast, hot, self._regions.step(now_s, hot, forecast))
        return {
            "time": format_instant(now_s * 1000, self._state.manifest.timezone),
            "vehicles": len(vehicles.serial),
            **findings,
        }

    def parameters(self) -> dict[str, Any]:
        """The options in force."""
        return asdict(self._options) | {"predictor": self._name, "timezone": self._state.manifest.timezone}

    def _choose(self, now_s: float) -> Predictor:
        known = bool(self._history.dates(now_s))
        if self._name == "flow" and not known:
            raise TooLittleDataError(
                "The flow predictor needs at least one earlier day. Load one, or use --predictor ops."
            )
        self._name = "flow" if known and self._name != "ops" else "ops"
        if self._name == "flow":
            return FlowPredictor(self._state.network, self._history.habits, self._options.horizon_s)
        return OpsPredictor(self._state.network, self._options)


def stored_range(
    state: WorkspaceState, date: str | Date | None, start: str | None, end: str | None
) -> tuple[Study, float, float]:
    """Part of a day, by default the whole of the last, and its bounds in seconds since the epoch."""
    study = Study.of_days(state, parse_date(date) if date else last_full_day(state))
    if start or end:
        study = study.between(start, end)
    first_ms, last_ms = study.period.bounds_ms(study.period.dates[0])
    return study, first_ms / 1000, last_ms / 1000


def stored_steps(
    state: WorkspaceState, first_s: float, last_s: float, options: HotspotOptions
) -> Iterator[tuple[float, Vehicles]]:
    """The stored fixes as steps that end at `last_s`. They begin early enough for weights and patterns to build up."""
    warm_up_s = max(900, (options.pattern_steps + 2) * options.step_s)
    return steps(
        _stored_fixes(state, first_s - warm_up_s, last_s), options.step_s, Counter(), phase_s=last_s, until_s=last_s
    )


def _stored_fixes(state: WorkspaceState, first_s: float, last_s: float) -> Iterator[Fix]:
    end_ms = round(last_s * 1000) + 1
    for first_ms in range(round(first_s * 1000), end_ms, 3 * _HOUR_S * 1000):
        table = row_range(state, "fixes", first_ms, min(first_ms + 3 * _HOUR_S * 1000, end_ms)).read()
        table = table.set_column(0, "vehicle_id", table["vehicle_id"].cast(pa.string()))
        for part in table.sort_by([(name, "ascending") for name in ("time_ms", "vehicle_id", "lon_e7")]).to_batches(
            1 << 16
        ):
            x, y = state.network.plane.project(*(np.asarray(part[name]) / DEGREE for name in ("lon_e7", "lat_e7")))
            yield from map(
                Fix,
                part["vehicle_id"].to_pylist(),
                (np.asarray(part["time_ms"]) / 1000).tolist(),
                (x + 1j * y).tolist(),
            )
