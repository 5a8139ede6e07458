"""Work out the measures that agencies report."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date as Date  # noqa: N812
from itertools import groupby
from typing import NamedTuple, Unpack

import numpy as np

from tbi_graph.analyses.measures.fields import MeasureFindings, SegmentRow
from tbi_graph.analyses.measures.notes import not_official, notes_on
from tbi_graph.analyses.measures.options import MeasureKeywords, MeasureOptions
from tbi_graph.analyses.measures.quarters import PackedDay, laid_out
from tbi_graph.analyses.measures.scoring import Days, EdgeScores, score
from tbi_graph.analyses.measures.tables import Roads, Tables
from tbi_graph.arrays import Floats, Ints
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.corridors import saved_corridor
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import Scale, borrowing_notes, scale_of
from tbi_graph.runs.study import HOUR_S, Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.threads import in_threads
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.periods import QUARTER_S
from tbi_graph.traffic.samples import SpeedSamples

_CELLS_AT_ONCE = 3_000_000


class _Packed(NamedTuple):
    """The cells of every day: of all traffic, and of trucks alone if any day has those."""

    days: list[PackedDay]
    trucks: list[PackedDay]


def find_measures(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[MeasureKeywords],
) -> Run[MeasureFindings, SegmentRow]:
    """Measure reliability, delay and its cost: for each segment, by month, and for the network. The result is stored.

    Its first note says why the figures are not the official ones.

    Parameters
    ----------
    start, end
        Local times of day, on the quarter-hour. By default, the whole day.
    workspace, days, holidays, probe_share, value_of_time
        As for `find_bottlenecks`.
    corridor
        The name of a saved corridor, to measure its edges alone. By default, the whole network.
    against_kmh
        The speed under which time counts as lost. By default, each road's free-flow speed.
    truck_value_of_time
        The cost of a truck's hour. By default, that of any vehicle's.
    truck_share
        The trucks' share of the traffic, from 0 to 1, on the roads that state none. By default they have none.

    Returns
    -------
    Run
        Its tables are `segments`, with most delay first; `periods`; `systems`; `months`; and `segment_months`.

    Examples
    --------
    >>> run = tbi_graph.find_measures(probe_share=0.25, value_of_time=20)
    >>> unreliable = [row["edge_id"] for row in run.rows() if row["reliable"] is False]
    """
    chosen = build_options(MeasureOptions, options)
    store = Workspace(workspace)
    study = Study.of_days(open_dataset(store), days, holidays).whole_day_or(start, end)
    if study.scope.start_s % QUARTER_S or study.scope.end_s % QUARTER_S:
        raise InputError("The measures go by the quarter-hour, so --from and --to must be such as 07:15.")
    scale = scale_of(study, chosen.probe_share, chosen.value_of_time)
    if (
        chosen.truck_value_of_time is not None
        and chosen.truck_share is None
        and study.state.network.truck_share is None
    ):
        raise InputError("--truck-value-of-time needs --truck-share, since the roads do not state their trucks.")

    baseline = study.baseline
    if chosen.against_kmh:
        baseline = baseline._replace(free_pace=np.full_like(baseline.free_pace, 3.6 / chosen.against_kmh))
    only = None if chosen.corridor is None else np.unique(saved_corridor(study.state, chosen.corridor).edges)
    packed = _read(study, baseline, only)
    edges = np.flatnonzero(sum(np.diff(day.start) for day in packed.days))
    if not len(edges):
        raise TooLittleDataError("There is no traffic in these days and hours.")
    has_trucks = bool(packed.trucks)
    months = _months(study.named_period.dates)
    whole, *by_month = _tables(study, packed, _roads(study, edges, scale, chosen), baseline, months, chosen)
    del packed

    monthly = dict(zip(months, by_month or [whole], strict=True))
    findings: MeasureFindings = {
        **whole.network(),
        "days_a_year": whole.days_a_year,
        "segments": whole.segment_rows(),
        "periods": whole.period_rows(),
        "systems": whole.system_rows(),
        "months": [tables.month_row(month) for month, tables in monthly.items()],
        "segment_months": [row for month, tables in monthly.items() for row in tables.segment_month_rows(month)],
    }
    notes = [not_official(study, whole, has_trucks=has_trucks), *notes_on(study, whole, findings), *scale.notes]
    notes += borrowing_notes(study, edges, whole.scores.lost_s.sum(axis=1)) if study.is_feed else []
    notes += study.notes_on_baseline() + study.notes_on_days()
    run = new_run(study, "measures", asdict(chosen) | study.parameters() | scale.parameters(), findings, notes)
    with open_graph(store) as (graph, _):
        return store_run(graph, study, run)


def _read(study: Study, baseline: Baseline, only: Ints | None) -> _Packed:
    """Read each day once, and keep the quarter-hours of all edges or `only` some. Delay is against `baseline`."""
    state = study.state
    period = study.named_period

    def pack(samples: SpeedSamples) -> PackedDay:
        if only is not None:
            samples = samples.take(samples.rows_on(only))
        return PackedDay.of(study.cells_of(samples, QUARTER_S, baseline), samples, state.network.length_m)

    def of_trucks(date: str) -> PackedDay:
        return pack(Feed.of(state).as_read(replace(period, dates=(date,)), of_trucks=True))

    days = []
    for day in study.day_by_day(lambda _date, samples: pack(samples)):
        days.append(day)
        report_progress("Reading the days", len(days), len(period.dates))
    has_trucks = study.is_feed and any(state.manifest.feed_days[date].truck_readings for date in period.dates)
    return _Packed(days, list(in_threads(of_trucks, period.dates)) if has_trucks else [])


def _months(dates: tuple[str, ...]) -> dict[str, slice]:
    """Return the positions of each month's dates."""
    months = {}
    for month, positions in groupby(range(len(dates)), key=lambda position: dates[position][:7]):
        own = list(positions)
        months[month] = slice(own[0], own[-1] + 1)
    return months


