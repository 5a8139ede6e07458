"""What keeps some measures from being the official ones, and what else to know of them."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from tbi_graph.analyses.measures.fields import MeasureFindings
from tbi_graph.analyses.measures.scoring import AMPLE_QUARTERS
from tbi_graph.analyses.measures.tables import Tables
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study
from tbi_graph.traffic.periods import DAY_S, QUARTER_S

_DAYS_IN_A_YEAR = 365
_NOTABLE_SHARE = 0.05
_LEAST_SHARE_IN_ALL_MONTHS = 0.9


def not_official(study: Study, tables: Tables, *, has_trucks: bool) -> Note:
    """Say why the figures are not those that a state reports under 23 CFR 490."""
    dates = study.named_period.dates
    reasons = []
    if dates[0][:4] != dates[-1][:4]:
        reasons.append("they pool several calendar years")
    elif len(dates) < _DAYS_IN_A_YEAR:
        reasons.append(f"they are of {len(dates)} day(s), and not a calendar year")
    if study.period.duration_s < DAY_S:
        reasons.append("they are of only some hours")
    if study.interval_s is None:
        reasons.append("a few probes time each quarter-hour, so their luck at signals passes for unreliability")
    elif study.interval_s > QUARTER_S:
        reasons.append("readings that last over 15 minutes smooth the bad moments away")
    if not has_trucks:
        reasons.append("TTTR is of all vehicles, since no readings are of trucks alone")
    if tables.roads.daily_volume is None:
        reasons.append("the share that is reliable is of length, since there are no volumes")
    reasons.append("the rule takes only the National Highway System, from NPMRDS, with each state's own occupancies")
    wording = "These are not the official figures: {reasons}. Delay is not the rule's peak hour excessive delay."
    return Note("not_official", wording, reasons="; ".join(reasons))


def notes_on(study: Study, tables: Tables, findings: MeasureFindings) -> Iterator[Note]:
    """Say what rests on little, and what the yearly figures and the trucks' stand for."""
    scored = [row for row in findings["segments"] if row["lottr"] is not None]
    if thin := sum(row["quarters"] < AMPLE_QUARTERS for row in scored):
        wording = "{thin:,} of {scored:,} LOTTRs rest on under {ample} quarter-hours, and may be chance."
        yield Note("thin_scores", wording, thin=thin, scored=len(scored), ample=AMPLE_QUARTERS)
    if unscored := len(findings["segments"]) - len(scored):
        of_fleet = f"{AMPLE_QUARTERS} quarter-hours of one period, each with {study.fewest_samples} vehicles"
        needed = "a reading between 06:00 and 20:00" if study.is_feed else of_fleet
        yield Note(
            "unscored", "{count:,} segment(s) have no LOTTR, which needs {needed}.", count=unscored, needed=needed
        )
    untold = 1 - (findings["recurring_share"] or 0) - (findings["non_recurring_share"] or 0)
    if untold >= _NOTABLE_SHARE and findings["delay_s_per_km"]:
        wording = "{share} of the delay is at places and times that too few days measured, to say whether it recurs."
        yield Note("untold_delay", wording, share="Most" if findings["recurring_share"] is None else f"{untold:.0%}")
    if findings["delay_h_per_year"] is not None and len(study.period.dates) < _DAYS_IN_A_YEAR:
        wording = (
            "The yearly figures are these {days} days scaled to {days_a_year}. They allow for no seasons, and for no "
            "hours or roads that have no data."
        )
        yield Note("scaled_year", wording, days=len(study.period.dates), days_a_year=findings["days_a_year"])
    yield from _notes_on_months(findings)
    yield from _notes_on_options(study, tables)


def _notes_on_months(findings: MeasureFindings) -> Iterator[Note]:
    months = Counter(row["edge_id"] for row in findings["segment_months"] if row["lottr"] is not None)
    in_all = sum(count == len(findings["months"]) for count in months.values())
    if in_all < _LEAST_SHARE_IN_ALL_MONTHS * len(months):
        wording = (
            "Only {in_all:,} of {scored:,} segments were scored in every month, so the months are of different roads. "
            "Compare them by segment. The totals take each segment on the days that it has, and may exceed any month's."
        )
        yield Note("months_differ", wording, in_all=in_all, scored=len(months))


def _notes_on_options(study: Study, tables: Tables) -> Iterator[Note]:
    roads = tables.roads
    options = tables.options
    if options.against_kmh:
        slower = int(np.count_nonzero(3.6 / study.baseline.free_pace[roads.edges] < options.against_kmh))
        if slower:
            wording = "{count:,} segment(s) run under the chosen speed even in free flow, so they always show delay."
            yield Note("against_too_fast", wording, count=slower)
    stated = roads.network.truck_share
    if stated is not None and options.truck_share is None and (unknown := int(np.isnan(stated[roads.edges]).sum())):
        wording = "{count:,} segment(s) state no trucks, and are taken to have none."
        yield Note("no_truck_share", wording, "--truck-share gives them a share.", count=unknown)
