"""Follow events from moment to moment: raise each once, and say once that it has ended."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from tbi_graph.analyses.cascades.live.fields import AlertRow
from tbi_graph.analyses.cascades.live.lookout import LOOK_BACK_MIN, Sighting
from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network
from tbi_graph.runs.wording.places import location_of
from tbi_graph.traffic.periods import Period

_UNSEEN_MIN = 10
"""An event has ended once it has not been seen for so long, or for two of a feed's intervals."""


@dataclass
class Tracker:
    """Some alerts, which it changes in place."""

    network: Network
    alerts: list[AlertRow]

    @property
    def standing(self) -> list[AlertRow]:
        """Those that have not ended."""
        return [alert for alert in self.alerts if alert["status"] == "standing"]

    def update(self, day: Period, now_min: int, step_min: int, sightings: list[Sighting] | None) -> list[AlertRow]:
        """Take in what is seen at a minute of a day, None if there is no data. Return the alerts that begin or end."""
        now = day.iso(day.dates[0], 60 * now_min)
        changed = []
        for sighting in sightings or []:
            if known := self._of_same_event(sighting):
                edge_ids = self.network.edge_id[sighting.edges].tolist() if sighting.is_unusual else []
                known["edge_ids"] = sorted({*known["edge_ids"], *edge_ids})
                known["longest_m"] = max(known["longest_m"], round(sighting.queue_m))
                known["end"] = max(known["end"], day.iso(day.dates[0], 60 * sighting.end_min))
            elif sighting.is_unusual:
                self.alerts.append(self._alert(sighting, day, now))
                changed.append(self.alerts[-1])
        for alert in self.standing if now_min >= LOOK_BACK_MIN else ():  # the search starts afresh at midnight
            unseen = datetime.fromisoformat(now) - datetime.fromisoformat(alert["end"])
            if unseen.total_seconds() >= 60 * max(_UNSEEN_MIN, 2 * step_min):
                alert["status"] = "no_data" if sightings is None else "cleared"
                changed.append(alert)
        return changed

    def _of_same_event(self, sighting: Sighting) -> AlertRow | None:
        """Return the standing alert whose queue holds a sighting's head, or stands at the junction that it ends in."""
        junction = self.network.nodes.head
        for alert in self.standing:
            edges = self._rows(alert["edge_ids"])
            own_head = self._rows([alert["head_edge_id"]])
            if junction[sighting.head] in junction[edges] or np.isin(own_head, sighting.edges).any():
                return alert
        return None

    def _rows(self, edge_ids: list[str]) -> Ints:
        """Return those of some edges that the roads still have."""
        return np.array([self.network.rows[own] for own in edge_ids if own in self.network.rows], np.int64)

    def _alert(self, sighting: Sighting, day: Period, now: str) -> AlertRow:
        head_edge_id = self.network.edge_id[sighting.head]
        return {
            "alert_id": f"{now[:16]}/{head_edge_id}",
            "status": "standing",
            "raised": now,
            "start": day.iso(day.dates[0], 60 * sighting.start_min),
            "end": day.iso(day.dates[0], 60 * sighting.end_min),
            "head_edge_id": head_edge_id,
            **location_of(self.network, sighting.head),
            "queue_m": round(sighting.queue_m),
            "growth_m_per_min": round(sighting.growth_m_per_min),
            "longest_m": round(sighting.queue_m),
            "times_usual": round(sighting.times_usual, 1),
            "observations": sighting.samples,
            "edge_ids": sorted(self.network.edge_id[sighting.edges].tolist()),
        }
