"""The fields of alerts."""

from typing import Annotated, Literal, TypedDict

from tbi_graph.exports.schema import Table
from tbi_graph.runs.fields import Location

AlertStatus = Literal["standing", "cleared", "no_data"]


class _Raised(TypedDict):
    alert_id: Annotated[str, "The same in all that is said of one event"]
    status: Annotated[AlertStatus, "standing, cleared, or no_data if the data stopped before it was seen to clear"]
    raised: Annotated[str, "The moment of the data at which it became an alert, in ISO 8601 local time"]
    start: Annotated[str, "When its queue began"]
    end: Annotated[str, "When its queue was last seen"]
    head_edge_id: Annotated[str, "Its head when it was raised. The next columns describe that edge"]


class AlertRow(_Raised, Location):
    """One event."""

    queue_m: Annotated[int, "The length of its queue when it was raised, in whole edges"]
    growth_m_per_min: Annotated[int, "How fast that was growing"]
    longest_m: Annotated[int, "The greatest length that it has had"]
    times_usual: Annotated[float, "Its delay over the usual delay, when it was raised"]
    observations: Annotated[int, "The probe vehicles that it had held up by then, or a feed's readings"]
    edge_ids: Annotated[list[str], "The edges that it has held up"]


class Alerts(TypedDict):
    """What `find_alerts` finds."""

    date: Annotated[str, "The day on which these were raised"]
    checked_until: Annotated[str, "The last moment of the data that was looked at"]
    alerts: Annotated[list[AlertRow], Table(drawn_by="edge_ids")]
