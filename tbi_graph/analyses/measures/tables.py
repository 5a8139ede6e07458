"""From each edge's scores to the rows of the measures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.measures import fields
from tbi_graph.analyses.measures.options import MeasureOptions
from tbi_graph.analyses.measures.scoring import PERIODS, RELIABLE_UNDER, Days, EdgeScores
from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.runs.wording.places import cross_street, name_of
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE

_DAYS_A_YEAR = np.array([261, 104])
"""Weekdays, and weekend days."""
_MOST_PLACED = 100
_LEAST_TOLD_SHARE = 0.5
"""Delay is split into what recurs and what does not only if that can be told of this much of it."""

Columns = dict[str, Any]
"""Some fields, each as an array with a value for every row."""


class Roads(NamedTuple):
    """The edges that have data, and what is known of their traffic. Each array has a value for each."""

    network: Network
    edges: Ints
    daily_volume: Floats | None
    truck_share: Floats | None
    hours_a_second: float
    """What a second that the cells lost comes to in the result. It is NaN if the hours are only an index."""

    @property
    def length_m(self) -> Floats:
        """The length of each."""
        return self.network.length_m[self.edges]


@dataclass
class Tables:
    """The rows that one set of days gives."""

    roads: Roads
    days: Days
    scores: EdgeScores
    options: MeasureOptions

    @property
    def days_a_year(self) -> int:
        """The days of a year that the yearly figures stand for."""
        return int(_DAYS_A_YEAR @ self._is_typical)

    def network(self) -> fields.NetworkMeasures:
        """Return the figures of all the edges together."""
        everywhere = np.ones(len(self.roads.edges), np.bool_)
        columns = self._reliability(everywhere) | self._delay(everywhere) | self._yearly(everywhere)
        row: fields.NetworkMeasures = _rows(columns)[0]
        return row

    def month_row(self, month: str) -> fields.MonthRow:
        """Return the same without the yearly figures, if the days are a month's."""
        everywhere = np.ones(len(self.roads.edges), np.bool_)
        days = np.count_nonzero(self.days.share)
        row: fields.MonthRow = _rows(
            {"month": [month], "days": [int(days)]} | self._reliability(everywhere) | self._delay(everywhere)
        )[0]
        return row

    def system_rows(self) -> list[fields.SystemRow]:
        """Return a row for the motorways and one for the other roads, of those that there are."""
        is_motorway = self.roads.network.road_class[self.roads.edges] == "motorway"
        systems = {"motorways": is_motorway, "other roads": ~is_motorway}
        return [
            _rows({"roads": [name]} | self._reliability(own) | self._delay(own))[0]
            for name, own in systems.items()
            if own.any()
        ]

    def period_rows(self) -> list[fields.PeriodRow]:
        """Return a row for each period that has data."""
        scores = self.scores
        length_m = self.roads.length_m
        columns = {
            "period": list(PERIODS),
            "reliable_share": np.array([self._reliable_share(lottr) for lottr in scores.lottr.T]).round(4),
            "delay_s_per_km": (1000 * ratio(length_m @ scores.lost_pace, length_m @ scores.sampled, np.nan)).round(2),
            "delay_share": ratio(scores.lost_s.sum(axis=0), scores.lost_s.sum(), np.nan).round(4),
        }
        return [row for row in _rows(columns) if row["delay_s_per_km"] is not None]

    def segment_rows(self) -> list[fields.SegmentRow]:
        """Return a row for each edge, the one with most delay first."""
        network, edges = self.roads[:2]
        scores = self.scores
        order = np.argsort(-scores.lost_s.sum(axis=1), kind="stable")
        is_placed = np.full(len(edges), network.landmark is not None)
        is_placed[order[:_MOST_PLACED]] = is_placed[np.argsort(-self._lottr)[:_MOST_PLACED]] = True
        by_period = ("lottr_morning", "lottr_midday", "lottr_evening", "lottr_weekend")
        columns = {
            "rank": np.argsort(order) + 1,
            "edge_id": network.edge_id[edges],
            "name": [name_of(network, edge) for edge in edges.tolist()],
            "cross_street": [cross_street(network, e) if own else "" for e, own in zip(edges, is_placed, strict=True)],
            "direction": network.direction[edges],
            "lon": network.end_lonlat[edges, 0],
            "lat": network.end_lonlat[edges, 1],
            **self._scores(),
            "length_m": self.roads.length_m,
            **dict(zip(by_period, scores.lottr.T, strict=False)),
            "worst_delay_s": (ratio(scores.lost_pace, scores.sampled).max(axis=1) * self.roads.length_m).round(1),
            **self._delay(None),
            **self._yearly(None),
        }
        rows = _rows(columns)
        return [rows[position] for position in order]

    def segment_month_rows(self, month: str) -> list[fields.SegmentMonthRow]:
        """Return a row for each edge that has data, if the days are a month's."""
        edge_ids = self.roads.network.edge_id[self.roads.edges]
        rows = _rows({"edge_id": edge_ids, "month": [month] * len(edge_ids)} | self._scores() | self._delay(None))
        return [row for row in rows if row["delay_s_per_km"] is not None]

    @cached_property
    def _lottr(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.scores.lottr, axis=1))

    @cached_property
    def _tttr(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.scores.tttr, axis=1))

    @cached_property
    def _days_of_type(self) -> Floats:
        """The weekdays and the weekend days, each counted by how much it covers."""
        return np.asarray(np.bincount(self.days.is_weekend, self.days.share, minlength=2), np.float64)

    @property
    def _is_typical(self) -> Bools:
        """For each of those two types, whether it can stand for a year's. That takes a few days in all."""
        return (self._days_of_type > 0) & (np.count_nonzero(self.days.share) >= FEWEST_DAYS_TO_COMPARE)

    def _scores(self) -> Columns:
        is_scored = ~np.isnan(self._lottr)
        worst = np.nan_to_num(self.scores.lottr).argmax(axis=1)
        return {
            "lottr": self._lottr,
            "tttr": self._tttr,
            "reliable": np.where(is_scored, (self._lottr < RELIABLE_UNDER).astype(object), np.array(None)),
            "worst_period": np.where(is_scored, np.array(PERIODS, object)[worst], np.array(None)),
            "quarters": self.scores.quarters[np.arange(len(worst)), worst] * is_scored,
        }

    def _reliability(self, among: Bools) -> Columns:
        length_m = self.roads.length_m * among
        has_tttr = ~np.isnan(self._tttr)
        return {
            "length_km": [round(float(length_m @ ~np.isnan(self._lottr)) / 1000, 2)],
            "reliable_share": [round(self._reliable_share(np.where(among, self._lottr, np.nan)), 4)],
            "tttr_index": [round(float(ratio(length_m @ np.nan_to_num(self._tttr), length_m @ has_tttr, np.nan)), 2)],
        }

    def _reliable_share(self, lottr: Floats) -> float:
        """Return the share that is reliable, of the travel on the edges that have an LOTTR."""
        travel = self.roads.length_m * (1 if self.roads.daily_volume is None else self.roads.daily_volume)
        return float(ratio(travel @ (lottr < RELIABLE_UNDER), travel @ ~np.isnan(lottr), np.nan))

    def _delay(self, among: Bools | None) -> Columns:
        """Return the fields of `Delay`: for each edge, or else for some of them together."""
        scores = self.scores
        lost_s = scores.lost_s.sum(axis=1)
        hours = lost_s * self.roads.hours_a_second / max(self._days_of_type.sum(), 1)
        truck_hours = hours * (np.nan if self.roads.truck_share is None else self.roads.truck_share)
        cost, truck_cost = self._costs(hours)
        lost_pace, sampled = (self.roads.length_m * own.sum(axis=1) for own in (scores.lost_pace, scores.sampled))
        recurring_s, non_recurring_s = (_summed(own, among) for own in (scores.recurring_s, scores.non_recurring_s))
        all_lost_s = _summed(lost_s, among)
        all_lost_s = all_lost_s * (recurring_s + non_recurring_s >= _LEAST_TOLD_SHARE * all_lost_s)
        return {
            "delay_s_per_km": (1000 * ratio(_summed(lost_pace, among), _summed(sampled, among), np.nan)).round(2),
            "delay_h_per_day": _summed(hours, among).round(3),
            "recurring_share": ratio(recurring_s, all_lost_s, np.nan).round(4),
            "non_recurring_share": ratio(non_recurring_s, all_lost_s, np.nan).round(4),
            "truck_delay_h_per_day": _summed(truck_hours, among).round(3),
            "cost_per_day": _summed(cost, among).round(2),
            "truck_cost_per_day": _summed(truck_cost, among).round(2),
        }

    def _yearly(self, among: Bools | None) -> Columns:
        weekend_s = self.scores.weekend_lost_s
        by_type_s = np.column_stack([self.scores.lost_s.sum(axis=1) - weekend_s, weekend_s])
        yearly_s = by_type_s @ (_DAYS_A_YEAR / np.maximum(self._days_of_type, 1))
        hours = yearly_s * (self.roads.hours_a_second if self.days_a_year else np.nan)
        cost, _ = self._costs(hours)
        return {"delay_h_per_year": _summed(hours, among).round(1), "cost_per_year": _summed(cost, among).round()}

    def _costs(self, hours: Floats) -> tuple[Floats, Floats]:
        """Return what each edge's hours cost, and the trucks' part of that. Either is NaN if it cannot be told."""
        value = np.nan if self.options.value_of_time is None else self.options.value_of_time
        share = self.roads.truck_share
        if share is None:
            return hours * value, hours * np.nan
        truck_value = value if self.options.truck_value_of_time is None else self.options.truck_value_of_time
        truck_cost = hours * share * truck_value
        return hours * (1 - share) * value + truck_cost, truck_cost


def _summed(values: Floats, among: Bools | None) -> Floats:
    """Return the sum of some edges' values, as one row. With no edges named, return the values as they are."""
    return values if among is None else values[among].sum(keepdims=True)


def _rows(columns: Columns) -> list[Any]:
    """Return some columns as rows of Python's own values, with None for NaN."""
    lists = [values.tolist() if isinstance(values, np.ndarray) else values for values in columns.values()]
    known = [[None if isinstance(own, float) and math.isnan(own) else own for own in values] for values in lists]
    return [dict(zip(columns, row, strict=True)) for row in zip(*known, strict=True)]
