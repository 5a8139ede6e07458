"""How long one more minute of fixes takes to become alerts, with a loader and `tbi alerts` both watching."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import ON_ALL_CORES, Bench, Row, times
from benchmarks.history import histories, moved
from tbi_graph.store.alerts import AlertLog
from tbi_graph.store.workspace import Workspace

_FIRST_MIN = 17 * 60
_MINUTES = 4
"""The first is not timed, since it warms both processes up."""
_REST_S = 15
"""A minute's file comes once the loader has finished with the one before, as it would in real time."""


def run(bench: Bench) -> Iterator[Row]:
    """Yield a row for each data folder."""
    for name, roads, gps in bench.folders():
        short, long, fixes, span_ms = histories(bench, f"alerts-{name}", roads, gps)
        clock = pd.to_datetime(fixes["time"] + span_ms, unit="ms", utc=True).dt.tz_convert(bench.timezone)
        date = sorted(set(clock.dt.date))[3]
        is_today = clock.dt.date == date
        today = moved(fixes[is_today], span_ms)
        minute = (60 * clock.dt.hour + clock.dt.minute)[is_today]
        days = len(Workspace(long).read().dates)
        short_s, long_s = (_median_wait_s(workspace, str(date), today, minute) for workspace in (short, long))
        yield Row(
            f"one more minute of {name} to alerts, after {days} days",
            f"{long_s:.2f} s",
            f"with a tenth of the history: {short_s:.2f} s",
            times(long_s / short_s),
            "both within 2 s",
            ON_ALL_CORES,
        )


def _median_wait_s(workspace: Path, date: str, fixes: pd.DataFrame, minute: pd.Series) -> float:
    """Return the time from a file's arrival until the alerts have looked at its minute."""
    store = Workspace(workspace)
    inbox = workspace / "inbox"
    inbox.mkdir()
    fixes[minute < _FIRST_MIN].to_csv(inbox / "morning.csv", index=False)
    AlertLog(date, _FIRST_MIN - 2).write(store)
    waits_s = []
    with ExitStack() as stack:
        for arguments in (["load", "gps", inbox, "--watch", "--interval", "0.1"], ["alerts", "--watch"]):
            command = [sys.executable, "-m", "tbi_cli", *arguments, "--workspace", workspace]
            process = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.terminate)
        for own in range(_FIRST_MIN - 1, _FIRST_MIN + _MINUTES):
            if own >= _FIRST_MIN:
                time.sleep(_REST_S)
                fixes[minute == own].to_csv(workspace / "next.csv", index=False)
                (workspace / "next.csv").rename(inbox / f"{own}.csv")
            began = time.perf_counter()
            while AlertLog.read(store).minute < own:
                time.sleep(0.02)
            waits_s.append(time.perf_counter() - began)
    return float(np.median(waits_s[2:]))
