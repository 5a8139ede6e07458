"""The one file that says what a workspace holds. Replacing it is how a change commits."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from tbi_graph.store.digests import short_digest

FORMAT_VERSION = 3
DEFAULT_MAX_GAP_S = 300.0

SpeedSource = Literal["gps", "speeds"]
"""Where an analysis gets its speeds: from vehicles' trips, or from a feed's readings."""

ROADS_MARK = "@"
"""In the digest of a source that was read by some roads, and would differ with others, their digest follows this."""
DERIVED_COUNTS = "derived"
"""The label of the counts that are worked out from all the `count_sources`."""

DATE_PATTERN = r"\d{4}-\d\d-\d\d"
DIGEST_PATTERN = "[0-9a-f]{16}"
SCRATCH_PATTERN = r"\.[0-9a-f]{8}-"
"""What `atomic.replacing` puts before the name of a file while it is written."""
_DAY_PATTERN = f"{DATE_PATTERN}-{DIGEST_PATTERN}"
_NAME_PATTERNS = {
    "network": rf"{DIGEST_PATTERN}\.parquet",
    "sources": r"[0-9a-f]{20}\.parquet",
    "traversals": rf"({_DAY_PATTERN}|\.[0-9a-f]{{8}})\.parquet",  # or a day that is being written
    "readings": rf"{_DAY_PATTERN}\.parquet",
    "tallies": rf"{_DAY_PATTERN}\.npz",
    "halts": rf"{_DAY_PATTERN}\.parquet",
    "trips": rf"{_DAY_PATTERN}\.parquet",
    "trucks": rf"{_DAY_PATTERN}\.parquet",
    "counts": rf"{DIGEST_PATTERN}\.parquet",
}
"""The names that tbi gives the files in each data folder, in every format so far."""


class Span(NamedTuple):
    """The rows that a source holds for one UTC day.

    Its `repr` is hashed into `StoredDay.inputs`, so renaming it or a field has every stored day matched again.
    """

    first_ms: int
    last_ms: int
    rows: int
    checksum: int
    """The sum of the rows' hashes, so it does not depend on their order."""


@dataclass
class Source:
    """One version of one input, stored as `sources/<key>.parquet`."""

    kind: str
    """`fixes`; `traversals` if it came already matched; or `speeds`."""
    digest: str
    paths: list[str]
    """Where this content was last seen. Empty once the file has moved on to later data."""
    options: dict[str, Any]
    clock_zone: str | None
    """The zone that its times were read in, if they named none themselves. A feed's are stored as they were written."""
    rows_read: int
    dropped: dict[str, int]
    """The number of rows that were dropped for each reason."""
    spans: list[Span]
    sequence: int = 0
    """Its place among a feed's sources. A later one revises an earlier one."""
    times: Literal["instants", "local", "mixed"] = "instants"
    """What its stored times are. A local one is what a clock showed, as if that were UTC."""
    volume_heading: str = ""
    """The heading of its volumes, if that does not say whether they are counts or rates."""


@dataclass
class CountSource:
    """One file of traffic counts as it was written, stored as `counts/<digest>.parquet`."""

    paths: list[str]
    """Where this content was last seen. Empty for a DataFrame."""
    sequence: int
    volume_heading: str
    """Both as for a `Source`."""


@dataclass
class StoredDay:
    """The trips that began on one local date, stored as `traversals/<date>-<digest>.parquet`."""

    inputs: str
    """A fingerprint of all that went into it: fixes, network and settings."""
    digest: str
    """A fingerprint of what came out: the traversals, and the network that they refer to."""
    fates: dict[str, int]
    """The number of fixes that met each `Fate`, by its name in lower case."""
    traversals: int
    trips: int
    vehicles: int
    interval_s: float | None
    """The median time between two fixes of a track, if there were any."""
    first_ms: int
    last_ms: int
    quarter_counts: list[int] = field(default_factory=list)
    """The traversals that begin in each quarter-hour after its midnight, up to the last that has any."""
    named_trips: int = 0
    """The trips to which the input gave a route, a direction or an id."""

    @property
    def has_traffic(self) -> bool:
        """Whether there is anything to analyse."""
        return self.traversals > 0

    def files(self, date: str) -> list[str]:
        """Return its data files, relative to the workspace."""
        traversals = day_file(date, self.digest)
        names = [trip_names_file(date, self.digest)] if self.named_trips else []
        return [traversals, tally_file(traversals), halts_file(date, self.inputs), *names]


