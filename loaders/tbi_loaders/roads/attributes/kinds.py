"""Tell roads from rail, water and paths by the words that a layer describes them with."""

import re
from collections.abc import Iterable
from functools import lru_cache

_ROAD_WORDS = (
    r"roads?|roadway|streets?|highway|freeway|motorway|expressway|interstate|arterial|collector|local|residential"
    r"|primary|secondary|tertiary|trunk|ramp|alley|laneway|carriageway"
)
_OTHER_WORDS = (
    r"rail(way|road)?s?|tram(way)?|subway|ferry|(foot|bike|cycle)?paths?|(path|foot|walk|bike|cycle|bridle|water)ways?"
    r"|trails?|sidewalk|crosswalk|boardwalk|steps?|stairs?|stairway|pedestrian|river|creek|stream|canal|shoreline"
    r"|boundary"
)
_NO_ROAD_PHRASES = r"rail road|step street|paper street|non ?vehicular"
_STREET_SUFFIXES = r"st|rd|ave?|avenue|blvd|boulevard|dr|ln|ct|pl|crescent"


@lru_cache(maxsize=1 << 12)
def is_other_kind(text: str) -> bool:
    """Say whether a description is of something other than a road: `Ferry Route`, but not `Road with tram`."""
    return _has_word(_NO_ROAD_PHRASES, text) or (_has_word(_OTHER_WORDS, text) and not is_road_kind(text))


def is_road_kind(text: str) -> bool:
    """Say whether a description has a word for a road, as `Minor Arterial` does."""
    return _has_word(_ROAD_WORDS, text)


def are_street_names(values: Iterable[str]) -> bool:
    """Say whether some values are the names of streets, or their endings. Among those, `Trail` is a street too."""
    return any(_has_word(_STREET_SUFFIXES, value) for value in values)


def _has_word(pattern: str, text: str) -> bool:
    words = re.sub(r"[\W_]+", " ", text[:100].lower())
    return re.search(rf"\b({pattern})\b", words) is not None
