"""Rows that are for a part of a road's traffic: one lane, one class of vehicle, or one direction."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.network.model import REVERSE_SUFFIX, Network
from tbi_loaders.files.columns.values import coded_texts

LANE_HEADERS = "lane laneid lanenumber laneno lanenum"
CLASS_HEADERS = (
    "vehicleclass vehicletype vehclass vehtype vehiclecategory travelmode class classification mode category type"
)
DIRECTION_HEADERS = "direction dir directionoftravel traveldirection"

_TOTAL = r"(grand |sub)?totals?\b.*|.* totals?|all\b.*|any ?vehicles?|sum|both|combined|alle|tous|kfz"
_NOT_MOTOR = (
    r"non.?motor.*|(?!.*motor).*\b((e-?|bi|pedal ?|push ?)?(cycl|bike)|peds?\b|pedestrian|foot|walk|horse|e-?scooter).*"
)
_MOTOR = r".*\b(cars?|trucks?|lorry|lorries|bus(es)?|vans?|[hl]gvs?|heavy|light|passenger|motor\w*|[pl]kw)\b.*"
_COMPASS_DEGREES = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_SAME_SUM = 0.005


def names_classes(heading: str, values: list[str]) -> bool:
    """Say whether a column holds classes of vehicle. One that is only headed `class` or `type` may be of roads."""
    return "veh" in heading.lower() or any(re.fullmatch(f"{_MOTOR}|{_NOT_MOTOR}", _plain(value)) for value in values)


def part_names(column: pa.Array, total: str | None = None) -> pa.DictionaryArray:
    """Return each row's lane or class in plain form. It is empty for a total, which may have a name of its own."""
    values, codes = coded_texts(column)
    names = ["" if name == total or re.fullmatch(_TOTAL, name) else name for name in map(_plain, values.to_pylist())]
    different, code_of_value = np.unique(np.array(names, object), return_inverse=True)
    return pa.DictionaryArray.from_arrays(code_of_value[codes].astype(np.int32), pa.array(different, pa.string()))


def name_of_total(column: pa.Array, volume: Floats) -> str | None:
    """Return the part, such as lane 0, whose volumes are the sum of several others'. No plain lane or class is one."""
    parts = part_names(column)
    names = parts.dictionary.to_pylist()
    sums = np.bincount(parts.indices.to_numpy(), np.nan_to_num(volume))
    largest = names[sums.argmax()]
    is_plain = re.fullmatch(rf"[1-9]|{_MOTOR}", largest)
    is_sum = np.count_nonzero(sums) > 2 and abs(2 * sums.max() - sums.sum()) < _SAME_SUM * sums.max()
    return largest if is_sum and not is_plain else None


def is_not_motor(column: pa.Array) -> Bools:
    """Mark the rows of cyclists, pedestrians and the like."""
    return where_text(column, lambda text: re.fullmatch(_NOT_MOTOR, _plain(text)) is not None)


def is_total(column: pa.Array) -> Bools:
    """Mark the rows that are for all classes together."""
    return where_text(column, lambda text: re.fullmatch(_TOTAL, _plain(text)) is not None)


def totals_include_others(column: pa.Array, volume: Floats) -> bool:
    """Say whether the totals among some rows add up pedestrians or cyclists with the motor vehicles."""
    in_totals = np.nansum(volume[is_total(column)])
    in_classes = np.nansum(volume) - in_totals
    others = np.nansum(volume[is_not_motor(column)])
    return bool(0 < others < in_classes and abs(in_totals - in_classes) < min(_SAME_SUM * in_totals, others / 2))


def where_text(column: pa.Array, test: Callable[[str], bool]) -> Bools:
    """Mark the rows whose text passes a test. Each different one is tested once."""
    values, codes = coded_texts(column)
    return np.asarray(np.array([test(value) for value in values.to_pylist()], np.bool_)[codes])


def compass_degrees(text: str) -> float:
    """Return the bearing that a text such as `NB`, `E` or `Southbound` names, or NaN."""
    initials = re.sub(r"orth|outh|ast|est", "", text.lower())
    letters = re.sub(r"bound|b$|[\W_]", "", initials)
    return _COMPASS_DEGREES.get(letters, np.nan)


def by_direction(
    names: pa.Array, codes: Ints, direction: pa.Array, network: Network, finder: SegmentFinder
) -> tuple[pa.Array, Ints]:
    """Return the names and the number of each row's. A row that runs back along a two-way road names its other edge."""
    edge = finder.edges(names.to_pylist())
    reverse_ids = [edge_id + REVERSE_SUFFIX for edge_id in network.edge_id[edge]]
    is_two_way = (edge != UNKNOWN) & (finder.edges(reverse_ids) != UNKNOWN)
    if not is_two_way.any():
        return names, codes
    shapes = network.shapes
    first, last = shapes.start[edge], shapes.start[edge + 1] - 1
    bearing = np.arctan2(shapes.x[last] - shapes.x[first], shapes.y[last] - shapes.y[first])
    written, direction_codes = coded_texts(direction)
    stated = np.radians([compass_degrees(text) for text in written.to_pylist()])[direction_codes]
    runs_back = is_two_way[codes] & (np.cos(stated - bearing[codes]) < 0)
    return pa.concat_arrays([names, pa.array(reverse_ids, pa.string())]), codes + len(names) * runs_back


def _plain(text: str) -> str:
    return re.sub(r"^lane ?|\.0$", "", text.lower().replace("_", " ").strip()[:60])
