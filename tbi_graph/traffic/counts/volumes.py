"""How much traffic each edge carries at each time of day, from whatever counts there are."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, Network
from tbi_graph.traffic.baseline import QUARTERS
from tbi_graph.traffic.periods import day_type as day_type_of
from tbi_graph.traffic.periods import parse_date

WORKDAY, WEEKEND = 0, 1
ANY_DAY = -1
TYPICAL_HOUR = -1
WHOLE_DAY = -2

_HOURS = 24
_PERCENT_BY_HOUR = (  # a generic town: two peaks on a workday, and one broad one at the weekend
    "0.9 0.6 0.5 0.5 0.9 2.4 5.0 6.9 6.3 5.2 5.0 5.2 5.5 5.7 6.3 7.3 7.7 7.7 5.9 4.4 3.5 3.0 2.2 1.4",
    "1.8 1.2 1.0 0.7 0.7 1.1 1.9 2.8 3.9 5.2 6.2 6.9 7.3 7.3 7.2 7.2 7.1 6.8 6.0 5.0 4.2 3.6 2.9 2.0",
)
DAILY_PROFILE = np.array([line.split() for line in _PERCENT_BY_HOUR], np.float64) / 100
"""The share of a day's traffic in each hour, by type of day."""
WEEKDAY_FACTORS = np.array([1.05, 1.05, 1.05, 1.05, 1.10, 0.90, 0.80])
"""The traffic of each weekday from Monday, over the AADT. These are FHWA's defaults."""
_TYPE_FACTORS = np.array([WEEKDAY_FACTORS[:5].mean(), WEEKDAY_FACTORS[5:].mean()])
_MOST_EDGES_BORROWED_OVER = 20


class Counts(NamedTuple):
    """Traffic counts, one to a row."""

    edge: Ints
    day_type: Ints
    """`WORKDAY`, `WEEKEND` or `ANY_DAY`."""
    hour: Ints
    """From 0 to 23; `TYPICAL_HOUR` if it has no time; or `WHOLE_DAY` for an AADT."""
    vehicles: Floats

    @classmethod
    def untimed(cls, vehicles: Floats, hour: int) -> "Counts":
        """Return a row for each edge that has a positive value in `vehicles`."""
        edge = np.flatnonzero(vehicles > 0)
        return cls(edge, np.full(len(edge), ANY_DAY), np.full(len(edge), hour), vehicles[edge])


class CountedEdges(NamedTuple):
    """The edges that have a count, sorted. The other arrays are by such an edge, type of day and quarter-hour."""

    edge: Ints
    volume_vph: Floats
    is_counted: Bools
    """Where a count is for that very hour."""
    is_from_aadt: Bools


class Volumes(NamedTuple):
    """A volume for every edge: its own, or one that it borrows."""

    volume_vph: Floats
    """By row, type of day and quarter-hour."""
    is_from_aadt: Bools
    """Likewise."""
    row: Ints
    """For each edge."""
    is_own: Bools
    """For each edge."""

    def daily(self) -> Floats:
        """Return each edge's vehicles on the mean day of a week."""
        return np.asarray(_HOURS * (self.volume_vph.mean(axis=2) @ np.array([5, 2]) / 7)[self.row])

    def at(self, edge: Ints, date: str, quarter: Ints) -> Floats:
        """Return the vehicles an hour on some edges on a date, each in its own quarter-hour."""
        day_type = counted_type(date)
        factor = np.float32(WEEKDAY_FACTORS[parse_date(date).weekday()] / _TYPE_FACTORS[day_type])
        that_day_vph = self.volume_vph[:, day_type] * np.where(self.is_from_aadt[:, day_type], factor, np.float32(1))
        return np.asarray(that_day_vph[self.row[edge], quarter])


def counted_type(date: str) -> int:
    """Return `WORKDAY` or `WEEKEND`."""
    return WEEKEND if day_type_of(date) == "weekends" else WORKDAY


