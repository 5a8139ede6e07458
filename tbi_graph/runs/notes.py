"""What to know before trusting a result. A note is data, and is worded when it is shown."""

from collections.abc import Iterable, Mapping
from typing import Any, Self, TypedDict

from tbi_graph.runs.wording.display import number
from tbi_graph.runs.wording.units import METRIC, Units


class NoteDetails(TypedDict):
    """A note as it is stored and exported."""

    code: str
    edge_ids: list[str]
    values: dict[str, Any]
    wording: str
    advice: str


class Note(str):
    """A warning. As text, it is its wording in metric units, and then its advice.

    `wording` and `advice` are templates for the `values`. A user's own text goes into the values, and never into a
    template. A value whose name ends with `_km` is shown in the reader's units. The advice names options and
    commands, so it is for someone at a terminal. `edge_ids` are the edges that the note is about.
    """

    details: NoteDetails

    def __new__(cls, code: str, wording: str, advice: str = "", edge_ids: Iterable[str] = (), **values: Any) -> Self:
        """Make a note of the kind that `code` names."""
        details = NoteDetails(code=code, edge_ids=list(edge_ids), values=values, wording=wording, advice=advice)
        note = super().__new__(cls, worded(details))
        note.details = details
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return note_from, (self.details,)

    def under(self, heading: str, edge_ids: Iterable[str] = ()) -> "Note":
        """Return the note after a heading, such as the ranks that it holds for. Any `edge_ids` replace its own."""
        own = self.details
        opening = "wording" if own["wording"] else "advice"
        headed = {
            opening: "{heading}: " + (own["wording"] or own["advice"]),
            "values": own["values"] | {"heading": heading},
        }
        return note_from({**own, **headed, "edge_ids": list(edge_ids) or own["edge_ids"]})


def note_from(details: Mapping[str, Any]) -> Note:
    """Return the note that has some details."""
    return Note(details["code"], details["wording"], details["advice"], details["edge_ids"], **details["values"])


def details_of(note: str) -> NoteDetails:
    """Return a note's details. An earlier release stored only its text."""
    return (note if isinstance(note, Note) else Note("text", "{text}", text=note)).details


def worded(details: NoteDetails, units: Units = METRIC, *, with_advice: bool = True) -> str:
    """Return a note's text in some units."""
    values = dict(details["values"])
    for name, value in details["values"].items():
        if name.endswith("_km"):
            values[name] = f"{number(units.distance(value))} {units.long}"
        elif name.endswith("_h_per_day"):
            values[name] = number(value)
    return f"{details['wording']} {details['advice'] if with_advice else ''}".format(**values).strip()
