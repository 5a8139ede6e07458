"""The options of a corridor. `find_corridor` documents each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list, check_choices, check_ranges

Side = Literal["right", "left"]


class CorridorKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    road: str | None
    route: str | None
    saved: str | None
    direction: str | None
    between: Sequence[str]
    save: str | None
    probe_share: float | None
    drive_on: Side


@dataclass(frozen=True)
class CorridorOptions:
    """The options with their defaults, checked."""

    road: str | None = None
    route: str | None = None
    saved: str | None = None
    direction: str | None = None
    between: Sequence[str] = ()
    save: str | None = None
    probe_share: float | None = None
    drive_on: Side = "right"

    def __post_init__(self) -> None:
        check_choices(self)
        check_ranges(self, probe_share=(1e-6, 1))
        object.__setattr__(self, "between", as_id_list(self.between))
        for name in ("road", "route", "saved", "direction", "save"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)).strip())
            if getattr(self, name) == "":
                raise InputError(f"--{name} is empty.")
        if len(self.between) not in (0, 2):
            raise InputError("--between takes two places: where the corridor begins, and where it ends.")