@dataclass
class FeedDay:
    """A speed feed's readings on one local date, stored as `readings/<date>-<digest>.parquet`."""

    inputs: str
    digest: str
    """With `inputs`, as for `StoredDay`."""
    fates: dict[str, int]
    """The number of stored rows that gave no reading of their own, for each reason."""
    readings: int
    interval_s: int
    """The duration of the readings that cover most time."""
    first_ms: int
    last_ms: int
    quarter_counts: list[int]
    """The minutes of each quarter-hour of the day that have a reading, added up over the edges."""
    like_rates: list[str] = field(default_factory=list)
    """The `volume_heading`s whose values on this day look like rates by the hour."""
    overfull: int = 0
    """The rows whose volume is more than their road can carry."""
    truck_readings: int = 0
    """The readings of trucks alone, which are stored apart."""

    @property
    def has_traffic(self) -> bool:
        """Whether there is anything to analyse."""
        return self.readings > 0

    def files(self, date: str) -> list[str]:
        """Return its data files, relative to the workspace."""
        readings = readings_file(date, self.digest)
        trucks = [trucks_file(date, self.digest)] if self.truck_readings else []
        return [readings, tally_file(readings), *trucks]


class StopPoint(NamedTuple):
    """A place that the user has named."""

    lon: float
    lat: float
    name: str


@dataclass
class SavedCorridor:
    """A way through the network that the user has named."""

    edge_ids: list[str]
    """Every edge of it, in order."""
    route_id: str | None = None
    """Set if its travel times are those of one bus route."""


