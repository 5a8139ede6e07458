"""Decode text of any encoding and line ending into UTF-8 with newlines."""

import codecs
import re
from collections.abc import Iterator

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.notes import note

LONGEST_LINE_BYTES = 1 << 20
_BLOCK_BYTES = 8 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def opening(file: Input) -> str:
    """The first characters of a file, well enough decoded to tell its format."""
    head = file.head()
    return head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip()


def decode(content: bytes, encoding: str | None) -> str:
    """Decode whole lines. With no encoding known, try UTF-8 and then Windows-1252."""
    try:
        return content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding. Try one such as cp1250 or gbk.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding} ({error}). Name another with --encoding.") from error
    patched = content.decode("utf-8", "replace")
    if 2 * patched.count("\ufffd") < len(re.findall("[^\0-\x7f]", patched)):
        note("A few bytes are not valid UTF-8, and were replaced.")
        return patched
    note("Text that is not UTF-8 was read as Windows-1252. If names look wrong, pass --encoding.")
    return content.decode("cp1252", "replace")


def line_blocks(file: Input, encoding: str | None, size: int = _BLOCK_BYTES) -> Iterator[bytes]:
    """The file as UTF-8, in blocks of whole lines."""
    marked = marked_encoding(file.head())
    wide = codecs.getincrementaldecoder(marked)("replace") if marked else None
    rest = b""
    for raw in file.blocks(size):
        block = rest + (wide.decode(raw).encode() if wide else raw)
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        _check_lines(block)
        rest = block[end:]
        if end:
            yield _normal(block[:end], "utf-8" if wide else encoding)
    if rest := rest.rstrip(b"\x1a\0"):
        yield _normal(rest + b"\n", "utf-8" if wide else encoding)


def _normal(lines: bytes, encoding: str | None) -> bytes:
    if not lines.isascii():
        lines = decode(lines, encoding).replace("\ufeff", "").encode()
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines


def _check_lines(block: bytes) -> None:
    at = 0
    while len(block) - at > LONGEST_LINE_BYTES:
        end = at + LONGEST_LINE_BYTES + 1
        if not (at := block.rfind(b"\n", at, end) + 1 or block.rfind(b"\r", at, end) + 1):
            raise InputError("it has a line of over 1 MiB, so it is not a table that tbi can read.")
