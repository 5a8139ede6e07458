"""Checks for the options of an analysis. Nothing here is slow to import."""

import math
from collections.abc import Collection
from dataclasses import fields
from typing import Any, TypeVar

from tbi_graph.errors import InputError

_Options = TypeVar("_Options")


def build(kind: type[_Options], given: dict[str, Any]) -> _Options:
    """Options from keywords. One that is None keeps its default."""
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if unknown := given.keys() - set(known):
        raise InputError(f"{min(unknown)!r} is not an option. The options are {', '.join(known)}.")
    return kind(**{name: value for name, value in given.items() if value is not None})


def check_ranges(options: object, **ranges: tuple[float, float]) -> None:
    """Refuse a number outside its closed range."""
    for name, (low, high) in ranges.items():
        value = getattr(options, name)
        if value is not None and not (isinstance(value, int | float) and math.isfinite(value) and low <= value <= high):
            bounds = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
            raise InputError(f"{_flag(name)} must be {bounds}, not {value!r}.")


def check_choices(options: object, **choices: Collection[str]) -> None:
    """Refuse a word that is not on its list."""
    for name, allowed in choices.items():
        if getattr(options, name) not in allowed:
            raise InputError(f"{_flag(name)} must be one of {', '.join(allowed)}, not {getattr(options, name)!r}.")


def check_costing(probe_share: float | None, value_of_time: float | None) -> None:
    """Refuse to put a cost on delay that is not scaled to all traffic."""
    if value_of_time is not None and probe_share is None:
        raise InputError("--value-of-time needs --probe-share, or the cost would be the fleet's alone.")


def _flag(name: str) -> str:
    return "--" + name.removesuffix("_s").replace("_", "-")
