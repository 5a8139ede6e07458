"""What hot spot prediction reads from the workspace: earlier days, and stored fixes replayed as a stream."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date as Date  # noqa: N812
from datetime import datetime
from functools import lru_cache, partial
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from tbi_graph.analyses.hotspots.clock import Fix, steps
from tbi_graph.analyses.hotspots.fleet import Vehicles
from tbi_graph.analyses.hotspots.flow import AROUND_S, HistoricalProfile, learn_profile
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import WorkspaceError
from tbi_graph.runs.measuring.service_stops import ServiceStops, nearest_of
from tbi_graph.runs.measuring.speeds import with_trips
from tbi_graph.runs.study import HOUR_S, Study, last_full_day, stray_dates
from tbi_graph.store.days import in_period
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.sources import E7_PER_DEGREE, row_range
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.fleets.stops import LAYOVER_RADIUS_M
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.periods import DAY_S, Period, date_named, day_type

_MOST_HISTORY_DAYS = 20
_PROFILE_STEP_S = 300
_SHORTEST_WARM_UP_S = 900
_READ_AT_ONCE_MS = 3 * HOUR_S * 1000
_BATCH_ROWS = 1 << 16
_STANDING_MPS = 1.5
_Read = TypeVar("_Read")


class History:
    """What the days before a moment show of its time of day. Nothing from its own date is read."""

    def __init__(self, state: WorkspaceState, horizon_s: int) -> None:
        self._state = state
        self._horizon_s = horizon_s
        self._usable_dates = sorted(set(state.dates) - set(stray_dates(state)))
        self._coverage = state.coverage()
        self._cached_hour = lru_cache(1)(self._read_hour)
        self._cached_profile = lru_cache(1)(self._learn)

    def dates(self, now_s: float) -> tuple[str, ...]:
        """Return the latest earlier days of the same type, or of any type if there are none."""
        today = str(self._local_time(now_s).date())
        earlier = [date for date in self._usable_dates if date < today]
        alike = [date for date in earlier if day_type(date) == day_type(today)]
        return tuple(alike or earlier)[-_MOST_HISTORY_DAYS:]

    def profile(self, now_s: float) -> HistoricalProfile:
        """Return the usual turning shares, travel times and volumes around a moment's time of day."""
        local = self._local_time(now_s)
        offset_s = local.minute * 60 // _PROFILE_STEP_S * _PROFILE_STEP_S
        return self._cached_profile(self.dates(now_s), local.hour, offset_s)

    def _local_time(self, now_s: float) -> datetime:
        return datetime.fromtimestamp(now_s, ZoneInfo(self._state.manifest.timezone))

    def _read_hour(self, dates: tuple[str, ...], hour: int) -> Traversals:
        period = Period(dates, hour * HOUR_S, (hour + 1) * HOUR_S + self._horizon_s, self._state.manifest.timezone)
        return _read_even_if_replaced(
            self._state, partial(in_period, period=period, margin_s=AROUND_S + _PROFILE_STEP_S)
        )

    def _learn(self, dates: tuple[str, ...], hour: int, offset_s: int) -> HistoricalProfile:
        first_s = offset_s - AROUND_S
        end_s = offset_s + _PROFILE_STEP_S + self._horizon_s + AROUND_S
        span = Period(dates, hour * HOUR_S + first_s, hour * HOUR_S + end_s, self._state.manifest.timezone)
        full_days = max(float(self._coverage.shares(span).sum()), 1)
        return learn_profile(self._state.network, self._cached_hour(dates, hour), full_days, first_s, end_s)


def open_fleet(workspace: WorkspacePath) -> WorkspaceState:
    """Return a dataset's GPS, whichever source the other analyses use."""
    return with_trips(open_dataset(Workspace(workspace)), "Hot spots are predicted from")


