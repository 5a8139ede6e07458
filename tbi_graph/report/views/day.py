"""When is it slow? A typical day, under a slider."""

from collections.abc import Iterator

import numpy as np

from tbi_graph.report.blocks import Blocks, Chart, Dot, Drawing, Swatch, View, address
from tbi_graph.report.contents import Contents
from tbi_graph.report.views.common import ROAD, SPEED_COLOURS, period_of, soft, speed_key
from tbi_graph.runs.wording.display import SPEED_BANDS, counted

_QUESTION = "When is it slow?"
_WIDTHS = (3.4, 3, 2.2, 1.5)
_FEWEST_TO_TRIM = 100


def views(contents: Contents) -> Iterator[View]:
    """Yield the one view."""
    day = contents.day
    data = {
        "rows": day.edges.tolist(),
        "bands": [(row + ord("0")).tobytes().decode() for row in day.bands],
        "styles": [{"colour": colour, "width": width} for colour, width in zip(SPEED_COLOURS, _WIDTHS, strict=True)],
        "first_s": day.first_s,
        "slot_s": day.slot_s,
        "slow_km": day.slow_km.cumsum(axis=0).T.round(2).tolist(),
        "limits": [f"{share:.0%}" for share in SPEED_BANDS],
        "worst_slot": day.worst_slot,
    }
    several = len(day.dates) > 1
    enough = f"A road shows only at the times at which it was observed on {counted(day.fewest_days, 'day')} or more."
    blocks: Blocks = [
        Chart("day", data),
        soft(
            f"The steps are of {day.slot_s // 60} minutes. Each direction is on its own side of the road.",
            enough if several else None,
        ),
    ]
    yield View(
        address("through-the-day"),
        _QUESTION,
        "",
        "A typical day, with the days pooled" if several else "Through the day",
        period_of(day.period),
        blocks,
        legend=[*speed_key(), Swatch(ROAD, "too seldom observed")],
        focus=_around_most(contents.state.network.end_lonlat[day.slow_edges(day.worst_slot)]),
    )


def _around_most(lonlat: np.ndarray) -> Drawing:
    """Return the corners of the box that holds nine in ten of many points. With few, the whole map will do."""
    if len(lonlat) < _FEWEST_TO_TRIM:
        return []
    return [Dot(corner, ROAD, 0, "") for corner in np.quantile(lonlat, [0.05, 0.95], axis=0).tolist()]
