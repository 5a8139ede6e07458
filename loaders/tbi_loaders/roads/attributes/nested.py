"""Cells that hold a list or an object, written out as text."""

import ast
import json
from typing import Any

LONGEST_NESTED_TEXT = 100_000


def parse_nested(text: str) -> Any:
    """Return a list or an object that was written as JSON or as Python writes it, or else None."""
    if not text.startswith(("[", "{")) or len(text) > LONGEST_NESTED_TEXT:
        return None
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None
