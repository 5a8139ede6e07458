"""Temporary copies of the input. A failure to write one is the folder's fault, and is never blamed on the input."""

import errno
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tbi_graph.errors import WorkspaceError

_FOLDER_FAULTS = {
    errno.ENOSPC: "is full",
    errno.EDQUOT: "is over this user's disk quota",
    errno.EFBIG: "does not take a file this large",
    errno.EROFS: "is read-only",
    errno.EACCES: "may not be written by this user",
    errno.EPERM: "may not be written by this user",
    errno.EIO: "is on a disk that fails",
}
"""What an error says of the folder. Any other, such as a name that is too long, comes of what is being written."""
_CHOOSE_ANOTHER = "set the environment variable TMPDIR to another folder"


@contextmanager
def scratch_folder(label: str, within: Path | None = None) -> Iterator[Path]:
    """Yield a temporary folder for the input named `label`. It lies in `within`, or else in the system's."""
    parent = within or _system_folder(label)
    with _folder_faults_explained(label, parent):
        parent.mkdir(exist_ok=True)
        folder = tempfile.TemporaryDirectory(dir=parent)
    with folder:
        yield Path(folder.name)


def write_copy(label: str, blocks: Iterable[bytes], folder: Path, name: Path) -> Path:
    """Write a part of the input named `label` to a file in a `scratch_folder`, and return the file's path.

    `blocks` must explain its own failures to read, since an `OSError` is taken for a failure to write.
    """
    target = folder / name
    with _folder_faults_explained(label, folder.parent):
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            file.writelines(blocks)
    return target


def _system_folder(label: str) -> Path:
    """Return the first of the system's temporary folders that takes a file."""
    try:
        return Path(tempfile.gettempdir())
    except FileNotFoundError as error:
        raise WorkspaceError(
            f"Cannot unpack {label}: every temporary folder is full or read-only ({error.strerror}). "
            f"Make room in one, or {_CHOOSE_ANOTHER}. Then run the command again."
        ) from error


@contextmanager
def _folder_faults_explained(label: str, parent: Path) -> Iterator[None]:
    """Turn a failure to write below the temporary folder `parent` into a `WorkspaceError` that names it."""
    try:
        yield
    except OSError as error:
        if error.errno not in _FOLDER_FAULTS:
            raise
        is_the_systems = str(parent) == tempfile.tempdir
        other_way = _CHOOSE_ANOTHER if is_the_systems else "move the workspace to another disk"
        raise WorkspaceError(
            f"Cannot unpack {label}: the temporary folder {parent} {_FOLDER_FAULTS[error.errno]}. "
            f"Mend that, or {other_way}. Then run the command again."
        ) from error