@dataclass
class Manifest:
    """The state of a workspace."""

    dataset: str
    format_version: int = FORMAT_VERSION
    timezone: str = "UTC"
    max_gap_s: float = DEFAULT_MAX_GAP_S
    network: str | None = None
    """The digest of the road network, once there is one."""
    sources: dict[str, Source] = field(default_factory=dict)
    days: dict[str, StoredDay] = field(default_factory=dict)
    feed_days: dict[str, FeedDay] = field(default_factory=dict)
    preferred_source: SpeedSource = "gps"
    """What the analyses go by, if there are both days and feed days."""
    counts: dict[str, str] = field(default_factory=dict)
    """The digests of the counts by the hour: those that are derived, and those of format 2 by their file's label."""
    count_sources: dict[str, CountSource] = field(default_factory=dict)
    """By digest."""
    listed_stops: dict[str, list[StopPoint]] = field(default_factory=dict)
    """Where the user says that vehicles stop on purpose, by the file that said so."""
    route_stops: dict[str, dict[str, list[int]]] = field(default_factory=dict)
    """For each of those files that is a whole GTFS feed, the positions in its list of the stops of each route."""
    kept_stops: list[StopPoint] = field(default_factory=list)
    """Where the user says that they do not, so that nothing is set aside there."""
    keep_all_stops: bool = False
    stops_from_upgrade: bool = False
    """Whether an upgrade from format 1 found service stops, which the runs before it had counted as delay."""
    corridors: dict[str, SavedCorridor] = field(default_factory=dict)
    """By name."""

    def stops_of_route(self, route_id: str) -> list[StopPoint]:
        """Return the stops at which a route calls, or none if no loaded file says."""
        by_file = ((self.listed_stops[label], routes.get(route_id, ())) for label, routes in self.route_stops.items())
        return sorted({points[position] for points, positions in by_file for position in positions})

    def all_listed_stops(self) -> list[StopPoint]:
        """Return the stops of every file that listed any, sorted."""
        return sorted({point for points in self.listed_stops.values() for point in points})

    @property
    def stops_revision(self) -> str:
        """A value that changes with the rules for service stops, and so makes older runs stale. Empty by default."""
        rules = (self.all_listed_stops(), self.kept_stops, self.keep_all_stops, self.stops_from_upgrade)
        return short_digest(repr(rules)) if any(rules) else ""

    def to_json(self) -> str:
        """Return the text of `manifest.json`."""
        return json.dumps(self, default=vars, sort_keys=True)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Return the manifest for the parsed text of `manifest.json`."""
        sources = {}
        for key, source in stored["sources"].items():
            spans = [Span(*span) for span in source["spans"]]
            sources[key] = replace(Source(**source), spans=spans)
        days = {date: StoredDay(**day) for date, day in stored["days"].items()}
        listed = {
            label: [StopPoint(*point) for point in points] for label, points in stored.get("listed_stops", {}).items()
        }
        kept = [StopPoint(*point) for point in stored.get("kept_stops", [])]
        feed_days = {date: FeedDay(**day) for date, day in stored.get("feed_days", {}).items()}
        count_sources = {digest: CountSource(**own) for digest, own in stored.get("count_sources", {}).items()}
        corridors = {name: SavedCorridor(**own) for name, own in stored.get("corridors", {}).items()}
        plain = replace(cls(**stored), count_sources=count_sources, corridors=corridors)
        return replace(plain, sources=sources, days=days, feed_days=feed_days, listed_stops=listed, kept_stops=kept)

    def files(self) -> set[str]:
        """Return every data file that this state needs, relative to the workspace."""
        names = {source_file(key) for key in self.sources}
        if self.network:
            names.add(network_file(self.network))
        for days in (self.days, self.feed_days):
            for date, day in days.items():
                names.update(day.files(date))
        names.update(counts_file(digest) for digest in (*self.counts.values(), *self.count_sources))
        return names


def is_data_file(folder: str, name: str) -> bool:
    """Return whether a name in a data folder is one that tbi makes. Any other file there is the user's."""
    return re.fullmatch(f"({SCRATCH_PATTERN})?{_NAME_PATTERNS[folder]}", name) is not None


def network_file(digest: str) -> str:
    """Return where a network is stored, relative to the workspace."""
    return f"network/{digest}.parquet"


def source_file(key: str) -> str:
    """Return where a source's rows are stored, relative to the workspace."""
    return f"sources/{key}.parquet"


def day_file(date: str, digest: str) -> str:
    """Return where a day's traversals are stored, relative to the workspace."""
    return f"traversals/{date}-{digest}.parquet"


def readings_file(date: str, digest: str) -> str:
    """Return where a day's readings are stored, relative to the workspace."""
    return f"readings/{date}-{digest}.parquet"


def trucks_file(date: str, digest: str) -> str:
    """Return where a day's readings of trucks are stored, relative to the workspace."""
    return f"trucks/{date}-{digest}.parquet"


def counts_file(digest: str) -> str:
    """Return where some traffic counts are stored, relative to the workspace."""
    return f"counts/{digest}.parquet"


def halts_file(date: str, inputs: str) -> str:
    """Return where a day's halts are stored, relative to the workspace."""
    return f"halts/{date}-{inputs}.parquet"


def trip_names_file(date: str, digest: str) -> str:
    """Return where the routes and ids of a day's trips are stored, relative to the workspace."""
    return f"trips/{date}-{digest}.parquet"


def tally_file(day_file: str) -> str:
    """Return where the totals of a day's traversals or readings are stored, relative to the workspace."""
    _, name = day_file.split("/")
    return f"tallies/{name.removesuffix('.parquet')}.npz"
