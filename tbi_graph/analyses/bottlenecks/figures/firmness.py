"""The verdict on the evidence that a queue starts at a row's edge, and is among the worst."""

from collections.abc import Mapping
from typing import Any

from tbi_graph.analyses.bottlenecks.fields import Firmness
from tbi_graph.analyses.bottlenecks.figures.bad_day import BadDay
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE

THIN_OBSERVATIONS = 10
_AMPLE_OBSERVATIONS = 30
_FIRM_SHARE = 0.8
"""Of the resamples."""


def firmness(row: Mapping[str, Any], bad_day: BadDay | None, *, has_doubt: bool) -> Firmness:
    """Judge a row of a ranking. With `has_doubt`, its head or its baseline may be wrong, however it recurs."""
    top_share = row["top_k_share"]
    drops_out = top_share is not None and top_share < 0.5
    is_mostly_one_day = bad_day is not None and bad_day.share > 0.5
    if row["observations"] < THIN_OBSERVATIONS or drops_out or is_mostly_one_day:
        return "uncertain"
    if top_share is None or row["days_observed"] < FEWEST_DAYS_TO_COMPARE:
        return "untested"
    recurs = row["days_active"] >= max(FEWEST_DAYS_TO_COMPARE, row["days_observed"] / 2)
    is_ample = top_share >= _FIRM_SHARE and row["observations"] >= _AMPLE_OBSERVATIONS
    return "firm" if recurs and is_ample and not (has_doubt or bad_day) else "likely"
