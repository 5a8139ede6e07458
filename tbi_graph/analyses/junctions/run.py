"""Rank junctions, say why each is bad, and what would help."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import Unpack

import numpy as np

from tbi_graph.analyses.junctions.fields import JunctionFindings, JunctionRow
from tbi_graph.analyses.junctions.folding import folded_paths
from tbi_graph.analyses.junctions.options import JunctionKeywords, JunctionOptions
from tbi_graph.analyses.junctions.tables import Tables
from tbi_graph.arrays import Ints
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.junctions.layout import NO_JUNCTION
from tbi_graph.junctions.performance import LONGEST_INTERVAL_S
from tbi_graph.junctions.splits import LEAST_GREEN_S
from tbi_graph.option_checks import build_options
from tbi_graph.runs.junctions import Junctions
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share, scale_of
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import some_of
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_MOST_FOLDED = 30


def find_junctions(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[JunctionKeywords],
) -> Run[JunctionFindings, JunctionRow]:
    """Rank the junctions, with their signals' timing, a diagnosis and advice. The result is stored.

    Parameters
    ----------
    workspace, start, end, days, holidays, probe_share
        As for `find_bottlenecks`.
    k
        The most junctions to list. Default 200.
    by
        "lost" ranks by all the time lost at a junction, and "caused" by the time that it causes anywhere.
        Default "lost".
    at
        Only one junction: an edge that leads to it, its rank, or its name. A text such as "Market & 3rd" gives all
        that have those roads. They keep their ranks. By default, all.

    Returns
    -------
    Run
        Its tables are `junctions`, with the worst first; `approaches`; `movements`; and `plans`.

    Examples
    --------
    >>> run = tbi_graph.find_junctions(k=5, start="07:30", end="08:30", probe_share=0.25)
    >>> advice = {row["name"]: row["advice"] for row in run.rows() if row["advice"]}
    """
    chosen = build_options(JunctionOptions, options)
    store = Workspace(workspace)
    study = Study.of_days(open_dataset(store), days, holidays).between(start, end)
    if not study.observations.any():
        raise TooLittleDataError("There is no traffic in these days and hours.")
    scale = scale_of(study, chosen.probe_share, None)
    junctions = Junctions(study, study.usual_queues(scale.probe_share))
    findings, listed = _findings(junctions, chosen)
    notes = [*_notes(junctions, findings), *scale.notes, *study.notes_on_baseline(), *study.notes_on_days()]
    inspection = junctions.inspection
    with_signal = [own for own in listed if own.signal][:_MOST_FOLDED]
    folded = [paths for own in with_signal if inspection for paths in folded_paths(inspection, own.group)]
    run = new_run(study, "junctions", asdict(chosen) | study.parameters() | scale.parameters(), findings, notes)
    with open_graph(store) as (graph, _):
        return store_run(graph, study, run, details={"folded": folded})


def junctions_beside(workspace: Path, ranking: Run) -> Run:
    """Review the junctions in a ranking's hours and days. It is an error if none loses any time."""
    given = ranking.parameters
    return find_junctions(
        workspace=workspace,
        start=given["from"],
        end=given["to"],
        days=given["days"],
        holidays=given["holidays"],
        probe_share=given_share(given),
    )


