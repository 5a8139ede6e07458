"""Notes as the page shows them. Its reader has no command line, and can switch between units."""

from collections.abc import Iterable

from tbi_graph.runs.notes import details_of, worded
from tbi_graph.runs.units import METRIC, MILES


def notes_for_page(notes: Iterable[str]) -> list[dict[str, str]]:
    """Return each note without its advice, in both units. One that is only advice is left out."""
    return [
        {"km": worded(details, METRIC, with_advice=False), "miles": worded(details, MILES, with_advice=False)}
        for details in map(details_of, notes)
        if details["wording"]
    ]
