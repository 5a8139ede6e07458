"""Warn of the columns in a table of fixes that were not used, and could change the answer."""

import logging
import re
from collections import Counter

import numpy as np
import pyarrow as pa

from tbi_graph.store.sources import DAY_MS
from tbi_loaders.files.columns.fitting import FULL_TIME, most_match, sample_values
from tbi_loaders.files.columns.roles import warn_of_unused
from tbi_loaders.files.columns.times import parse_times
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.columns.zones import ZONE_COLUMN_ADVICE
from tbi_loaders.files.tabular.tables import Roles, Table, simplify
from tbi_loaders.gps.layout import FIX_TIME_HEADERS
from tbi_loaders.notes import note

_TIME_HEADER = r".*(time|date|stamp|epoch|received|created|recorded).*"
_FEWEST_ROWS_TO_JUDGE_IDS = 10
_SAMPLE_ROWS = 1000
_SAME_TIME_MS = 1000
_ADVICE_BY_HEADER = {
    **ZONE_COLUMN_ADVICE,
    r"crs|srid|epsg|datum|projection|coord(inate)?(system|type)": "If the positions are not WGS84, pass --crs.",
    r"(is)?(mock|mocked|simulated|interpolated|estimated|outdated|stale)|pdop|(gps|signal)?quality": (
        "If it marks bad fixes, take those out first."
    ),
    r"(lat|latitude|lon|lng|longitude)\w+|\w+(lat|latitude|lon|lng|longitude)": (
        "If it holds the fix's own position, name it, as in --columns lat=NAME."
    ),
}


def warn_of_doubts(table: Table, roles: Roles) -> None:
    """Name each unused column that states a zone, a CRS, a quality, another position or another time."""
    if table.header is not None:
        warn_of_unused(table, roles, _ADVICE_BY_HEADER)
        _warn_of_other_times(table, table.header, roles)
        _warn_of_row_ids(table, table.header, roles)


def _warn_of_row_ids(table: Table, header: list[str], roles: Roles) -> None:
    """Warn if the vehicle is taken from a bare `id` that no two rows share."""
    if "vehicle" not in roles or "polyline" in roles or simplify(header[roles["vehicle"]]) != "id":
        return
    ids = texts(next(table.read([roles["vehicle"]], Counter()), [pa.nulls(0)])[0])
    if len(ids.unique()) == len(ids) >= _FEWEST_ROWS_TO_JUDGE_IDS:
        note(
            "The vehicle is taken from 'id', but no two rows share one. If another column names the vehicle, "
            "pass --columns vehicle=NAME.",
            logging.WARNING,
        )


def _warn_of_other_times(table: Table, header: list[str], roles: Roles) -> None:
    """Warn of a column of other times, unless it runs in step, or the one in use is plainly the receiver's own."""
    unused = [column for column in range(table.width) if column not in roles.values()]
    samples = sample_values(
        table, [column for column in unused if re.fullmatch(_TIME_HEADER, simplify(header[column]))]
    )
    others = [column for column, values in samples.items() if most_match(FULL_TIME, values)]
    if not others:
        return
    chunk = next(table.read([roles["time"], *others], Counter()))
    own_ms, *others_ms = (parse_times(values[:_SAMPLE_ROWS], lambda: "dmy").ms for values in chunk)
    name = header[roles["time"]]
    for column, other_ms in zip(others, others_ms, strict=True):
        lag_ms = (other_ms - own_ms)[np.isfinite(other_ms - own_ms)]
        if not len(lag_ms):
            continue
        is_in_step = np.ptp(lag_ms) <= _SAME_TIME_MS
        is_settled = is_in_step or simplify(name) in FIX_TIME_HEADERS.split()
        if not is_settled or abs(np.median(lag_ms)) > 366 * DAY_MS:
            note(
                f"The fixes are timed by {name!r}, and {header[column]!r} has other times. "
                "If those are when the positions were taken, name that column with --columns time=NAME.",
                logging.WARNING,
            )
