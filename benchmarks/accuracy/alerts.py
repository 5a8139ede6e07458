"""Replay a city's days as if live, and score the alerts."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tbi_graph

_NEAR_M = 300
_FIRST_QUIET_DAY = 3
"""The days before it only say what is normal."""


class AlertScore(NamedTuple):
    """What a city's alerts came to."""

    waits_min: list[float]
    """From each incident's start to its first alert nearby, or infinity."""
    others: int
    """The alerts of that day which are near no incident."""
    on_quiet_days: list[int]


def score_alerts(truth: dict[str, Any], workspace: Path) -> AlertScore:
    """Score the last day, which has the incidents, and the quiet days before it."""
    *quiet_days, last_day = (day["date"] for day in tbi_graph.list_days(workspace=workspace))
    alerts = tbi_graph.find_alerts(workspace=workspace, replay=last_day).rows()
    waits_min = []
    explained = set()
    for incident in truth["incidents"]:
        head = truth["heads"][incident["edge_id"]]
        after_min = {
            alert["alert_id"]: (pd.Timestamp(alert["raised"][:19]) - pd.Timestamp(incident["start"])).total_seconds()
            / 60
            for alert in alerts
            if _apart_m(alert, head) <= _NEAR_M
        }
        explained |= {alert_id for alert_id, own in after_min.items() if own >= 0}
        waits_min.append(min((own for own in after_min.values() if own >= 0), default=np.inf))
    quiet = [
        len(tbi_graph.find_alerts(workspace=workspace, replay=day).rows()) for day in quiet_days[_FIRST_QUIET_DAY:]
    ]
    return AlertScore(waits_min, len(alerts) - len(explained), quiet)


def _apart_m(one: dict[str, Any], other: dict[str, Any]) -> float:
    return 111_200 * np.hypot(one["lat"] - other["lat"], (one["lon"] - other["lon"]) * np.cos(np.radians(one["lat"])))
