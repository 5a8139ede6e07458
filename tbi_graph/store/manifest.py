"""The one file that says what a workspace holds. Replacing it is how a change commits."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Self

FORMAT_VERSION = 1
DEFAULT_MAX_GAP_S = 300.0


class Span(NamedTuple):
    """The rows that a source holds for one UTC day."""

    first_ms: int
    last_ms: int
    rows: int
    checksum: int


@dataclass
class Source:
    """One version of one input, stored as `sources/<key>.parquet`."""

    kind: str
    """`fixes`, or `traversals` if it came already matched."""
    digest: str
    paths: list[str]
    """Where this content was last seen. Empty once the file has moved on to later data."""
    options: dict[str, Any]
    clock_zone: str | None
    """The zone that its times were read in, if they named none themselves."""
    rows_read: int
    dropped: dict[str, int]
    spans: list[Span]


@dataclass
class StoredDay:
    """The trips that began on one local date, stored as `traversals/<date>-<digest>.parquet`."""

    inputs: str
    """A fingerprint of all that went into it: fixes, network and settings."""
    digest: str
    fates: dict[str, int]
    traversals: int
    trips: int
    vehicles: int
    interval_s: float | None
    first_ms: int
    last_ms: int


@dataclass
class Manifest:
    """The state of a workspace."""

    dataset: str
    format_version: int = FORMAT_VERSION
    timezone: str = "UTC"
    max_gap_s: float = DEFAULT_MAX_GAP_S
    network: str | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    days: dict[str, StoredDay] = field(default_factory=dict)

    def to_json(self) -> str:
        """The stored form."""
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Read the stored form."""
        sources = {
            key: Source(**source | {"spans": [Span(*span) for span in source["spans"]]})
            for key, source in stored["sources"].items()
        }
        days = {date: StoredDay(**day) for date, day in stored["days"].items()}
        return replace(cls(**stored), sources=sources, days=days)

    def files(self) -> set[str]:
        """Every data file that this state needs, relative to the workspace."""
        days = (day_file(date, day.digest) for date, day in self.days.items())
        return {
            *([network_file(self.network)] if self.network else []),
            *map(source_file, self.sources),
            *(name for file in days for name in (file, tally_file(file))),
        }


def network_file(digest: str) -> str:
    """Where a network is stored."""
    return f"network/{digest}.parquet"


def source_file(key: str) -> str:
    """Where a source's rows are stored."""
    return f"sources/{key}.parquet"


def day_file(date: str, digest: str) -> str:
    """Where a day's traversals are stored."""
    return f"traversals/{date}-{digest}.parquet"


def tally_file(day_file: str) -> str:
    """Where the totals of a day's traversals are stored."""
    return day_file.replace("traversals/", "tallies/").replace(".parquet", ".npz")