def moment_with_traffic(day: Study, preferred_s: float) -> float:
    """Return a time of one day: the preferred one if it has half of the day's most traffic, else the nearest that has.

    Times are seconds after midnight, and traffic is the number of vehicles under way.
    """
    traversals = in_period(day.state, day.period)
    moments_s = np.append(preferred_s % DAY_S, np.arange(0, DAY_S, _PROFILE_STEP_S))
    entered = np.searchsorted(np.sort(traversals.enter_s), moments_s)
    under_way = entered - np.searchsorted(np.sort(traversals.leave_s), moments_s)
    busy_s = moments_s[2 * under_way > under_way.max()]
    return float(busy_s[np.abs(busy_s - moments_s[0]).argmin()]) if len(busy_s) else preferred_s


def without_layovers(
    state: WorkspaceState, moments: Iterable[tuple[float, Vehicles]]
) -> Iterator[tuple[float, Vehicles]]:
    """Pass each moment on without the vehicles that stand at a terminal, a depot or a rank."""
    layovers = ServiceStops.of(state).layovers()
    for now_s, vehicles in moments:
        if len(layovers):
            distance_m, _ = nearest_of(layovers, vehicles.x + 1j * vehicles.y)
            on_road = (distance_m > LAYOVER_RADIUS_M) | (vehicles.speed_mps > _STANDING_MPS)
            yield now_s, Vehicles._make(column[on_road] for column in vehicles)
        else:
            yield now_s, vehicles


def stored_range(
    state: WorkspaceState, date: str | Date | None, start: str | None, end: str | None
) -> tuple[Study, float, float]:
    """Return part of a day, by default the whole of the last full one, and its bounds in seconds since the epoch."""
    study = Study.of_days(state, date_named(date, state.manifest.timezone) if date else last_full_day(state))
    if start or end:
        study = study.between(start, end)
    first_ms, last_ms = study.period.bounds_ms(study.period.dates[0])
    return study, first_ms / 1000, last_ms / 1000


def stored_steps(
    state: WorkspaceState, first_s: float, last_s: float, options: HotspotOptions
) -> Iterator[tuple[float, Vehicles]]:
    """Yield the time and the vehicles of each step up to `last_s`, from the stored fixes.

    The steps begin some time before `first_s`, so that weights and patterns have built up by then.
    """
    warm_up_s = max(_SHORTEST_WARM_UP_S, (options.pattern_steps + 2) * options.step_s)
    fixes = _stored_fixes(state, first_s - warm_up_s, last_s)
    return steps(fixes, options.step_s, Counter(), phase_s=last_s, until_s=last_s)


def _stored_fixes(state: WorkspaceState, first_s: float, last_s: float) -> Iterator[Fix]:
    """Yield the stored fixes between two instants, in order of time."""
    end_ms = round(last_s * 1000) + 1
    for first_ms in range(round(first_s * 1000), end_ms, _READ_AT_ONCE_MS):
        read = partial(_fixes_between, first_ms=first_ms, end_ms=min(first_ms + _READ_AT_ONCE_MS, end_ms))
        table = _read_even_if_replaced(state, read)
        table = table.set_column(0, "vehicle_id", table["vehicle_id"].cast(pa.string()))
        table = table.sort_by([("time_ms", "ascending"), ("vehicle_id", "ascending"), ("lon_e7", "ascending")])
        for batch in table.to_batches(_BATCH_ROWS):
            lon = np.asarray(batch["lon_e7"]) / E7_PER_DEGREE
            lat = np.asarray(batch["lat_e7"]) / E7_PER_DEGREE
            x, y = state.network.plane.project(lon, lat)
            time_s = np.asarray(batch["time_ms"]) / 1000
            yield from map(Fix, batch["vehicle_id"].to_pylist(), time_s.tolist(), (x + 1j * y).tolist())


def _fixes_between(state: WorkspaceState, first_ms: int, end_ms: int) -> pa.Table:
    return row_range(state, "fixes", first_ms, end_ms).read()


def _read_even_if_replaced(state: WorkspaceState, read: Callable[[WorkspaceState], _Read]) -> _Read:
    """Read from a state or, if a load has since replaced its files, from the latest. A stream outlasts many loads."""
    try:
        return read(state)
    except WorkspaceError:
        latest = state.workspace.read().using("gps")
    if (latest.manifest.network, latest.manifest.timezone) != (state.manifest.network, state.manifest.timezone):
        raise WorkspaceError("The dataset's roads or its time zone have changed meanwhile. Run the command again.")
    return read(latest)