def _roads(study: Study, edges: Ints, scale: Scale, options: MeasureOptions) -> Roads:
    network = study.state.network
    volumes = Feed.of(study.state).volumes if study.is_feed else None
    daily_volume = None if volumes is None else volumes.daily()[edges]
    truck_share: Floats | None = None
    if network.truck_share is not None:
        truck_share = np.nan_to_num(network.truck_share[edges], nan=options.truck_share or 0)
    elif options.truck_share is not None:
        truck_share = np.full(len(edges), options.truck_share)
    is_index = study.is_feed and not scale.is_all_traffic
    return Roads(
        network, edges, daily_volume, truck_share, np.nan if is_index else 1 / HOUR_S / (scale.probe_share or 1)
    )


def _tables(
    study: Study, packed: _Packed, roads: Roads, baseline: Baseline, months: dict[str, slice], options: MeasureOptions
) -> list[Tables]:
    """Score all the days, and then each month if there are several. Some edges are laid out at a time."""
    quarters = study.period.duration_s // QUARTER_S
    feed_s = _seconds_covered(packed.days, quarters) if study.is_feed else None
    days = Days.of(study.named_period, study.day_kinds, study.named_shares, feed_s)
    spans = [slice(None), *(months.values() if len(months) > 1 else ())]
    fewest_samples = study.fewest_samples

    def of_edges(edges: Ints) -> list[EdgeScores]:
        own = laid_out(packed.days, edges, quarters)
        truck_pace = laid_out(packed.trucks, edges, quarters).pace if packed.trucks else None
        return [
            score(
                own.on_days(span),
                None if truck_pace is None else truck_pace[span],
                days.take(span),
                baseline.free_pace[edges],
                fewest_samples,
            )
            for span in spans
        ]

    batches = min(-(-len(roads.edges) * len(packed.days) * quarters // _CELLS_AT_ONCE), len(roads.edges))
    by_batch = list(in_threads(of_edges, np.array_split(roads.edges, batches)))
    return [
        Tables(roads, days.take(span), EdgeScores._make(map(np.concatenate, zip(*parts, strict=True))), options)
        for span, parts in zip(spans, zip(*by_batch, strict=True), strict=True)
    ]


def _seconds_covered(days: list[PackedDay], quarters: int) -> Floats:
    """Return how much of each quarter-hour the readings ever cover. A feed may begin or end within one."""
    covered_s = np.zeros(quarters, np.uint16)
    for day in days:
        if covered_s.min() < QUARTER_S:
            np.maximum.at(covered_s, day.quarter, day.values.observed_s)
    return covered_s.astype(np.float64)
