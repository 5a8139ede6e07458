"""When something stands, as spans of the clock. Two peaks stay apart, and a bound of the period is no end."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tbi_graph.arrays import Bools
from tbi_graph.queues.influence import runs_of
from tbi_graph.runs.wording.display import Row
from tbi_graph.traffic.cells import MARGIN_S
from tbi_graph.traffic.periods import DAY_S, format_clock, parse_clock

OPEN_ENDS = "≤ and + mark what already stood, or still stood, where these hours or the data begin or end."
_STEADY_SHARE = 0.8
_MOST_SPANS = 3


def spans_of(stands: Bools, start_s: int, window_s: float) -> list[str]:
    """Return each unbroken run of some windows as HH:MM-HH:MM. The first window begins `start_s` after midnight."""
    bounds_s = (start_s + window_s * bounds for bounds in runs_of(stands))
    return [f"{format_clock(first_s)}-{format_clock(end_s)}" for first_s, end_s in zip(*bounds_s, strict=True)]


class When(NamedTuple):
    """Some spans as HH:MM-HH:MM, and whether the first may have begun earlier, and the last have gone on."""

    spans: Sequence[str]
    began_earlier: bool
    goes_on: bool

    @classmethod
    def within(cls, spans: Sequence[str], period: Row) -> "When":
        """Return some spans, which are open where they touch the `from` or the `to` of a period."""
        return cls(
            spans, bool(spans) and spans[0].startswith(period["from"]), bool(spans) and spans[-1].endswith(period["to"])
        )

    @classmethod
    def of_row(cls, row: Row, period: Row, key: str = "queued") -> "When":
        """Return the spans under a row's `key`. An earlier release stored only its `onset` and its `clearing`."""
        spans = row.get(key) or ([f"{row['onset']}-{row['clearing']}"] if row.get("onset") else [])
        own = cls.within(spans, period)
        return cls(spans, row.get("stood_at_start") or own.began_earlier, row.get("stood_at_end") or own.goes_on)

    @property
    def is_open(self) -> bool:
        """Whether either end is."""
        return self.began_earlier or self.goes_on

    def brief(self) -> str | None:
        """Word them for a table, as in `≤07:00–09:10, 16:00–18:00+`."""
        if not self.spans:
            return None
        spans = ", ".join(f"{first}–{end}" for first, end in self._joined())
        return f"{'≤' * self.began_earlier}{spans}{'+' * self.goes_on}{', on and off' * self._is_broken}"

    def in_words(self) -> str:
        """Word them for a sentence, as in `from 07:00 or earlier to 09:10, and from 16:00 to 18:00`."""
        joined = self._joined()
        joined[0][0] += " or earlier" * self.began_earlier
        joined[-1][1] += " or later" * self.goes_on
        return "on and off " * self._is_broken + ", and ".join(f"from {first} to {end}" for first, end in joined)

    @property
    def _is_broken(self) -> bool:
        steady_s = sum(_between_s(*span.split("-")) for span in self.spans)
        return steady_s < _STEADY_SHARE * sum(_between_s(*span) for span in self._joined())

    def _joined(self) -> list[list[str]]:
        """Return the first and the end of each span. Only the longest few lulls part them, and never a short one."""
        spans = [span.split("-") for span in self.spans]
        lulls_s = [_between_s(earlier[1], later[0]) for earlier, later in pairwise(spans)]
        longest = sorted(range(len(lulls_s)), key=lambda lull: -lulls_s[lull])[: _MOST_SPANS - 1]
        cuts = [0, *sorted(lull + 1 for lull in longest if lulls_s[lull] >= MARGIN_S), len(spans)]
        return [[spans[first][0], spans[end - 1][1]] for first, end in pairwise(cuts)]


def _between_s(earlier: str, later: str) -> int:
    return (parse_clock(later) - parse_clock(earlier)) % DAY_S
