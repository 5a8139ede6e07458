"""Units that several readers meet."""

import re

MILE_M = 1609.344
FOOT_M = 0.3048
KMH_PER_MPH = MILE_M / 1000


def last_word(heading: str) -> str:
    """Return a heading's last word in lower case, which may be its unit, as in `Accuracy (ft)` or `time_ms`."""
    words = re.findall(r"[a-z]+", heading.lower())
    return words[-1] if words else ""
