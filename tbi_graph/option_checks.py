"""Checks for the options of an analysis. Nothing here is slow to import."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args, get_origin

from tbi_graph.errors import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Options = TypeVar("_Options", bound="DataclassInstance")


def build_options(kind: type[_Options], keywords: Mapping[str, object], **defaults: object) -> _Options:
    """Make a dataclass of options from a caller's keywords. One that is None takes its default, from here or there."""
    known = [field.name for field in fields(kind)]
    unknown = keywords.keys() - set(known)
    if unknown:
        raise InputError(f"{min(unknown)!r} is not an option. The options are {', '.join(known)}.")
    given = {name: _plain(value) for name, value in keywords.items() if value is not None}
    return kind(**defaults | given)


def check_ranges(options: object, **ranges: tuple[float, float]) -> None:
    """Refuse an option that is a number outside its closed range. None is allowed."""
    for name, (low, high) in ranges.items():
        value = getattr(options, name)
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if value is None or (is_number and low <= value <= high):
            continue
        allowed = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
        raise InputError(f"{_flag(name)} must be {allowed}, not {value!r}.")


def check_choices(options: "DataclassInstance") -> None:
    """Refuse an option whose type is a `Literal`, if its value is not one of the choices."""
    for field in fields(options):
        value = getattr(options, field.name)
        choices = get_args(field.type)
        if get_origin(field.type) is Literal and value not in choices:
            raise InputError(f"{_flag(field.name)} must be one of {', '.join(choices)}, not {value!r}.")


def as_id_list(ids: str | Iterable[str]) -> list[str]:
    """Return ids as a list. A lone string is one id, and not its letters."""
    return [ids] if isinstance(ids, str) else list(ids)


def _plain(value: Any) -> Any:
    """Return a value with Python's own scalars in place of NumPy's, which the checks and JSON do not know."""
    if type(value) in (tuple, list):
        return type(value)(_plain(item) for item in value)
    is_numpy_scalar = type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0
    return value.item() if is_numpy_scalar else value


def _flag(name: str) -> str:
    """Return an option's spelling on the command line."""
    return "--" + name.removesuffix("_s").removesuffix("_kmh").replace("_", "-")
