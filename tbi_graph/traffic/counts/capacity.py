"""Whether a column of volumes is credible: as counts, as rates by the hour, or as an outage."""

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network
from tbi_graph.traffic.feeds.stamps import HOUR_S

MOST_VPH = 30_000
"""A larger volume is a fault, on any road."""
OUTAGE_S = 2 * HOUR_S
"""A detector that counts nothing for so long is out of order, or its road is too empty to matter."""

_FREEWAY_VPH = 15_000
_STREET_VPH = 7000
_LANE_VPH = 3200
"""With the two above, more than six full lanes of a freeway, four of a street, or any one lane can carry."""
_FASTEST_STREET_KMH = 60
_OVERFULL_SHARE = 0.1
_STRAY_ROWS = 2
_FEWEST_DIFFERENT_VALUES = 12


def capacity_vph(network: Network, edge: Ints, is_one_lane: Bools) -> Floats:
    """Return the most that each of some rows can credibly count in an hour. An unknown road may be a freeway."""
    is_known = ~np.isnan(network.speed_limit_kmh) | (network.road_class != "")
    is_street = is_known & (3.6 * network.nominal_speed_mps <= _FASTEST_STREET_KMH + 0.5)
    return np.where(is_one_lane, _LANE_VPH, np.where(is_street, _STREET_VPH, _FREEWAY_VPH)[edge])


def look_like_rates(edge: Ints, volume: Floats, duration_s: Ints, most_vph: Floats) -> bool:
    """Say whether some volumes are by the hour, though their rows are shorter.

    They are if, as counts, they would often overfill half of the edges. So they are if many different values all are
    multiples of the intervals in an hour, and of nothing more: a rate that was worked out from a count is.
    """
    if not len(edge):
        return False
    is_overfull = (volume * HOUR_S > most_vph * duration_s) & (volume <= most_vph)
    rows_of_edge = np.bincount(edge)
    overfull_edges = np.bincount(edge, is_overfull) > np.maximum(_OVERFULL_SHARE * rows_of_edge, _STRAY_ROWS)
    if 2 * np.count_nonzero(overfull_edges) >= np.count_nonzero(rows_of_edge):
        return True

    in_an_hour = HOUR_S / duration_s
    if in_an_hour.min() < 2 or (volume[:_FEWEST_DIFFERENT_VALUES] % in_an_hour[:_FEWEST_DIFFERENT_VALUES]).any():
        return False
    counts = np.unique(volume / in_an_hour)
    are_whole = len(counts) >= _FEWEST_DIFFERENT_VALUES and not (counts % 1).any()
    return bool(are_whole and np.gcd.reduce(counts.astype(np.int64)) == 1)


def empty_spells(series: Ints, duration_s: Ints, volume: Floats, shortest_s: int) -> Ints:
    """Number the spells of at least some length in which a series counted nothing. Other rows get -1.

    The rows are sorted by series and time.
    """
    is_empty = volume == 0
    begins = np.append(True, (np.diff(series) != 0) | (is_empty[1:] != is_empty[:-1]))
    spell = np.cumsum(begins[: len(series)]) - 1
    return np.where(is_empty & (np.bincount(spell, duration_s)[spell] >= shortest_s), spell, -1)
