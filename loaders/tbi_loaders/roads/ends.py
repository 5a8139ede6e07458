"""Tables that give a road by the coordinates of its start and its end."""

from collections.abc import Iterable

import numpy as np
import shapely

from tbi_graph.arrays import Floats, Texts
from tbi_loaders.files.tabular.tables import Synonyms

_START_WORDS = "start begin beg from origin source upstream"
_END_WORDS = "end to destination dest target downstream"
_X_WORDS = "longitude long lon lng x"
_Y_WORDS = "latitude lat y"


def _headers(end_words: str, axis_words: str, number: int) -> str:
    """Return the simplified headers for one coordinate of one end, such as `startlat`, `latstart` and `lat1`."""
    return " ".join(
        f"{end}{axis} {axis}{end}" for end in (*end_words.split(), str(number)) for axis in axis_words.split()
    )


END_SYNONYMS: Synonyms = {
    "start_lon": _headers(_START_WORDS, _X_WORDS, 1),
    "start_lat": _headers(_START_WORDS, _Y_WORDS, 1),
    "end_lon": _headers(_END_WORDS, _X_WORDS, 2),
    "end_lat": _headers(_END_WORDS, _Y_WORDS, 2),
}


def has_end_points(roles: Iterable[str]) -> bool:
    """Say whether some roles include all four coordinates."""
    return END_SYNONYMS.keys() <= set(roles)


def straight_lines(coordinates: Floats) -> Texts:
    """Return a line for each row of the four coordinates, in the order of `END_SYNONYMS`.

    A row gets None if a coordinate is missing, or if an end is at (0, 0).
    """
    ends = coordinates.reshape(-1, 2, 2)
    is_whole = np.isfinite(coordinates).all(axis=1) & np.all(np.any(ends, axis=2), axis=1)
    lines = np.full(len(ends), None)
    lines[is_whole] = shapely.linestrings(ends[is_whole])
    return lines
