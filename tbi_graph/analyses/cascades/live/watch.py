"""Step through the moments of the data that have not been looked at, and keep the alerts that they give."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tbi_graph.analyses.cascades.live.fields import AlertRow, Alerts
from tbi_graph.analyses.cascades.live.lookout import Lookout
from tbi_graph.analyses.cascades.live.tracking import Tracker
from tbi_graph.analyses.cascades.options import DAY_MIN
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.progress import report_progress
from tbi_graph.runs.freshness import latest_data_ms
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.store.alerts import AlertLog
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.periods import DAY_S, Period, Scope, format_clock, format_instant, parse_date

_LATE_MIN = 30


@dataclass
class Watch:
    """Carries a log of alerts forward. `keywords` are the options of `find_cascades`."""

    log: AlertLog
    holidays: tuple[str, ...]
    keywords: Mapping[str, object]
    _lookout: Lookout | None = field(default=None, init=False)

    def catch_up(self, state: WorkspaceState) -> Iterator[list[AlertRow]]:
        """Look at each moment up to the latest data, from the day before at most. Yield what changes at any."""
        date, minute = _latest_moment(state)
        eve = str(parse_date(date) - timedelta(1))
        if (self.log.date, self.log.minute - _LATE_MIN) > (date, minute):  # the latest data has been deleted
            moment = f"{date}T{format_clock(60 * minute)}"
            self.log.alerts = [own for own in self.log.alerts if own["raised"][:16] <= moment]
            self.log.unstored = [own for own in self.log.unstored if own <= date]
            self.log.date, self.log.minute = date, minute
        if self.log.date and self.log.date < date:
            with suppress(TooLittleDataError):  # a day with no normal must not hold up the next
                yield from self.until(state, max(self.log.date, eve), DAY_MIN)
        yield from self.until(state, date, minute)

    def until(self, state: WorkspaceState, date: str, last_min: int) -> Iterator[list[AlertRow]]:
        """Look at the moments of a date up to some minute. The log is up to date with all that has been yielded."""
        log = self.log
        lookout = self._lookout_for(state, date)
        if log.date != date:
            log.alerts = [own for own in log.alerts if own["raised"][:10] in self._open_dates()]
            log.date, log.minute = date, 0
        day = Period((date,), 0, DAY_S, state.manifest.timezone)
        tracker = Tracker(state.network, log.alerts)
        step_min = lookout.step_min
        minutes = range((log.minute // step_min + 1) * step_min, last_min + 1, step_min)
        for done, minute in enumerate(minutes, 1):
            changed = tracker.update(day, minute, step_min, lookout.look(state, minute))
            log.minute = minute
            log.unstored = sorted({*log.unstored, *(own["raised"][:10] for own in changed)})
            if len(minutes) > 60:
                report_progress("Looking for unusual queues", done, len(minutes))
            if changed:
                yield deepcopy(changed)

    def run_of(self, state: WorkspaceState, date: str, *, is_replay: bool = False) -> Run[Alerts, AlertRow]:
        """Return the alerts that were raised on a date, as a run that is not stored."""
        assert self._lookout is not None
        study = Study(state, Scope(date, holidays=self.holidays))
        findings: Alerts = {
            "date": date,
            "checked_until": study.period.iso(self.log.date, 60 * self.log.minute),
            "alerts": deepcopy([own for own in self.log.alerts if own["raised"][:10] == date]),
        }
        options = asdict(self._lookout.options)
        parameters = study.parameters() | {name: options[name] for name in ("min_vehicles", "min_factor")}
        parameters |= {"date": date, "replay": is_replay, "compared_with": self._lookout.history}
        return new_run(study, "alerts", parameters, findings, [] if is_replay else late_notes(state))

    def _open_dates(self) -> set[str]:
        return {*self.log.unstored, *(own["raised"][:10] for own in self.log.alerts if own["status"] == "standing")}

    def _lookout_for(self, state: WorkspaceState, date: str) -> Lookout:
        """Return the lookout of a date. It learns what is normal once, unless the roads or the source change."""
        kept = self._lookout
        if kept is None or (kept.date, *_setting(kept.state)) != (date, *_setting(state)):
            kept = self._lookout = Lookout(state, date, self.holidays, self.keywords)
        return kept


def late_notes(state: WorkspaceState) -> list[Note]:
    """Say so if the latest data is old, since no alert then says nothing of the roads."""
    latest_ms = latest_data_ms(state)
    if latest_ms is None or time.time() - latest_ms / 1000 < 60 * _LATE_MIN:
        return []
    wording = "The data ends at {latest}. Nothing is known of the roads since then."
    return [
        Note("late_data", wording, latest=format_instant(latest_ms, state.manifest.timezone)[:16].replace("T", " "))
    ]


def _setting(state: WorkspaceState) -> tuple[object, ...]:
    return state.manifest.network, state.manifest.timezone, state.manifest.stops_revision, state.source


def _latest_moment(state: WorkspaceState) -> tuple[str, int]:
    """Return the date and the last whole minute that the data has reached."""
    latest_ms = latest_data_ms(state)
    if latest_ms is None:
        raise InputError("The dataset has no traffic yet. Run `tbi load gps PATH` or `tbi load speeds PATH`.")
    clock = datetime.fromtimestamp(latest_ms / 1000, ZoneInfo(state.manifest.timezone))
    minute = 60 * clock.hour + clock.minute
    return (str(clock.date()), minute) if minute else (str(clock.date() - timedelta(1)), DAY_MIN)
