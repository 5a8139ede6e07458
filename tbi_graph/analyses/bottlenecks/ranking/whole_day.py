"""Rank each part of the week, and add up what each cause costs over all of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from statistics import fmean
from typing import NamedTuple, Unpack

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import CauseRow, PartRankingRow, PartRow, WholeDay
from tbi_graph.analyses.bottlenecks.figures.weekly import QueueCost, overall_causes
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords, BottleneckOptions
from tbi_graph.analyses.bottlenecks.ranking.doubts import next_queue_doubt, notes_by_rank
from tbi_graph.analyses.bottlenecks.ranking.rows import RankingResult, rank_bottlenecks
from tbi_graph.arrays import ratio
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import HOUR_S, Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE
from tbi_graph.traffic.parts import PARTS, Part
from tbi_graph.traffic.periods import QUARTER_S, day_type

_RESAMPLES = 20


class RankedPart(NamedTuple):
    """The ranking of one part."""

    part: Part
    result: RankingResult
    queues: list[QueueCost]
    """Every queue that the evidence supports, listed or not."""


def rank_whole_day(
    *,
    workspace: WorkspacePath = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[BottleneckKeywords],
) -> Run[WholeDay, CauseRow]:
    """Rank the morning peak, midday, the evening peak and weekends, and list the causes that cost most in a week.

    The result is not stored.

    Parameters
    ----------
    workspace, days, holidays, **options
        As for `find_bottlenecks`. The model must be spillback, and there can be no budget or chosen edges.
        `resamples` is 20 by default, since the periods are long.

    Returns
    -------
    Run
        Its tables are `causes`, with the worst first; `parts`; and `bottlenecks`, the ranking of each part.

    Examples
    --------
    >>> run = tbi_graph.rank_whole_day(k=3)
    >>> [row["part"] for row in run.rows("parts")]
    ['morning peak']
    """
    checked = build_options(BottleneckOptions, options)
    if checked.model != "spillback" or checked.include or checked.exclude or checked.budget is not None:
        raise InputError("--whole-day adds up the delay of every queue, so it takes no other model, budget or edges.")
    study = Study.of_days(open_dataset(Workspace(workspace)), days, holidays)
    return whole_day_run(study, rank_parts(study, options))


def rank_parts(study: Study, keywords: Mapping[str, object]) -> list[RankedPart]:
    """Return the ranking of each part in which a study's days have any traffic."""
    ranked = []
    for done, part in enumerate(PARTS):
        report_progress("Ranking the whole day", done, len(PARTS))
        own = _study_of(study, part)
        if own is not None and _has_traffic(own):
            search = search_of(own, {"resamples": _RESAMPLES, **keywords})
            ranked.append(RankedPart(part, rank_bottlenecks(search), _every_cost(search)))
    report_progress("Ranking the whole day", len(PARTS), len(PARTS))
    if not ranked:
        raise InputError("These days have no traffic between 06:00 and 20:00, or are all holidays.")
    if len({own.result.parameters["all_traffic"] for own in ranked}) > 1:
        raise InputError("The counts give a probe share for only some parts of the day. Pass --probe-share.")
    return ranked


def whole_day_run(study: Study, ranked: list[RankedPart]) -> Run[WholeDay, CauseRow]:
    """Return the result for some ranked parts, of which there is at least one."""
    first = ranked[0].result.parameters
    weekly = {own.part.name: [cost.times(own.part.days_a_week) for cost in own.queues] for own in ranked}
    rankings: list[PartRankingRow] = [
        {"part": own.part.name, **row} for own in ranked for row in own.result.findings["bottlenecks"]
    ]
    findings: WholeDay = {
        "causes": overall_causes(study.state.network, weekly, first["k"], first["value_of_time"]),
        "parts": [_part_row(own) for own in ranked],
        "bottlenecks": rankings,
    }
    dates = sorted({date for own in ranked for date in own.result.parameters["dates"]})
    hours = {
        "from": min(row["from_time"] for row in findings["parts"]),
        "to": max(row["to_time"] for row in findings["parts"]),
    }
    parameters = first | {"days": study.scope.days, "dates": dates, **hours} | _overall_share(ranked)
    notes = [
        *_bad_day_notes(findings["causes"]),
        *_doubt_notes(study, findings["causes"], ranked),
        *_part_notes(ranked),
    ]
    return new_run(study, "whole-day", parameters, findings, notes)


def _study_of(study: Study, part: Part) -> Study | None:
    scope = study.scope
    dates = [date for date in study.named_period.dates if day_type(date, scope.holidays) == part.day_type]
    if not dates:
        return None
    days = part.day_type if scope.days == "all" else ",".join(dates)
    return Study(study.state, replace(scope, days=days)).during(part.from_hour * HOUR_S, part.to_hour * HOUR_S)


