"""One period of one dataset, with its measurements made on first use."""

import hashlib
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date as Date  # noqa: N812
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from tbi_graph.atomic import replacing
from tbi_graph.errors import InputError
from tbi_graph.progress import log
from tbi_graph.store import days as stored
from tbi_graph.store.runs import RunHeader
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.baseline import Baseline, measure_baseline, worst_hour_s
from tbi_graph.traffic.congestion import LONGEST_REACH_S
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S, DiffusionModel, diffusion_model, tally
from tbi_graph.traffic.passages import Passages, measure_passages
from tbi_graph.traffic.periods import (
    DAY_S,
    Period,
    Scope,
    format_clock,
    format_instant,
    parse_clock,
    parse_date,
    parse_hours,
)
from tbi_graph.traffic.traversals import Traversals


@dataclass
class Study:
    """What every analysis starts from."""

    state: WorkspaceState
    scope: Scope

    @classmethod
    def of_days(cls, state: WorkspaceState, days: str | Date | None, holidays: Iterable[str | Date] = ()) -> Self:
        """Whole days. It is an error if there is no traffic on any of them."""
        if not state.dates:
            raise InputError("The dataset has no matched trips. Run `tbi load gps PATH`, or see `tbi status`.")
        named = [holidays] if isinstance(holidays, str) else holidays
        dates = sorted({str(parse_date(date)) for text in named for date in str(text).split(",")})
        study = cls(state, Scope(str(days or "all").lower().replace(" ", ""), holidays=tuple(dates)))
        if not study.period.dates:
            raise InputError(
                f"No loaded day matches {study.scope.days!r}. The data runs from {state.dates[0]} to "
                f"{state.dates[-1]}; `tbi list days` shows every day."
            )
        return study

    def between(self, start: str | None, end: str | None) -> "Study":
        """The same days, from one time to another. With neither, their most congested hour."""
        if start is None and end is not None:
            start = format_clock(parse_clock(end) - 3600)
        if start is None:
            start = format_clock(self._worst_hour_s(range(DAY_S)) or 0)
            log.info("Taking the most congested hour, from %s. Choose another with --from and --to.", start)
        start_s, end_s = parse_hours(start, end)
        if end_s > DAY_S and end_s - start_s > DAY_S / 2:
            log.warning("From %s to %s runs over midnight, for %.0f hours.", start, end, (end_s - start_s) / 3600)
        return Study(self.state, replace(self.scope, start_s=start_s, end_s=end_s))

    def peak_within(self, start: str, end: str) -> "Study | None":
        """The same days, in their most congested hour that begins between two times, if any has traffic."""
        start_s = self._worst_hour_s(range(*parse_hours(start, end)))
        return None if start_s is None else self.between(format_clock(start_s), None)

    def _worst_hour_s(self, within: range) -> int | None:
        parts = stored.on_local_clock(self.state, list(self.period.dates))
        return worst_hour_s(self.state.network, self.baseline, parts, within)

    @cached_property
    def period(self) -> Period:
        """The dates and hours."""
        return self.scope.period(self.state.dates, self.state.manifest.timezone)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the data behind the period."""
        return stored.fingerprint(self.state, self.period)

    @cached_property
    def baseline(self) -> Baseline:
        """Quiet speeds, from every day that is loaded."""
        return baseline_of(self.state, self.state.dates)

    @cached_property
    def traversals(self) -> Traversals:
        """The period's traversals, and those just outside it that smoothing may need."""
        return stored.in_period(self.state, self.period, LONGEST_REACH_S)

    @cached_property
    def passages(self) -> Passages:
        """The traversals that measure speed."""
        return measure_passages(self.state.network, self.baseline, self.traversals)

    def flows(self, window_s: int) -> DiffusionModel:
        """The diffusion model."""
        network, period = self.state.network, self.period
        if (self.scope, window_s) == (Scope(), ALL_DATA_WINDOW_S):
            counts, _ = stored.total_tally(self.state)
        else:
            counts = tally(network, self.traversals, 0, period.duration_s, window_s)
        return diffusion_model(network, counts, max(len(period.dates), 1) * period.duration_s / 3600, window_s)

    def parameters(self) -> dict[str, Any]:
        """The period, as results state it."""
        return {
            "from": format_clock(self.scope.start_s),
            "to": format_clock(self.scope.end_s),
            "days": self.scope.days,
            "dates": list(self.period.dates),
            "holidays": list(self.scope.holidays),
            "timezone": self.period.timezone,
        }


def is_stale(state: WorkspaceState, run: RunHeader) -> bool:
    """Whether the data behind a stored run has changed since."""
    return run.fingerprint != Study(state, run.scope).fingerprint


def last_full_day(state: WorkspaceState, dates: Iterable[str] = ()) -> str | None:
    """The last of some dates, or of all, but not one that has under half of the usual traffic so far."""
    sizes = {
        date: state.manifest.days[date].traversals for date in [d for d in dates if d in state.dates] or state.dates
    }
    return max((date for date, size in sizes.items() if size >= np.median(list(sizes.values())) / 2), default=None)


def traffic_hours(state: WorkspaceState, date: str) -> str:
    """When there is data, for a message about a time that has none."""
    if date not in state.dates:
        return f"The data runs from {state.dates[0]} to {state.dates[-1]}, without {date}." if state.dates else ""
    day, zone = state.manifest.days[date], state.manifest.timezone
    first, last = (format_instant(ms, zone)[11:16] for ms in (day.first_ms, day.last_ms))
    return f"On {date} the traffic runs from {first} to {last} ({zone})."


def baseline_of(state: WorkspaceState, dates: list[str]) -> Baseline:
    """Quiet speeds from some days."""
    path = cache_file(state, "baseline", dates)
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as cached:
        return Baseline(*(cached[name] for name in Baseline._fields))
    baseline = measure_baseline(state.network, stored.on_local_clock(state, dates))
    with suppress(OSError), replacing(path) as scratch:
        np.savez(scratch, **baseline._asdict())
    return baseline


def cache_file(state: WorkspaceState, kind: str, dates: Iterable[str], *settings: object, kept: int = 8) -> Path:
    """Where to keep something that was worked out from some days. Only the newest few of a kind stay."""
    key = (
        version("tbi-graph"),
        state.manifest.timezone,
        [state.manifest.days[d].digest for d in dates],
        settings,
    )
    with suppress(OSError):
        for old in sorted(state.file("cache").glob(f"{kind}-*"), key=lambda path: -path.stat().st_mtime)[kept:]:
            old.unlink()
    return state.file(f"cache/{kind}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.npz")
