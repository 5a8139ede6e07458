"""JSON and XML, parsed within limits."""

import io
import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree
from shapely.errors import ShapelyError

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.text import decode, marked_encoding

DEEPEST_XML = 100

_JSON_GAP = re.compile(r"[\s\x1a\x1e]*")
"""What may lie between two values: white space, DOS's end-of-file mark, and the record separator."""
_SHAPE_ERRORS = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    RecursionError,
    ShapelyError,
)
"""What a reader may raise on a document that parses, but does not have the shape that its format promises."""


def read_json(file: Input, encoding: str | None) -> list[Any]:
    """Return the values in a JSON file: one, or several if it has one on each line."""
    content = file.content()
    text = decode(content, marked_encoding(content) or encoding)
    decoder = json.JSONDecoder(strict=False)
    values = []
    start = _end_of_gap(text, 0)
    try:
        while start < len(text):
            value, end = decoder.raw_decode(text, start)
            values.append(value)
            start = _end_of_gap(text, end)
    except RecursionError as error:
        raise InputError("its JSON is nested too deeply.") from error
    except ValueError as error:
        raise InputError(f"it is not valid JSON, or is cut short ({error}).") from error
    return values


def xml_elements(file: Input, tags: Collection[str], encoding: str | None = None) -> Iterator[Element]:
    """Yield each element that has one of the tags, once it is complete. Namespaces are stripped.

    An element is emptied as soon as the next one is asked for.
    """
    content = file.content()
    text = decode(content, marked_encoding(content) or encoding or _declared_code_page(content))
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            if event == "start":
                depth += 1
                if depth > DEEPEST_XML:
                    raise InputError(f"its XML is nested more than {DEEPEST_XML} deep.")
                continue
            depth -= 1
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in tags:
                yield element
                element.clear()
    except DefusedXmlException as error:
        raise InputError("its XML defines entities, which tbi does not expand.") from error
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML, or is cut short ({error}).") from error


def _end_of_gap(text: str, start: int) -> int:
    """Return where the next JSON value begins, at or after `start`."""
    gap = _JSON_GAP.match(text, start)
    return gap.end() if gap else start


def _declared_code_page(content: bytes) -> str | None:
    """Return the encoding that an XML declaration names, or None if it names none or a UTF."""
    declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    if declaration is None:
        return None
    name = declaration[1].decode().lower()
    return None if name.startswith("utf") else name


@contextmanager
def malformed_explained() -> Iterator[None]:
    """Turn a reader's stumble over a document of the wrong shape into our own error."""
    try:
        yield
    except InputError:
        raise
    except _SHAPE_ERRORS as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"its content does not follow its format: {cause}.") from error
