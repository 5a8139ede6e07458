"""Find input files in folders, and open them whatever their compression."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_loaders.files.scratch import scratch_folder, write_copy

MOST_EXPANSION = 300
"""How many times its own size a compressed file or an archive may expand to."""
FREE_EXPANSION_BYTES = 32 << 20
"""What any file may expand to, however small it is."""
LARGEST_DOCUMENT_BYTES = 1 << 30
MOST_COLUMNS = 2000
ZIP_SIGNATURE = b"PK\x03\x04"

_HEAD_BYTES = 4096
_COPY_BLOCK_BYTES = 4 << 20
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
"""How to open a compressed file, by the signature that it begins with."""
_LONGEST_SIGNATURE_BYTES = max(len(signature) for signature in _DECOMPRESSORS)
_COMPRESSED_SUFFIXES = {".gz", ".bz2", ".xz"}
_NOT_DATA_SUFFIXES = {
    ".tmp",
    ".part",
    ".partial",
    ".crdownload",
    ".swp",
    ".lock",
    ".log",
    ".md",
    ".pdf",
    ".png",
    ".html",
}
_PROSE_NAME = r"readme.*|licen[cs]es?(\.\w+)?|licen[cs]e(?!.*\.(csv|tsv|gpx|km[lz]|nmea|\w*jsonl?|parquet|xlsx?|zip)).*"
"""READMEs and licences. A data file may be named for a licence plate."""
_DAMAGE_ERRORS = (
    OSError,
    EOFError,
    UnicodeDecodeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)


@dataclass(frozen=True)
class Input:
    """One file. Inside an archive, `label` is `archive!member` and `path` an extracted copy."""

    label: str
    path: Path

    @property
    def name(self) -> Path:
        """The file's name, less any suffix for compression."""
        if self.path.suffix.lower() in _COMPRESSED_SUFFIXES:
            return Path(self.path.stem)
        return Path(self.path.name)

    def digest(self) -> str:
        """Return the SHA-256 of the file as it lies on disk."""
        with damage_explained(), self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def blocks(self, block_bytes: int) -> Iterator[bytes]:
        """Yield the decompressed content, a block at a time."""
        with damage_explained(), self._open() as stream:
            bytes_left = expansion_limit_bytes(self.path)
            while block := stream.read(block_bytes):
                bytes_left -= len(block)
                if bytes_left < 0:
                    raise InputError(f"it expands more than {MOST_EXPANSION} times. Unpack it yourself if it is sound.")
                yield block

    def head(self) -> bytes:
        """Return the first few kilobytes of the decompressed content, to tell the format by."""
        head = next(self.blocks(_HEAD_BYTES), b"")
        if not head:
            raise InputError("it is empty.")
        return head

    def content(self) -> bytes:
        """Return the whole decompressed content, for formats that cannot be read in parts."""
        buffer = io.BytesIO()
        for block in self.blocks(_COPY_BLOCK_BYTES):
            buffer.write(block)
            if buffer.tell() > LARGEST_DOCUMENT_BYTES:
                raise InputError("it is over 1 GiB, the limit for this format. Split it, or use PBF or Parquet.")
        return buffer.getvalue()

    @contextmanager
    def decompressed_path(self) -> Iterator[Path]:
        """Yield a path to the decompressed content, for libraries that need one."""
        if self._decompressor() is None:
            yield self.path
            return
        with scratch_folder(self.label) as folder:
            yield write_copy(self.label, self.blocks(_COPY_BLOCK_BYTES), folder, self.name)

    def _decompressor(self) -> Callable[..., Any] | None:
        """Return the function that opens this file if it is compressed, or else None."""
        with damage_explained(), self.path.open("rb") as file:
            start = file.read(_LONGEST_SIGNATURE_BYTES)
        for signature, opener in _DECOMPRESSORS.items():
            if start.startswith(signature):
                return opener
        return None

    def _open(self) -> IO[bytes]:
        """Return a stream of the decompressed content."""
        opener = self._decompressor() or open
        stream: IO[bytes] = opener(self.path, "rb")
        return stream


@contextmanager
def damage_explained() -> Iterator[None]:
    """Turn a library's complaint about a file into our own error."""
    try:
        yield
    except PermissionError as error:
        raise InputError("it may not be read by this user.") from error
    except _DAMAGE_ERRORS as error:
        raise InputError(f"it is damaged, cut short or still being written ({str(error)[:200]}).") from error


@contextmanager
def errors_labelled(label: str) -> Iterator[None]:
    """Put a file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from error


def files_in(path: Path) -> list[Path]:
    """Return a file itself, or the data files anywhere below a folder, in order of name."""
    if path.is_file():
        return [path.resolve()]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    folder = path.resolve()
    return sorted(file for file in folder.rglob("*") if file.is_file() and _is_data(file.relative_to(folder)))


def expansion_limit_bytes(path: Path) -> int:
    """Return the most that a compressed file or an archive may expand to."""
    return max(MOST_EXPANSION * path.stat().st_size, FREE_EXPANSION_BYTES)


def _is_data(relative: Path) -> bool:
    """Return whether a file found in a folder may hold data, going by its path within that folder."""
    hidden = any(part.startswith((".", "_", "~$")) for part in relative.parts)
    prose = re.fullmatch(_PROSE_NAME, relative.name.lower())
    return not (hidden or prose or relative.suffix.lower() in _NOT_DATA_SUFFIXES)
