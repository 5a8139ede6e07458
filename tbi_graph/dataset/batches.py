"""Turn a batch of stored rows into trips, date by date."""

from dataclasses import dataclass, field
from threading import Lock
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Ints, ranges
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.matcher import TRAVERSAL, match_tracks
from tbi_graph.matching.roads import RoadIndex, index_roads
from tbi_graph.matching.tracks import TrackKeys, sort_rows, split_tracks
from tbi_graph.network.model import Network
from tbi_graph.store.days import LONGEST_INTERVAL_S
from tbi_graph.store.sources import BUCKETS, DEGREE, hash_column, hash_texts, without_unused_texts


class Trips(NamedTuple):
    """One date's share of a batch, in the form that `DayWriter.add` takes."""

    traversals: pa.Table
    fates: Ints
    intervals: Ints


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
            self._roads = self._roads or index_roads(self.network)
        return self._roads

    def trips(self, kind: str, table: pa.Table, midnights_ms: Ints) -> dict[int, Trips]:
        """The trips of each date between the midnights, by the date's number."""
        names, rows = track_keys(kind, table)
        kept, start, day = split_tracks(rows, sort_rows(rows), midnights_ms, self.max_gap_ms)
        found = {}
        for number in np.unique(day).tolist():
            sizes = np.diff(start)[day == number]
            order = kept[ranges(start[:-1][day == number], sizes)]
            track_start = np.concatenate([[0], np.cumsum(sizes)])
            time_ms, occupied = rows.time_ms[order], table["occupied"].to_numpy()[order]
            if kind == "fixes":
                lon, lat = (table[name].to_numpy()[order] / DEGREE for name in ("lon_e7", "lat_e7"))
                fate: Ints = np.zeros(len(order), np.int8)
                fixes = Fixes(time_ms / 1000, *self.network.plane.project(lon, lat), occupied, fate)
                passages = match_tracks(self.roads, fixes, track_start)
                gaps_s = np.delete(np.diff(time_ms), track_start[1:-1] - 1) // 1000
            else:
                passages, fate = self._adopt(table.take(order), track_start)
                gaps_s = np.empty(0, np.int64)
            first = passages["first_fix"]
            traversals = {
                "vehicle_id": pa.DictionaryArray.from_arrays(rows.vehicle[order][first], names),
                "trip_start_ms": time_ms[first],
                "trip": np.cumsum(np.diff(first, prepend=first[:1]) != 0, dtype=np.int32),
                "edge": passages["edge"],
                "enter_ms": np.rint(passages["enter_s"] * 1000).astype(np.int64),
                "leave_ms": np.rint(passages["leave_s"] * 1000).astype(np.int64),
                "driven_m": passages["driven_m"],
                "occupied": occupied[first],
            }
            intervals = np.bincount(gaps_s[gaps_s > 0].clip(max=LONGEST_INTERVAL_S), minlength=LONGEST_INTERVAL_S + 1)
            found[number] = Trips(pa.table(traversals), np.bincount(fate, minlength=len(Fate)), intervals)
        return found

    def _adopt(self, table: pa.Table, track_start: Ints) -> tuple[np.ndarray, Ints]:
        """Take traversals that were matched elsewhere. A trip ends where two do not join."""
        network, ids = self.network, table["edge_id"].combine_chunks()
        edge = np.array([network.rows.get(name, -1) for name in ids.dictionary.to_pylist()])[ids.indices]
        enter_ms, leave_ms, driven_m = (table[name].to_numpy() for name in ("time_ms", "leave_ms", "driven_m"))
        track = np.repeat(np.arange(len(track_start) - 1), np.diff(track_start))
        fate = np.where(edge < 0, Fate.OFF_NETWORK, Fate.MATCHED)
        fate[1:][(np.diff(track) == 0) & (np.diff(enter_ms) == 0) & (np.diff(edge) == 0)] = Fate.REPEATED
        good = np.flatnonzero(fate == Fate.MATCHED)
        before = np.roll(good, 1)
        begins = (good <= before) | (track[good] != track[before]) | (enter_ms[good] - leave_ms[before] > 1000)
        begins |= network.source_id[edge[good]] != network.target_id[edge[before]]
        passages = np.empty(len(good), TRAVERSAL)
        passages["first_fix"], passages["edge"] = good[begins][np.cumsum(begins) - 1], edge[good]
        passages["enter_s"], passages["leave_s"] = enter_ms[good] / 1000, leave_ms[good] / 1000
        passages["driven_m"] = np.fmin(driven_m[good], network.length_m[edge[good]])
        return passages, fate


def track_keys(kind: str, table: pa.Table) -> tuple[pa.Array, TrackKeys]:
    """Number the vehicles by bucket and name: an order that no choice of batches can change."""
    vehicles = without_unused_texts(table["vehicle_id"])
    buckets = hash_texts(vehicles.dictionary) % BUCKETS
    order = pa.table({"bucket": buckets, "name": vehicles.dictionary}).sort_by(
        [("bucket", "ascending"), ("name", "ascending")]
    )
    names = order["name"].combine_chunks()
    number = pc.index_in(vehicles.dictionary, names).to_numpy()[vehicles.indices.to_numpy()]
    time_ms = np.array(table["time_ms"])
    label = table["trip"].to_numpy() * 4 + table["occupied"].to_numpy()
    if kind == "fixes":
        place = (table["lon_e7"].to_numpy().astype(np.int64) << 32) + table["lat_e7"].to_numpy()
        return names, TrackKeys(number, time_ms, time_ms, label, place)
    return names, TrackKeys(number, time_ms, np.array(table["leave_ms"]), label, hash_column(table["edge_id"]))
