"""Unpack zip and tar archives, within limits."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import (
    MOST_EXPANSION,
    ZIP_SIGNATURE,
    Input,
    damage_explained,
    expansion_limit_bytes,
    files_in,
)
from tbi_loaders.files.scratch import scratch_folder, write_copy
from tbi_loaders.files.tabular.workbooks import is_workbook

MOST_MEMBERS = 100_000
DEEPEST_ARCHIVE = 2

_TAR_SIGNATURE = b"ustar"
_TAR_SIGNATURE_OFFSET = 257
_BLOCK_BYTES = 1 << 20


class _Member(NamedTuple):
    """One file in an archive."""

    name: str
    size_bytes: int
    stream: IO[bytes]

    def blocks(self) -> Iterator[bytes]:
        """Yield the content, a block at a time."""
        with damage_explained(), self.stream:
            while block := self.stream.read(_BLOCK_BYTES):
                yield block


def unpack(file: Input, stack: ExitStack, within: Path | None = None, depth: int = 0) -> list[Input]:
    """Return the file, or if it is an archive its members, extracted for as long as `stack` stays open.

    They go to a temporary folder, inside `within` if that is given. `depth` counts the archives around the file.
    """
    head = file.head()
    is_zip = head.startswith(ZIP_SIGNATURE)
    is_tar = head.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_OFFSET)
    if not (is_zip or is_tar) or is_workbook(file):
        return [file]
    if depth == DEEPEST_ARCHIVE:
        raise InputError(f"its archives are nested more than {DEEPEST_ARCHIVE} deep.")
    folder = stack.enter_context(scratch_folder(file.label, within))
    _extract(file, is_zip, folder)
    paths = files_in(folder)
    if not paths:
        raise InputError("the archive holds no data files.")
    found = []
    for path in paths:
        member = Input(f"{file.label}!{path.relative_to(folder.resolve())}", path)
        if path.stat().st_size:
            found += unpack(member, stack, within, depth + 1)
        else:
            found.append(member)  # it fails when it is read, and not the whole archive now
    return found


def _extract(archive: Input, is_zip: bool, folder: Path) -> None:
    """Write the members of a zip or tar archive into a folder."""
    with archive.decompressed_path() as path, damage_explained():
        members = _zip_members(path) if is_zip else _tar_members(path)
        try:
            _write_members(archive, members, folder)
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(f"it cannot be unpacked ({error}).") from error


def _zip_members(path: Path) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            if not entry.filename.endswith("/"):
                yield _Member(entry.filename, entry.file_size, archive.open(entry))


def _tar_members(path: Path) -> Iterator[_Member]:
    with tarfile.open(path) as archive:
        for entry in archive:
            stream = archive.extractfile(entry) if entry.isfile() else None
            if stream:
                yield _Member(entry.name, entry.size, stream)


def _write_members(archive: Input, members: Iterator[_Member], folder: Path) -> None:
    """Write members into a folder, and refuse to go on once they are too large or too many."""
    limit_bytes = expansion_limit_bytes(archive.path)
    total_bytes = 0
    for written, member in enumerate(members):
        total_bytes += member.size_bytes
        if total_bytes > limit_bytes or written == MOST_MEMBERS:
            raise InputError(
                f"it expands more than {MOST_EXPANSION} times, or to over {MOST_MEMBERS:,} files. "
                "Unpack it yourself if it is sound."
            )
        write_copy(archive.label, member.blocks(), folder, _relative_path(member.name))


def _relative_path(member_name: str) -> Path:
    """Return where in a folder a member goes. Roots, drives and `..` in its name cannot lead out of it."""
    portable_name = member_name.replace("\\", "/").replace(":", "_")
    parts = [part for part in PurePosixPath(portable_name).parts if part.strip("./")]
    return Path(*parts)
