"""The time zone that a table states for its times: in their header, or in a title above it."""

import logging
import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from functools import cache

import numpy as np

from tbi_loaders.files.columns import clocks
from tbi_loaders.files.columns.times import Times
from tbi_loaders.files.tabular.tables import Roles, Table
from tbi_loaders.notes import note

_OFFSET = r"(?i)(?:utc|gmt)(?: ?(?P<sign>[-+−]) ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
_NAME = r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+"
_ABBREVIATION = r"(?i)[(\[_ ]([ECMPA][SD]T|[CEW]ES?T|BST|IST|[JK]ST|A[ECW][SD]T|NZ[SD]T|MSK)\b"
ZONE_COLUMN_ADVICE = {
    r"(time)?zone(name|offset)?|tz(offset|name)?|(utc|gmt)offset.*": "Times with no offset are read in --tz."
}
"""For `warn_of_unused`: a column that gives each row's zone is not read."""


available_timezones = cache(zoneinfo.available_timezones)


def stated_zone(table: Table, roles: Roles, role: str = "time") -> str:
    """Return the text that states the zone of one role's times, or an empty one. An abbreviation gets a warning."""
    headings = [table.header[roles[own]] for own in (role, "date") if own in roles] if table.header else []
    titles = [title for title in map(" ".join, table.captions) if re.search(r"(?i)time ?zone|times? (are )?in", title)]
    for text in headings + titles:
        if zone_name(text) or re.search(_OFFSET, text):
            return text
        if abbreviation := re.search(_ABBREVIATION, text):
            note(
                f"{text.strip()[:60]!r} names the zone {abbreviation[1]}, which can mean several. Its times are read "
                "in --tz. If that is wrong, write the offset in its place, as in UTC+02:00.",
                logging.WARNING,
            )
    return ""


def zone_name(statement: str) -> str:
    """Return the first name such as `Europe/Berlin` in a text, or an empty one."""
    names = (name for name in re.findall(_NAME, statement) if name in available_timezones())
    return next(names, "")


def in_stated_zone(times: Times, statement: str) -> Times:
    """Return times with the local ones moved to UTC, by what `stated_zone` found. A name goes before an offset."""
    if not statement:
        return times
    if name := zone_name(statement):
        clock_ms = times.ms.clip(clocks.EARLIEST_MS - 1e9, clocks.LATEST_MS + 1e9)
        instant_ms, _ = clocks.possible_instants(clock_ms, name)
    else:
        instant_ms = times.ms - 60_000 * _minutes_ahead(statement)
    return Times(np.where(times.local, instant_ms, times.ms), np.zeros_like(times.local))


def zone_of_heading(heading: str) -> tzinfo | None:
    """Return the zone that one heading states, by name or as an offset, if it does."""
    if name := zone_name(heading):
        return zoneinfo.ZoneInfo(name)
    if not re.search(_OFFSET, heading):
        return None
    ahead = timedelta(minutes=_minutes_ahead(heading))
    return timezone(ahead) if abs(ahead) < timedelta(days=1) else None


def _minutes_ahead(statement: str) -> int:
    """Return how far ahead of UTC a text such as `Time (UTC+01:00)` says that its times are."""
    offset = max(re.finditer(_OFFSET, statement), key=lambda found: len(found[0]))
    minutes = 60 * int(offset["hours"] or 0) + int(offset["minutes"] or 0)
    return minutes if offset["sign"] == "+" else -minutes
