"""Which rows of a feed are no evidence of the traffic: those that a vendor filled in, and those of other traffic."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools
from tbi_loaders.files.tables import Chunk
from tbi_loaders.files.values import coded_texts, numbers
from tbi_loaders.notes import note

_LEAST_OBSERVED_PERCENT = 50
_LEAST_LIVE_SCORE = 25
"""INRIX scores a live reading 30 and a historical one 20, so a mean over this is mostly live."""
_HIGHEST_HISTORICAL_CONFIDENCE = 0.7
_YES = ("1", "1.0", "true", "t", "yes", "y")


def faults_of(chunk: Chunk, datasource: str | None) -> dict[str, Bools]:
    """Mark the rows to leave out, by the reason. `datasource` is the one to keep, if the table has several."""
    faults = {}
    imputed = []
    if "lane_type" in chunk:
        faults["not_mainline"] = _where_text(chunk["lane_type"], lambda text: text.upper() not in ("ML", ""))
    if datasource is not None:
        faults["other_datasource"] = _where_text(chunk["datasource"], lambda text: text != datasource)
    if "imputed" in chunk:
        imputed.append(_where_text(chunk["imputed"], lambda text: text.lower() in _YES))
    if "score" in chunk:
        imputed.append(numbers(chunk["score"]) <= _LEAST_LIVE_SCORE)
    if "confidence" in chunk:
        imputed.append(numbers(chunk["confidence"]) <= _HIGHEST_HISTORICAL_CONFIDENCE)
    if "observed" in chunk:
        observed_percent = numbers(chunk["observed"])
        imputed.append(observed_percent == 0)
    if imputed:
        faults["imputed"] = np.logical_or.reduce(imputed)
    if "observed" in chunk and np.nanmax(observed_percent, initial=0) > 1:  # and so neither a share nor a flag
        faults["mostly_imputed"] = observed_percent < _LEAST_OBSERVED_PERCENT
    return faults


def best_datasource(columns: Iterable[pa.Array]) -> str:
    """Return the value of NPMRDS's `datasource` that stands for all vehicles, or else for cars, or else any."""
    found: set[str] = set()
    for column in columns:
        found.update(coded_texts(column)[0].to_pylist())
        if any(_preference(name) == 0 for name in found):
            break
    best = min(sorted(found), key=_preference, default="")
    note(f"The readings are those of the datasource {best!r}.")
    return best


def _preference(datasource: str) -> int:
    name = datasource.lower()
    has_cars = "passenger" in name or "car" in name
    if (has_cars and "truck" in name) or "all" in name:
        return 0
    return 1 if has_cars else 2


def _where_text(column: pa.Array, test: Callable[[str], bool]) -> Bools:
    values, codes = coded_texts(column)
    return np.asarray(np.array([test(value) for value in values.to_pylist()], np.bool_)[codes])
