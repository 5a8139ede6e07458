"""The period under study: some hours of some days of one dataset, with its measurements made on first use."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date as Date  # noqa: N812
from datetime import timedelta
from typing import Any, Self, TypeVar

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.parameters import DEFAULTS, QueueParameters
from tbi_graph.runs.measuring.baselines import baseline_of
from tbi_graph.runs.measuring.cache import cache_file, cached_arrays
from tbi_graph.runs.measuring.feed import Counterpart
from tbi_graph.runs.measuring.fleet_traffic import FleetTraffic, read_fleet_traffic
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.runs.measuring.sources import FeedSource, FleetSource, Source
from tbi_graph.runs.measuring.speeds import samples_of_days, sampling_digest
from tbi_graph.runs.measuring.totals import fleet_totals
from tbi_graph.runs.notes import Note
from tbi_graph.runs.wording.display import some_of
from tbi_graph.store import days as stored_days
from tbi_graph.store.digests import short_digest
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import in_threads, unlocked_property
from tbi_graph.traffic.baseline import Baseline, quarter_losses, worst_hour_s
from tbi_graph.traffic.cells import MARGIN_S, SpeedCells, Windows, make_cells
from tbi_graph.traffic.coverage import FULL_SHARE, STRAY_SHARE
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.fleets.diffusion import ALL_DATA_WINDOW_S, DiffusionModel, diffusion_model, tally
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.periods import (
    DAY_S,
    QUARTER_S,
    Period,
    Scope,
    day_type,
    format_clock,
    format_instant,
    parse_clock,
    parse_date,
    parse_hours,
    with_dates,
)
from tbi_graph.traffic.samples import SpeedSamples

HOUR_S = 3600
_MOST_DAYS_FOR_THE_HOUR = 28
"""Of more days, so many are drawn to find the most congested hour. A new day leaves most of the draw as it is."""
_USUAL_WINDOW_S = 60
_Result = TypeVar("_Result")


@dataclass
class Study:
    """What every analysis starts from.

    `baseline`, `samples`, `traffic_samples` and `observations` are about speeds alone.
    `traversals` and `diffusion` need trips.
    Times are in seconds from the period's start, on whichever day.
    """

    state: WorkspaceState
    scope: Scope
    held_out: tuple[str, ...] = ()
    """Dates that are kept for a test, and so have no say in which hour is the worst."""
    compared_with: Counterpart | None = None
    """If it is set, a feed's samples are only of the roads and times of day that the other side has too."""
    _diffusion_by_window: dict[int, DiffusionModel] = field(default_factory=dict, init=False)
    _fleet_traffic: tuple[int, FleetTraffic] | None = field(default=None, init=False)

    @classmethod
    def of_days(cls, state: WorkspaceState, days: str | Date | None, holidays: Iterable[str | Date] = ()) -> Self:
        """Return the study of whole days, as the user named them. It is an error if none of them has traffic."""
        if not state.dates:
            raise InputError(
                "The dataset has no matched trips and no speeds. Run `tbi load gps PATH` or `tbi load speeds PATH`, "
                "or see `tbi status`."
            )
        selector = with_dates(str(days or "all").lower().replace(" ", ""), state.manifest.timezone)
        study = cls(state, Scope(selector, holidays=parse_holidays(holidays)))
        if not study.named_period.dates:
            raise InputError(
                f"No loaded day matches {selector!r}. The data runs from {state.dates[0]} to "
                f"{state.dates[-1]}; `tbi list days` shows every day."
            )
        return study

    def between(self, start: str | None, end: str | None) -> "Study":
        """Return the same days, from one time of day to another. With neither, take their most congested hour."""
        if start is None and end is not None:
            start = format_clock(parse_clock(end) - HOUR_S)
        if start is None:
            start_s = self._worst_hour_s(range(DAY_S))
            start = format_clock(self._first_quarter_s() if start_s is None else start_s)
            log.info("Taking the most congested hour, from %s. Choose another with --from and --to.", start)
        start_s, end_s = parse_hours(start, end)
        if end_s > DAY_S and end_s - start_s > DAY_S / 2:
            log.warning("From %s to %s runs over midnight, for %.0f hours.", start, end, (end_s - start_s) / HOUR_S)
        return self.during(start_s, end_s)

    def whole_day_or(self, start: str | None, end: str | None) -> "Study":
        """Return the same as `between`, but with neither time take the whole day."""
        return self if start is None and end is None else self.between(start, end)

    def during(self, start_s: int, end_s: int) -> "Study":
        """Return the same days, between two times in seconds after midnight."""
        return Study(self.state, replace(self.scope, start_s=start_s, end_s=end_s))

    def after_midnight(self, start_s: int, end_s: int) -> "Study":
        """Return the same as `during`, but hours that begin past midnight are those of the days that follow."""
        if start_s < DAY_S:
            return self.during(start_s, end_s)
        following = [str(parse_date(date) + timedelta(1)) for date in self.named_period.dates]
        days = "all" if self.scope.days == "all" else ",".join(following)
        return Study(self.state, replace(self.scope, days=days, start_s=start_s - DAY_S, end_s=end_s - DAY_S))

    def peak_within(self, start: str, end: str) -> "Study | None":
        """Return the same days in their worst hour that begins between two times, or None if none has traffic."""
        start_s = self._worst_hour_s(range(*parse_hours(start, end)))
        return None if start_s is None else self.during(start_s, start_s + HOUR_S)

    @unlocked_property
    def is_feed(self) -> bool:
        """Whether its speeds are a feed's readings, with no trips behind them."""
        return self.state.source == "speeds"

    @property
    def source(self) -> Source:
        """Its measurements, whether a fleet or a feed made them."""
        return FeedSource(self) if self.is_feed else FleetSource(self)

    @unlocked_property
    def interval_s(self) -> int | None:
        """How long each of a feed's readings lasts. It is None for GPS."""
        return self.source.interval_s

    @unlocked_property
    def named_period(self) -> Period:
        """The hours, on every loaded date that the user named."""
        return self.scope.period(self.state.dates, self.state.manifest.timezone)

    @unlocked_property
    def period(self) -> Period:
        """The same, without the dates that have next to no data in those hours, unless none has more."""
        named = self.named_period
        shares = self.state.coverage().shares(named)
        dates = tuple(date for date, share in zip(named.dates, shares, strict=True) if share >= STRAY_SHARE)
        return replace(named, dates=dates or named.dates)

    @unlocked_property
    def day_shares(self) -> Floats:
        """How much of the period each of its dates covers, from 0 to 1."""
        return self.state.coverage().shares(self.period)

    @property
    def full_days(self) -> float:
        """What a total is divided by, to give a day's worth. Less than one day is never scaled up."""
        return max(float(self.day_shares.sum()), 1.0)

    @property
    def day_kinds(self) -> Ints:
        """For each named date, a number that it shares with the dates of its type."""
        types = [day_type(date, self.scope.holidays) for date in self.named_period.dates]
        return np.unique(types, return_inverse=True)[1]

    @property
    def named_shares(self) -> Floats:
        """`day_shares` for each named date. One that is left out has 0."""
        shares = dict(zip(self.period.dates, self.day_shares.tolist(), strict=True))
        return np.array([shares.get(date, 0.0) for date in self.named_period.dates])

    @property
    def fewest_samples(self) -> int:
        """The samples that a speed needs."""
        return QueueParameters(**self.source.queue_defaults()).min_observations

    def notes_on_days(self) -> list[Note]:
        """Say which of the named dates count only in part, and which not at all."""
        notes = []
        left_out = [date for date in self.named_period.dates if date not in self.period.dates]
        if left_out:
            wording = "Left out, for next to no data in these hours: {dates}."
            notes.append(Note("days_left_out", wording, dates=some_of(left_out)))
        shares = zip(self.period.dates, self.day_shares, strict=True)
        partial = [f"{date} ({share:.0%})" for date, share in shares if share < FULL_SHARE]
        if partial:
            weighed = ", and weighed accordingly" if len(self.period.dates) > 1 else ""
            notes.append(Note("partial_days", "Covered only in part" + weighed + ": {dates}.", dates=some_of(partial)))
        return notes

    def notes_on_baseline(self) -> list[Note]:
        """Say so if the data has no quiet time to measure congestion against."""
        wording = (
            "The data shows no quiet time, so speed limits and classes of road stand in for it. A road that is always "
            "slow, or a long wait at a signal, may pass for a queue, and savings are overstated."
        )
        return [Note("no_quiet_time", wording, "Load some quiet hours too.")] if self.baseline.is_assumed else []

    @unlocked_property
    def fingerprint(self) -> str:
        """A value that changes with the data behind the period."""
        return stored_days.fingerprint(self.state, self.named_period)

    @unlocked_property
    def baseline(self) -> Baseline:
        """Free-flow and quiet paces, from every day that is loaded."""
        return baseline_of(self.state, self.state.dates)

    def samples(self) -> SpeedSamples:
        """Return every speed sample of the period and its margins."""
        return self.source.samples()

    @unlocked_property
    def traffic_samples(self) -> SpeedSamples:
        """The samples, sorted by edge, without those of vehicles that stopped while others passed."""
        return self.source.traffic_samples()

    def account(self, window_s: int, parameters: QueueParameters, probe_share: float | None) -> DelayAccount:
        """Return all the time that was lost in the period. `parameters` say which samples are slow."""
        windows = Windows.of(self.period.duration_s, window_s, parameters.memory_s)
        cells = make_cells(self.traffic_samples, self.baseline, parameters.slow_pace(self.baseline), windows)
        return DelayAccount(cells, self.baseline, self.day_shares, probe_share, self.interval_s)

    def cells_of(self, samples: SpeedSamples, window_s: int, baseline: Baseline | None = None) -> SpeedCells:
        """Return the cells of some of its samples, with no margins. Another `baseline` sets what counts as lost."""
        baseline = baseline or self.baseline
        windows = Windows.covering(self.named_period.duration_s, window_s)
        return make_cells(samples, baseline, DEFAULTS.slow_pace(baseline), windows)

    def day_by_day(self, work: Callable[[str, SpeedSamples], _Result]) -> Iterator[_Result]:
        """Yield what comes of each named date and its samples. Only a few days are in memory at a time."""
        source = self.source
        _ = self.baseline  # before the threads would each work it out
        return in_threads(lambda date: work(date, source.on_day(date)), self.named_period.dates)

    def queue_model(self, window_s: int, parameters: QueueParameters, probe_share: float | None) -> QueueModel:
        """Return the period's queues."""
        source = self.source
        return QueueModel(
            network=self.state.network,
            account=self.account(window_s, parameters, probe_share),
            day_weights=np.ones(len(self.period.dates), np.int64),
            turns=source.turns(parameters),
            extent_m=source.extent_m(),
            at_terminal=source.at_terminal(),
            parameters=parameters,
        )

    def fleet_traffic(self, window_s: int = _USUAL_WINDOW_S) -> FleetTraffic:
        """Return what the trips show. They are read once, and tallied by the window that is asked for first."""
        if self._fleet_traffic is None:
            days = stored_days.each_day_in_period(
                self.state, self.period, MARGIN_S, ServiceStops.of(self.state).dwell_s
            )
            if len(self.period.dates) == 1:  # whatever studies one day reads its traversals too
                days = iter([lambda: self.traversals])
            traffic = read_fleet_traffic(self.state.network, days, self.period.duration_s, self.baseline, window_s)
            self._fleet_traffic = (window_s, traffic)
        return self._fleet_traffic[1]

    @unlocked_property
    def observations(self) -> Ints:
        """The vehicles that drove each edge in the period, or the readings that it has."""
        return self.source.observations()

    @unlocked_property
    def traversals(self) -> Traversals:
        """The traversals of the period and its margins."""
        return stored_days.in_period(self.state, self.period, MARGIN_S, ServiceStops.of(self.state).dwell_s)

    def any_diffusion(self) -> DiffusionModel:
        """Return the volumes and the turning shares, which no window changes, by whichever window is at hand."""
        return self.diffusion(self._fleet_traffic[0] if self._fleet_traffic else ALL_DATA_WINDOW_S)

    def diffusion(self, window_s: int) -> DiffusionModel:
        """Return the period's volumes, turning shares, residuals and travel times."""
        if window_s not in self._diffusion_by_window:
            self._diffusion_by_window[window_s] = self._measure_diffusion(window_s)
        return self._diffusion_by_window[window_s]

    def _measure_diffusion(self, window_s: int) -> DiffusionModel:
        network = self.state.network
        if self.scope == Scope() and window_s == ALL_DATA_WINDOW_S:
            counts = fleet_totals(self.state).tally
        elif self._fleet_traffic is None or self._fleet_traffic[0] == window_s:
            counts = self.fleet_traffic(window_s).tally
        else:
            counts = tally(network, self.traversals, 0, self.period.duration_s, window_s)
        hours = self.full_days * self.period.duration_s / HOUR_S
        return diffusion_model(network, counts, hours, window_s)

    def usual_queues(self, probe_share: float | None) -> QueueModel:
        """Return the queues that a ranking with no options of its own finds."""
        parameters = QueueParameters(**self.source.queue_defaults())
        return self.queue_model(self.interval_s or _USUAL_WINDOW_S, parameters, probe_share)

    def parameters(self) -> dict[str, Any]:
        """Return the period, as results state it."""
        return {
            "from": format_clock(self.scope.start_s),
            "to": format_clock(self.scope.end_s),
            "days": self.scope.days,
            "dates": list(self.period.dates),
            "holidays": list(self.scope.holidays),
            "timezone": self.period.timezone,
            "source": self.state.source,
            "interval_s": self.interval_s,
        }

    def _worst_hour_s(self, within: range) -> int | None:
        state = self.state
        known_dates = [date for date in state.dates if date not in self.held_out]
        dates = [date for date in self.period.dates if date not in self.held_out]
        drawn = sorted(sorted(dates, key=short_digest)[:_MOST_DAYS_FOR_THE_HOUR])
        path = cache_file(state, "losses", known_dates, sampling_digest(state), drawn)

        def count() -> dict[str, Floats]:
            baseline = baseline_of(state, known_dates)
            lost_s, samples = quarter_losses(baseline, DEFAULTS.slow_pace(baseline), samples_of_days(state, drawn))
            return {"lost_s": lost_s, "samples": samples}

        losses = cached_arrays(path, count)
        return worst_hour_s(losses["lost_s"], losses["samples"], within)

    def _first_quarter_s(self) -> int:
        """Return the quarter-hour in which the first day's traffic begins."""
        first_ms = self.state.days[self.period.dates[0]].first_ms
        clock_s = parse_clock(_clock_at(first_ms, self.period.timezone))
        return clock_s - clock_s % QUARTER_S


