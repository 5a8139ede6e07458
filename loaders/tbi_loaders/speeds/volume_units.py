"""What the heading of a column of volumes says of its unit."""

import logging
import re
from typing import NamedTuple

from tbi_loaders.files.tabular.tables import simplify
from tbi_loaders.notes import note

_PER_HOUR = r"vph|per.?h|/ ?h|hourly"
_PER_MINUTE = r"vpm|(per.?|/ ?)min"
_PER_LANE = r"vphpl|(per.?|/ ?)(lane|ln)"
_COUNT = r"count|\d ?min|aggflow"


class VolumeUnit(NamedTuple):
    """How to read a column of volumes."""

    to_vph: int
    """What turns a value into vehicles an hour, if it is a rate. It is 0 for a count of its row's interval."""
    open_heading: str = ""
    """The heading, if it may stand for either."""


def volume_unit(heading: str, *, is_hourly: bool, is_count: bool = False) -> VolumeUnit:
    """Return the unit that a heading states, unless the column's role or its vendor has settled that."""
    words = heading.lower()
    if re.search(_PER_LANE, words):
        note(
            f"{heading!r} is for one lane, but is taken for the whole road, so delay is too low. "
            "Multiply it by the lanes first.",
            logging.WARNING,
        )
    if re.search(_PER_MINUTE, words):
        return VolumeUnit(to_vph=60)
    if is_hourly or re.search(_PER_HOUR, words):
        return VolumeUnit(to_vph=1)
    if is_count or re.search(_COUNT, words):
        return VolumeUnit(to_vph=0)
    return VolumeUnit(to_vph=0, open_heading=simplify(heading) or "volume")
