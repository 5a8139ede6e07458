"""Look closer at the queue behind one edge."""

from collections.abc import Iterable
from datetime import date as Date  # noqa: N812
from typing import Unpack

import numpy as np

from tbi_graph.analyses.bottlenecks.doubts import GRIDLOCK_DOUBT, true_head
from tbi_graph.analyses.bottlenecks.fields import Explanation, Figures, SpeedDiagram, TimelineRow
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords
from tbi_graph.analyses.bottlenecks.queues import Queue
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.arrays import Ints
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.runs.places import place_of
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import format_clock


def explain(
    edge_id: str,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[BottleneckKeywords],
) -> Run[Explanation, TimelineRow]:
    """Describe the queue behind an edge, window by window. The result is not stored.

    Parameters
    ----------
    edge_id
        Any edge of the network, whether or not it was ranked.
    workspace, start, end, days, holidays, **options
        As for `find_bottlenecks`. The model is always spillback, and nothing is selected.

    Returns
    -------
    Run
        Its table `timeline` has a row for each window. `findings["bottleneck"]` has the edge's figures.

    Examples
    --------
    >>> worst = tbi_graph.find_bottlenecks(k=1).rows()[0]
    >>> run = tbi_graph.explain(worst["edge_id"], start="07:00", end="09:00")
    >>> longest_m = max(row["queue_m"] for row in run.rows())
    """
    state = open_dataset(Workspace(workspace))
    edge = state.network.row_of(edge_id)
    study = Study.of_days(state, days, holidays).between(start, end)
    search = BottleneckSearch.of(study, {**options, "model": "spillback", "engine": "local"})
    queues = search.congestion.queues(_with_worse_heads(search, edge))
    repairs = search.repairs(queues)
    figures = search.figures(queues, repairs)[-1]
    diagram = search.diagram(queues[-1])
    findings: Explanation = {
        "bottleneck": {**place_of(state.network, edge), **figures},
        "timeline": _timeline(search, queues, diagram),
        "diagram": diagram,
    }
    notes = _notes(search, edge, figures)
    if repairs[-1].saving.rests_on_gridlock():
        notes.append(f"Most of the saving is time stood in a gridlock. {GRIDLOCK_DOUBT}.")
    if reason := search.support.why_held_back(edge):
        notes.append(f"A ranking holds this back, since its queue {reason}.")
    if len(queues) > 1:
        worse = ", ".join(state.network.edge_id[queue.head] for queue in queues[:-1])
        notes.append(f"At times its queue is part of that of {worse}. As in the ranking, that delay counts there.")
    return new_run(
        study, "explain", search.parameters(), findings, [*notes, *study.notes_on_days(), *search.scale.notes]
    )


def _with_worse_heads(search: BottleneckSearch, edge: int) -> Ints:
    """Return the heads that rank above an edge and share delay with it, if it ranks at all, and then the edge."""
    cover = search.cover
    ranked = search.support.supported_heads().tolist()
    above = ranked[: ranked.index(edge)] if edge in ranked else []
    behind_edge = cover.covered_by(np.array([edge]))
    return np.array([*(head for head in above if behind_edge[cover.of(head)].any()), edge])


def _timeline(search: BottleneckSearch, queues: list[Queue], diagram: SpeedDiagram) -> list[TimelineRow]:
    """Return the windows of the last queue, with the delay that no queue before it accounts for."""
    congestion = search.congestion
    queue = queues[-1]
    is_own = congestion.owners(queues) == len(queues) - 1
    delay_h = congestion.hours((congestion.delay_s * is_own).sum(axis=0))
    return [
        {
            "time": format_clock(search.study.period.start_s + window * search.options.step_s),
            "queue_m": diagram["queue_m"][window],
            "speed_kmh": diagram["speed_kmh"][diagram["head"]][window],
            "delay_h": round(float(delay_h[window]), 4),
            "edge_ids": search.network.edge_id[queue.members[queue.queued[:, window]]].tolist(),
        }
        for window in range(search.windows)
    ]


def _notes(search: BottleneckSearch, edge: int, figures: Figures) -> list[str]:
    if not figures["queue_m"] and figures["days_active"]:
        return [f"It queues on {figures['days_active']} day(s), but not with the days pooled. Pick one with --date."]
    if not figures["queue_m"] and not figures["observations"]:
        return ["Nothing measured this edge in these hours, so whether it queues is not known."]
    if not figures["queue_m"]:
        measured = f"{figures['observations']} {'readings' if search.study.is_feed else 'vehicles'} measured it"
        return [f"No queue stands on this edge in these hours; {measured}."]
    head = true_head(search, edge)
    if head == edge:
        return []
    return [f"Most of this is part of a longer queue, whose head is {search.network.edge_id[head]}."]
