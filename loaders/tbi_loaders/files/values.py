"""Read a column as text, numbers or geometry. What cannot be read becomes empty, NaN or None."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from tbi_graph.arrays import Floats, Texts

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"


def texts(column: pa.Array) -> pa.Array:
    """Trimmed text. Nothing is taken for a missing value but a missing value: `NA` is a name."""
    if pa.types.is_floating(column.type):  # whole numbers that a gap in the column turned into floats
        column = pa.array([None if v is None else f"{v:.0f}" if v % 1 == 0 else str(v) for v in column.to_pylist()])
    try:
        column = column.cast(pa.string())
    except pa.ArrowException:
        column = pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())
    return pc.utf8_trim_whitespace(column.fill_null(""))


def numbers(column: pa.Array) -> Floats:
    """Numbers, written with a decimal point or a decimal comma."""
    try:
        parsed = column.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        text = pc.replace_substring(texts(column), "−", "-")
        text = pc.replace_substring_regex(text, r"^'|[\s\x{a0}\x{202f}°]", "")
        for mark, grouped in (
            (",", r"^-?\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d*)$"),
            (".", r"^-?\d{1,3}((\.\d{3}){2,}|(\.\d{3})+,\d*)$"),
        ):
            text = pc.if_else(pc.match_substring_regex(text, grouped), pc.replace_substring(text, mark, ""), text)
        text = pc.replace_substring(text, ",", ".")
        parsed = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None).cast(pa.float64())
    values = np.array(parsed.to_numpy(zero_copy_only=False), dtype=np.float64)
    values[np.isinf(values)] = np.nan
    return values


def geometries(column: pa.Array) -> Texts:
    """Shapely geometries, from WKB or WKT."""
    with np.errstate(all="ignore"):
        try:
            if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
                return np.asarray(shapely.from_wkb(column.to_numpy(zero_copy_only=False), on_invalid="ignore"))
            text = pc.replace_substring_regex(texts(column), r"^SRID=\d+;|(?i)^.*COLLECTION.*$", "")
            return np.asarray(shapely.from_wkt(text.to_numpy(zero_copy_only=False), on_invalid="ignore"))
        except NotImplementedError:  # curves
            return np.full(len(column), None)
