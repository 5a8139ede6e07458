"""The rows that describe one junction."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbi_graph.analyses.junctions.fields import ApproachRow, JunctionRow, MovementRow, PlanRow, Service
from tbi_graph.junctions.offsets import Shift
from tbi_graph.junctions.performance import Performance, level_of_service
from tbi_graph.junctions.signals import Signal
from tbi_graph.runs.junctions import Junctions
from tbi_graph.runs.study import HOUR_S
from tbi_graph.runs.wording.places import name_of
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.periods import format_clock


@dataclass
class Tables:
    """The rows of the junction that has some rank."""

    junctions: Junctions
    group: int
    rank: int

    @unlocked_property
    def edges(self) -> list[int]:
        """Its approaches with any data, those that lose most first, and then its inner edges."""
        junctions = self.junctions
        edges = junctions.layout.edges_into(self.group)
        lost_s = junctions.approach_lost_s[edges]
        order = np.lexsort((-lost_s, junctions.layout.is_inner[edges]))
        has_data = (junctions.study.observations[edges] > 0) | (lost_s > 0)
        return [int(edges[position]) for position in order if has_data[position]]

    @unlocked_property
    def name(self) -> str:
        """What to call it."""
        return self.junctions.name(self.group)

    @property
    def signal(self) -> Signal | None:
        """Its signal, if a fixed one shows."""
        inspection = self.junctions.inspection
        return inspection.signal(self.group) if inspection else None

    def junction(self, from_ahead_s: float, elsewhere_s: float, shift: Shift | None) -> JunctionRow:
        """Return its row in the ranking. The seconds are of all days."""
        junctions, inspection = self.junctions, self.junctions.inspection
        hours = junctions.model.account.h_per_day
        lost_s = float(junctions.approach_lost_s[self.edges].sum())
        outer = [row for row in self.approaches if not row["is_inner"]]
        delay_s = self._mean_delay_s(outer)
        retiming = inspection.retiming(self.group) if inspection else None
        diagnosis = junctions.diagnose(self.edges[0])
        lon, lat = junctions.network.end_lonlat[self.edges].mean(axis=0).round(6).tolist()
        return {
            "rank": self.rank,
            "name": self.name,
            "lon": lon,
            "lat": lat,
            "delay_h_per_day": hours(lost_s),
            "from_ahead_h_per_day": hours(from_ahead_s),
            "elsewhere_h_per_day": hours(elsewhere_s),
            "caused_h_per_day": hours(max(lost_s - from_ahead_s, 0) + elsewhere_s),
            "delay_s": delay_s,
            "level_of_service": level_of_service(delay_s) if inspection else None,
            "observations": sum(row["observations"] for row in outer),
            "cycle_s": self.signal.plan.cycle_s if self.signal else None,
            "cause": diagnosis.cause,
            "diagnosis": diagnosis.text,
            "advice": self._advice(shift),
            "greens_save_h_per_day": hours(retiming.saved_s) if retiming else None,
            "suggested_shift_s": shift.later_s if shift else None,
            "shift_saves_h_per_day": hours(shift.saved_s) if shift else None,
            "edge_ids": junctions.network.edge_id[self.edges].tolist(),
        }

    @unlocked_property
    def approaches(self) -> list[ApproachRow]:
        """A row for each of its `edges`."""
        return [self._approach(edge) for edge in self.edges]

    def movements(self) -> list[MovementRow]:
        """Return a row for each way through it that a probe took."""
        inspection = self.junctions.inspection
        if inspection is None:
            return []
        return [
            {
                **self._labels(edge),  # type: ignore[typeddict-item]
                "to_edge_id": self.junctions.network.edge_id[own.exit_edge[0]],
                "movement": own.movement[0],
                **self._service(inspection.performance(edge, own), len(own.row)),
            }
            for edge in self.edges
            if not self.junctions.layout.is_inner[edge]
            for own in inspection.survey.passages(edge).by_exit()
        ]

    def plans(self) -> list[PlanRow]:
        """Return a row for each of its signal's plans."""
        signal = self.signal
        start_s = self.junctions.study.scope.start_s
        return [
            {
                "junction": self.rank,
                "junction_name": self.name,
                "from_time": format_clock(start_s + plan.start_s),
                "to_time": format_clock(start_s + plan.end_s),
                "cycle_s": plan.cycle_s,
                "p_value": float(f"{plan.p_value:.1e}"),
                "is_main": signal is not None and plan is signal.plan,
            }
            for plan in (signal.plans if signal else [])
        ]

    def _mean_delay_s(self, approaches: list[ApproachRow]) -> float | None:
        """Return the mean over the probes on some approaches, or over a feed's readings there."""
        inspection, network = self.junctions.inspection, self.junctions.network
        if inspection:
            return inspection.mean_delay_s([network.row_of(row["edge_id"]) for row in approaches])
        read = [(row["delay_s"], row["observations"]) for row in approaches if row["delay_s"] is not None]
        if not read:
            return None
        delays_s, readings = zip(*read, strict=True)
        return round(float(np.average(delays_s, weights=readings)), 1)

    def _approach(self, edge: int) -> ApproachRow:
        junctions, inspection = self.junctions, self.junctions.inspection
        is_inner = bool(junctions.layout.is_inner[edge])
        green = inspection.green(edge) if inspection else None
        neighbour = inspection.neighbour(edge) if inspection else None
        diagnosis = None if is_inner else junctions.diagnose(edge)
        if inspection is None:
            service = self._feed_service(edge)
        else:
            vehicles = int(inspection.survey.vehicles[edge])
            service = self._service(Performance(vehicles) if is_inner else inspection.performance(edge), vehicles)
        return {
            **self._labels(edge),  # type: ignore[typeddict-item]
            **service,
            "is_inner": is_inner,
            "delay_h_per_day": junctions.model.account.h_per_day(junctions.approach_lost_s[edge]),
            "green_s": green.green_s if green else None,
            "green_is_least": green.is_least if green else None,
            "green_start_s": (junctions.study.scope.start_s + green.start_s) % green.cycle_s if green else None,
            "suggested_green_s": inspection.suggested_green_s(edge) if inspection else None,
            "offset_s": neighbour.offset_s if neighbour else None,
            "offset_from": junctions.network.edge_id[neighbour.edge] if neighbour else None,
            "cause": diagnosis.cause if diagnosis else None,
            "diagnosis": diagnosis.text if diagnosis else None,
        }

    def _labels(self, edge: int) -> dict[str, Any]:
        network = self.junctions.network
        return {
            "junction": self.rank,
            "junction_name": self.name,
            "edge_id": network.edge_id[edge],
            "name": name_of(network, edge),
            "direction": network.direction[edge],
        }

    def _service(self, performance: Performance, passed: int | None) -> Service:
        """Return some measures as fields. `passed` counts the probes, those too whose delay is left out."""
        study = self.junctions.study
        hours = study.full_days * study.period.duration_s / HOUR_S
        share = self.junctions.model.account.probe_share or 1
        return {
            "observations": performance.vehicles,
            "volume_vph": None if passed is None else round(passed / hours / share, 1),
            "delay_s": performance.delay_s,
            "level_of_service": None if passed is None else level_of_service(performance.delay_s),
            "queue_m": performance.queue_m,
            "arrivals_on_green": performance.arrivals_on_green,
            "split_failures": performance.split_failures,
            "blocked": performance.blocked,
        }

    def _feed_service(self, edge: int) -> Service:
        """Return an approach's delay: the sum over its edges of the mean time beyond free flow."""
        study = self.junctions.study
        samples = study.traffic_samples
        own = samples.take(samples.rows_on(np.flatnonzero(self.junctions.approach == edge)))
        own = own.take(own.within(study.period.duration_s))
        _, position, readings = np.unique(own.edge, return_inverse=True, return_counts=True)
        lost_s = np.maximum(own.seconds - study.baseline.free_s(own), 0)
        delay_s = round(float((lost_s / readings[position]).sum()), 1) if len(readings) else None
        return self._service(Performance(len(own.edge), delay_s), None)

    def _advice(self, shift: Shift | None) -> str | None:
        """Word the changes as differences, since they are known better than the greens themselves."""
        roads_by_gain = defaultdict(list)
        inspection = self.junctions.inspection
        if inspection and (retiming := inspection.retiming(self.group)):
            for edge, green in inspection.served(self.group).items():
                roads_by_gain[retiming.gain_s(green)].append(self.junctions.approach_name(edge))
        changes = [
            f"{abs(gain_s)} s {'more' if gain_s > 0 else 'less'} green to {' and '.join(roads)}"
            for gain_s, roads in sorted(roads_by_gain.items(), reverse=True)
            if gain_s
        ]
        sentences = [f"Give {'; '.join(changes)}."] if changes else []
        if shift:
            sentences.append(f"Run the plan {abs(shift.later_s)} s {'later' if shift.later_s > 0 else 'earlier'}.")
        return " ".join(sentences) or None
