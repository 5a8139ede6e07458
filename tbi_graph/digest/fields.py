"""The fields of a digest."""

from typing import Annotated, Literal, TypedDict

from tbi_graph.analyses.bottlenecks.fields import ChangeRow
from tbi_graph.analyses.cascades.fields import CascadeRow
from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Place

Verdict = Literal["late", "doubtful", "events", "all_clear"]


class FaultRow(Place):
    """A segment whose data looks wrong."""

    fault: Annotated[Literal["quiet", "stuck", "contradicted"], "quiet, stuck or contradicted"]
    twin_edge_id: Annotated[str | None, "The detector on the same stretch that reads far faster"]


class _InHours(TypedDict):
    hours: Annotated[str, "The peak hour in which it was compared, as HH:MM-HH:MM"]


class TrendRow(ChangeRow, _InHours):
    """A bottleneck that is new, gone or worse, on the last three to five days of this type against those before."""


class Digest(TypedDict):
    """What `make_digest` finds. What the data cannot tell is None."""

    date: Annotated[str, "The day in question"]
    verdict: Annotated[Verdict, "late, doubtful, events or all_clear: the first that applies"]
    headline: Annotated[str, "That in a sentence"]
    data_is_late: Annotated[bool, "Whether the day has no data, or the data stops before the day's usual end"]
    latest_data: Annotated[str | None, "When the dataset's traffic ends, in ISO 8601 local time"]
    covered: Annotated[float, "The share of the day's usual hours, by their traffic, that have data"]
    volume_ratio: Annotated[float | None, "Its measurements over those of a usual day"]
    compared_with: Annotated[list[str], "The days that say what is usual"]
    delay_h: Annotated[float | None, "All the time lost against free flow"]
    usual_delay_h: Annotated[float | None, "What the same driving, at the same hours, loses on the median day"]
    event_count: Annotated[int | None, "The day's cascades, listed or not"]
    events: Annotated[list[CascadeRow], Table(drawn_by="edge_ids")]
    faults: Annotated[list[FaultRow], Table(drawn_by="edge_id")]
    trends: Annotated[list[TrendRow], Table(drawn_by="edge_id")]
