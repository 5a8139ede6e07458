"""Decode text of any encoding and line ending into UTF-8 with newlines."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.notes import note

LONGEST_LINE_BYTES = 1 << 20

BLOCK_BYTES = 8 << 20
_UTF16_SAMPLE_BYTES = 200
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_END_PADDING = b"\x1a\0"
"""What may follow the last line: DOS's end-of-file mark, and zero bytes."""


class Opening(NamedTuple):
    """What a file's format is told by."""

    suffix: str
    """The suffix of its name in lower case, less any for compression: `.csv` for `DAY.CSV.gz`."""
    head: bytes
    """The first few kilobytes, decompressed."""
    text: str
    """The same without leading white space, decoded well enough to look for ASCII in."""


def read_opening(file: Input) -> Opening:
    """Return the start of a file, to tell its format by."""
    head = file.head()
    text = head.decode(marked_encoding(head) or "latin-1", "ignore")
    return Opening(file.name.suffix.lower(), head, text.lstrip())


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away, or else None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even_bytes = head[0:_UTF16_SAMPLE_BYTES:2]
    odd_bytes = head[1:_UTF16_SAMPLE_BYTES:2]
    if _is_mostly_zero(odd_bytes) and 0 not in even_bytes:
        return "utf-16-le"
    if _is_mostly_zero(even_bytes) and 0 not in odd_bytes:
        return "utf-16-be"
    return None


def decode(content: bytes, encoding: str | None) -> str:
    """Return the text of whole lines. With no encoding known, try UTF-8 and then Windows-1252."""
    try:
        return content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding. Try one such as cp1250 or gbk.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding} ({error}). Name another with --encoding.") from error
    patched = content.decode("utf-8", "replace")
    replaced = patched.count("\ufffd")
    not_ascii = len(re.findall("[^\0-\x7f]", patched))
    if replaced < not_ascii / 2:
        note("A few bytes are not valid UTF-8, and were replaced.")
        return patched
    note("Text that is not UTF-8 was read as Windows-1252. If names look wrong, pass --encoding.")
    return content.decode("cp1252", "replace")


def line_blocks(file: Input, encoding: str | None, block_bytes: int = BLOCK_BYTES) -> Iterator[bytes]:
    """Yield the file as UTF-8, in blocks of whole lines. A marked encoding overrides the given one."""
    decoder = None
    if marked := marked_encoding(file.head()):
        # In UTF-16 and UTF-32, the ends of lines can be found only after decoding.
        decoder = codecs.getincrementaldecoder(marked)("replace")
        encoding = "utf-8"
    unfinished_line = b""
    for raw in file.blocks(block_bytes):
        fresh = decoder.decode(raw).encode() if decoder else raw
        block = unfinished_line + fresh
        _check_line_lengths(block)
        end = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        unfinished_line = block[end:]
        if end:
            yield _normalise(block[:end], encoding)
    if last_line := unfinished_line.rstrip(_END_PADDING):
        yield _normalise(last_line + b"\n", encoding)


def _is_mostly_zero(sample: bytes) -> bool:
    return sample.count(0) > len(sample) / 2


def _normalise(lines: bytes, encoding: str | None) -> bytes:
    """Return whole lines as UTF-8, with no byte-order marks, each ending in a newline alone."""
    if not lines.isascii():
        lines = decode(lines, encoding).replace("\ufeff", "").encode()
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return lines


def _check_line_lengths(block: bytes) -> None:
    """Refuse a block with a line that is too long. Each step jumps to the last line break within the limit."""
    start = 0
    while len(block) - start > LONGEST_LINE_BYTES:
        end = start + LONGEST_LINE_BYTES + 1
        line_break = block.rfind(b"\n", start, end)
        if line_break < 0:
            line_break = block.rfind(b"\r", start, end)
        if line_break < 0:
            raise InputError("it has a line of over 1 MiB, so it is not a table that tbi can read.")
        start = line_break + 1
