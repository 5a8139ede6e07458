"""Read one input and store its rows. This is the part of a load that may run on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from tbi_graph.dataset.batches import TripMaker
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.errors import InputError
from tbi_graph.store.manifest import Source
from tbi_graph.store.sources import write_source
from tbi_loaders.files.ahead import read_ahead
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.tables import Table
from tbi_loaders.gps.raw import Reading
from tbi_loaders.notes import collecting
from tbi_loaders.options import ReadOptions

Reader = Callable[[Input | Table, Reading], Iterator[pa.Table]]
"""Yields the usable rows of an input in the stored form: `read_fixes`, `read_matched` or `read_speeds`."""

_TABLES_AHEAD = 6


class ReadTask(NamedTuple):
    """One input to read."""

    data: Input | Table
    default_vehicle: str
    digest: str
    """Identifies the input's content."""
    key: str
    """Identifies the content and the way in which it is read. The manifest lists the source under it."""
    target: Path
    """Where to store the rows."""
    kind: str
    """`fixes`, `traversals` or `speeds`."""
    reader: Reader
    options: ReadOptions
    timezone: str


class ReadOutcome(NamedTuple):
    """What came of a task."""

    source: Source | None
    """The manifest's entry for the stored rows, or None if the input could not be read."""
    complaint: str
    """Why it could not be read; or, if it had no usable rows, why not."""
    notes: dict[str, int]
    """Each note, with its log level."""


def read_and_store(maker: TripMaker, task: ReadTask) -> ReadOutcome:
    """Write an input's usable rows to the task's target, and return the outcome. A bad input raises nothing."""
    reading = Reading(task.options, maker.network, task.timezone, task.default_vehicle)
    with collecting(aloud=False) as notes:
        try:
            with closing(read_ahead(task.reader(task.data, reading), _TABLES_AHEAD)) as tables:
                spans = write_source(task.target, task.kind, tables)
        except InputError as error:
            return ReadOutcome(None, str(error), notes)
    dropped = {reason: rows for reason, rows in sorted(reading.dropped.items()) if rows}
    source = Source(
        kind=task.kind,
        digest=task.digest,
        paths=[],
        options=task.options.given(),
        clock_zone=task.timezone if reading.used_zone else None,
        rows_read=sum(span.rows for span in spans) + sum(dropped.values()),
        dropped=dropped,
        spans=spans,
        times="mixed" if len(reading.is_local) > 1 else "local" if True in reading.is_local else "instants",
        volume_heading=reading.volume_heading,
    )
    complaint = "" if spans else why_no_rows(reading)
    return ReadOutcome(source, complaint, notes)


def why_no_rows(reading: Reading) -> str:
    """Return why an input gave no usable rows, with advice for the most common reason."""
    dropped = +reading.dropped  # the plus leaves out the counts of zero
    if not dropped:
        return "it has no rows."
    first_time = f"Its first time is {reading.first_time[:60]!r}."
    edge_id = reading.network.edge_id[0]
    advice_by_reason = {
        "no_time": f"{first_time} Use ISO 8601 or epoch times, or check --columns. A zone must be an offset, and a "
        "time of day needs a date column or, if GPS times count from the start of a recording, --start-time.",
        "time_out_of_range": f"{first_time} Times must be real ones, from 1980 to 2099. "
        "If GPS times count from the start of a recording, give that with --start-time.",
        "no_position": "Positions must be plain numbers, such as -8.6186. Check --columns.",
        "invalid_fix": "A column marks them as invalid. To ignore it, pass --columns valid=.",
        "inexact_fix": "Their stated error is over 100 m. To ignore that, pass --columns accuracy=,hdop=,satellites=.",
        "unknown_edge": f"The network's edge ids look like {edge_id!r}. Load the roads that it was matched to.",
        "unknown_segment": f"It has {reading.unknown_example[:60]!r}, and the network's ids look like {edge_id!r}. "
        "Load the feed's own segments with `tbi load roads`.",
        "device_code": "Values such as 255 or 9999 are what a device reports when it has measured nothing.",
        "device_fault": "A column marks them as faulty. To ignore it, pass --columns status=,valid=,error=.",
        "imputed": "A reading that the vendor filled in says nothing of that day's traffic.",
        "not_in_fixes": "--fixes must be the very file that FMM read, with the same ids and points.",
    }
    main_reason, _ = dropped.most_common(1)[0]
    advice = advice_by_reason.get(main_reason, "Check --columns.")
    return f"none of its rows can be used ({describe_counts(dropped)}). {advice}"
