"""Which detector follows which.

Detectors are numbered by their rows, and `place` has their positions in metres, as x + iy. Links are a frame of the
rows that each leads `from` and `to`, and its `length_m`.
"""

import logging
import re
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from tbi_graph.errors import InputError
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes.lengths import length_unit_m

Places = NDArray[np.complex128]

_COMPASS = {"n": 1j, "e": 1, "s": -1j, "w": -1}
_COMPASS_WORD = r"([nesw])(b|orth|ast|outh|est)? ?(bound)?"
_BETWEEN_IDS = r"[;|,\s]+"
_NO_ID = ("", "na", "nan", "null", "none", "-", "-1")
_FURTHEST_NEIGHBOUR_M = 8000.0
# A road between neighbours is not much longer than the straight line, unless it turns back at a junction.
_MOST_DETOUR_RATIO = 2.0
_POSITION_ERROR_M = 100.0


def headings_of(directions: pd.Series) -> Places:
    """Return the unit step of each direction such as `N`, `NB` or `Northbound`, or 0 where it is none."""
    words = [re.fullmatch(_COMPASS_WORD, direction.lower()) for direction in directions]
    return np.array([_COMPASS[word[1]] if word else 0 for word in words], np.complex128)


def links_in_columns(detectors: pd.DataFrame) -> pd.DataFrame:
    """Return the ids that each detector's `next` and `previous` link it to. A cell may list several."""
    known = set(detectors["id"])

    def ids_in(cell: str) -> list[str]:
        ids = [cell] if cell in known else re.split(_BETWEEN_IDS, re.sub(r"""[\[\]'"]""", "", cell))
        return [own for own in ids if own in known or own.lower() not in _NO_ID]

    pairs = [(row.id, other) for row in detectors.itertuples() for other in ids_in(row.next)]
    pairs += [(other, row.id) for row in detectors.itertuples() for other in ids_in(row.previous)]
    return pd.DataFrame(pairs, columns=["from", "to"], dtype=object).assign(distance=np.nan, unit_m=np.nan)


def stated_links(written: pd.DataFrame, ids: pd.Series, place: Places) -> pd.DataFrame:
    """Return the links between neighbours, given rows of two ids, a `distance` and the `unit_m` stated for it."""
    rows = pd.Index(ids)
    links = written.assign(**{end: rows.get_indexer(written[end]) for end in ("from", "to")})
    is_known = (links["from"] >= 0) & (links["to"] >= 0)
    if not is_known.any():
        raise InputError(f"none of its links joins two of its detectors, whose ids look like {ids.iloc[0]!r}.")
    if not is_known.all():
        note(f"Left out {(~is_known).sum():,} link(s) to or from a detector that is not listed.")
    links = links[is_known & (links["from"] != links["to"])].drop_duplicates(["from", "to"])
    links = links.assign(straight_m=np.abs(place[links["to"]] - place[links["from"]]))
    links = links.assign(length_m=_lengths_m(links))
    _check_directed(links)
    return _between_neighbours(links) if _skips_detectors(links) else links


def links_along_roads(detectors: pd.DataFrame, place: Places) -> pd.DataFrame:
    """Return links that string together the detectors of each `road` and compass `direction`, by their positions."""
    headings = headings_of(detectors["direction"])
    if not headings.any():
        raise InputError(
            "it lists detectors, but not which follows which. Add a column `next` with the id of the one downstream, "
            "a table of `from` and `to` in the same folder, or columns `road` and `direction` (N, E, S or W)."
        )
    note("No links are given, so the detectors of each road and direction are put in order by their positions.")
    pairs = []
    for road, heading in dict.fromkeys(zip(detectors["road"], headings, strict=True)):
        if heading:
            own = np.flatnonzero((detectors["road"] == road).to_numpy() & (headings == heading))
            in_order = own[_order_along(place[own], heading)]
            pairs += list(pairwise(in_order))
    links = pd.DataFrame(pairs, columns=["from", "to"], dtype=np.int64)
    links = links.assign(length_m=np.abs(place[links["to"]] - place[links["from"]]))
    return links[links["length_m"] <= _FURTHEST_NEIGHBOUR_M]


def _order_along(place: Places, heading: complex) -> NDArray[np.intp]:
    """Return the order of points along a road that may bend, and that on the whole runs towards a heading."""
    gaps_m = np.abs(place[:, None] - place) + 1e-3  # a gap of 0 would be no link
    tree = minimum_spanning_tree(gaps_m)
    one_end = dijkstra(tree, directed=False, indices=0).argmax()
    order = np.argsort(dijkstra(tree, directed=False, indices=one_end), kind="stable")
    runs_with_heading = ((place[order[-1]] - place[order[0]]) / heading).real >= 0
    return order if runs_with_heading else order[::-1]


def _lengths_m(links: pd.DataFrame) -> pd.Series:
    """Return each link's stated distance in metres, or else the straight one."""
    stated = links[links["distance"] > 0]
    shortest = stated.sort_values("distance").drop_duplicates("from")
    fitting_m = length_unit_m(shortest["distance"].to_numpy(), shortest["straight_m"].clip(lower=1).to_numpy())
    length_m = stated["distance"] * stated["unit_m"].fillna(fitting_m)
    if length_m.isna().any():
        note("The links' distances fit no unit of length, so straight lines are measured.", logging.WARNING)
    return length_m.reindex(links.index).fillna(links["straight_m"])


def _check_directed(links: pd.DataFrame) -> None:
    """Refuse links of which most are given both ways alike, as in a symmetric matrix."""
    pairs = links.merge(links, left_on=["from", "to"], right_on=["to", "from"])
    if np.isclose(pairs["length_m_x"], pairs["length_m_y"]).sum() > len(links) / 2:
        raise InputError(
            "its links are given both ways, so they do not say which way traffic runs. "
            "List each once, from the upstream detector to the downstream one."
        )


def _skips_detectors(links: pd.DataFrame) -> bool:
    """Say whether most detectors are also linked to the next but one, as in a table of all distances."""
    nearest = links.sort_values("length_m").drop_duplicates("from")[["from", "to"]]
    following = dict(zip(nearest["from"], nearest["to"], strict=True))
    listed = set(zip(links["from"], links["to"], strict=True))
    with_two_ahead = [(first, following[second]) for first, second in following.items() if second in following]
    return sum(pair in listed for pair in with_two_ahead) > len(with_two_ahead) / 2


def _between_neighbours(links: pd.DataFrame) -> pd.DataFrame:
    """Return each detector's link to the nearest one downstream, and that from the nearest one upstream."""
    is_direct = links["length_m"] <= _MOST_DETOUR_RATIO * links["straight_m"] + _POSITION_ERROR_M
    by_length = links.assign(is_direct=is_direct).sort_values("length_m", kind="stable")
    is_nearest = ~by_length.duplicated("from") | ~by_length.duplicated("to")
    kept = by_length[is_nearest & by_length["is_direct"] & (by_length["length_m"] <= _FURTHEST_NEIGHBOUR_M)]
    note(f"Left out {len(links) - len(kept):,} link(s) that pass another detector, turn back, or are over 8 km long.")
    return kept