def observations_by_edge(state: WorkspaceState) -> Ints:
    """Return the probe vehicles that drove each edge over all days, or the readings that it has."""
    return Study(state, Scope()).observations


def day_shares(state: WorkspaceState) -> dict[str, float]:
    """Return how much of a whole day's usual traffic each loaded date covers."""
    shares = state.coverage().shares(Study(state, Scope()).named_period)
    return dict(zip(state.dates, shares.tolist(), strict=True))


def stray_dates(state: WorkspaceState) -> list[str]:
    """Return the loaded dates that have next to no data."""
    return [date for date, share in day_shares(state).items() if share < STRAY_SHARE]


def last_full_day(state: WorkspaceState, dates: Iterable[str] = ()) -> str | None:
    """Return the last of some dates, or of all, that covers at least half as much of the day as any other."""
    loaded = [date for date in dates if date in state.dates] or state.dates
    if not loaded:
        return None
    shares = day_shares(state)
    fullest = max(shares[date] for date in loaded)
    return max(date for date in loaded if shares[date] >= fullest / 2)


def traffic_hours(state: WorkspaceState, date: str) -> str:
    """Say when there is data, for a message about a time that has none."""
    if not state.dates:
        return ""
    if date not in state.dates:
        return f"The data runs from {state.dates[0]} to {state.dates[-1]}, without {date}."
    day = state.days[date]
    zone = state.manifest.timezone
    return (
        f"On {date} the traffic runs from {_clock_at(day.first_ms, zone)} to {_clock_at(day.last_ms, zone)} ({zone})."
    )


def _clock_at(epoch_ms: int, timezone: str) -> str:
    """Return the local time of an instant, as HH:MM."""
    return format_instant(epoch_ms, timezone)[11:16]


def parse_holidays(holidays: Iterable[str | Date]) -> tuple[str, ...]:
    """Return sorted ISO dates, from dates or texts that may each list several."""
    entries = [holidays] if isinstance(holidays, str) else holidays
    dates = {str(parse_date(text)) for entry in entries for text in str(entry).split(",")}
    return tuple(sorted(dates))
