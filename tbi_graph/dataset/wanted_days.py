"""Which local dates the stored sources have rows for, and what each date must be made from."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date as Date  # noqa: N812
from datetime import datetime, timedelta
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from tbi_graph.store.digests import short_digest
from tbi_graph.store.manifest import FeedDay, Span, StoredDay
from tbi_graph.store.workspace import WorkspaceState

ONE_DAY = timedelta(days=1)
_MOST_DAYS_AT_ONCE = 32
_Day = TypeVar("_Day", StoredDay, FeedDay)


class WantedDay(NamedTuple):
    """A local date for which the sources have rows."""

    date: Date
    inputs: str
    """The fingerprint that its stored day must have."""
    rows: int
    """An estimate, for sizing batches."""


def wanted_days(
    spans: Iterable[Span], timezone: str, settings: object, before_ms: int = 0, after_ms: int = 0
) -> dict[str, WantedDay]:
    """Return every local date that some spans touch. Making one also reads so long before and after it."""
    zone = ZoneInfo(timezone)
    rows: dict[Date, int] = defaultdict(int)
    spans_read: dict[Date, list[Span]] = defaultdict(list)
    for span in spans:
        own_dates = _local_dates(span.first_ms, span.last_ms, zone)
        for date in own_dates:
            rows[date] += math.ceil(span.rows / len(own_dates))
        for date in _local_dates(span.first_ms - after_ms, span.last_ms + before_ms, zone):
            spans_read[date].append(span)

    wanted = {}
    for date, row_count in rows.items():
        inputs = short_digest(repr((settings, sorted(spans_read[date]))))
        wanted[str(date)] = WantedDay(date, inputs, row_count)
    return wanted


def up_to_date(state: WorkspaceState, days: Mapping[str, _Day], wanted: dict[str, WantedDay]) -> dict[str, _Day]:
    """Return the stored days that are still wanted, were made from today's inputs, and have all their files."""
    kept = {}
    for date, day in days.items():
        has_same_inputs = date in wanted and day.inputs == wanted[date].inputs
        if has_same_inputs and all(state.file(name).exists() for name in day.files(date)):
            kept[date] = day
    return kept


def groups_of(days: list[WantedDay], most_rows: int) -> Iterator[list[WantedDay]]:
    """Yield runs of consecutive dates that have at most so many rows. A larger date stands alone."""
    group: list[WantedDay] = []
    for day in days:
        if group and not _can_join(group, day, most_rows):
            yield group
            group = []
        group.append(day)
    if group:
        yield group


def changed_dates(before: Mapping[str, _Day], after: Mapping[str, _Day]) -> list[str]:
    """Return the dates whose traversals or readings differ between two states."""
    digests_before = {date: day.digest for date, day in before.items() if day.has_traffic}
    digests_after = {date: day.digest for date, day in after.items() if day.has_traffic}
    dates = digests_before.keys() | digests_after.keys()
    return sorted(date for date in dates if digests_before.get(date) != digests_after.get(date))


def _can_join(group: list[WantedDay], day: WantedDay, most_rows: int) -> bool:
    """Return whether a day comes straight after a group's last one, and the group has room for it."""
    is_next = day.date == group[-1].date + ONE_DAY
    rows = sum(member.rows for member in group) + day.rows
    return is_next and len(group) < _MOST_DAYS_AT_ONCE and rows <= most_rows


def _local_dates(first_ms: int, last_ms: int, zone: ZoneInfo) -> list[Date]:
    """Return the local dates from that of one instant to that of another, both included."""
    first = datetime.fromtimestamp(first_ms / 1000, zone).date()
    last = datetime.fromtimestamp(last_ms / 1000, zone).date()
    return [first + timedelta(days) for days in range((last - first).days + 1)]