def _findings(junctions: Junctions, options: JunctionOptions) -> tuple[JunctionFindings, list[Tables]]:
    account, spilt, inspection = junctions.model.account, junctions.spilt, junctions.inspection
    lost_s = junctions.by_junction(np.arange(len(junctions.network)), account.lost_s)
    from_ahead_s = junctions.by_junction(spilt.row, spilt.data)
    elsewhere_s = junctions.by_junction(spilt.col, spilt.data)
    key_s = lost_s if options.by == "lost" else lost_s - from_ahead_s + elsewhere_s
    ranked = np.argsort(-key_s, kind="stable")
    ranked = ranked[lost_s[ranked] > 0]
    if not len(ranked):
        raise TooLittleDataError("No time is lost where roads meet. For a freeway, try `tbi bottlenecks`.")

    positions = range(len(ranked)) if options.at is None else _named(junctions, ranked, options.at)
    listed = [Tables(junctions, int(ranked[position]), position + 1) for position in positions[: options.k]]
    shifts = inspection.shifts(own.group for own in listed) if inspection else {}
    findings: JunctionFindings = {
        "network_delay_h_per_day": account.h_per_day(account.lost_s),
        "junctions_with_delay": len(ranked),
        "fix_interval_s": inspection.survey.courses.interval_s if inspection else None,
        "junctions": [
            own.junction(from_ahead_s[own.group], elsewhere_s[own.group], shifts.get(own.group)) for own in listed
        ],
        "approaches": [row for own in listed for row in own.approaches],
        "movements": [row for own in listed for row in own.movements()],
        "plans": [row for own in listed for row in own.plans()],
    }
    return findings, listed


def _named(junctions: Junctions, ranked: Ints, text: str) -> list[int]:
    """Return the positions in a ranking of the junctions that the user means."""
    network = junctions.network
    if text in network.rows:
        group = junctions.junction[network.rows[text]]
        if group == NO_JUNCTION or group not in ranked:
            raise InputError(f"Edge {text!r} leads to no junction that loses time in these hours.")
        return [ranked.tolist().index(group)]
    if text.isdecimal() and 0 < int(text) <= len(ranked):
        return [int(text) - 1]
    at_node = junctions.layout.ahead[network.target_id == text.rpartition("node ")[2]]
    if len(at_node) and at_node[0] in ranked:
        return [ranked.tolist().index(at_node[0])]
    wanted = [set(part.split()) for part in text.casefold().replace(" at ", "&").split("&") if part.strip()]
    found = []
    for position, group in enumerate(ranked.tolist()):
        roads = [set(name.casefold().split()) for name in junctions.roads_at(group)]
        if wanted and all(any(words <= road for road in roads) for words in wanted):
            found.append(position)
    if not found:
        raise InputError(f"No junction that loses time has the roads {text!r}, and no edge has that id.")
    return found


def _notes(junctions: Junctions, findings: JunctionFindings) -> Iterator[Note]:
    interval_s = findings["fix_interval_s"]
    if junctions.study.is_feed:
        wording = "A speed feed gives delay by approach. Movements, queues, signal timing and advice need GPS."
        yield Note("needs_gps", wording)
    elif interval_s is None:
        wording = "These trips were loaded ready matched. Queues, signal timing and advice need their raw fixes."
        yield Note("needs_fixes", wording)
    elif interval_s > LONGEST_INTERVAL_S:
        wording = (
            "With a fix every {interval_s:.0f} s, stops go unseen. Queues, split failures, greens and advice need one "
            "every {longest_s} s, and only the clearest cycles show."
        )
        yield Note("sparse_fixes", wording, interval_s=interval_s, longest_s=LONGEST_INTERVAL_S)
    if changing := sorted({row["junction"] for row in findings["plans"] if not row["is_main"]}):
        wording = "The plan changes within these hours at {ranks}. Greens and advice are for the busiest plan."
        yield Note(
            "plan_changes", wording, "--table plans has the times.", ranks=some_of([f"#{own}" for own in changing])
        )
    if any(row["advice"] for row in findings["junctions"]):
        wording = (
            "The advice keeps each cycle, and cuts no green to under {least_s} s. It knows nothing of pedestrians, "
            "buses or which signals share a controller: an engineer must check crossing times and safety. A saving "
            "is for that junction alone, and may move delay downstream."
        )
        yield Note("check_advice", wording, least_s=LEAST_GREEN_S)
    if len(set(junctions.study.day_kinds[junctions.study.named_shares > 0])) > 1 and interval_s is not None:
        wording = "Workdays and other days are pooled, though their signal plans often differ."
        yield Note("mixed_days", wording, "--days workdays keeps them apart.")
