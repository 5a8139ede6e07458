"""A period's junctions: whose the time lost is, whose queues it is in, and what a fleet shows of why."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.junctions.diagnosis import Case, Diagnosis, QueueAhead, blocked_by
from tbi_graph.junctions.inspection import Inspection
from tbi_graph.junctions.layout import NO_JUNCTION, Layout, approach_of_edges
from tbi_graph.junctions.performance import LONGEST_INTERVAL_S
from tbi_graph.junctions.survey import Survey
from tbi_graph.network.model import ROUTE_CLASS, Network
from tbi_graph.queues.evidence import weigh_evidence
from tbi_graph.queues.model import QueueModel
from tbi_graph.runs.measuring.courses import read_courses
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import road_name
from tbi_graph.runs.wording.places import location_of, name_of
from tbi_graph.threads import unlocked_property

_AT_JUNCTION_M = 70
"""A queue's head that is further back is not the junction's doing."""


@dataclass
class Junctions:
    """The junctions of a study. One is named by its group of nodes, and an approach by its last edge."""

    study: Study
    model: QueueModel

    @property
    def network(self) -> Network:
        """The roads."""
        return self.study.state.network

    @unlocked_property
    def layout(self) -> Layout:
        """The groups of nodes."""
        return Layout.of(self.network)

    @unlocked_property
    def inspection(self) -> Inspection | None:
        """What the trips show, or None for a feed."""
        if self.study.is_feed:
            return None
        survey = Survey(read_courses(self.study), self.layout, self.study.period.duration_s)
        interval_s = survey.courses.interval_s
        return Inspection(survey, sees_stops=interval_s is not None and interval_s <= LONGEST_INTERVAL_S)

    @unlocked_property
    def is_junction(self) -> Bools:
        """Mark the groups in which roads meet, or that have a signal, as at a crossing for pedestrians."""
        is_junction = self.layout.roads_meet.copy()
        if inspection := self.inspection:
            with_front = np.unique(self.layout.ahead[inspection.survey.has_front])
            for group in with_front[~is_junction[with_front]].tolist():
                is_junction[group] = inspection.signal(group) is not None
        return is_junction

    @unlocked_property
    def approach(self) -> Ints:
        """For each edge, the approach that it is part of, or `NO_JUNCTION`."""
        return approach_of_edges(self.network, self.layout, self.is_junction, self.model.turns)

    @unlocked_property
    def junction(self) -> Ints:
        """For each edge, the junction that it leads to, or `NO_JUNCTION`."""
        return np.where(self.approach == NO_JUNCTION, NO_JUNCTION, self.layout.ahead[self.approach])

    @unlocked_property
    def approach_lost_s(self) -> Floats:
        """All the time lost on each approach, over all days."""
        return self._summed(self.approach, self.model.account.lost_s, len(self.network))

    def by_junction(self, edge: Ints, seconds: Floats) -> Floats:
        """Sum the seconds of some edges by the junctions that they lead to."""
        return self._summed(self.junction[edge], seconds, len(self.is_junction))

    @unlocked_property
    def spilt(self) -> sparse.coo_array:
        """The time lost on each edge (rows) in the queue of each head (columns), if that has another junction."""
        model = self.model
        evidence = weigh_evidence(model)
        row, window = np.nonzero(evidence.supported_cells())
        edge, head = model.jammed[row], evidence.heads[evidence.owner[row, window]]
        lost_s = model.delay_s[row, window] * (self.junction[edge] != self.junction[head])
        return sparse.coo_array((lost_s, (edge, head)), shape=(len(self.network),) * 2).tocsr().tocoo()

    def roads_at(self, group: int) -> list[str]:
        """Return the names of a junction's roads, the busiest first."""
        network = self.network
        arriving = self.layout.edges_into(group)
        leaving = np.concatenate(
            [network.turns.target[slice(*network.turns.start[edge : edge + 2])] for edge in arriving]
        )
        traffic: Counter[str] = Counter()
        for edge in [*arriving.tolist(), *np.unique(leaving).tolist()]:
            name = name_of(network, edge)
            if network.road_class[edge] != ROUTE_CLASS or name != network.name[edge]:  # a list of routes names no place
                traffic[name] += int(self.study.observations[edge])
        return [name for name, _ in traffic.most_common() if name]

    def name(self, group: int) -> str:
        """Return a junction's name: those of its two busiest roads, or failing that its node's id."""
        names = self.roads_at(group)
        arriving = self.layout.edges_into(group)
        node = f"node {self.network.target_id[arriving[self.study.observations[arriving].argmax()]]}"
        return " & ".join(names[:2]) if len(names) > 1 else ", ".join([*names, node])

    def approach_name(self, edge: int) -> str:
        """Return what to call an approach in a sentence."""
        network = self.network
        return f"{name_of(network, edge) or 'edge ' + network.edge_id[edge]} {network.direction[edge]}"

    def diagnose(self, edge: int) -> Diagnosis:
        """Say why an approach loses time."""
        ahead = self._queue_ahead(edge)
        if self.inspection:
            return Case(self.inspection, edge, ahead, self.approach_name).diagnose()
        return blocked_by(ahead, self.approach_name(edge)) or Diagnosis("unknown", "It takes GPS to say why.")

    def diagnose_head(self, edge: int) -> str | None:
        """Say why a queue starts at the end of an edge, if that is at a junction and a fleet shows why."""
        approach = int(self.approach[edge])
        if not self.inspection or approach == NO_JUNCTION:
            return None
        if abs(self.network.end_place[edge] - self.network.end_place[approach]) > _AT_JUNCTION_M:
            return None
        if self.layout.is_inner[approach]:
            feeders = self.inspection.survey.fed_by(approach)
            approach = int(np.bincount(feeders).argmax()) if len(feeders) else approach
        diagnosis = self.diagnose(approach)
        return None if diagnosis.cause in ("unknown", "slight") else diagnosis.text

    def _queue_ahead(self, edge: int) -> QueueAhead | None:
        spilt = self.spilt
        is_own = self.approach[spilt.row] == edge
        by_head_s = np.bincount(spilt.col[is_own], spilt.data[is_own], 1)
        if not by_head_s.any():
            return None
        head = int(by_head_s.argmax())
        where = location_of(self.network, head)
        name = road_name(where) if where["name"] else f"edge {self.network.edge_id[head]}"
        return QueueAhead(float(by_head_s[head] / self.approach_lost_s[edge]), name)

    @staticmethod
    def _summed(owner: Ints, seconds: Floats, size: int) -> Floats:
        is_owned = owner != NO_JUNCTION
        return np.bincount(owner[is_owned], seconds[is_owned], size).astype(np.float64)


def diagnose_heads(study: Study, model: QueueModel, edge_ids: list[str]) -> list[str | None]:
    """Say why a queue starts at each of some edges. A feed cannot tell, nor can a fleet whose stops go unseen."""
    intervals_s = [] if study.is_feed else [study.state.manifest.days[date].interval_s for date in study.period.dates]
    if not any(own and own <= LONGEST_INTERVAL_S for own in intervals_s):
        return [None] * len(edge_ids)
    junctions = Junctions(study, model)
    return [junctions.diagnose_head(study.state.network.rows[edge_id]) for edge_id in edge_ids]
