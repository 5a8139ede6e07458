"""Turn a batch of stored rows into trips, date by date."""

from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Ints, ranges
from tbi_graph.matching.fixes import NO_HEADING, VACANT, Fate, Fixes
from tbi_graph.matching.halts import HALT
from tbi_graph.matching.matcher import TRAVERSAL, match_tracks
from tbi_graph.matching.roads import RoadIndex, index_roads
from tbi_graph.matching.tracks import TrackKeys, sort_rows, split_tracks
from tbi_graph.network.model import Network
from tbi_graph.store.days import LONGEST_INTERVAL_S, Trips
from tbi_graph.store.halts import halt_table
from tbi_graph.store.sources import BUCKETS, E7_PER_DEGREE, hash_column, hash_texts, without_unused_texts
from tbi_graph.store.trip_names import names_of_trips

_LONGEST_JOIN_MS = 1000  # between two traversals of one trip that were matched elsewhere
_OCCUPIED_STATES = 4  # room in a track's label for the values of `occupied`

_indexed = lru_cache(maxsize=1)(index_roads)  # a loader that keeps watching indexes its roads once


@dataclass
class TripMaker:
    """The network and settings that every batch of a load shares."""

    network: Network
    max_gap_ms: int
    _roads: RoadIndex | None = None
    _indexing: Lock = field(default_factory=Lock)

    @property
    def roads(self) -> RoadIndex:
        """The network, indexed for matching by the first thread that needs it."""
        with self._indexing:
            if self._roads is None:
                self._roads = _indexed(self.network)
        return self._roads

    def trips(self, kind: str, table: pa.Table, midnights_ms: Ints) -> dict[int, Trips]:
        """Return the trips in some stored rows of one kind, for each date between the midnights that has tracks.

        The keys are the dates' numbers: date d begins at `midnights_ms[d]`.
        """
        vehicle_ids, keys = track_keys(kind, table)
        kept, all_track_start, track_day = split_tracks(keys, sort_rows(keys), midnights_ms, self.max_gap_ms)
        trips_by_day = {}
        for day in np.unique(track_day).tolist():
            rows, track_start = _select_tracks(kept, all_track_start, track_day == day)
            time_ms = keys.time_ms[rows]
            if kind == "fixes":
                fixes = self._fixes(table, rows, time_ms)
                traversals, halts = match_tracks(self.roads, fixes, track_start)
                fate = fixes.fate
                interval_counts = _count_intervals(time_ms, track_start)
            else:
                traversals, fate = _adopt_traversals(self.network, table.take(rows), track_start)
                halts = np.empty(0, HALT)
                interval_counts = np.zeros(LONGEST_INTERVAL_S + 1, np.int64)

            # A traversal takes its vehicle, start time and fare from the first row of its trip.
            first_fix = traversals["first_fix"]
            first_row = rows[first_fix]
            begins_later_trip = np.diff(first_fix, prepend=first_fix[:1]) != 0
            columns = {
                "vehicle_id": pa.DictionaryArray.from_arrays(keys.vehicle[first_row], vehicle_ids),
                "trip_start_ms": time_ms[first_fix],
                "trip": np.cumsum(begins_later_trip, dtype=np.int32),
                "edge": traversals["edge"],
                "enter_ms": np.rint(traversals["enter_s"] * 1000).astype(np.int64),
                "leave_ms": np.rint(traversals["leave_s"] * 1000).astype(np.int64),
                "driven_m": traversals["driven_m"],
                "occupied": table["occupied"].to_numpy()[first_row],
            }
            # A vacant cab measures no speed, so its halts tell nothing.
            halts = halts[table["occupied"].to_numpy()[rows[halts["first_fix"]]] != VACANT]
            first_fix_of_trip = np.unique(first_fix)
            trips_by_day[day] = Trips(
                traversals=pa.table(columns),
                halts=halt_table(halts, np.searchsorted(first_fix_of_trip, halts["first_fix"])),
                names=names_of_trips(table, rows[first_fix_of_trip]),
                fate_counts=np.bincount(fate, minlength=len(Fate)),
                interval_counts=interval_counts,
            )
        return trips_by_day

    def _fixes(self, table: pa.Table, rows: Ints, time_ms: Ints) -> Fixes:
        """Return some rows of a table of stored fixes, whose times are `time_ms`, as the matcher takes them."""
        lon = table["lon_e7"].to_numpy()[rows] / E7_PER_DEGREE
        lat = table["lat_e7"].to_numpy()[rows] / E7_PER_DEGREE
        x, y = self.network.plane.project(lon, lat)
        occupied = table["occupied"].to_numpy()[rows]
        heading = table["heading"].fill_null(NO_HEADING).to_numpy()[rows]
        error_m = table["error_m"].fill_null(0).to_numpy()[rows]
        fate = np.full(len(rows), Fate.MATCHED, np.int8)
        return Fixes(time_ms / 1000, x, y, occupied, heading, error_m, fate)


