"""Rankings as the page needs them: the stored one, and one for each part of the day."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, SpeedDiagram
from tbi_graph.analyses.bottlenecks.figures.bad_day import BadDay, bad_day
from tbi_graph.analyses.bottlenecks.figures.firmness import firmness
from tbi_graph.analyses.bottlenecks.figures.weekly import QueueCost
from tbi_graph.analyses.bottlenecks.options import QUEUE_OPTIONS, list_size
from tbi_graph.analyses.bottlenecks.ranking.whole_day import rank_parts, whole_day_run
from tbi_graph.errors import InputError
from tbi_graph.report.blocks import address
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import Row
from tbi_graph.store.workspace import WorkspaceState

_SHARED_OPTIONS = ("value_of_time", *QUEUE_OPTIONS)


class Listing(NamedTuple):
    """A ranking, with its diagrams and its days."""

    parameters: Row
    findings: Row
    details: Row
    notes: Sequence[str]
    part: str | None = None
    """The part of the day, unless it is the stored ranking."""
    queues: Sequence[QueueCost] = ()
    """For a part, every queue that the evidence supports, listed or not."""

    @property
    def rows(self) -> list[Row]:
        """The rows, with None for each field that an earlier release lacked, and with the verdict that it did."""
        blank = dict.fromkeys(BottleneckRow.__annotations__)
        rows: list[dict[str, Any]] = [blank | row for row in self.findings["bottlenecks"]]
        for row in rows:
            row["evidence"] = row["evidence"] or firmness(row, self.bad_day(row), has_doubt=row["at_data_edge"])
        return list(rows)

    def daily_delay_h(self, row: Row) -> dict[str, float]:
        """Return a row's delay by date. Only the first hundred rows have any, and none of a run of format 1."""
        daily_h = self.details.get("daily_delay_h", [])[row["rank"] - 1 : row["rank"]]
        return dict(zip(self.parameters["dates"], daily_h[0], strict=True)) if daily_h else {}

    def bad_day(self, row: Row) -> BadDay | None:
        """Return the day that holds far more than its share of a row's delay, if there is one."""
        return bad_day(self.daily_delay_h(row))

    def diagram(self, row: Row) -> SpeedDiagram | None:
        """Return a row's diagram, if it is among the first hundred."""
        return next(iter(self.details["diagrams"][row["rank"] - 1 :]), None)

    def address(self, rank: int | None = None) -> str:
        """Return the address of its table, with any row selected."""
        return address("whole-day" if self.part else "bottlenecks", part=self._slug, row=rank)

    def sheet_address(self, rank: int | str) -> str:
        """Return the address of one row's sheet, or of `all`."""
        return address("page", part=self._slug, rank=rank)

    @property
    def _slug(self) -> str | None:
        return self.part and self.part.replace(" ", "-")


class Week(NamedTuple):
    """The causes that cost most in a week, and the rankings that they come of."""

    overall: Run
    parts: list[Listing]


def week_beside(state: WorkspaceState, ranking: Mapping[str, Any]) -> Week | str:
    """Rank the whole day with a ranking's size, its units, and what it took for a queue. If that fails, say why.

    It covers every day, unless that ranking was of named dates.
    """
    names_dates = any(character.isdigit() for character in ranking["days"])
    options = {name: ranking[name] for name in _SHARED_OPTIONS if name in ranking}
    options |= {"k": list_size(ranking), "probe_share": given_share(ranking)}
    try:
        study = Study.of_days(state, ranking["days"] if names_dates else None, ranking["holidays"])
        ranked = rank_parts(study, options)
    except InputError as error:
        return str(error)
    parts = [
        Listing(result.parameters, result.findings, result.details, result.notes, part.name, queues)
        for part, result, queues in ranked
    ]
    return Week(whole_day_run(study, ranked), parts)
