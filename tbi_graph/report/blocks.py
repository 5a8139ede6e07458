"""What the page can show. Each view is made of these plain values, and the scripts in page/ only draw them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import urlencode

Point = tuple[float, float]
"""Longitude and latitude."""


def address(view: str, **values: object) -> str:
    """Return what follows the `#` in a link to a view. Values that are None are left out."""
    return urlencode({"view": view} | {name: value for name, value in values.items() if value is not None})


@dataclass(frozen=True)
class Link:
    """Words that lead to an `address`."""

    text: str
    to: str


@dataclass(frozen=True)
class Swatch:
    """An entry of a key or of the map's legend."""

    colour: str
    label: str
    is_dot: bool = False


@dataclass(frozen=True)
class Aside:
    """A few words in small print."""

    text: str


@dataclass(frozen=True)
class Unbroken:
    """Words that stay on one line."""

    text: str


Words = str | Link | Swatch | Aside | Unbroken | Sequence["Words"] | None


@dataclass(frozen=True)
class Text:
    """A paragraph or a heading."""

    words: Words
    style: Literal["plain", "soft", "note", "lead", "heading", "tools", "printed"] = "plain"


@dataclass(frozen=True)
class Facts:
    """Values that each have a label."""

    pairs: Sequence[tuple[str, Words]]


@dataclass(frozen=True)
class Points:
    """A list with bullets."""

    points: Sequence[Words]


@dataclass(frozen=True)
class Tiles:
    """Key figures: each a label, a large value and a remark."""

    tiles: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Group:
    """Some blocks together: as one, side by side, folded under a title, or as one printed sheet."""

    blocks: "Blocks"
    layout: Literal["section", "pair", "folded", "sheet"] = "section"
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """A picture, by its name in page/charts/index.js. Its data is metric, and one that is used twice is stored once."""

    name: str
    data: Mapping[str, Any]


@dataclass(frozen=True)
class SheetOf:
    """The printed sheet of another view."""

    address: str


@dataclass(frozen=True)
class Edges:
    """Edges on the map."""

    edge_ids: Sequence[str]
    colour: str
    width: float


@dataclass(frozen=True)
class Dot:
    """A circle on the map."""

    at: Point
    colour: str
    radius: float
    name: str


@dataclass(frozen=True)
class Arrow:
    """A bowed arrow on the map."""

    start: Point
    end: Point
    width: float


Drawing = Sequence[Edges | Dot | Arrow]


@dataclass(frozen=True)
class Selectable:
    """What selecting a row does. Its `detail` opens under it, and the map draws and goes to its `drawing`."""

    key: str
    """Its `row` in a link. No two rows of a view share one."""
    name: str
    drawing: Drawing
    detail: "Blocks" = ()
    pin: Point | None = None
    """Where a pin with its key stands."""


CellClass = Literal["name", "text", "short", "number"]
"""The first column that holds no numbers names its row. A short text is never wrapped."""


@dataclass(frozen=True)
class Table:
    """Rows under headings. `views.common.table` makes one."""

    headings: Sequence[str]
    classes: Sequence[CellClass]
    rows: Sequence[Sequence[Words]]
    selectable: Sequence[Selectable] = ()
    """One for each row, or none."""


Block = Text | Facts | Points | Tiles | Group | Chart | SheetOf | Table
Blocks = Sequence["Block | Blocks | None"]


@dataclass(frozen=True)
class View:
    """One state of the page, with an address of its own."""

    address: str
    question: str
    """Its tab, which opens the first view that has it."""
    choice: str
    """Its button under that tab, likewise."""
    title: str
    period: str
    """The hours and days that it is of. Every view states its own."""
    blocks: Blocks
    drawing: Drawing = ()
    legend: Sequence[Swatch] = ()
    focus: Drawing = ()
    """What the map opens on. By default, all the traffic."""
    is_sheet: bool = False
    """Whether it is laid out for paper, with no map."""


@dataclass(frozen=True)
class Headline:
    """A card at the top of the page."""

    title: Link
    period: str
    words: Words


Column = tuple[str, str | Callable[[Any], Any]]
"""A heading, and the key or the function that gives a row's value."""


def ids_in(rows: Iterable[Mapping[str, Any]], key: str) -> list[str]:
    """Return the edges in one column of some rows, which holds an id or a list of them, each once."""
    lists = ([row[key]] if isinstance(row[key], str) else row[key] for row in rows)
    return list(dict.fromkeys(edge_id for own in lists for edge_id in own))
