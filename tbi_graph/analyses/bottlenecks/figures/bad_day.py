"""Tell when one day, such as that of a crash or of a faulty detector, makes much of a queue's delay."""

from collections.abc import Mapping
from typing import NamedTuple

_TIMES_AN_EVEN_SHARE = 3
_LEAST_SHARE = 0.25
_SHARE_AMONG_FEW = 0.7
"""Enough among two to four days, where three times an even share is most or all of the delay."""


class BadDay(NamedTuple):
    """A date, and its share of a queue's delay."""

    date: str
    share: float


def bad_day(delay_by_date: Mapping[str, float]) -> BadDay | None:
    """Return the day that holds far more than its share of some delay, if there is one."""
    total = sum(delay_by_date.values())
    if len(delay_by_date) < 2 or total <= 0:
        return None
    worst = max(delay_by_date, key=delay_by_date.__getitem__)
    share = delay_by_date[worst] / total
    even_share = 1 / len(delay_by_date)
    needed_share = min(max(_TIMES_AN_EVEN_SHARE * even_share, _LEAST_SHARE), _SHARE_AMONG_FEW)
    return BadDay(worst, round(share, 2)) if share >= needed_share else None
