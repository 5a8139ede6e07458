"""The fields of the measures."""

from typing import Annotated, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Place, Ranked


class Delay(TypedDict):
    """The time lost on some roads, and its cost. Hours and costs are null for a feed with no volumes."""

    delay_s_per_km: Annotated[float | None, "Seconds lost on a kilometre, at a random moment that has data"]
    delay_h_per_day: Annotated[float | None, "Vehicle-hours lost on a full day, as a ranking counts them"]
    recurring_share: Annotated[float | None, "The share of the delay that the median day of its kind has too"]
    non_recurring_share: Annotated[
        float | None, "The rest. What both leave has too few days to tell; over half, both are null"
    ]
    truck_delay_h_per_day: Annotated[float | None, "The trucks' part of the hours, by their share of the traffic"]
    cost_per_day: Annotated[float | None, "The hours times the values of time"]
    truck_cost_per_day: Annotated[float | None, "The trucks' part of that"]


class Yearly(TypedDict):
    """What some days' delay comes to in a year."""

    delay_h_per_year: Annotated[float | None, "The mean weekday's hours times 261, and the weekend day's times 104"]
    cost_per_year: Annotated[float | None, "Their cost"]


class Scores(TypedDict):
    """How reliable one segment is."""

    lottr: Annotated[
        float | None, "The 80th percentile of its 15-minute travel times over the 50th, in its worst period"
    ]
    tttr: Annotated[float | None, "The 95th over the 50th, of trucks where there are any, with overnight as a period"]
    reliable: Annotated[bool | None, "Whether `lottr` is under 1.5"]
    worst_period: Annotated[str | None, "The period that `lottr` is of"]
    quarters: Annotated[int, "The quarter-hours that `lottr` rests on"]


class Reliability(TypedDict):
    """How reliable some roads are."""

    length_km: Annotated[float, "The length that has an LOTTR"]
    reliable_share: Annotated[float | None, "The share of its travel that is reliable; with no volumes, of its length"]
    tttr_index: Annotated[float | None, "The mean TTTR, by length"]


class _ByPeriod(TypedDict):
    length_m: Annotated[float, "Its length"]
    lottr_morning: Annotated[float | None, "The LOTTR of weekdays from 06:00 to 10:00"]
    lottr_midday: Annotated[float | None, "From 10:00 to 16:00"]
    lottr_evening: Annotated[float | None, "From 16:00 to 20:00"]
    lottr_weekend: Annotated[float | None, "Of weekends from 06:00 to 20:00"]
    worst_delay_s: Annotated[float, "The seconds that a trip over it loses, in the period in which that is most"]


class SegmentRow(Ranked, Place, Scores, _ByPeriod, Delay, Yearly):
    """One segment. The rank is by delay. Only the worst hundred by that and by LOTTR are given a cross street."""


class _OfMonth(TypedDict):
    month: Annotated[str, "The month, as YYYY-MM"]


class _Days(TypedDict):
    days: Annotated[int, "Its days that have data"]


class MonthRow(_OfMonth, _Days, Reliability, Delay):
    """The network in one month, as if that had been measured alone."""


class _OfEdge(TypedDict):
    edge_id: Annotated[str, "The directed edge"]


class SegmentMonthRow(_OfEdge, _OfMonth, Scores, Delay):
    """One segment in one month."""


class PeriodRow(TypedDict):
    """The network in one of the federal periods."""

    period: Annotated[str, "morning peak, midday, evening peak, weekends or overnight"]
    reliable_share: Annotated[float | None, "As for the network, but by this period's LOTTR alone"]
    delay_s_per_km: Annotated[float | None, "Seconds lost on a kilometre, at a random moment of it that has data"]
    delay_share: Annotated[float | None, "Its share of all the delay"]


class _OfRoads(TypedDict):
    roads: Annotated[str, "motorways, which in NPMRDS are the Interstates; or other roads"]


class SystemRow(_OfRoads, Reliability, Delay):
    """The motorways, or the other roads."""


class NetworkMeasures(Reliability, Delay, Yearly):
    """The whole network."""


class MeasureFindings(NetworkMeasures):
    """What `find_measures` finds."""

    days_a_year: Annotated[int, "The days that the yearly figures are of: 261 weekdays, 104 weekend days, or both"]
    segments: Annotated[list[SegmentRow], Table(drawn_by="edge_id")]
    periods: Annotated[list[PeriodRow], Table(drawn_by=None)]
    systems: Annotated[list[SystemRow], Table(drawn_by=None)]
    months: Annotated[list[MonthRow], Table(drawn_by=None)]
    segment_months: Annotated[list[SegmentMonthRow], Table(drawn_by="edge_id")]
