"""The data dictionary. A row is declared once, as a TypedDict whose fields are annotated with their meaning."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, Union, get_args, get_origin, get_type_hints

_TYPE_NAMES = {str: "string", int: "integer", float: "number", bool: "boolean", list: "list"}


class Table(NamedTuple):
    """Marks a field of a result's findings as a table: `Annotated[list[SomeRow], Table(drawn_by="edge_id")]`."""

    drawn_by: str | None
    """The column whose edge id, or list of them, gives a row its geometry. `lon` means a point."""


class Column(NamedTuple):
    """One column of a table."""

    type: type
    description: str
    optional: bool = False


class TableSpec(NamedTuple):
    """One table of a result or an export."""

    name: str
    columns: dict[str, Column]
    drawn_by: str | None

    def dictionary(self) -> list[dict[str, str]]:
        """Return the name, type and meaning of each column, as exports state them."""
        return [
            {"column": name, "type": _TYPE_NAMES[column.type], "description": column.description}
            for name, column in self.columns.items()
        ]


def columns_of(row_type: type) -> dict[str, Column]:
    """Return the columns that a TypedDict of a row declares."""
    columns = {}
    for name, hint, description in _annotated_fields(row_type):
        choices = get_args(hint) if get_origin(hint) in (UnionType, Union) else (hint,)
        [value_type] = [choice for choice in choices if choice is not NoneType]
        origin = get_origin(value_type) or value_type
        columns[name] = Column(str if origin is Literal else origin, description, optional=NoneType in choices)
    return columns


def tables_of(findings_type: type) -> dict[str, TableSpec]:
    """Return the tables that a TypedDict of findings declares, in order. The first is the main one."""
    tables = {}
    for name, hint, mark in _annotated_fields(findings_type):
        if isinstance(mark, Table):
            [row_type] = get_args(hint)
            tables[name] = TableSpec(name, columns_of(row_type), mark.drawn_by)
    return tables


def figures_of(findings_type: type) -> dict[str, str]:
    """Return the meaning of each field of some findings that is not a table."""
    return {name: mark for name, _, mark in _annotated_fields(findings_type) if isinstance(mark, str)}


def _annotated_fields(declared: type) -> Iterator[tuple[str, Any, Any]]:
    """Yield the name, type and annotation of each field of a TypedDict."""
    for name, hint in get_type_hints(declared, include_extras=True).items():
        annotated = get_args(hint)[0] if get_origin(hint) is NotRequired else hint
        if get_origin(annotated) is not Annotated:
            raise TypeError(f"{declared.__name__}.{name} does not say what it means.")
        value_type, annotation = get_args(annotated)
        yield name, value_type, annotation
