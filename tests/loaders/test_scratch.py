"""A temporary folder that cannot be written is named, and the input is not called damaged."""

import errno
import gzip
import os
import re
import shutil
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tbi_graph import InputError, WorkspaceError
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.inputs import Input

CONTENT = 20_000 * b"a,b\n"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def archive(tmp_path, kind):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_bytes(CONTENT)
    return Input("sound", Path(shutil.make_archive(tmp_path / "sound", kind, tmp_path / "data")))


def fail_to_write(monkeypatch, code):
    real_open = Path.open

    def open_unless_to_write(path, mode="r", *arguments, **options):
        if "w" in mode:
            raise OSError(code, os.strerror(code))
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_unless_to_write)


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
@pytest.mark.parametrize(
    ("code", "fault"),
    [(errno.ENOSPC, "is full"), (errno.EDQUOT, "quota"), (errno.EROFS, "read-only"), (errno.EACCES, "not be written")],
)
def test_the_folder_and_its_fault_are_named(tmp_path, temporary, monkeypatch, kind, code, fault):
    file = archive(tmp_path, kind)
    fail_to_write(monkeypatch, code)
    expected = f"Cannot unpack sound: the temporary folder {re.escape(str(temporary))} .*{fault}.*TMPDIR"
    with pytest.raises(WorkspaceError, match=expected), ExitStack() as stack:
        unpack(file, stack)
    assert not list(temporary.iterdir())


def test_a_write_that_the_system_cuts_short(tmp_path, temporary):
    resource = pytest.importorskip("resource")
    (tmp_path / "a.gz").write_bytes(gzip.compress(CONTENT))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(WorkspaceError, match="does not take a file this large"), ExitStack() as stack:  # noqa: PT012
        stack.callback(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        stack.enter_context(Input("a.gz", tmp_path / "a.gz").decompressed_path())


def test_tmpdir_is_not_advised_for_a_folder_in_the_workspace(tmp_path, temporary, monkeypatch):
    file = archive(tmp_path, "zip")
    fail_to_write(monkeypatch, errno.ENOSPC)
    with pytest.raises(WorkspaceError, match=r"cache is full.*move the workspace"), ExitStack() as stack:
        unpack(file, stack, tmp_path / "cache")


def test_a_system_with_no_folder_that_takes_a_file(tmp_path, monkeypatch):
    file = archive(tmp_path, "zip")
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", lambda: [str(tmp_path / "absent")])
    with pytest.raises(WorkspaceError, match=r"every temporary folder.*absent.*TMPDIR"), ExitStack() as stack:
        unpack(file, stack)


def test_what_is_wrong_with_an_archive_is_still_its_own_fault(tmp_path, temporary):
    with zipfile.ZipFile(tmp_path / "clash.zip", "w") as clash:
        clash.writestr("a", CONTENT)
        clash.writestr("a/b.csv", CONTENT)
    (tmp_path / "spoilt.zip").write_bytes((tmp_path / "clash.zip").read_bytes().replace(b"a,b", b"a;b", 1))
    for name in ("clash.zip", "spoilt.zip"):
        with pytest.raises(InputError, match="damaged"), ExitStack() as stack:
            unpack(Input(name, tmp_path / name), stack)
