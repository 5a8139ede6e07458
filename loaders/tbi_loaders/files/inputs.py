"""Find input files in folders and archives, and open them whatever their compression."""

import bz2
import gzip
import hashlib
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from tbi_graph.errors import InputError

MOST_EXPANSION = 300
FREE_EXPANSION_BYTES = 32 << 20
MOST_MEMBERS = 100_000
DEEPEST_ARCHIVE = 2
LARGEST_DOCUMENT_BYTES = 1 << 30

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_COMPRESSED = {".gz", ".bz2", ".xz"}
_NOT_DATA = {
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
_DAMAGE = (
    OSError,
    EOFError,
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
        return Path(self.path.stem if self.path.suffix.lower() in _COMPRESSED else self.path.name)

    def digest(self) -> str:
        """The SHA-256 of the file as it lies on disk."""
        with damage_explained(), self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def blocks(self, size: int) -> Iterator[bytes]:
        """The decompressed content."""
        with damage_explained(), self._open() as stream:
            left = _allowance(self.path)
            while block := stream.read(size):
                if (left := left - len(block)) < 0:
                    raise InputError(f"it expands more than {MOST_EXPANSION} times. Unpack it yourself if it is sound.")
                yield block

    def head(self) -> bytes:
        """The first few kilobytes, to tell the format by."""
        if head := next(self.blocks(4096), b""):
            return head
        raise InputError("it is empty.")

    def content(self) -> bytes:
        """The whole content, for formats that cannot be read in parts."""
        buffer = io.BytesIO()
        for block in self.blocks(1 << 22):
            if buffer.write(block) and buffer.tell() > LARGEST_DOCUMENT_BYTES:
                raise InputError("it is over 1 GiB, the limit for this format. Split it, or use PBF or Parquet.")
        return buffer.getvalue()

    @contextmanager
    def plain(self) -> Iterator[Path]:
        """A path to the decompressed content, for libraries that need one."""
        if self._decompressor() is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            with (copy := Path(folder) / self.name).open("wb") as file:
                file.writelines(self.blocks(1 << 22))
            yield copy

    def _decompressor(self) -> Callable[..., Any] | None:
        with damage_explained(), self.path.open("rb") as file:
            magic = file.read(6)
        return next((opener for mark, opener in _DECOMPRESSORS.items() if magic.startswith(mark)), None)

    def _open(self) -> IO[bytes]:
        stream: IO[bytes] = (self._decompressor() or open)(self.path, "rb")
        return stream


@contextmanager
def damage_explained() -> Iterator[None]:
    """Turn a library's complaint about a file into our own error."""
    try:
        yield
    except PermissionError as error:
        raise InputError("it may not be read by this user.") from error
    except (*_DAMAGE, UnicodeDecodeError) as error:
        raise InputError(f"it is damaged, cut short or still being written ({str(error)[:200]}).") from error


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from error


def files_in(path: Path) -> list[Path]:
    """A file itself, or the data files anywhere below a folder, in order of name."""
    if path.is_file():
        return [path.resolve()]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    return sorted(f for f in path.resolve().rglob("*") if f.is_file() and _is_data(f.relative_to(path.resolve())))


def unpack(file: Input, stack: ExitStack, within: Path | None = None, depth: int = 0) -> list[Input]:
    """The file, or if it is an archive its members, extracted for as long as `stack` stays open."""
    head = file.head()
    is_zip = head.startswith(b"PK\x03\x04")
    if not is_zip and head[257:262] != b"ustar":
        return [file]
    if file.name.suffix.lower() in (".xlsx", ".ods"):
        raise InputError("it is a spreadsheet. Save it as CSV.")
    if depth == DEEPEST_ARCHIVE:
        raise InputError(f"its archives are nested more than {DEEPEST_ARCHIVE} deep.")
    if within:
        within.mkdir(exist_ok=True)
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=within)))
    with file.plain() as plain, damage_explained():
        try:
            _extract(_zip_members(plain) if is_zip else _tar_members(plain), folder, _allowance(file.path))
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(f"it cannot be unpacked ({error}).") from error
    members = [Input(f"{file.label}!{path.relative_to(folder.resolve())}", path) for path in files_in(folder)]
    if not members:
        raise InputError("the archive holds no data files.")
    return [inner for m in members for inner in (unpack(m, stack, within, depth + 1) if m.path.stat().st_size else [m])]


def _is_data(relative: Path) -> bool:
    hidden = any(part.startswith((".", "_", "~$")) for part in relative.parts)
    prose = relative.name.lower().startswith(("readme", "license", "licence"))
    return not (hidden or prose or relative.suffix.lower() in _NOT_DATA)


def _allowance(path: Path) -> int:
    return max(MOST_EXPANSION * path.stat().st_size, FREE_EXPANSION_BYTES)


def _zip_members(path: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith("/"):
                yield member.filename, member.file_size, archive.open(member)


def _tar_members(path: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, member.size, stream


def _extract(members: Iterator[tuple[str, int, IO[bytes]]], folder: Path, allowance: int) -> None:
    for count, (name, size, stream) in enumerate(members):
        if (allowance := allowance - size) < 0 or count == MOST_MEMBERS:
            raise InputError(
                f"it expands more than {MOST_EXPANSION} times, or to over {MOST_MEMBERS:,} files. "
                "Unpack it yourself if it is sound."
            )
        parts = [p for p in PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts if p.strip("./")]
        target = folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with stream, target.open("wb") as file:
            shutil.copyfileobj(stream, file)
