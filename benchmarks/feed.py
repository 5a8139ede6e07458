"""A year of a speed feed: `tbi load speeds` against pyarrow reading the same CSV, then a ranking and the measures."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.bench import ON_ALL_CORES, Bench, Row, command, times

_ROADS = 40
_SEGMENTS_A_ROAD = 50
_STEP_DEGREES = 0.01
_HEAD_EVERY = 17
_QUEUE_SEGMENTS = 4


def run(bench: Bench) -> Iterator[Row]:
    """Simulate 15-minute readings for 2,000 segments, in the layout and the order of a RITIS export."""
    days = max(round(365 * bench.scale), 7)
    warm_up = _export(bench.kept / "feed-warm-up", days=3)
    _load_and_rank(warm_up, bench.scratch / "feed-warm-up-workspace")  # so that nothing compiles on the clock
    folder = _export(bench.kept / f"feed-{days}", days)
    rows = days * 96 * _ROADS * _SEGMENTS_A_ROAD

    reading_s = min(_pyarrow_s(folder / "Readings.csv") for _ in range(2))
    (load_s, load_gb), (rank_s, rank_gb) = _load_and_rank(folder, bench.scratch / "feed-workspace")
    yield Row(
        f"loading {days} days of a feed, {rows / 1e6:.0f} M rows",
        f"{load_s:.1f} s, {load_gb:.2f} GB",
        f"pyarrow reading the CSV: {reading_s:.1f} s",
        times(load_s / reading_s),
        "at most 3×; under 3 GB",
        ON_ALL_CORES,
    )
    yield Row("the first `tbi bottlenecks` on them", f"{rank_s:.1f} s, {rank_gb:.2f} GB", target="under 3 GB")
    seconds, peak_gb = command(
        "bottlenecks", "--from", "15:00", "--to", "19:00", "--workspace", bench.scratch / "feed-workspace"
    )
    yield Row("the same for four hours of each day", f"{seconds:.1f} s, {peak_gb:.2f} GB", target="under 3 GB")
    measures_s, measures_gb = command("measures", "--workspace", bench.scratch / "feed-workspace")
    yield Row(
        "`tbi measures` on all their hours",
        f"{measures_s:.1f} s, {measures_gb:.2f} GB",
        f"that ranking of four hours: {seconds:.1f} s",
        times(measures_s / seconds),
        "at most 2×; under 3 GB",
        ON_ALL_CORES,
    )


def _load_and_rank(folder: Path, workspace: Path) -> tuple[tuple[float, float], tuple[float, float]]:
    command("load", "roads", folder / "TMC_Identification.csv", "--workspace", workspace)
    loading = command("load", "speeds", folder / "Readings.csv", "--workspace", workspace)
    return loading, command("bottlenecks", "--workspace", workspace)


def _pyarrow_s(path: Path) -> float:
    """Time a new process that reads a CSV file whole, on every core."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])", path], check=True
    )
    return time.perf_counter() - began


def _export(folder: Path, days: int) -> Path:
    """Write the two files unless they are there. Every seventeenth segment heads a queue on workday afternoons."""
    if (folder / "TMC_Identification.csv").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    road, step = np.divmod(np.arange(_ROADS * _SEGMENTS_A_ROAD), _SEGMENTS_A_ROAD)
    ids = [f"116+{number:05}" for number in range(len(road))]
    stamps = pd.date_range("2025-01-01", periods=days * 96, freq="15min")
    from_peak_h = np.abs(stamps.hour + stamps.minute / 60 - 17).to_numpy()
    written_stamps = pa.array(stamps.strftime("%Y-%m-%d %H:%M:%S"), pa.string())
    rng = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with (folder / "Readings.csv").open("wb") as file:
        file.write(b"tmc_code,measurement_tstamp,speed,reference_speed,travel_time_seconds\n")
        for number, segment_id in enumerate(ids):
            behind_head = -step[number] % _HEAD_EVERY
            is_queued = (stamps.day_of_week < 5) & (from_peak_h < 2 - 2 * behind_head / _QUEUE_SEGMENTS)
            mph = (np.where(is_queued, 20, 62) * rng.lognormal(0, 0.07, len(stamps))).round()
            columns = [pa.repeat(segment_id, len(mph)), written_stamps, mph, np.full(len(mph), 65)]
            seconds = pc.round(pa.array(0.53 * 3600 / mph), 2)
            pyarrow.csv.write_csv(pa.table([*columns, seconds], names=list("abcde")), file, options)
    segments = {
        "tmc": ids,
        "road": [f"Route {number}" for number in road],
        "start_latitude": 39.5 + road * _STEP_DEGREES,
        "start_longitude": (-105.2 + step * _STEP_DEGREES).round(5),
        "end_latitude": 39.5 + road * _STEP_DEGREES,
        "end_longitude": (-105.2 + (step + 1) * _STEP_DEGREES).round(5),
        "miles": 0.53,
        "timezone_name": "America/Denver",
    }
    pd.DataFrame(segments).to_csv(folder / "TMC_Identification.csv", index=False)
    return folder