def _has_traffic(study: Study) -> bool:
    """Say whether some day has traffic in a quarter of an hour of the period, by the stored counts alone."""
    quarters = slice(study.scope.start_s // QUARTER_S, study.scope.end_s // QUARTER_S)
    return any(any(study.state.days[date].quarter_counts[quarters]) for date in study.period.dates)


def _part_row(ranked: RankedPart) -> PartRow:
    parameters = ranked.result.parameters
    return {
        "part": ranked.part.name,
        "from_time": parameters["from"],
        "to_time": parameters["to"],
        "days": len(parameters["dates"]),
        "causes": len(ranked.queues),
        "delay_h_per_day": round(sum(cost.delay_h for cost in ranked.queues), 3),
        "network_delay_h_per_day": ranked.result.findings["network_delay_h_per_day"],
    }


def _overall_share(ranked: list[RankedPart]) -> dict[str, object]:
    """Return the mean of the probe shares that counts give the parts, and an interval that spans all of theirs."""
    parameters = [own.result.parameters for own in ranked]
    if not parameters[0]["probe_share_interval"]:
        return {}
    bounds = [bound for own in parameters for bound in own["probe_share_interval"]]
    return {
        "probe_share": round(fmean(own["probe_share"] for own in parameters), 5),
        "probe_share_interval": [min(bounds), max(bounds)],
    }


def _every_cost(search: Search) -> list[QueueCost]:
    """Return a day's delay and saving for every queue that the evidence supports, the worst first."""
    model = search.model
    queues = model.queues(search.evidence.supported_heads())
    totals = model.totals(model.owners(queues), len(queues))
    samples = search.study.traffic_samples
    observations = np.bincount(samples.edge[samples.within(search.study.period.duration_s)])
    return [
        QueueCost(
            head=queue.head,
            members=queue.members.tolist(),
            delay_h=model.account.h_per_day(lost_s),
            saved_h=max(model.account.h_per_day(extra_s), 0),
            observations=int(observations[queue.head]),
            share_by_date=search.by_date(ratio(lost_s, lost_s.sum())),
        )
        for queue, lost_s, extra_s in zip(queues, totals.lost_s, totals.extra_s, strict=True)
    ]


def _bad_day_notes(causes: list[CauseRow]) -> list[Note]:
    """Name the causes that owe much of their delay to one day."""
    one_offs = [row for row in causes if row["bad_day"]]
    ranks = ", ".join(f"rank {row['rank']} ({row['bad_day_share']:.0%} on {row['bad_day']})" for row in one_offs)
    wording = "One day holds much of the delay of overall {ranks}. Such figures overstate an ordinary week."
    return [Note("bad_day", wording, edge_ids=[row["edge_id"] for row in one_offs], ranks=ranks)] if one_offs else []


def _doubt_notes(study: Study, causes: list[CauseRow], ranked: list[RankedPart]) -> list[Note]:
    """Tell each cause's doubts, as the ranking of its worst part has them, under its rank in the whole day."""
    result_of = {own.part.name: own.result for own in ranked}
    rank_of = {head: cause["rank"] for cause in reversed(causes) for head in cause["heads"]}

    def doubts(cause: CauseRow) -> Iterator[Note]:
        result = result_of[cause["worst_part"]]
        own = result.doubts.get(cause["edge_id"], ())
        yield from (doubt for doubt in own if doubt.details["code"] != "bad_day")  # that is judged over the week
        for row in result.findings["bottlenecks"]:
            if row["edge_id"] == cause["edge_id"] and row["next_bottleneck"]:
                yield next_queue_doubt(study.state.network, row["next_bottleneck"], rank_of, study.is_feed)

    return notes_by_rank([(cause["edge_id"], list(doubts(cause))) for cause in causes], "Overall rank")


def _part_notes(ranked: list[RankedPart]) -> Iterator[Note]:
    """Say what is missing from the parts, and what each says of its own data."""
    if absent := [part.name for part in PARTS if part not in [own.part for own in ranked]]:
        wording = "These days have no data for {parts}, so a week's figures leave that out."
        yield Note("absent_parts", wording, parts=", ".join(absent))
    if few := [own.part.name for own in ranked if len(own.result.parameters["dates"]) < FEWEST_DAYS_TO_COMPARE]:
        wording = "{parts}: there are under three days of data, so an incident counts as if it recurred."
        yield Note("few_days_in_part", wording, parts=", ".join(few).capitalize())
    if len({own.result.parameters["probe_share"] for own in ranked}) > 1:
        shares = ", ".join(f"{own.part.name} {own.result.parameters['probe_share']:.3g}" for own in ranked)
        yield Note(
            "part_shares", "Each part is scaled by the fleet's own share of its traffic: {shares}.", shares=shares
        )
    parts_by_note = defaultdict(list)
    for own in ranked:
        is_empty = not own.result.findings["bottlenecks"]
        for note in own.result.notes if is_empty else own.result.on_period:
            parts_by_note[note].append(own.part.name)
    yield from (note.under(", ".join(names).capitalize()) for note, names in parts_by_note.items())
