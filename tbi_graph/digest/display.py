"""A digest in words, as blocks that suit a terminal, Markdown and HTML alike."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tbi_graph.digest.fields import Digest
from tbi_graph.runs.catalog import ResultKind
from tbi_graph.runs.wording.display import (
    Block,
    Column,
    Facts,
    Line,
    Row,
    delay_unit,
    lacks_volumes,
    number,
    road_name,
    section,
    some_of,
)
from tbi_graph.runs.wording.units import shown_units
from tbi_graph.traffic.periods import parse_date

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run

_MOST_ROWS = 5
_CHANGES = {"new": "new", "worse": "worse", "moved": "moved", "fixed": "gone"}
_FAULTS = {"contradicted": "Contradicted", "stuck": "Stuck", "quiet": "Gone quiet"}


def digest(run: "Run[Digest]") -> Iterator[Block]:
    """Lay out the headline, the health of the data, the delay, the events and the bottlenecks that have changed."""
    findings = run.findings
    yield Line(f"{parse_date(findings['date']):%A %Y-%m-%d}. {findings['headline']}", "bold")
    if findings["delay_h"] is None:
        return
    unit = "index" if lacks_volumes(run.parameters) else "h"
    yield Facts([("Data", _arrival(findings)), *_faults(findings), ("Delay", _delay(findings, unit))])
    place: list[Column] = [("Where", road_name), ("Dir", "direction")]
    events: list[Column] = [
        ("When", lambda row: f"{row['start'][11:16]}–{row['end'][11:16]}"),
        *place,
        ("Edge", "head_edge_id"),
        shown_units.get().length_column("Reach", "reach_m"),
        (f"Excess\n{unit}", "excess_delay_h"),
    ]
    count = findings["event_count"] or 0
    title = "Events" if count <= _MOST_ROWS else f"Events (the worst {_MOST_ROWS} of {count})"
    yield from section(title, events, findings["events"][:_MOST_ROWS])
    trends: list[Column] = [
        ("Now", lambda row: f"moved to {row['moved_to']}" if row["moved_to"] else _CHANGES[row["verdict"]]),
        *place,
        ("Edge", "edge_id"),
        ("Hour", "hours"),
        (f"Before\n{unit}/day", "before_h_per_day"),
        (f"Lately\n{unit}/day", "after_h_per_day"),
    ]
    yield from section("Bottlenecks that have lately changed", trends, findings["trends"], _MOST_ROWS)
    yield delay_unit(run.parameters)


def _arrival(findings: Digest) -> str:
    volume = "" if findings["volume_ratio"] is None else f", with {findings['volume_ratio']:.0%} of the usual amount"
    return f"{findings['covered']:.0%} of what is due has come{volume}."


def _faults(findings: Digest) -> Iterator[tuple[str, str]]:
    for fault, label in _FAULTS.items():
        if rows := [row for row in findings["faults"] if row["fault"] == fault]:
            remark = " Queues that start there are held back." if fault == "contradicted" else ""
            yield label, f"{some_of([_segment(row) for row in rows])}.{remark}"


def _segment(row: Row) -> str:
    twin = f", far slower than its twin {row['twin_edge_id']}" if row["twin_edge_id"] else ""
    return f"{road_name(row)} ({row['edge_id']}{twin})"


def _delay(findings: Digest, unit: str) -> str:
    delay_h, usual_h = findings["delay_h"] or 0, findings["usual_delay_h"]
    text = f"{number(delay_h)} {'h' if unit == 'h' else 'on the index'}"
    if not usual_h:
        return f"{text}."
    days = len(findings["compared_with"])
    return f"{text}: {delay_h / usual_h:.0%} of the usual {number(usual_h)}, going by {days} other day(s)."


KIND = ResultKind("digest", Digest, digest)
