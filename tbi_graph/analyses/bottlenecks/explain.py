"""Look closer at the queue behind one edge."""

from collections.abc import Iterable, Iterator
from datetime import date as Date  # noqa: N812
from typing import Unpack

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import Explanation, Figures, SpeedDiagram, TimelineRow
from tbi_graph.analyses.bottlenecks.figures.diagram import speed_diagram
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords
from tbi_graph.analyses.bottlenecks.ranking.doubts import doubts_about
from tbi_graph.arrays import Bools, Ints
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.queues.members import Queue
from tbi_graph.queues.shares import network_delay
from tbi_graph.runs.junctions import diagnose_heads
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.places import place_of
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
    search = search_of(study, {**options, "model": "spillback", "engine": "local"})
    queues = search.model.queues(_with_worse_heads(search, edge))
    figures = search.figures(queues)
    diagram = speed_diagram(search.model, queues[-1])
    is_own = search.model.owners(queues) == len(queues) - 1
    [diagnosis] = diagnose_heads(study, search.model, [edge_id])
    findings: Explanation = {
        **network_delay(search.model, search.evidence, is_own),
        "bottleneck": {**place_of(state.network, edge), **figures[-1], "diagnosis": diagnosis},
        "timeline": _timeline(search, queues[-1], is_own, diagram),
        "diagram": diagram,
    }
    notes = [*_notes(search, queues, figures), *study.notes_on_baseline(), *study.notes_on_days(), *search.scale.notes]
    return new_run(study, "explain", search.parameters(), findings, notes)


def _with_worse_heads(search: Search, edge: int) -> Ints:
    """Return the heads that rank above an edge and share delay with it, if it ranks at all, and then the edge."""
    cover = search.cover
    ranked = search.evidence.supported_heads().tolist()
    above = ranked[: ranked.index(edge)] if edge in ranked else []
    behind_edge = cover.covered_by(np.array([edge]))
    return np.array([*(head for head in above if behind_edge[cover.of(head)].any()), edge])


def _timeline(search: Search, queue: Queue, is_own: Bools, diagram: SpeedDiagram) -> list[TimelineRow]:
    """Return the windows of a queue, with the delay in the cells that are its own."""
    delay_h = search.model.account.hours((search.model.delay_s * is_own).sum(axis=0))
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


def _notes(search: Search, queues: list[Queue], figures: list[Figures]) -> Iterator[Note]:
    """Say what to know of the last of some queues."""
    edge_id = search.network.edge_id
    *worse, queue = queues
    own = figures[-1]
    if own["observations"] and not own["queue_m"] and not own["days_active"]:
        wording = "No queue stands on this edge in these hours; {count} {samples} measured it."
        yield Note("no_queue", wording, count=own["observations"], samples=search.study.source.sample_words)
    yield from (doubt.under("This edge", [edge_id[queue.head]]) for doubt in doubts_about(search, queues, figures)[-1])
    if reason := search.evidence.why_held_back(queue.head):
        yield Note("held_back", "A ranking holds this back, since its queue {reason}.", reason=reason.value)
    if worse:
        wording = "At times its queue is part of that of {heads}. As in the ranking, that delay counts there."
        yield Note("shared_queue", wording, heads=", ".join(edge_id[other.head] for other in worse))