def track_keys(kind: str, table: pa.Table) -> tuple[pa.Array, TrackKeys]:
    """Return the ids of the vehicles in some stored rows, and the keys that sort those rows into tracks.

    `TrackKeys.vehicle` is an index into the ids.
    """
    vehicle_ids, vehicle = _number_vehicles(table["vehicle_id"])
    time_ms = np.array(table["time_ms"])
    label = table["trip"].to_numpy() * _OCCUPIED_STATES + table["occupied"].to_numpy()
    if kind == "fixes":
        until_ms = time_ms
        lon_e7 = table["lon_e7"].to_numpy().astype(np.int64)
        place = (lon_e7 << 32) + table["lat_e7"].to_numpy()  # both coordinates in one integer
    else:
        until_ms = np.array(table["leave_ms"])
        place = hash_column(table["edge_id"])
    return vehicle_ids, TrackKeys(vehicle, time_ms, until_ms, label, place)


def _number_vehicles(column: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """Return the different ids in a column, and each row's index among them.

    They are sorted by bucket and then by id: an order that no choice of batches can change.
    """
    coded = without_unused_texts(column)
    buckets = hash_texts(coded.dictionary) % BUCKETS
    vehicles = pa.table({"bucket": buckets, "id": coded.dictionary})
    sorted_vehicles = vehicles.sort_by([("bucket", "ascending"), ("id", "ascending")])
    sorted_ids = sorted_vehicles["id"].combine_chunks()
    number_of_code = pc.index_in(coded.dictionary, sorted_ids).to_numpy()
    return sorted_ids, number_of_code[coded.indices.to_numpy()]


def _select_tracks(rows: Ints, track_start: Ints, is_wanted: Bools) -> tuple[Ints, Ints]:
    """Return the rows of the wanted tracks, and where each of those tracks starts among them."""
    firsts = track_start[:-1][is_wanted]
    sizes = np.diff(track_start)[is_wanted]
    return rows[ranges(firsts, sizes)], np.concatenate([[0], np.cumsum(sizes)])


def _count_intervals(time_ms: Ints, track_start: Ints) -> Ints:
    """Return how many intervals within tracks lasted each whole number of seconds. Those under a second are ignored."""
    between_tracks = track_start[1:-1] - 1
    interval_s = np.delete(np.diff(time_ms), between_tracks) // 1000
    counted_s = interval_s[interval_s > 0].clip(max=LONGEST_INTERVAL_S)
    return np.bincount(counted_s, minlength=LONGEST_INTERVAL_S + 1)


def _adopt_traversals(network: Network, table: pa.Table, track_start: Ints) -> tuple[np.ndarray, Ints]:
    """Return the `TRAVERSAL` records, and each row's fate, for tracks of traversals that were matched elsewhere.

    A trip ends where two traversals do not join, in time or on the network.
    """
    edge_ids = table["edge_id"].combine_chunks()
    edge_of_code = np.array([network.rows.get(edge_id, -1) for edge_id in edge_ids.dictionary.to_pylist()])
    edge = edge_of_code[edge_ids.indices]
    enter_ms = table["time_ms"].to_numpy()
    leave_ms = table["leave_ms"].to_numpy()
    driven_m = table["driven_m"].to_numpy()
    track = np.repeat(np.arange(len(track_start) - 1), np.diff(track_start))

    fate = np.where(edge < 0, Fate.OFF_NETWORK, Fate.MATCHED)
    repeats_previous = (np.diff(track) == 0) & (np.diff(enter_ms) == 0) & (np.diff(edge) == 0)
    fate[1:][repeats_previous] = Fate.REPEATED

    good = np.flatnonzero(fate == Fate.MATCHED)
    previous = np.roll(good, 1)
    begins_trip = track[good] != track[previous]
    begins_trip |= enter_ms[good] - leave_ms[previous] > _LONGEST_JOIN_MS
    begins_trip |= network.source_id[edge[good]] != network.target_id[edge[previous]]
    begins_trip[:1] = True  # the first row has no previous one: the roll gave it the last
    trip = np.cumsum(begins_trip) - 1

    traversals = np.empty(len(good), TRAVERSAL)
    traversals["first_fix"] = good[begins_trip][trip]
    traversals["edge"] = edge[good]
    traversals["enter_s"] = enter_ms[good] / 1000
    traversals["leave_s"] = leave_ms[good] / 1000
    traversals["driven_m"] = np.fmin(driven_m[good], network.length_m[edge[good]])  # NaN means the whole edge
    return traversals, fate
