"""The whole `tbi load gps` command, against the matcher alone on the same fixes and cores."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import ON_ALL_CORES, XIAN, Bench, Row, best_s, command, times
from benchmarks.matching import tracks_of
from tbi_graph import status
from tbi_graph.matching.roads import index_roads
from tbi_graph.store.sources import BUCKETS
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_roads

_BUCKETS_AT_ONCE = 16


def run(bench: Bench) -> Iterator[Row]:
    """A tenth of Xi'an's size, the whole of it, and each data folder."""
    tiny, tenth, whole = (bench.city(XIAN, share) for share in (0.01, 0.1, 1))
    bench.loaded(tiny.roads, tiny.gps)  # so that nothing compiles on the clock
    small = yield from _load(bench, "a tenth of Xi'an", tenth.roads, tenth.gps, "")
    large = yield from _load(bench, "Xi'an's size", whole.roads, whole.gps, "at most 2×; under 3 GB")
    growth = [after / before for before, after in zip(small, large, strict=True)]
    yield Row(
        f"{times(growth[0])} the fixes",
        f"{times(growth[1])} the time, {times(growth[2])} the memory",
        "the tenth",
        "",
        "linear; flat",
        ON_ALL_CORES,
    )
    for name, roads, gps in bench.folders():
        yield from _load(bench, name, roads, gps, "at most 2×")


def _load(bench: Bench, name: str, roads: Path, gps: Path, target: str) -> Iterator[Row]:
    workspace = bench.scratch / f"load-{roads.parent.name}"
    load_roads(roads, workspace=workspace)
    seconds, peak_gb = command("load", "gps", gps, "--workspace", workspace)
    state = Workspace(workspace).read()
    fixes = status(workspace=workspace)["fixes_read"]
    prepared = index_roads(state.network)
    matching_s = 0.0
    for first in range(0, BUCKETS, _BUCKETS_AT_ONCE):
        tracks = tracks_of(state, buckets=range(first, first + _BUCKETS_AT_ONCE))
        matching_s += best_s(lambda tracks=tracks: tracks.match(prepared), 1 if first else 2)
    stored_gb = sum(file.stat().st_size for file in workspace.rglob("*.parquet")) / 1e9
    ours = f"{seconds:.1f} s, {peak_gb:.2f} GB; {stored_gb:.2f} GB on disk"
    yield Row(
        f"loading {name}, {fixes / 1e6:.1f} M fixes",
        ours,
        f"matching alone: {matching_s:.1f} s",
        times(seconds / matching_s),
        target,
        ON_ALL_CORES,
    )
    return fixes, seconds, peak_gb
