"""Which rows are no evidence of the traffic: those that a vendor filled in, or that a device marks as faulty."""

import logging
import re

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools, Ints
from tbi_graph.store.sources import ALL_VEHICLES, CARS, TRUCKS
from tbi_loaders.files.columns.values import coded_texts, numbers
from tbi_loaders.files.tabular.tables import Chunk, Synonyms
from tbi_loaders.notes import note
from tbi_loaders.speeds.parts import where_text

EVIDENCE_SYNONYMS: Synonyms = {
    "observed": "observed pctobserved percentobserved",
    "live_percent": "pctscore30",
    "score": "confidencescore",
    "confidence": "confidence",
    "imputed": "imputed isimputed",
    "status": "status devicestatus detectorstatus sensorstatus health quality",
    "valid": "valid isvalid",
    "error": "error dataerror errorflag fault faulty invalid",
    "lane_type": "lanetype",
}

_LEAST_OBSERVED_PERCENT = 50
_LEAST_LIVE_SCORE = 25
"""INRIX scores a live reading 30 and a historical one 20, so a mean over this is mostly live."""
_HIGHEST_HISTORICAL_CONFIDENCE = 0.7
_YES = r"1(\.0)?|true|t|yes|y"
_NO = r"0(\.0)?|false|f|no|n"
_FAULT = r"err(or)?|fault.*|.*fail.*|offline|invalid|bad|no.?data|down|out.?of.*|inactive|outage|stuck|comm.*los[st]"
_FAULT_BY_ROLE = {"status": _FAULT, "valid": f"{_NO}|{_FAULT}", "error": f"{_YES}|{_FAULT}"}


def faults_of(chunk: Chunk) -> dict[str, Bools]:
    """Mark the rows to leave out, by the reason."""
    faults = {}
    if "lane_type" in chunk:
        faults["not_mainline"] = where_text(chunk["lane_type"], lambda text: text.upper() not in ("ML", ""))
    if marked := [_matches(chunk[role], pattern) for role, pattern in _FAULT_BY_ROLE.items() if role in chunk]:
        faults["device_fault"] = np.logical_or.reduce(marked)

    imputed = []
    if "imputed" in chunk:
        imputed.append(_matches(chunk["imputed"], _YES))
    if "score" in chunk:
        imputed.append(numbers(chunk["score"]) <= _LEAST_LIVE_SCORE)
    if "confidence" in chunk:
        imputed.append(numbers(chunk["confidence"]) <= _HIGHEST_HISTORICAL_CONFIDENCE)
    observed = chunk.get("observed", chunk.get("live_percent"))
    observed_percent = np.empty(0) if observed is None else numbers(observed)
    if observed is not None:
        imputed.append(observed_percent == 0)
    if imputed:
        faults["imputed"] = np.logical_or.reduce(imputed)
    if np.nanmax(observed_percent, initial=0) > 1:  # and so neither a share nor a flag
        faults["mostly_imputed"] = observed_percent < _LEAST_OBSERVED_PERCENT
    return faults


def warn_of_unknown_status(heading: str, values: list[str]) -> None:
    """Name a column of statuses that vary, none of which is known as a fault."""
    if len(values) > 1 and not any(re.fullmatch(_FAULT, value, re.IGNORECASE) for value in values):
        examples = ", ".join(repr(value[:20]) for value in values[:4])
        note(
            f"The column {heading!r} has values such as {examples}, and all are taken for sound rows. "
            "If some mark faults, take those rows out.",
            logging.WARNING,
        )


def datasource_ranks(column: pa.Array) -> Ints:
    """Return 0 for each row of NPMRDS that is of all vehicles, 1 for cars, and 2 for trucks."""
    names, codes = coded_texts(column)
    return np.asarray(np.array([_rank(name) for name in names.to_pylist()], np.int8)[codes])


def warn_of_trucks_alone(column: pa.Array) -> None:
    """Say so if some rows are all of trucks."""
    if (datasource_ranks(column) == TRUCKS).all():
        note(
            "The readings are of trucks alone. They give TTTR, and speeds only where a segment has no others that day.",
            logging.WARNING,
        )


def _rank(datasource: str) -> int:
    name = datasource.lower()
    has_cars = "passenger" in name or "car" in name
    if has_cars == ("truck" in name) or "all" in name:
        return ALL_VEHICLES
    return CARS if has_cars else TRUCKS


def _matches(column: pa.Array, pattern: str) -> Bools:
    return where_text(column, lambda text: re.fullmatch(pattern, text[:100], re.IGNORECASE) is not None)