def through_the_day(counts: Counts, typical_shape: Floats | float = 1.0) -> CountedEdges:
    """Return each counted edge's volume at every time. Several counts of one thing are averaged.

    An hour that has no count of its own takes the first of these that there is: that hour on the other type of day;
    the AADT, times its factor for the type of day, and spread by `DAILY_PROFILE`; the counted hours, extended by that
    profile; or the typical hour, times `typical_shape`, which is by type of day and quarter-hour.
    """
    edges, position = np.unique(counts.edge, return_inverse=True)
    shape = (len(edges), len(DAILY_PROFILE), _HOURS + 2)  # the hours -2 and -1 index the last two columns
    total = np.zeros(shape)
    number = np.zeros(shape)
    for day_type in (WORKDAY, WEEKEND):
        rows = np.isin(counts.day_type, (day_type, ANY_DAY))
        np.add.at(total[:, day_type], (position[rows], counts.hour[rows]), counts.vehicles[rows])
        np.add.at(number[:, day_type], (position[rows], counts.hour[rows]), 1)
    mean = ratio(total, number, np.nan)

    hourly = mean[:, :, :_HOURS]
    is_counted = ~np.isnan(hourly)
    implied_daily = ratio(np.nansum(hourly, axis=2), (is_counted * DAILY_PROFILE).sum(axis=2), np.nan)
    daily = _first_known(mean[:, :, WHOLE_DAY] * _TYPE_FACTORS, implied_daily, implied_daily[:, ::-1])
    on_other_days = hourly[:, ::-1] * DAILY_PROFILE / DAILY_PROFILE[::-1]
    is_from_aadt = ~is_counted & np.isnan(on_other_days) & ~np.isnan(mean[:, :, [WHOLE_DAY]])
    hourly = _first_known(hourly, on_other_days, daily[:, :, None] * DAILY_PROFILE)

    def by_quarter(by_hour: np.ndarray) -> np.ndarray:
        return np.repeat(by_hour, QUARTERS // _HOURS, axis=2)

    volume_vph = _first_known(by_quarter(hourly), mean[:, :, [TYPICAL_HOUR]] * typical_shape)
    return CountedEdges(edges, volume_vph.astype(np.float32), by_quarter(is_counted), by_quarter(is_from_aadt))


def for_every_edge(network: Network, counted: CountedEdges) -> Volumes:
    """Give an edge with no count that of the nearest edge along its road, or else the median of its class or of all."""
    row = np.full(len(network), -1)
    row[counted.edge] = np.arange(len(counted.edge))
    is_own = row >= 0

    turns = network.turns
    same_road = (network.name[turns.source] == network.name[turns.target]) & (abs(turns.angle) < STRAIGHT_ON_DEGREES)
    lender = np.concatenate([turns.source[same_road], turns.target[same_road]])
    borrower = np.concatenate([turns.target[same_road], turns.source[same_road]])
    for _ in range(_MOST_EDGES_BORROWED_OVER):
        lends = (row[lender] >= 0) & (row[borrower] < 0)
        row[borrower[lends]] = row[lender[lends]]

    medians: list[Floats] = []
    for road_class in np.unique(network.road_class[row < 0]):
        alike = network.road_class[counted.edge] == road_class
        row[(row < 0) & (network.road_class == road_class)] = len(counted.edge) + len(medians)
        medians.append(np.median(counted.volume_vph[alike if alike.any() else ~alike], axis=0, keepdims=True))
    mostly_from_aadt = counted.is_from_aadt.mean(axis=0, keepdims=True) > 0.5
    is_from_aadt = np.concatenate([counted.is_from_aadt, *[mostly_from_aadt] * len(medians)])
    return Volumes(np.concatenate([counted.volume_vph, *medians]), is_from_aadt, row, is_own)


def _first_known(*choices: Floats) -> Floats:
    """Return, at each place, the first of some arrays' values that is not NaN."""
    known = choices[0]
    for other in choices[1:]:
        known = np.where(np.isnan(known), other, known)
    return known
