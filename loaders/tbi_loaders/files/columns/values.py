"""Read a column as text, numbers or geometry. What cannot be read becomes empty, NaN or None."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Floats, Ints, Texts

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
_DECORATION = r"^'|[\s\x{a0}\x{202f}°]"
"""A spreadsheet's leading apostrophe, spaces of any kind, and the degree sign."""
_RUN_SAMPLE_ROWS = 100
_HEX_WKB = r"^(\\x)?0[01]([0-9A-Fa-f]{2})+$"
_GROUPED_THOUSANDS = {
    ",": r"^-?\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d*)$",
    ".": r"^-?\d{1,3}((\.\d{3}){2,}|(\.\d{3})+,\d*)$",
}
"""For each mark, the numbers in which it can only separate thousands: 1,234,567 or 1,234.5, but not 1,234."""


def texts(column: pa.Array) -> pa.Array:
    """Return a column as trimmed text, empty where it is null. No text is taken for a missing value: `NA` is a name."""
    if pa.types.is_floating(column.type):  # whole numbers that a gap in the column turned into floats
        column = pa.array([_float_text(value) for value in column.to_pylist()])
    try:
        column = column.cast(pa.string())
    except pa.ArrowException:
        column = pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())
    return pc.utf8_trim_whitespace(column.fill_null(""))


def coded_texts(column: pa.Array) -> tuple[pa.Array, Ints]:
    """Return a column's different values as `texts` gives them, and the number of each row's."""
    if pa.types.is_string(column.type) and comes_in_runs(column):
        runs = pc.run_end_encode(column)
        different, codes = _hashed_texts(runs.values)
        return different, np.repeat(codes, np.diff(runs.run_ends.to_numpy(), prepend=0))
    return _hashed_texts(column)


def comes_in_runs(column: pa.Array) -> bool:
    """Say whether a column starts as if the table were sorted by it."""
    return len(column) > _RUN_SAMPLE_ROWS and len(column[:_RUN_SAMPLE_ROWS].unique()) < _RUN_SAMPLE_ROWS / 10


def _hashed_texts(column: pa.Array) -> tuple[pa.Array, Ints]:
    try:
        coded = pc.dictionary_encode(column, null_encoding="encode")
    except pa.ArrowException:
        coded = pc.dictionary_encode(texts(column))
    if coded.null_count:  # it came coded, and so was left as it was
        coded = pc.dictionary_encode(texts(column))
    return texts(coded.dictionary), coded.indices.to_numpy()


def numbers(column: pa.Array) -> Floats:
    """Return a column as finite numbers or NaN. Text may have a decimal point or a decimal comma."""
    try:
        parsed = column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        different, codes = coded_texts(column)
        parsed = _parse_untidy_numbers(different).take(codes)
    values = np.array(parsed.to_numpy(zero_copy_only=False), dtype=np.float64)
    values[np.isinf(values)] = np.nan
    return values


def geometries(column: pa.Array) -> Texts:
    """Return a column of WKT, of WKB in bytes or in hex, or in GeoParquet's own encoding, as Shapely geometries."""
    with np.errstate(all="ignore"):
        try:
            if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
                return np.asarray(shapely.from_wkb(column.to_numpy(zero_copy_only=False), on_invalid="ignore"))
            if pa.types.is_nested(column.type):
                return np.array([_native_geometry(value) for value in column.to_pylist()] + [None], object)[:-1]
            text = pc.utf8_normalize(texts(column), "NFKC")  # such as no-break spaces
            wkt = pc.replace_substring_regex(text, r"^SRID=\d+;|(?i)^.*COLLECTION.*$", "")
            shapes = np.asarray(shapely.from_wkt(wkt.to_numpy(zero_copy_only=False), on_invalid="ignore"))
            is_hex = pc.match_substring_regex(text, _HEX_WKB)
            hexadecimal = pc.replace_substring(text.filter(is_hex), "\\x", "").to_numpy(zero_copy_only=False)
            shapes[np.asarray(is_hex)] = shapely.from_wkb(hexadecimal, on_invalid="ignore")
            return shapes
        except NotImplementedError:  # Shapely has no curves
            return np.full(len(column), None)


def stated_srid(column: pa.Array) -> str | None:
    """Return the CRS that the first geometry of a column states in PostGIS's extended WKT or WKB, if it does."""
    first = column.drop_null()[:1]
    if not len(first):
        return None
    written = re.match(r"SRID=(\d+);", str(first[0].as_py()))
    srid = int(written[1]) if written else int(shapely.get_srid(geometries(first)[0]))
    return f"EPSG:{srid}" if srid > 0 else None


def _native_geometry(value: Any) -> shapely.Geometry | None:
    """Return a point, a line or several lines that are given as nested lists of `x` and `y`."""
    try:
        if isinstance(value, dict):
            return shapely.Point(value["x"], value["y"])
        lines = [value] if isinstance(value[0], dict) else value
        return shapely.MultiLineString([[(point["x"], point["y"]) for point in line] for line in lines])
    except (KeyError, IndexError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None


def _float_text(value: float | None) -> str | None:
    """Return a float as text, with no decimals if it is whole."""
    if value is None:
        return None
    return f"{value:.0f}" if value % 1 == 0 else str(value)


def _parse_untidy_numbers(text: pa.Array) -> pa.Array:
    """Return the numbers in text such as `−1.234,5°`, with null where there is none."""
    text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")
    text = pc.replace_substring_regex(text, _DECORATION, "")
    for mark, pattern in _GROUPED_THOUSANDS.items():
        is_grouped = pc.match_substring_regex(text, pattern)
        text = pc.if_else(is_grouped, pc.replace_substring(text, mark, ""), text)
    text = pc.replace_substring(text, ",", ".")
    is_number = pc.match_substring_regex(text, _NUMBER)
    return pc.if_else(is_number, text, None).cast(pa.float64())
