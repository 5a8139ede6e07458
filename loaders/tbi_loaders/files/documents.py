"""JSON and XML, parsed within limits."""

import io
import json
import re
from collections.abc import Collection, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.text import decode, marked_encoding

DEEPEST_XML = 100


def read_json(file: Input, encoding: str | None) -> list[Any]:
    """The values in a file: one, or several if it has one on each line."""
    content = file.content()
    text = decode(content, marked_encoding(content) or encoding)
    decoder, values, gap = json.JSONDecoder(strict=False), [], re.compile(r"[\s\x1a\x1e]*")
    at = 0
    try:
        while (at := _skip(gap, text, at)) < len(text):
            value, at = decoder.raw_decode(text, at)
            values.append(value)
    except RecursionError as error:
        raise InputError("its JSON is nested too deeply.") from error
    except ValueError as error:
        raise InputError(f"it is not valid JSON, or is cut short ({error}).") from error
    return values


def _skip(gap: re.Pattern[str], text: str, at: int) -> int:
    found = gap.match(text, at)
    return found.end() if found else at


def xml_elements(file: Input, tags: Collection[str], encoding: str | None = None) -> Iterator[Element]:
    """Each element with one of the tags, once it is complete. Namespaces are stripped."""
    content = file.content()
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    named = declared[1].decode().lower() if declared else "utf"
    text = decode(content, marked_encoding(content) or encoding or (None if named.startswith("utf") else named))
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > DEEPEST_XML:
                raise InputError(f"its XML is nested more than {DEEPEST_XML} deep.")
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
    except DefusedXmlException as error:
        raise InputError("its XML defines entities, which tbi does not expand.") from error
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML, or is cut short ({error}).") from error
