"""What `tbi run` checks before it loads anything, so that a mistyped option costs no time and changes nothing."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from tbi_cli.load import as_date_order, as_unit
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.runs.study import parse_holidays
from tbi_graph.traffic.periods import check_zone, parse_clock, parse_hours, select_dates
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.options import ReadOptions


def check_ranking(
    options: Mapping[str, object], start: str | None, end: str | None, days: str | None, holidays: Iterable[str]
) -> None:
    """Refuse options, hours or days that no ranking could take."""
    build_options(BottleneckOptions, options)
    if start is not None:
        parse_hours(start, end)
    elif end is not None:
        parse_clock(end)
    select_dates([], (days or "all").lower().replace(" ", ""), parse_holidays(holidays))


def check_reading(
    paths: Iterable[Path | None],
    tz: str | None,
    systems: Iterable[str | None],
    date_order: str | None,
    unit: str | None,
    start_time: str | None,
) -> None:
    """Refuse a path that does not exist, and a zone, a CRS, a date order, a unit or a time that is not one."""
    for path in paths:
        if path is not None and not path.exists():
            raise InputError(f"{path}: there is no such file or folder.")
    check_zone(tz or "UTC")
    for crs in systems:
        to_degrees(np.empty(0), np.empty(0), crs)
    ReadOptions(date_order=as_date_order(date_order), unit=as_unit(unit), start_time=start_time)
