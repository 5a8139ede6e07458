"""What `tbi run` loads: roads, with GPS or with speeds, and any counts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tbi_graph.dataset.sources import use_source
from tbi_graph.errors import InputError
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import check_zone
from tbi_loaders.api import load_counts, load_gps, load_roads, load_speeds
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.job import LoadReport
from tbi_loaders.options import DateOrder, ReadOptions, SpeedUnit
from tbi_loaders.preview import check_columns
from tbi_loaders.syncing import syncing_after


@dataclass(frozen=True)
class Delivery:
    """Some files, and how to read them. They are checked at once, so that a mistyped option changes nothing."""

    roads: Path | None
    """A feed may bring its own."""
    gps: list[Path]
    speeds: list[Path]
    counts: Path | None
    nodes: Path | None
    tz: str | None
    crs: str | None
    roads_crs: str | None
    columns: str | None
    unit: SpeedUnit | None
    date_order: DateOrder | None
    start_time: str | None

    def __post_init__(self) -> None:
        if bool(self.gps) == bool(self.speeds) or (self.gps and self.roads is None):
            raise InputError("Give --roads with either --gps or --speeds, or give a RITIS zip alone.")
        for path in (self.roads, self.nodes, self.counts, *self.gps, *self.speeds):
            if path is not None and not path.exists():
                raise InputError(f"{path}: there is no such file or folder.")
        check_zone(self.tz or "UTC")
        for crs in (self.crs, self.roads_crs):
            to_degrees(np.empty(0), np.empty(0), crs)
        ReadOptions(date_order=self.date_order, unit=self.unit, start_time=self.start_time)
        if self.columns:
            check_columns("fixes" if self.gps else "speeds", self.gps or self.speeds, self.columns)

    def load(self, workspace: Path, scheduler: str | None) -> LoadReport:
        """Load it all, and make its GPS or its speeds the dataset's source. Return the result of loading those."""
        roads = self.roads or self.speeds[0]
        with syncing_after(Workspace(workspace)):
            load_roads(roads, workspace=workspace, nodes=self.nodes, crs=self.roads_crs, scheduler=scheduler)
            reading: dict[str, Any] = {"tz": self.tz, "columns": self.columns, "date_order": self.date_order}
            if self.gps:
                loaded = load_gps(
                    self.gps,
                    workspace=workspace,
                    crs=self.crs,
                    start_time=self.start_time,
                    scheduler=scheduler,
                    **reading,
                )
            else:
                loaded = load_speeds(self.speeds, workspace=workspace, unit=self.unit, **reading)
        source: Literal["gps", "speeds"] = "gps" if self.gps else "speeds"
        if loaded.status["source"] != source:
            use_source(source, workspace=workspace)
        if self.counts:
            counted = load_counts(self.counts, workspace=workspace, date_order=self.date_order)
            loaded = replace(loaded, status=counted.status)
        return loaded
